"""A run as a sound file and a table of events, made faster than real time."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import soundfile

from ...common.errors import CuelineError
from ...common.files import atomic_path, write_text
from ...common.tables import format_tsv
from ...protocols.planning.timeline import CHUNK_S, Placed, Segment
from ...sessions.journal import Record
from ...sessions.tables import Tables, event_columns
from ...stimuli.mixing import Voice, mix
from ...stimuli.synthesis import Samples, ramped, to_samples
from ..run.preflight import CheckedRun
from ..run.runner import Runner
from ..run.virtual_stage import VirtualStage
from ..state.logbook import Logbook
from .sound_export import FOLDER, PLAYLIST, SOUNDS, Use, export_sounds

WAIT_S = 1.0
_FADE_S = 0.005
_WAV_LIMIT_BYTES = 2**32 - 2**24


@dataclass
class _Mixdown:
    """The whole run's sounds and pulses. A sound is rendered only when the mix reaches it."""

    checked: CheckedRun
    lists_uses: bool
    voices: list[Voice] = field(default_factory=list)
    pulses: list[int] = field(default_factory=list)
    uses: list[Use] = field(default_factory=list)
    n_samples: int = 0

    def add(self, segment: Segment, start: int, stop: int) -> None:
        rate = self.checked.bank.rate
        self.n_samples = stop
        for voice in segment.voices(self.checked.bank):
            if (n_left := stop - start - voice.start) > 0:
                may_be_cut = segment.waiting and voice.start >= to_samples(segment.fixed_s, rate)
                render = _cut(voice.render, n_left, rate) if may_be_cut else voice.render
                self.voices.append(Voice(start + voice.start, render))
        for placed in segment.placed if self.lists_uses else ():
            for timed in placed.beat.sounds:
                if (onset := start + to_samples(placed.start_s + timed.start_s, rate)) < stop:
                    self.uses.append((onset / rate, placed.take, timed.source))
        pulses = (start + to_samples(tick.time_s, rate) for tick in segment.ticks if tick.code)
        self.pulses += [pulse for pulse in pulses if pulse <= stop]


def _cut(render: Callable[[], Samples], n_samples: int, rate: int) -> Callable[[], Samples]:
    """Wraps `render` to fade out by `n_samples`, as a response ends whatever still sounds."""

    def cut() -> Samples:
        samples = render()
        if len(samples) <= n_samples:
            return samples
        samples = samples[:n_samples].copy()
        for ear in samples.T:
            ear[:] = ramped(ear, 0, to_samples(_FADE_S, rate))
        return samples

    return cut


def _ideal(placed: Placed) -> tuple[float, Any]:
    prompt, fixed_s = placed.beat.prompt, placed.beat.duration_s
    assert prompt is not None
    return WAIT_S if fixed_s is None else fixed_s / 2, prompt.ideal_response()


def render(checked: CheckedRun, out: Path, overwrite: bool = False, sounds: bool = False) -> float:
    """Writes audio.wav and events.tsv, and returns the sound's duration in seconds.

    Every answer is right, and comes after 1 s. Responses themselves are not events here.
    With `sounds`, each distinct sound is also written as a file of its own.
    """
    audio, events = out / "audio.wav", out / "events.tsv"
    wanted = [audio, events, *(out / name for name in (FOLDER, SOUNDS, PLAYLIST) if sounds)]
    if not overwrite and (existing := [path for path in wanted if path.exists()]):
        raise CuelineError(
            f"{existing[0]} exists already; choose another --out, or add --overwrite"
        )
    plan, rate = checked.plan, checked.bank.rate
    mixdown, tables = _Mixdown(checked, sounds), Tables()

    def keep(record: Record) -> None:
        if "closes" not in record:
            tables.feed(record)

    def add(segment: Segment, start: int, stop: int) -> None:
        mixdown.add(segment, start, stop)
        rows = tables.take_events()
        rows = ({**row, "duration": WAIT_S} if row["duration"] is None else row for row in rows)
        lines.append(format_tsv(columns, rows, header=False))

    columns = event_columns(list(plan.variable_units()), as_run=False)
    lines, logbook = [format_tsv(columns, [])], Logbook(keep, plan.compiler.markers)
    Runner(plan, VirtualStage(logbook, rate, _ideal, on_segment=add), logbook, {}).run()
    container = "WAV" if mixdown.n_samples * 12 < _WAV_LIMIT_BYTES else "RF64"
    with atomic_path(audio) as temporary:
        try:
            with soundfile.SoundFile(temporary, "w", rate, 3, "FLOAT", format=container) as file:
                n_chunk = to_samples(4 * CHUNK_S, rate)
                for chunk in mix(mixdown.voices, mixdown.pulses, mixdown.n_samples, rate, n_chunk):
                    file.write(chunk)
        except (soundfile.LibsndfileError, AssertionError) as error:
            raise CuelineError(f"{audio} cannot be written ({error}); is the disk full?") from None
    write_text(events, "".join(lines))
    if sounds:
        steps = (step for part in plan.parts for step in part.steps if step.reads_answers)
        spare = (
            timed.source for step in steps for beat in step.alternatives for timed in beat.sounds
        )
        export_sounds(mixdown.uses, spare, checked.bank, out)
    return mixdown.n_samples / rate
