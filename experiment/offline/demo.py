"""The main experiment with no lab: a few trials on this computer, and all in virtual time."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from ...common.desktop import has_desktop
from ...common.errors import CuelineError
from ...protocols.language.document import Settings
from ...protocols.language.loading import load_protocol
from ...protocols.planning.plan import PlanRequest
from ...sessions.folder import Session
from ..devices.display.opening import open_display
from ..devices.engine.client import Engine
from ..rig.audio import AudioRig
from ..rig.display import DisplayRig
from ..rig.loading import Rig
from ..run.launch import run_session
from ..run.sitting import Conduct

PROTOCOL, N_TRIALS = "av-cue-eeg", 3
# The first three trials of this seed come from all three places, with and without maskers.
_SEED = 42
_READING_S = 2.5


def run_demo(out: Path, conduct: Conduct, interactive: bool = False) -> tuple[Session, list[str]]:
    """Runs a few trials. Returns the session, and a sentence on each stand-in for a real lab."""
    audio, no_display = _find_audio(), _display_failure()
    display = DisplayRig(layout="none") if no_display else DisplayRig()
    stand_ins = ["Faces and voices are synthetic: they stand in for a lab's own videos."]
    if audio.backend == "none":
        stand_ins.append(
            "No sound card was found: the sound was mixed and checked, but not played."
        )
    else:
        stand_ins.append("The sound is quiet and not calibrated. Earphones give the directions.")
    if no_display:
        stand_ins.append(f"{no_display}: nothing was shown.")
    else:
        stand_ins.append("Three panels in one window stand in for three monitors.")
    dry = audio.backend == display.layout == "none"
    if dry:
        stand_ins.append("With neither, virtual time stood in for the clock.")
    simulate = not interactive or display.layout == "none"
    if simulate:
        stand_ins.append("A simulated participant answered.")
    stand_ins.append("With no trigger box or amplifier, markers went to the session folder only.")

    request = PlanRequest("demo", seed=_SEED, trials=N_TRIALS)
    conduct = replace(conduct, simulate=simulate, dry=dry, reading_s=_READING_S)
    rig = Rig(display=display, audio=audio)
    return run_session(
        load_protocol(PROTOCOL), request, rig, out, conduct, uncalibrated=True
    ), stand_ins


def run_whole_session(out: Path, conduct: Conduct) -> Session:
    """Runs all trials in virtual time, under the participant ID "simulated"."""
    conduct = replace(conduct, simulate=True, dry=True)
    return run_session(load_protocol(PROTOCOL), PlanRequest("simulated"), Rig(), out, conduct)


def _works(attempt: Callable[[], object]) -> bool:
    try:
        attempt()
    except CuelineError:
        return False
    return True


def _find_audio() -> AudioRig:
    def attempt(audio: AudioRig) -> None:
        with Engine(Rig(audio=audio)) as engine:
            engine.prepare()

    candidates = (AudioRig(backend=b, rate=r) for b in ("ptb", "pyo") for r in (48000, 44100))
    return next((a for a in candidates if _works(lambda a=a: attempt(a))), AudioRig(backend="none"))


def _display_failure() -> str | None:
    """Why no window opens, if none does."""
    if not has_desktop():
        return "No display was found"
    try:
        open_display(DisplayRig(), Settings(format=1)).close()
    except CuelineError as error:
        # The cure at the end is for a rig file, and the demo has none.
        cause = error.problems[0].removeprefix("display: ")
        return f"The display failed, as {cause.rpartition('; ')[0] or cause}"
    return None
