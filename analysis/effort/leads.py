"""The one signal that is analysed for each ear, and the sounds for which it is spoilt."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...common.errors import CuelineError, suggest
from ...protocols.language.analyses.effort import Effort
from ..eeg.channels import find_channels, pick_channels
from ..eeg.continuous import Eeg, load_eeg
from ..eeg.mastoids import auditory_sites
from ..eeg.screening import FLAT_UV, screen
from ..trials import Trials
from .design import Design

_LONGEST_EPOCH_S = 2.0


@dataclass(frozen=True)
class Lead:
    """The mean of some channels minus that of others."""

    plus: tuple[str, ...]
    minus: tuple[str, ...]

    def __str__(self) -> str:
        def side(names: Sequence[str]) -> str:
            if len(names) > 4:
                return f"the mean of {len(names)} channels"
            return f"mean({', '.join(names)})" if len(names) > 1 else "".join(names) or "reference"

        return side(self.plus) + f" − {side(self.minus)}" * bool(self.minus)


@dataclass(frozen=True, eq=False)
class Leads:
    """`eeg` has a row for each ear."""

    eeg: Eeg
    leads: tuple[Lead, ...]
    dropped: dict[str, str]
    rejected: dict[int, str]
    warnings: list[str]


def epoch_of(settings: Effort) -> tuple[float, float]:
    """A window may be a whole block, which one blink must not spoil."""
    start_s, stop_s = settings.window
    return start_s, min(stop_s, max(start_s, settings.latency) + _LONGEST_EPOCH_S)


def load_leads(trials: Trials, design: Design, settings: Effort) -> Leads:
    for ear in (ear for ear in settings.leads if ear.lower() not in design.ears):
        raise CuelineError(f'leads: there is no ear "{ear}"; {suggest(ear, design.ears)}')
    known = trials.recordings[0].raw.ch_names
    given = {ear.lower(): find_channels(own, known, "leads") for ear, own in settings.leads.items()}
    minus = tuple(find_channels(settings.reference, known, "reference"))
    named = [*dict.fromkeys([*(name for own in given.values() for name in own), *minus])]
    picks = pick_channels(trials.recordings, settings.channels)
    extra = pick_channels(trials.recordings, named) if named else replace(picks, eeg=())
    sites = [name for name in vars(auditory_sites(picks.eeg)).values() if name]
    pool = picks.eeg if settings.channels else sites or picks.eeg
    eeg = load_eeg(trials, [*dict.fromkeys([*pool, *extra.eeg])], *settings.band, settings.rate)

    epoch_s, unusable = epoch_of(settings), trials.unusable(settings.window)
    screening = screen(eeg, epoch_s, epoch_s, unusable, np.inf, np.inf)
    dropped = picks.dropped | extra.dropped | screening.dropped
    good = [name for name in pool if name not in dropped]
    leads = tuple(_lead(ear, given, good, minus) for ear in design.ears)
    for name in (n for lead in leads for n in lead.plus + lead.minus if n in dropped):
        raise CuelineError(f'the channel "{name}" is {dropped[name]}; name another in its place')
    if not all(lead.plus or lead.minus != minus for lead in leads):
        raise CuelineError('no usable channel is left but the reference; name some in "channels"')

    warnings = []
    if not (given or settings.channels) and not all(lead.minus for lead in leads):
        warnings.append(
            f'No usable mastoid was found, so {leads[0]} was analysed; "channels" chooses others.'
        )
    if lost := [f"{name} is {dropped[name]}" for name in pool if name in dropped]:
        warnings.append(f"{'; '.join(lost[:4])}. What is left was analysed: {leads[0]}.")
    derived = _derived(eeg, leads, design.ears)
    rejected = _spoilt(derived, leads, design, settings) | screening.rejected
    return Leads(derived, leads, dropped, rejected, warnings)


def _lead(
    ear: str, given: Mapping[str, Sequence[str]], good: Sequence[str], minus: tuple[str, ...]
) -> Lead:
    if given.get(ear):
        return Lead(tuple(given[ear]), minus)
    sites = auditory_sites(good)
    mastoids = tuple(name for name in (sites.left, sites.right) if name)
    if minus or not mastoids or set(good) - {*mastoids, sites.vertex}:
        return Lead(tuple(name for name in good if name not in minus), minus)
    same_side = {"left": sites.left, "right": sites.right}.get(ear)
    # This way round N1 is negative, also where the vertex is the recording's reference.
    return Lead((sites.vertex,) if sites.vertex else (), (same_side,) if same_side else mastoids)


def _derived(eeg: Eeg, leads: Sequence[Lead], ears: tuple[str, ...]) -> Eeg:
    weights = np.zeros((len(leads), len(eeg.names)), np.float32)
    for row, lead in zip(weights, leads, strict=True):
        for sign, names in ((1, lead.plus), (-1, lead.minus)):
            row[[eeg.names.index(name) for name in names]] += sign / max(len(names), 1)
    used = np.isin(eeg.gaps[:, 0], np.flatnonzero(weights.any(axis=0)))
    return replace(eeg, data=weights @ eeg.data, names=ears, gaps=eeg.gaps[used] * [0, 1, 1])


def _spoilt(eeg: Eeg, leads: Sequence[Lead], design: Design, settings: Effort) -> dict[int, str]:
    if eeg.n_samples(epoch_of(settings)) > eeg.data.shape[1]:
        return {}
    peaks_uv = abs(eeg.cut(epoch_of(settings))[design.rows, design.ear]).max(axis=1)
    for lead, samples in zip(leads, eeg.data, strict=True):
        if samples.std() < FLAT_UV:
            raise CuelineError(f'{lead} is flat; check the unit (--unit), or name other "channels"')
    too_large = np.flatnonzero(peaks_uv > settings.reject_uv).tolist()
    flat = np.flatnonzero(peaks_uv < max(0.02 * np.median(peaks_uv), FLAT_UV)).tolist()
    return dict.fromkeys(too_large, f"beyond ±{settings.reject_uv:g} µV") | dict.fromkeys(
        flat, "flat"
    )
