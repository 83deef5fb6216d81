"""The `laminar` analysis, from trials to findings."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...common.errors import CuelineError
from ...protocols.language.analyses.laminar import Laminar
from ..arrays import Ints
from ..eeg.channels import pick_channels
from ..eeg.continuous import Eeg
from ..eeg.quality import quality_parts
from ..findings import Findings
from ..significance import ABOVE, ALPHA, verdict_of
from ..trials import Trials
from ..wording import kinds_of
from . import reporting
from .asymmetry import corrected_p
from .coupling import Coupling, independent_groups, measure_coupling, sizes
from .design import is_crowded, kinds_of_trial
from .preparation import prepare
from .statement import statement, statement_by_split

# With fewer, no pattern of signs is rare enough to give p < 0.05.
_MIN_GROUPS = 6
_FEW_GROUPS = 20
_MOSTLY_EVOKED, _LITTLE_BITS = 0.25, 0.02
_MUCH_VARIATION = 2.0
_CITATIONS = ("Schäfer (2019). PhD thesis, Saarland University, 2.5 and 3.6.",)


@dataclass(frozen=True, eq=False)
class Outcome:
    """`obstacle` says why the trials cannot be tested, if so."""

    coupling: Coupling
    n_trials: int
    obstacle: str


def run(trials: Trials, settings: Laminar) -> Findings:
    warnings: list[str] = []
    picks = pick_channels(trials.recordings, settings.channels)
    eeg, screening = prepare(trials, picks, settings, warnings)
    sizes(settings, eeg.rate_hz)
    rows = np.flatnonzero(screening.kept)
    if shortage := _shortage(eeg, rows, settings):
        reasons = kinds_of(screening.rejected.values())
        lost = "".join(f", as {n} are {reason}" for reason, n in reasons.most_common(1))
        raise CuelineError(f'{shortage}{lost}; record more, or check the markers and "window"')

    pool, subsets = _measure(trials, eeg, rows, settings), {}
    splits = trials.splits(settings.split_by)
    words = {f"{settings.split_by} {value}": settings.split_in_words(value) for value in splits}
    members = dict(zip(words, splits.values(), strict=True))
    if len(trials.classes) > 1:
        members |= {name: trials.labels == label for label, name in enumerate(trials.classes)}
    for name, member in members.items():
        if shortage := _shortage(eeg, own := rows[member[rows]], settings):
            warnings.append(f"{name} is not analysed apart: {shortage}.")
        else:
            subsets[name] = _measure(trials, eeg, own, settings)

    pairs = pool.coupling.pairs()
    bands = {str(band): _summary(own, pool) for band, own in pairs.groupby("band", sort=False)}
    values = _summary(pairs, pool) | {
        "n_channels": len(eeg.names),
        "n_pairs": len(pairs) // len(bands),
        "n_permutations": settings.permutations,
        "n_evoked_waveforms": pool.coupling.n_waveforms,
        "bands": bands,
        "splits": _split_summaries(subsets),
    }
    warnings[:0] = _warnings(trials, eeg, pool, values, settings)
    result = statement(values, pool.obstacle)
    if words:
        by_words = {own: values["splits"].get(name) for name, own in words.items()}
        obstacles = [subsets[name].obstacle for name in words if name in subsets]
        result = statement_by_split(by_words, obstacles, values["n_pairs"])
    couplings = {name: own.coupling for name, own in subsets.items()}
    return Findings(
        result,
        values,
        reporting.sections(eeg, rows, pool.coupling, couplings, values, settings),
        warnings,
        [reporting.describe(eeg, settings), *quality_parts(screening)],
        picks.dropped | screening.dropped,
        screening.rejected,
        _CITATIONS,
    )


def _shortage(eeg: Eeg, rows: Ints, settings: Laminar) -> str:
    n_groups = len(independent_groups(eeg, rows, settings)) if len(rows) else 0
    if n_groups >= _MIN_GROUPS:
        return ""
    return f"the test needs {_MIN_GROUPS} separate trials, and there are {n_groups}"


def _measure(trials: Trials, eeg: Eeg, rows: Ints, settings: Laminar) -> Outcome:
    coupling = measure_coupling(eeg, rows, kinds_of_trial(trials, settings)[rows], settings)
    if coupling.n_waveforms and is_crowded(trials, rows, settings):
        obstacle = (
            "responses to neighbouring stimuli reach into the trials at varying lags, and would "
            'pass for coupling; shorten "width", or present the stimuli evenly or further apart'
        )
        return Outcome(coupling.untested(), len(rows), obstacle)
    obstacle = ""
    if coupling.n_signs < _MIN_GROUPS:
        obstacle = "too few separate trials are left once the mean response is out; record more"
    elif not coupling.largest_z.any():
        obstacle = 'the channels hold one and the same signal; name others in "channels"'
    elif 1 / (settings.permutations + 1) >= ALPHA:
        obstacle = 'the "permutations" are too few for p to fall below 0.05; raise them'
    return Outcome(coupling, len(rows), obstacle)


def _summary(pairs: Any, outcome: Outcome) -> dict[str, Any]:
    """The pair shown has the most information among those that pass the test, or else of all."""
    passed = pairs[pairs["p_value"] < ALPHA]
    shown = next(own for own in (passed[passed["delay_ms"] != 0], passed, pairs) if len(own))
    best = shown.loc[shown["mi_bits"].idxmax()]
    order = ["first", "second"] if best["delay_ms"] >= 0 else ["second", "first"]
    p_value = float(pairs["p_value"].min())
    return {
        "p_value": p_value,
        "n_trials": outcome.n_trials,
        "n_delayed_pairs": len(passed.drop_duplicates(["first", "second"])),
        "mean_mi_bits": float(pairs["mi_bits"].mean()),
        "band": best["band"],
        "earlier": best[order[0]],
        "later": best[order[1]],
        "mi_bits": float(best["mi_bits"]),
        "delay_ms": abs(float(best["delay_ms"])),
        "mi_across_trials_bits": float(best["mi_across_trials_bits"]),
        "verdict": verdict_of(p_value, outcome.obstacle),
    }


def _split_summaries(subsets: Mapping[str, Outcome]) -> dict[str, dict[str, Any]]:
    """`p_corrected` sets each subset's largest z against the largest of all in each draw."""
    largest = {name: own.coupling.largest_z for name, own in subsets.items()}
    summaries = {}
    for name, own in subsets.items():
        p_value = float(corrected_p(largest[name][:1], np.max([*largest.values()], axis=0))[0])
        corrected = {"p_corrected": p_value, "verdict": verdict_of(p_value, own.obstacle)}
        summaries[name] = _summary(own.coupling.pairs(), own) | corrected
    return summaries


def _warnings(
    trials: Trials, eeg: Eeg, pool: Outcome, values: Mapping[str, Any], settings: Laminar
) -> Iterator[str]:
    if (n_signs := pool.coupling.n_signs) < _FEW_GROUPS:
        yield f"With {n_signs} independent trials the test is weak, and information is overstated."
    if 4 * pool.n_trials < 3 * len(trials):
        yield f"{len(trials) - pool.n_trials} of {len(trials)} trials were rejected."
    if empty := [name for name in settings.bands if name not in pool.coupling.bands]:
        yield f"At {eeg.rate_hz:.6g} Hz no scale lies in {', '.join(empty)}, which is left out."
    is_claimed = any(own["verdict"] == ABOVE for own in (values, *values["splits"].values()))
    if is_claimed and pool.coupling.evoked_variation > _MUCH_VARIATION:
        yield (
            "The evoked response varies from trial to trial by more than all the other activity. "
            "Some of that may be left in the test, and pass for coupling. Check the result with a "
            '"window" that starts after the response.'
        )
    bits, across_bits = values["mi_bits"], values["mi_across_trials_bits"]
    if values["verdict"] == ABOVE and across_bits > max(_MOSTLY_EVOKED * bits, _LITTLE_BITS):
        yield (
            f"{values['earlier']} and {values['later']} share {across_bits:.2f} of their "
            f"{bits:.2f} bit even across different trials. So the size and direction of their "
            "delay may be those of the evoked response, and not of the coupling."
        )
