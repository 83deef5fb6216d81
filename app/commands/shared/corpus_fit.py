"""The `--for` option of the corpus commands: whether a corpus is large enough for a protocol."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ....common.errors import CuelineError
from ....common.shell import quoted
from ....common.wording import count
from . import options
from .terminal import print_columns

if TYPE_CHECKING:
    from ....protocols.language.loading import Protocol


FALLS_SHORT = 1


ForProtocol = Annotated[
    str | None,
    typer.Option("--for", metavar="PROTOCOL", help="Say whether the corpus is large enough."),
]


def load_wanted(
    name: str | None, overrides: list[str] | None
) -> "tuple[Protocol, Mapping[str, str]] | None":
    if name is None:
        if overrides:
            raise CuelineError("--set changes a protocol's parameter; name the protocol with --for")
        return None
    from ....protocols.language.loading import load_protocol
    from ....protocols.review.corpus_fit import PARTICIPANTS, read_pools

    protocol = load_protocol(name)
    values = options.PlanOptions(overrides=overrides).request(PARTICIPANTS[0]).overrides
    # A misspelt parameter should not come to light only after a long import.
    read_pools(protocol, values)
    return protocol, values


def print_fit(corpus: str | Path, protocol: "Protocol", overrides: Mapping[str, str]) -> bool:
    from ....protocols.review.corpus_fit import check_fit

    fit = check_fit(protocol, corpus, overrides)
    if not fit.needs:
        print(f"\n{protocol.name} has no pools of clips, so it needs no corpus.")
        return True
    print(f"\n{protocol.name} needs {count(sum(n.pool.talkers for n in fit.needs), 'talker')}:")
    rows = [("pool", "needs", "the corpus has")]
    for need in fit.needs:
        pool = need.pool
        talkers = count(pool.talkers, f"{pool.sex} talker" if pool.sex else "talker")
        limit = f" of up to {pool.max_duration:g} s" if pool.max_duration else ""
        asked = f"{talkers} with {count(pool.clips, 'clip')}{limit}"
        rows.append((need.name, asked, count(need.n_suitable, "such talker")))
    print_columns(rows, "  ")
    if fit.problems:
        print("The corpus does not fit:", *fit.problems, sep="\n  ")
    else:
        print(f"The corpus is large enough, for {count(fit.n_trials, 'trial')}.")
    if fit.smaller:
        values = sorted({**overrides, **fit.smaller}.items())
        words = (f"{k}={v}" if v.isalnum() else quoted(f"{k}={v}") for k, v in values)
        print(f"It fits, for {count(fit.n_trials, 'trial')}, with:")
        print("  " + " ".join(f"--set {word}" for word in words))
    for warning in fit.warnings:
        print(f"Warning: {warning}")
    return not fit.problems
