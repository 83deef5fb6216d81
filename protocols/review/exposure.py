"""What a plan delivers to the ears, measured on the mixed sound itself."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ...common.cores import n_cores
from ...common.errors import CuelineError, Problems
from ...common.progress import track
from ...stimuli.levels import SILENCE_DB
from ...stimuli.meter import Meter, MeterReading
from ...stimuli.synthesis import to_samples
from ..planning.plan import Plan
from ..planning.soundbank import SoundBank
from ..planning.timeline import CHUNK_S, Segment, Take
from ..steps.beats import Beat, Source

# The meter's ripple on a steady tone stays under this, so a tone at the cap itself passes.
_CAP_TOLERANCE_DB = 0.1
CONFIRM_ABOVE_DB_SPL, CONFIRM_FROM_DOSE = 90.0, 0.5
_PROGRESS_FROM = 40
_QUICK_CHUNK_S = 2.0
# Each thread holds its sounds whole, so there are few, and a long sound is given one alone.
_MAX_THREADS, _LONGEST_SHARED_S = 4, 60.0


@dataclass(frozen=True)
class Exposure:
    """A run's highest level, peak and dose (a share of NIOSH's daily limit) at the louder ear."""

    level_db_spl: float
    peak_db_fs: float
    dose: float

    @property
    def is_silent(self) -> bool:
        return self.peak_db_fs <= SILENCE_DB

    def hazard(self, is_listening: bool = True) -> str | None:
        """Why the operator must confirm this run, if so.

        Brief tones add little dose however loud they are, so for a participant who is listening
        the level alone can be a reason too.
        """
        is_loud = is_listening and self.level_db_spl > CONFIRM_ABOVE_DB_SPL + _CAP_TOLERANCE_DB
        if not is_loud and self.dose < CONFIRM_FROM_DOSE:
            return None
        return (
            f"this run reaches {self.level_db_spl:.0f} dB SPL at the louder ear, and gives "
            f"{100 * self.dose:.0f} % of the NIOSH daily noise dose"
        )


@dataclass
class _Metered:
    """One segment's highest level and sample, each ear's dose, and (problem, its kind)."""

    level_db_spl: float = SILENCE_DB
    peak: float = 0.0
    doses: NDArray[np.float64] = field(default_factory=lambda: np.zeros(2))
    problems: list[tuple[str, str | None]] = field(default_factory=list)


def measure_exposure(
    plan: Plan, bank: SoundBank, max_db_spl: float, problems: Problems, skip: frozenset[str]
) -> Exposure:
    """Meters the mix of all parts not in `skip`. Adds clipping and excess levels to `problems`."""
    segments, in_dose = zip(*_segments(plan, skip), strict=True)
    level_db_spl, peak, doses = SILENCE_DB, 0.0, np.zeros(2)
    for metered, counts in zip(_meter_all(segments, bank, max_db_spl), in_dose, strict=True):
        level_db_spl, peak = max(level_db_spl, metered.level_db_spl), max(peak, metered.peak)
        doses += metered.doses * counts
        for problem, kind in metered.problems:
            problems.add(problem, kind)
    peak_db_fs = float(20 * np.log10(peak)) if peak else SILENCE_DB
    return Exposure(level_db_spl, peak_db_fs, float(doses.max()))


def _meter_all(segments: Sequence[Segment], bank: SoundBank, max_db_spl: float) -> list[_Metered]:
    """Segments with the same files are metered in a row, while the bank still has their sounds."""
    recordings = [_recordings(segment, bank.rate) for segment in segments]
    bank.expect(source for own in recordings for source in own)
    numbers: dict[object, int] = {}
    files = [
        [numbers.setdefault(s.sound.media, len(numbers)) for _, s in one.sources() if s.sound.media]
        for one in segments
    ]
    order = sorted(range(len(segments)), key=files.__getitem__)
    # Only recordings spend enough of their time outside the interpreter to gain from threads.
    longest_s = max((s.duration_s for one in segments for _, s in one.sources()), default=0)
    is_shared = bool(numbers) and longest_s <= _LONGEST_SHARED_S
    with ThreadPoolExecutor(min(n_cores(), _MAX_THREADS)) as pool:
        each = pool.map if is_shared else map
        results = each(lambda n: _meter(segments[n], bank, max_db_spl), order)
        if len(segments) >= _PROGRESS_FROM:
            results = track(results, "Checking the levels of the mixed sound", len(segments))
        try:
            by_number = dict(zip(order, results, strict=True))
        finally:
            pool.shutdown(cancel_futures=True)
    return [by_number[n] for n in range(len(segments))]


def _recordings(segment: Segment, rate: int) -> list[Source]:
    """In the order in which the mix asks for them. Of equal ones, the first stands for all."""
    timed = [(at_s, source) for at_s, source in segment.sources() if source.sound.media]
    firsts = {source: source for _, source in reversed(timed)}
    timed.sort(key=lambda pair: to_samples(pair[0], rate), reverse=True)
    return [firsts[source] for _, source in reversed(timed)]


def _meter(segment: Segment, bank: SoundBank, max_db_spl: float) -> _Metered:
    """Long chunks are quicker. A problem is told from the first short chunk that has it."""
    quick = _meter_in_chunks(segment, bank, max_db_spl, _QUICK_CHUNK_S)
    return _meter_in_chunks(segment, bank, max_db_spl, CHUNK_S) if quick.problems else quick


def _meter_in_chunks(
    segment: Segment, bank: SoundBank, max_db_spl: float, chunk_s: float
) -> _Metered:
    meter = Meter(bank.rate, bank.full_scale_db_spl)
    found = _Metered(doses=meter.doses)
    try:
        for reading in _readings(segment, bank, meter, chunk_s):
            found.level_db_spl = max(found.level_db_spl, reading.level_db_spl)
            found.peak = max(found.peak, reading.peak)
            if reading.peak > 1:
                where = _sounding_at(segment, reading.peak_s)
                found.problems.append(_clipping(where, reading.peak, bank))
            if reading.level_db_spl > max_db_spl + _CAP_TOLERANCE_DB:
                where, level = _sounding_at(segment, reading.level_s), reading.level_db_spl
                found.problems.append(_too_loud(where, f"{level:.1f} dB SPL", max_db_spl))
        # A click is too short for the meter, so the level as written must pass too.
        for source in {source for _, source in segment.sources()}:
            level = bank.absolute_level(source)
            found.level_db_spl = max(found.level_db_spl, level.value)
            if level.value > max_db_spl:
                found.problems.append(_too_loud(source.where, str(level), max_db_spl))
    except CuelineError as error:
        found.problems += [(problem, None) for problem in error.problems]
    return found


def _readings(
    segment: Segment, bank: SoundBank, meter: Meter, chunk_s: float
) -> Iterator[MeterReading]:
    """Meters a segment chunk by chunk: levels at the ears, and peaks at the card."""
    voices = segment.voices(bank)
    stream = partial(segment.stream, rate=bank.rate, chunk_s=chunk_s, order="F")
    if bank.earphones is None:
        yield from (meter.read(chunk[:, :2]) for chunk in stream(voices))
        return
    heard = [
        replace(voice, render=partial(bank.at_ears, source))
        for voice, (_, source) in zip(voices, segment.sources(), strict=True)
    ]
    n_read = 0
    for chunk, at_ears in zip(stream(voices), stream(heard), strict=True):
        peaks = np.maximum(np.abs(chunk[:, 0]), np.abs(chunk[:, 1]))
        peak_s = (n_read + int(peaks.argmax())) / bank.rate
        yield replace(meter.read(at_ears[:, :2]), peak=float(peaks.max()), peak_s=peak_s)
        n_read += len(chunk)


def _clipping(where: str, peak: float, bank: SoundBank) -> tuple[str, str]:
    full_scale = (
        "as calibrated for this sound" if bank.earphones else f"{bank.full_scale_db_spl:g} dB SPL"
    )
    return (
        f"{where}: the mixed sound would clip, {20 * np.log10(peak):.1f} dB above full scale "
        f"({full_scale}); lower the level",
        f"clip {where}",
    )


def _too_loud(where: str, level: str, max_db_spl: float) -> tuple[str, str]:
    return (
        f"{where}: the sound reaches {level} at the louder ear, above the rig's cap of "
        f"{max_db_spl:g} dB SPL; lower the level",
        f"cap {where}",
    )


def _segments(plan: Plan, skip: frozenset[str]) -> Iterator[tuple[Segment, bool]]:
    """(Segment, whether it adds to the dose): the run's own, then those of other answers."""
    segment, others = Segment(), {}
    for part in plan.parts:
        if part.key in skip:
            continue
        take = Take(part)
        for step in part.steps:
            others |= {beat.sounds: (beat, take) for beat in step.alternatives if beat.sounds}
            for beat in step.beats:
                segment.add(beat, take)
                if beat.duration_s is None:
                    yield from [(segment, True)] if any(segment.sources()) else []
                    segment = Segment()
    yield segment, True
    for beat, take in others.values():
        yield _alone(beat, take), False


def _alone(beat: Beat, take: Take) -> Segment:
    segment = Segment()
    segment.add(beat, take)
    return segment


def _sounding_at(segment: Segment, time_s: float) -> str:
    """The protocol's line of the loudest of the sounds that are nearest to this time."""

    def rank(start_s: float, duration_s: float, level: float) -> tuple[float, float]:
        return round(max(start_s - time_s, time_s - start_s - duration_s, 0), 3), -level

    nearest = min(
        segment.sources(), key=lambda s: rank(s[0], s[1].duration_s, s[1].sound.level.value)
    )
    return nearest[1].where
