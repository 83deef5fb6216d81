"""`cueline live`: decoding an amplifier's stream as it arrives."""

import threading
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...common.decisions import DEFAULT_NAME
from ...common.errors import CuelineError
from ...common.interrupts import stopping_on_signals
from ...common.wording import count
from .shared import options
from .shared.terminal import print_wrapped, say

if TYPE_CHECKING:
    from ...analysis.live import Model, Verdict


def live(
    source: Annotated[
        Path,
        typer.Argument(metavar="SESSION_OR_MODEL", help="A model file, or a session to train on."),
    ],
    stream: Annotated[
        str | None, typer.Option(metavar="LSL_NAME", help="By default the only EEG stream.")
    ] = None,
    name: Annotated[
        str, typer.Option(metavar="LSL_NAME", help="Of the stream of decisions.")
    ] = DEFAULT_NAME,
    interval: Annotated[
        float, typer.Option(metavar="SECONDS", help="From one decision to the next.")
    ] = 0.25,
    duration: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="By default until Ctrl+C.")
    ] = None,
    network: options.Network = False,
    unit: Annotated[
        str | None, typer.Option(metavar="V|mV|uV|nV", help="By default what the stream says.")
    ] = None,
    markers: Annotated[
        str, typer.Option(metavar="LSL_NAME", help="The run's marker stream, for phase-tag.")
    ] = "cueline",
    codes: Annotated[
        str | None,
        typer.Option(metavar="N,...", help="From which the phase counts. By default as trained."),
    ] = None,
    recordings: options.Recordings = None,
    changes: options.Changes = None,
) -> None:
    """Decode an LSL stream of EEG as it arrives, and publish the decisions."""
    from ...analysis.live.service import Service, serve

    service = Service(stream, name, interval, duration, network, unit, markers, _codes(codes))
    model = _model(source, recordings or [], options.assignments(changes, "window=2,3"))
    if codes and model.method != "phase-tag":
        raise CuelineError(f'--codes has no use with the method "{model.method}"; leave it out')
    print_wrapped(model.statement)
    printer = _Printer(model.classes, "" if model.is_proven else f"  (the model: {model.verdict})")
    with stopping_on_signals(stop := threading.Event()):
        serve(model, replace(service, stop=stop, tell=say, show=printer.show))
    say(printer.summary())


def _model(source: Path, recordings: list[Path], changes: dict[str, str]) -> "Model":
    from ...analysis.live import load_model

    if source.is_dir():
        from ...analysis.session_model import train_on_session

        say(f"Training on {source} ...")
        return train_on_session(source, recordings, changes)
    if recordings or changes:
        raise CuelineError("--recording and --set have a use only with a session; leave them out")
    return load_model(source)


def _codes(text: str | None) -> tuple[int, ...]:
    parts = [part.strip() for part in text.split(",")] if text is not None else []
    if not all(part.isdecimal() and len(part) < 6 and 0 < int(part) < 2**16 for part in parts):
        raise CuelineError(f'--codes: "{text}" is no list of marker codes; write such as 1,2')
    return tuple(map(int, parts))


class _Printer:
    """Every decision, and each reason for none when it is new. `remark` follows a decision."""

    def __init__(self, classes: Sequence[str], remark: str) -> None:
        self._remark = remark
        self._classes, self._width = classes, max(map(len, classes))
        self._counts = Counter[str]()
        self._n_undecided, self._reason = 0, ""
        self._start_s: float | None = None

    def show(self, verdict: "Verdict") -> None:
        self._start_s = verdict.time_s if self._start_s is None else self._start_s
        when = f"{verdict.time_s - self._start_s:8.2f} s"
        if verdict.probabilities:
            best = max(verdict.probabilities)
            choice = self._classes[verdict.probabilities.index(best)]
            self._counts[choice] += 1
            say(f"{when}  {choice:{self._width}}  {100 * best:3.0f} %{self._remark}")
        else:
            self._n_undecided += 1
            if verdict.reason != self._reason:
                say(f"{when}  no decision: {verdict.reason}")
        self._reason = verdict.reason

    def summary(self) -> str:
        each = ", ".join(f"{self._counts[name]} {name}" for name in self._classes)
        made = count(self._counts.total(), "decision")
        return f"Ended after {made} ({each}), and {count(self._n_undecided, 'update')} with none."
