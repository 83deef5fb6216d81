"""The result of `laminar` in words."""

from collections.abc import Iterable, Mapping
from typing import Any

from ..significance import ABOVE, UNTESTABLE

Summary = Mapping[str, Any]

_LIMIT = (
    "The mean response to the stimulus is left out of the test. A delay does not show that one "
    "site drives the other: a third source may reach both."
)


def statement(values: Summary, obstacle: str) -> str:
    """For all trials together. `obstacle` says why they cannot be tested, if so."""
    earlier, later, delay_ms = values["earlier"], values["later"], values["delay_ms"]
    when = f"with {later} {delay_ms:.3g} ms after {earlier}" if delay_ms else "at no delay"
    best = f"{values['band']} between {earlier} and {later}: {values['mi_bits']:.2f} bit, {when}"
    test = f"{values['n_trials']} trials; p = {values['p_value']:.3g} over pairs, bands and delays"
    if values["verdict"] == ABOVE:
        return (
            f"Coupling with a delay is shown in {values['n_delayed_pairs']} of {values['n_pairs']} "
            f"pairs of channels ({test}). Of those, the phases share most in {best}. {_LIMIT}"
        )
    result = f"No coupling with a delay is shown among {values['n_channels']} channels ({test})"
    if values["verdict"] == UNTESTABLE:
        result = f"Coupling with a delay cannot be tested: {obstacle}"
    return (
        f"{result}. The phases share most in {best}; a response to the stimulus, volume "
        "conduction, a common reference or chance can give that."
    )


def statement_by_split(
    splits: Mapping[str, Summary | None], obstacles: Iterable[str], n_pairs: int
) -> str:
    """`splits` are by their words. One with too few trials has no summary."""
    clauses = []
    for words, own in splits.items():
        if own is None or own["verdict"] == UNTESTABLE:
            clauses.append(f"cannot be tested with {words}")
        elif own["verdict"] == ABOVE:
            pairs = f"{own['n_delayed_pairs']} of {n_pairs} pairs of channels"
            clauses.append(f"is shown with {words} ({pairs}, {_figures(own)})")
        else:
            clauses.append(f"is not shown with {words} ({_figures(own)})")
    reasons = "".join(f" There is no test where {why}." for why in dict.fromkeys(obstacles) if why)
    return (
        f"Coupling with a delay {'; it '.join(clauses)}.{reasons} Each p is corrected over pairs, "
        f"bands, delays and conditions, and the conditions are not compared. {_LIMIT}"
    )


def _figures(own: Summary) -> str:
    return f"{own['n_trials']} trials, p = {own['p_corrected']:.3g}"
