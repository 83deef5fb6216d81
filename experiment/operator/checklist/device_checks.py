"""The checks that open a device, each as the run will. A fault raises a `CuelineError`."""

import time
from contextlib import closing

import numpy as np

from ....common.lsl import import_pylsl
from ....protocols.language.document import Settings
from ....protocols.planning.plan import Plan
from ....stimuli.synthesis import to_samples
from ...decoder.client import DecisionFeed
from ...decoder.compatibility import asks_decoder, require_fit
from ...decoder.messages import Follow
from ...devices.audio.player import Player
from ...devices.display.opening import open_display
from ...devices.markers.kinds import OUTPUTS
from ...devices.markers.lsl import LslOutput
from ...devices.markers.output import Marker
from ...devices.probe.messages import EARS, Ear
from ...devices.responses.client import Responses
from ...recorder import labrecorder
from ...recorder.stream_search import Directory, find
from ...rig.display import layout_advice
from ...rig.loading import Rig
from ...rig.markers import LslRig
from ...run.rig_devices import display_notes
from .button_check import UNPRESSED
from .items import Item, faulty, unchecked
from .rig_fit import unanswerable

_TONE_HZ, _TONE_S, _N_BEEPS = 1000, 0.9, 3
_TONE_DB_SPL, _BELOW_CAP_DB, _LOUDEST_DB_FS = 55.0, 10.0, -20.0
_ANSWER_S = 5.0


def check_monitors(rig: Rig, plan: Plan | None) -> Item:
    if rig.display.layout == "none":
        return Item("monitors", "unused", "This rig shows nothing.")
    with closing(
        open_display(rig.display, plan.settings if plan else Settings(format=1))
    ) as display:
        notes = display_notes(display, rig.display.refresh_hz, plan)
        screens, is_synced = display.describe()["screens"], display.is_synced
    alike: dict[str, list[str]] = {}
    for name in (name for name in rig.display.monitors if name in screens):
        (width, height), rate_hz = screens[name]["size_px"], screens[name]["refresh_hz"]
        rate = f" at {rate_hz:.1f} Hz" if rate_hz else ""
        alike.setdefault(f"{width} × {height}{rate}", []).append(name)
    finding = "; ".join(f"{', '.join(names)}: {mode}" for mode, names in alike.items())
    finding = f"{finding[:1].upper()}{finding[1:]}."
    if not notes:
        advice = layout_advice(rig.display)
        return Item("monitors", "green", f"{finding} Note: {advice}." if advice else finding)
    if is_synced:
        cause = faulty("monitors", "amber", notes).finding
        cure = f"Set every monitor to {rig.display.refresh_hz:g} Hz in the system's settings."
    else:
        cause = "There is no vertical sync, so pictures may tear or come a frame late."
        cure = "Switch vertical sync on in the graphics driver's settings."
    return Item("monitors", "amber", f"{finding} {cause}", cure)


def check_sound(rig: Rig, plan: Plan | None) -> Item:
    audio = rig.audio
    if audio.backend == "none":
        if plan and any(beat.sounds for beat in plan.all_beats()):
            finding = "The protocol has sounds, but this rig plays none."
            return Item("sound", "amber", finding, "Choose a sound device on the Rig page.")
        return Item("sound", "unused", "This rig plays nothing.")
    player = Player(audio)
    with closing(player.card) as card:
        player.warm_up()
    finding = f"{card.name}, at {audio.rate} Hz with a buffer of {card.n_buffer} samples."
    if not card.notes:
        return Item("sound", "green", finding)
    warned = faulty("sound", "amber", card.notes)
    return Item("sound", "amber", f"{finding}\n{warned.finding}", warned.cure)


def tone_level_db_fs(rig: Rig) -> float:
    """Quiet and under the cap, even where the earphones are at their most sensitive."""
    level_db_spl = min(_TONE_DB_SPL, rig.levels.max_db_spl - _BELOW_CAP_DB)
    measured = [*(rig.levels.left or {}).values(), *(rig.levels.right or {}).values()]
    return min(level_db_spl - max([rig.levels.full_scale_db_spl, *measured]), _LOUDEST_DB_FS)


def play_tone(rig: Rig, ear: Ear) -> None:
    """Three soft beeps. The trigger channel stays silent."""
    times_s = np.arange(to_samples(_TONE_S, rig.audio.rate)) / rig.audio.rate
    envelope = np.sin(np.pi * _N_BEEPS * times_s / _TONE_S) ** 2
    mixed = np.zeros((len(times_s), 3), np.float32)
    mixed[:, EARS.index(ear)] = (
        10 ** (tone_level_db_fs(rig) / 20) * envelope * np.sin(2 * np.pi * _TONE_HZ * times_s)
    )
    player = Player(rig.audio)
    with closing(player.card):
        player.warm_up()
        start = player.earliest() + to_samples(0.1, rig.audio.rate)
        player.write(start, mixed)
        while time.perf_counter() < player.time_of(start + len(mixed)) + 0.1:
            player.follow()
            time.sleep(0.005)


def check_buttons(rig: Rig, plan: Plan | None, is_simulated: bool) -> Item:
    if rig.responses:
        with Responses(rig.responses, hears_operator=False) as responses:
            responses.wait_until_open()
    if plan is None:
        return unchecked("buttons")
    if not plan.used_keys():
        return Item("buttons", "unused", "This protocol takes no key.")
    if problem := unanswerable(plan, rig):
        return faulty("buttons", "amber" if is_simulated else "red", [problem])
    if is_simulated:
        return Item("buttons", "unused", "A simulated participant answers.")
    return UNPRESSED


def check_triggers(rig: Rig, plan: Plan | None) -> Item:
    if not rig.ports:
        if rig.outputs or rig.audio.trigger_channel:
            return Item("triggers", "unused", "This rig sends its markers in another way.")
        finding = "This rig sends no markers, so no recording can be aligned with the run."
        return Item("triggers", "amber", finding, "Add a trigger port or LSL on the Rig page.")
    # The amplifier may be recording already, and must not take the test for an event.
    used = {row.code for row in plan.markers} if plan else set()
    code = max(set(range(1, 256)) - used, default=255)
    for port in rig.ports:
        with closing(OUTPUTS[type(port)](port)) as output:
            output.submit(Marker(0, code, time.perf_counter()))
            while output.due_s() is not None:
                output.service()
                time.sleep(0.001)
    names = " and ".join(port.port for port in rig.ports)
    finding = f"Test code {code} was sent to {names}. See that the amplifier's program shows it."
    return Item("triggers", "green", finding)


def check_streams(rig: Rig, plan: Plan | None) -> Item:
    outlets = [output for output in rig.outputs if isinstance(output, LslRig)]
    findings = [_check_decoder(rig, plan)] if plan and asks_decoder(plan) else []
    if not (outlets or findings):
        return Item("streams", "unused", "This rig does not use LSL.")
    if rig.record and rig.record.labrecorder:
        labrecorder.reach(rig.record.labrecorder, _ANSWER_S).close()
        findings.append(f"{labrecorder.name_of(rig.record.labrecorder)} answers.")
    elif rig.record:
        found = find(Directory(import_pylsl(rig.record.scope)), rig.record, (), lambda: False)
        findings.append(f"Found, and will be recorded: {', '.join(map(str, found))}.")
    for outlet in outlets:
        LslOutput(outlet).close()
        findings.append(f'Markers will go out as "{outlet.name}".')
    return Item("streams", "green", " ".join(findings))


def _check_decoder(rig: Rig, plan: Plan) -> str:
    with closing(DecisionFeed(Follow(rig.decoder.name, rig.decoder.scope))) as feed:
        form = feed.connect(rig.decoder.wait_s)
    require_fit(plan, form)
    return (
        f'The decoder "{rig.decoder.name}" chooses among {", ".join(form.classes)}, from '
        f"{form.window_s:g} s of signal."
    )
