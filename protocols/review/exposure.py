"""What a plan delivers to the ears, measured on the mixed sound itself."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...common.errors import Problems
from ...common.progress import track
from ...stimuli.levels import SILENCE_DB
from ...stimuli.meter import Meter, MeterReading
from ..planning.plan import Plan
from ..planning.soundbank import SoundBank
from ..planning.timeline import Segment, Take
from ..steps.beats import Beat

# The meter's ripple on a steady tone stays under this, so a tone at the cap itself passes.
_CAP_TOLERANCE_DB = 0.1
CONFIRM_ABOVE_DB_SPL, CONFIRM_FROM_DOSE = 90.0, 0.5
_PROGRESS_FROM = 40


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


def measure_exposure(
    plan: Plan, bank: SoundBank, max_db_spl: float, problems: Problems, skip: frozenset[str]
) -> Exposure:
    """Meters the mix of all parts not in `skip`. Adds clipping and excess levels to `problems`."""
    segments, n_segments = _segments(plan, skip), sum(1 for _ in _segments(plan, skip))
    if n_segments >= _PROGRESS_FROM:
        segments = track(segments, "Checking the levels of the mixed sound", n_segments)
    level_db_spl, peak, doses = SILENCE_DB, 0.0, np.zeros(2)
    full_scale = (
        "as calibrated for this sound" if bank.earphones else f"{bank.full_scale_db_spl:g} dB SPL"
    )
    for segment, counts in segments:
        meter = Meter(bank.rate, bank.full_scale_db_spl)
        with problems.gather():
            for reading in _readings(segment, bank, meter):
                level_db_spl, peak = (
                    max(level_db_spl, reading.level_db_spl),
                    max(peak, reading.peak),
                )
                if reading.peak > 1:
                    where = _sounding_at(segment, reading.peak_s)
                    problems.add(
                        f"{where}: the mixed sound would clip, {20 * np.log10(reading.peak):.1f} "
                        f"dB above full scale ({full_scale}); lower the level",
                        f"clip {where}",
                    )
                if reading.level_db_spl > max_db_spl + _CAP_TOLERANCE_DB:
                    where = _sounding_at(segment, reading.level_s)
                    _too_loud(where, f"{reading.level_db_spl:.1f} dB SPL", max_db_spl, problems)
            # A click is too short for the meter, so the level as written must pass too.
            for source in {source for _, source in segment.sources()}:
                level = bank.absolute_level(source)
                level_db_spl = max(level_db_spl, level.value)
                if level.value > max_db_spl:
                    _too_loud(source.where, str(level), max_db_spl, problems)
        doses += meter.doses * counts
    peak_db_fs = float(20 * np.log10(peak)) if peak else SILENCE_DB
    return Exposure(level_db_spl, peak_db_fs, float(doses.max()))


def _readings(segment: Segment, bank: SoundBank, meter: Meter) -> Iterator[MeterReading]:
    """Meters a segment chunk by chunk: levels at the ears, and peaks at the card."""
    voices = segment.voices(bank)
    played = segment.stream(voices, bank.rate)
    if bank.earphones is None:
        yield from (meter.read(chunk[:, :2]) for chunk in played)
        return
    heard = [
        replace(voice, render=partial(bank.at_ears, source))
        for voice, (_, source) in zip(voices, segment.sources(), strict=True)
    ]
    n_read = 0
    for chunk, at_ears in zip(played, segment.stream(heard, bank.rate), strict=True):
        peaks = np.maximum(np.abs(chunk[:, 0]), np.abs(chunk[:, 1]))
        peak_s = (n_read + int(peaks.argmax())) / bank.rate
        yield replace(meter.read(at_ears[:, :2]), peak=float(peaks.max()), peak_s=peak_s)
        n_read += len(chunk)


def _too_loud(where: str, level: str, max_db_spl: float, problems: Problems) -> None:
    problems.add(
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
