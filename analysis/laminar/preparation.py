"""From recordings to screened, notched and re-referenced channels."""

import itertools
from dataclasses import replace

import numpy as np

from ...common.errors import CuelineError
from ...protocols.language.analyses.laminar import Laminar
from ..eeg.channels import Picks
from ..eeg.continuous import Eeg, load_eeg
from ..eeg.screening import Screening, screen
from ..trials import Trials
from ..wording import listed
from .lines import find_lines

_NOTCH_WIDTH_HZ = 2.0
_SAME_SIGNAL = 0.9999


def prepare(
    trials: Trials, picks: Picks, settings: Laminar, warnings: list[str]
) -> tuple[Eeg, Screening]:
    eeg = load_eeg(trials, picks.eeg, *settings.band, settings.rate)
    eeg.notch([(hz, _NOTCH_WIDTH_HZ) for hz in notches_hz(settings, eeg.rate_hz)])
    window_s, limits = settings.window, (settings.max_sd_uv, settings.outlier_factor)
    screening = screen(eeg, window_s, window_s, trials.unusable(window_s), *limits)
    eeg = eeg.only([name for name in eeg.names if name not in screening.dropped])
    n_needed = 2 if settings.reference == "recorded" else 3
    if len(eeg.names) < n_needed:
        lost = [f"{name} is {why}" for name, why in (picks.dropped | screening.dropped).items()]
        cause = f" ({'; '.join(lost[:3])})" if lost else ""
        raise CuelineError(
            f"with the {settings.reference} reference laminar needs {n_needed} usable channels, "
            f'and has {len(eeg.names)}{cause}; name more in "channels"'
        )
    # Before the reference is changed, since a bipolar one leaves nothing of two bridged channels.
    bridged = np.argwhere(np.triu(np.corrcoef(eeg.data[:, ::7]) ** 2 > _SAME_SIGNAL, 1))
    if pairs := [f"{eeg.names[a]} and {eeg.names[b]}" for a, b in bridged]:
        warnings.append(f"{listed(pairs)} are all but the same signal; are they bridged?")
    if lines_hz := [hz for hz in find_lines(eeg) if hz <= settings.band[1]]:
        eeg.notch([(hz, _NOTCH_WIDTH_HZ) for hz in lines_hz])
        warnings.append(
            f"The spectrum has narrow lines at {listed([f'{hz:.1f}' for hz in lines_hz])} Hz. They "
            "were notched out, since steady interference would pass for coupling."
        )
    return _referenced(eeg, settings.reference), screening


def notches_hz(settings: Laminar, rate_hz: float) -> list[float]:
    top_hz = min(rate_hz / 2 - _NOTCH_WIDTH_HZ / 2, 1.25 * settings.band[1])
    return sorted(
        {n * hz for hz in settings.mains for n in range(1, min(int(top_hz / hz), 50) + 1)}
    )


def _referenced(eeg: Eeg, reference: str) -> Eeg:
    if reference == "average":
        return replace(eeg, data=eeg.data - eeg.data.mean(axis=0))
    if reference == "recorded":
        return eeg
    names = tuple(f"{one}−{following}" for one, following in itertools.pairwise(eeg.names))
    for name, row in zip(names, data := eeg.data[:-1] - eeg.data[1:], strict=True):
        if not row.any():
            raise CuelineError(f'reference: {name} is flat; leave one of the two out of "channels"')
    return replace(eeg, data=data, names=names)
