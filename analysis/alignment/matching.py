"""Matching all the markers of a session to those of its recordings, or saying why not."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...common.errors import CuelineError
from .marker_trains import Finder, Train
from .stretch import Span, Stretch, find_stretch

ALL_BITS = 0xFF
# An amplifier that loses samples shifts its clock by little. A pause, or another run, by more.
_MAX_JUMP_S = 0.5
_MAX_STRETCHES = 200
_LONG, _LOOSE_S = 40, 0.004


@dataclass(frozen=True, eq=False)
class Part:
    """The markers in one span of one file."""

    file: int
    span: Span
    recorded: Train
    sitting: int | None = None
    """The only sitting that these markers can be from, if that is known."""


@dataclass(frozen=True)
class Match:
    """The stretches that matched in `parts`. Only the `trusted_bits` of codes were compared."""

    parts: list[Part]
    stretches: list[tuple[Part, Stretch]]
    trusted_bits: int

    @property
    def n_matched(self) -> int:
        return sum(len(stretch) for _, stretch in self.stretches)


def match_markers(
    parts: Sequence[Part],
    sittings: dict[int, Train],
    has_codes: bool,
    name: str,
    allow_gaps: bool = False,
) -> Match:
    """Matches recorded to sent markers, or raises. `name` is what messages call the recording."""
    sent_codes = np.concatenate([train.codes for train in sittings.values()])
    recorded_codes = np.concatenate([part.recorded.codes for part in parts])
    best = None
    for bits in _candidate_masks(sent_codes, recorded_codes) if has_codes else [0]:
        masked = [replace(part, recorded=_masked(part.recorded, bits)) for part in parts]
        match = Match(
            masked, _stretches(masked, {n: _masked(t, bits) for n, t in sittings.items()}), bits
        )
        # A fault in the wiring is believed only if it explains clearly more.
        if best is None or match.n_matched > 1.02 * best.n_matched + 1:
            best = match
        if best.n_matched >= 0.98 * min(len(sent_codes), len(recorded_codes)):
            break
    assert best is not None
    _refuse_other_run(best, sittings, len(recorded_codes), name)
    _refuse_ambiguity(best, sittings, name)
    if not allow_gaps:
        _refuse_jumps(best, name)
    return best


def _masked(train: Train, bits: int) -> Train:
    return Train(train.times_s, train.codes & bits, train.ids)


def _candidate_masks(sent: np.ndarray, recorded: np.ndarray) -> Iterator[int]:
    """Bit masks to try: all bits, then less those always stuck, then less those mostly stuck."""
    sent_high, recorded_high = (
        (c[:, np.newaxis] >> np.arange(8) & 1).mean(axis=0) for c in (sent, recorded)
    )
    masks = [ALL_BITS]
    for floor, share in ((1e-9, 0.0), (0.04, 0.3)):
        low = (sent_high > 0) & (recorded_high < floor + share * sent_high)
        high = (sent_high < 1) & (1 - recorded_high < floor + share * (1 - sent_high))
        masks.append(int(np.sum(~(low | high) << np.arange(8))))
    return iter(dict.fromkeys(masks))


def _stretches(parts: Sequence[Part], sittings: dict[int, Train]) -> list[tuple[Part, Stretch]]:
    """Finds all stretches, unambiguous ones first: the markers they use may settle the others."""
    found: list[tuple[Part, Stretch]] = []
    waiting = [
        (part, part, {n: train for n, train in sittings.items() if part.sitting in (None, n)})
        for part in parts
    ]
    while waiting and len(found) < _MAX_STRETCHES:
        undecided, n_found = [], len(found)
        for whole, part, allowed in waiting:
            stretch = find_stretch(part.recorded, _unused(allowed, found), part.span)
            if stretch and stretch.rival_s is None:
                found.append((whole, stretch))
                undecided += [(whole, *rest, None) for rest in _around(part, allowed, stretch)]
            elif stretch:
                undecided.append((whole, part, allowed, stretch))
        if len(found) == n_found:
            return found + [(whole, stretch) for whole, _, _, stretch in undecided]
        waiting = [entry[:3] for entry in undecided]
    return found


def _unused(sittings: dict[int, Train], found: list[tuple[Part, Stretch]]) -> dict[int, Train]:
    free = dict(sittings)
    for _, stretch in found:
        if (train := free.get(stretch.sitting)) is not None:
            free[stretch.sitting] = train[
                (train.ids < stretch.sent.ids.min()) | (train.ids > stretch.sent.ids.max())
            ]
    return free


def _around(
    part: Part, sittings: dict[int, Train], stretch: Stretch
) -> Iterator[tuple[Part, dict[int, Train]]]:
    """The markers before a stretch with those sent before it, and then the same for after it."""
    recorded, (first_s, last_s) = part.recorded, stretch.recorded.times_s[[0, -1]]
    low, high = stretch.sent.ids.min(), stretch.sent.ids.max()
    before = Part(
        part.file,
        replace(part.span, stop_s=first_s),
        recorded[recorded.ids < stretch.recorded.ids[0]],
    )
    after = Part(
        part.file,
        replace(part.span, start_s=last_s),
        recorded[recorded.ids > stretch.recorded.ids[-1]],
    )
    yield (
        before,
        {n: train[train.ids < low] for n, train in sittings.items() if (train.ids < low).any()},
    )
    yield (
        after,
        {n: train[train.ids > high] for n, train in sittings.items() if (train.ids > high).any()},
    )


def _refuse_other_run(match: Match, sittings: dict[int, Train], n_recorded: int, name: str) -> None:
    cure = (
        "check that it is this participant's, or take its markers from another source with --events"
    )
    n_sent = sum(map(len, sittings.values()))
    if match.n_matched < 0.25 * min(n_sent, n_recorded) or not match.n_matched:
        raise CuelineError(
            f"{name} is not a recording of this run: only {match.n_matched} of its {n_recorded} "
            f"markers fit the {n_sent} that were sent; {cure}"
        )
    # Another run whose intervals vary a little fits by chance, but loosely and never for long.
    spreads_s = [s.residuals_s.std() - part.span.sample_s / 2 for part, s in match.stretches]
    longest = max(len(stretch) for _, stretch in match.stretches)
    if longest < min(_LONG, n_sent, n_recorded) and np.median(spreads_s) > _LOOSE_S:
        raise CuelineError(
            f"{name} is not a recording of this run: no more than {longest} markers fit at a "
            f"stretch, and those only roughly; {cure}"
        )
    # Another run of a protocol with a fixed pace is on time, but agrees in its codes by chance.
    n_wrong = n_by_chance = 0.0
    for part, stretch in match.stretches:
        sent, recorded = _masked(sittings[stretch.sitting], match.trusted_bits), part.recorded
        inside = recorded[
            (recorded.ids >= stretch.recorded.ids[0]) & (recorded.ids <= stretch.recorded.ids[-1])
        ]
        stray = inside[~np.isin(inside.ids, stretch.recorded.ids)]
        unheard = sent[~np.isin(sent.ids, stretch.sent.ids)]
        if len(stray) and len(unheard):
            index, off_s = Finder(_masked(unheard, 0)).nearest(stretch.line.sent(stray.times_s), 0)
            on_time = off_s <= 2 * np.abs(stretch.residuals_s).mean() + part.span.sample_s
            n_wrong += np.sum(on_time & (unheard.codes[index] != stray.codes))
        # Where codes come in blocks or cycles they prove little, so chance is judged locally.
        own = sent.codes[
            (sent.ids >= stretch.sent.ids.min()) & (sent.ids <= stretch.sent.ids.max())
        ]
        n_by_chance += len(stretch) * np.mean(own[1:] != own[:-1])
    if n_wrong > max(3, 0.15 * min(n_by_chance, 0.4 * match.n_matched)):
        raise CuelineError(
            f"{name} is not a recording of this run: its markers come at the right times, but "
            f"{n_wrong:.0f} of them with the wrong code; {cure}"
        )


def _refuse_ambiguity(match: Match, sittings: dict[int, Train], name: str) -> None:
    cure = (
        "Its markers are too regular to tell which belongs to which trial, and Cueline does not "
        "guess. A recording needs the start or the end of a regular train, with its markers intact"
    )
    for _, stretch in match.stretches:
        if stretch.rival_s is not None:
            raise CuelineError(
                f"{name}: the match is ambiguous, as {len(stretch)} markers fit the session about "
                f"as well when shifted by {stretch.rival_s:.3g} s. {cure}"
            )
    # The same events may be in the recordings twice: in two runs of one plan, or in two files.
    masked = {n: _masked(train, match.trusted_bits) for n, train in sittings.items()}
    for part in match.parts:
        used = [stretch.recorded.ids for own, stretch in match.stretches if own is part]
        rest = part.recorded[~np.isin(part.recorded.ids, np.concatenate([[], *used]))]
        twin = find_stretch(rest, masked, part.span)
        if twin and len(twin) > 0.5 * min(match.n_matched, max(len(s) for _, s in match.stretches)):
            raise CuelineError(
                f"{name}: the match is ambiguous, as the same events are there twice, once from "
                f"{twin.recorded.times_s[0]:.0f} s on; give only the file, or the part of it, that "
                "holds this run"
            )


def _refuse_jumps(match: Match, name: str) -> None:
    latest: dict[tuple[Part, int], Stretch] = {}
    for part, stretch in sorted(match.stretches, key=lambda pair: pair[1].recorded.times_s[0]):
        if before := latest.get((part, stretch.sitting)):
            at_s = stretch.sent.times_s[:1]
            jump_s = float((stretch.line.recorded(at_s) - before.line.recorded(at_s))[0])
            if abs(jump_s) > _MAX_JUMP_S:
                raise CuelineError(
                    f"{name} is not a recording of this run, or it was paused: at "
                    f"{stretch.recorded.times_s[0]:.0f} s its markers jump by {jump_s:+.1f} s "
                    "against the journal, as those of another run with the same plan would; if "
                    "you paused it there, add --allow-gaps"
                )
        latest[part, stretch.sitting] = stretch
