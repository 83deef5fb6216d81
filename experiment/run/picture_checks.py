"""Whether a rig's display can show what a plan asks for."""

from collections.abc import Iterator
from pathlib import Path

from ...common.errors import Problems
from ...common.units import Quantity
from ...protocols.language.visuals import Video, Visual, Writing
from ...protocols.planning.plan import Plan
from ...protocols.steps.beats import TimedVisual
from ...stimuli import pictures
from ..devices.display.screens import (
    NOMINAL_DISTANCE_CM,
    NOMINAL_SIZE_PX,
    NOMINAL_WIDTH_CM,
    canvas_for,
)
from ..rig.display import DisplayRig

# 59.94 Hz passes for 60 Hz in any picture that is short enough for frames to matter.
_FRAME_TOLERANCE = 0.06
_BRIEF_S = 0.75


def check_pictures(plan: Plan, rig: DisplayRig, problems: Problems) -> list[str]:
    """Checks screens, fonts and picture files. Adds errors to `problems`; returns warnings."""
    visuals: dict[tuple[Visual, float | None], TimedVisual] = {}
    screens: dict[tuple[str, str], None] = {}
    texts: dict[str, set[str]] = {}
    for beat in plan.all_beats():
        for timed in beat.visuals:
            visuals.setdefault((timed.visual, timed.duration_s), timed)
            screens[timed.visual.screen, timed.where] = None
            if isinstance(timed.visual, Writing):
                texts.setdefault(timed.where, set()).update(timed.visual.text)
        if beat.prompt and beat.prompt.is_visible:
            screens[beat.prompt.screen, beat.where] = None
            texts.setdefault(beat.where, set()).update(beat.prompt.wording)

    for screen, where in screens:
        if screen not in rig.monitors and rig.layout != "none":
            problems.add(
                f'{where}: the rig has no screen "{screen}", only {" and ".join(rig.monitors)}; '
                'show this elsewhere, or add it to "screens" in the rig'
            )
    for where, characters in texts.items():
        with problems.gather():
            if missing := pictures.missing_characters("".join(characters), plan.settings.font):
                problems.add(
                    f'{where}: the font has no "{missing[:12]}", so boxes would be shown; name a '
                    'font file that has them under "font"'
                )
    files = {(type(visual), visual.media): timed for (visual, _), timed in visuals.items()}
    for timed in files.values():
        if isinstance(path := timed.visual.media, Path):
            with problems.gather():
                (pictures.video_frame if isinstance(timed.visual, Video) else pictures.read_image)(
                    path
                )
    return list(_warnings(plan, rig, list(visuals.values())))


def _warnings(plan: Plan, rig: DisplayRig, visuals: list[TimedVisual]) -> Iterator[str]:
    in_degrees = next((timed for timed in visuals if _uses_degrees(timed.visual)), None)
    if in_degrees and not (rig.width_cm and rig.distance_cm):
        yield (
            f"{in_degrees.where}: sizes in degrees assume a screen {NOMINAL_WIDTH_CM:g} cm wide at "
            f'{NOMINAL_DISTANCE_CM:g} cm; give "width_cm" and "distance_cm" in the rig'
        )
    canvas = canvas_for(NOMINAL_SIZE_PX, rig, plan.settings)
    for timed in visuals:
        x, y = canvas.point(timed.visual.at)
        if not (0 <= x <= canvas.width and 0 <= y <= canvas.height):
            yield f'{timed.where}: the middle of this picture is off a 16:9 screen; check "at"'
    reported: set[float] = set()
    for timed in visuals:
        duration_s = timed.duration_s or 0.0
        n_frames = duration_s * rig.refresh_hz
        matters = n_frames < 1 or (plan.settings.whole_frames and duration_s < _BRIEF_S)
        is_whole = abs(n_frames - round(n_frames)) < _FRAME_TOLERANCE and n_frames > 0.5
        if duration_s and matters and not is_whole and duration_s not in reported:
            reported.add(duration_s)
            frames = max(round(n_frames), 1)
            yield (
                f"{timed.where}: {duration_s * 1000:g} ms is {n_frames:.2f} frames at "
                f'{rig.refresh_hz:g} Hz, which the monitor cannot give; write "{frames} frames" '
                f"({frames / rig.refresh_hz * 1000:.1f} ms), or change the refresh rate"
            )


def _uses_degrees(visual: Visual) -> bool:
    values = (v for _, value in visual for v in (value if isinstance(value, tuple) else (value,)))
    return any(isinstance(value, Quantity) and value.unit == "deg" for value in values)
