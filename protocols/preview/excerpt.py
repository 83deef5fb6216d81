"""An example on one axis of a few seconds: waits get a length, and long stretches are cut."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ..planning.plan import Part
from ..steps.beats import Beat

WAIT_S = 1.0
_WHOLE_UP_TO_S, _MAX_S = 17.0, 30.0
_HEAD_S, _WINDOW_S, _LEAD_S, _CUT_S = 1.0, 8.0, 0.5, 0.6


@dataclass(frozen=True)
class Piece:
    """`length_s` of a beat, from `from_s` into it, which stand at `at_s` on the axis.

    `clock_s` is the true time there, from the example's start or the latest response.
    """

    part: Part
    beat: Beat
    at_s: float
    from_s: float
    length_s: float
    clock_s: float
    is_last: bool
    """The beat ends with it."""

    @property
    def end_s(self) -> float:
        return self.at_s + self.length_s

    def holds(self, time_s: float) -> bool:
        return 0 <= time_s - self.from_s < max(self.length_s, 1e-9)

    def span(self, start_s: float, duration_s: float | None) -> tuple[float, float] | None:
        """Where on the axis something of the beat lies, if this piece has any of it."""
        start = self.at_s + start_s - self.from_s
        end = self.end_s if duration_s is None else start + duration_s
        start, end = round(max(start, self.at_s), 7), round(min(end, self.end_s), 7)
        return (start, end) if end > start else None


@dataclass(frozen=True)
class Cut:
    """`left_out_s` of the example, which take `length_s` on the axis."""

    at_s: float
    length_s: float
    left_out_s: float


@dataclass(frozen=True)
class Excerpt:
    pieces: list[Piece]
    cuts: list[Cut]
    length_s: float


def excerpt_of(parts: Sequence[Part]) -> Excerpt:
    pieces, cuts, at_s, clock_s = [], [], 0.0, 0.0
    beats = [(part, beat) for part in parts for beat in part.beats]
    for index, (part, beat) in enumerate(beats):
        if at_s >= _MAX_S:
            cuts.append(Cut(at_s, _CUT_S, sum(_length_s(beat) for _, beat in beats[index:])))
            at_s += _CUT_S
            break
        length_s, done_s = _length_s(beat), 0.0
        for start_s, end_s in _windows(beat, length_s):
            if start_s > done_s:
                cuts.append(Cut(at_s, _CUT_S, start_s - done_s))
                at_s += _CUT_S
            shown_s, is_last = end_s - start_s, end_s == length_s
            pieces.append(Piece(part, beat, at_s, start_s, shown_s, clock_s + start_s, is_last))
            at_s, done_s = at_s + shown_s, end_s
        clock_s = 0.0 if beat.duration_s is None else clock_s + length_s
    return Excerpt(pieces, cuts, at_s or WAIT_S)


def _length_s(beat: Beat) -> float:
    if beat.duration_s is not None:
        return beat.duration_s
    ends = [sound.start_s + sound.source.duration_s for sound in beat.sounds]
    ends += [shown.start_s + (shown.duration_s or WAIT_S) for shown in beat.visuals]
    limit_s = beat.prompt.timeout_s if beat.prompt else None
    return min(max([WAIT_S, *ends]), limit_s or float("inf"))


def _windows(beat: Beat, length_s: float) -> Iterator[tuple[float, float]]:
    """All of a beat, or its start, its most varied seconds and its end."""
    if length_s <= _WHOLE_UP_TO_S:
        yield 0.0, length_s
        return
    windows = [(0.0, _HEAD_S), (length_s - _HEAD_S, length_s)]
    if (start_s := _most_varied_s(beat)) is not None:
        windows.append((start_s, min(start_s + _WINDOW_S, length_s)))
    (start_s, end_s), *later = sorted(windows)
    for next_start_s, next_end_s in later:
        if next_start_s > end_s + _CUT_S:
            yield start_s, end_s
            start_s = next_start_s
        end_s = max(end_s, next_end_s)
    yield start_s, end_s


def _most_varied_s(beat: Beat) -> float | None:
    """The start of the first window with the most kinds of item, of which the rare count most."""
    items: list[tuple[float, object]] = [(s.start_s, s.source.sound) for s in beat.sounds]
    items += [(v.start_s, v.visual) for v in beat.visuals if v.start_s]
    items += [(e.start_s, (e.name, e.code)) for e in beat.events if e.start_s]
    if not items:
        return None
    items.sort(key=lambda item: item[0])
    numbers: dict[object, int] = {}
    kinds = [numbers.setdefault(kind, len(numbers)) for _, kind in items]
    onsets, counts = [onset for onset, _ in items], Counter(kinds)

    def variety(first: int) -> float:
        last = bisect_left(onsets, onsets[first] + _WINDOW_S - 2 * _LEAD_S)
        return round(sum(1 / counts[kind] for kind in set(kinds[first:last])), 9)

    return max(onsets[max(range(len(items)), key=variety)] - _LEAD_S, 0.0)
