"""`cueline simulate`: a simulated recording, or a stand-in for an amplifier."""

import threading
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...common.errors import CuelineError
from ...common.interrupts import stopping_on_signals
from ...common.wording import count
from .shared import options
from .shared.terminal import note, say

if TYPE_CHECKING:
    from ...analysis.simulation.files import SimulatedFile


def simulate(
    source: Annotated[
        str,
        typer.Argument(
            metavar="SESSION", help="A session folder. With --stream, it may be a protocol."
        ),
    ],
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="EEG: .vhdr .fif .edf .bdf .set .xdf .csv .tsv. fNIRS: .snirf .nirs .fif.",
        ),
    ] = None,
    effect: Annotated[
        float, typer.Option(metavar="0..1", help="The effect's size. At 0 there is none.")
    ] = 0.5,
    seed: Annotated[int, typer.Option(metavar="N", help="Another seed is another head.")] = 0,
    rate: Annotated[
        int | None, typer.Option(metavar="HZ", help="By default what the analysis expects.")
    ] = None,
    channels: Annotated[
        str | None,
        typer.Option(metavar="N|NAMES", help="3 to 64 electrodes, or Cz,TP9,... By default 32."),
    ] = None,
    drift_ppm: Annotated[
        float, typer.Option(metavar="PPM", help="How much faster the amplifier's clock runs.")
    ] = 20.0,
    mains: Annotated[float, typer.Option(metavar="HZ", help="The hum; 0 for none.")] = 50.0,
    overwrite: options.Overwrite = False,
    stream: Annotated[
        str | None, typer.Option(metavar="NAME", help="Stream over LSL, in real time.")
    ] = None,
    duration: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="End the stream after this long.")
    ] = None,
    network: options.Network = False,
    markers: Annotated[
        str | None,
        typer.Option(metavar="LSL_NAME", help="The run's marker stream. By default cueline."),
    ] = None,
    participant: Annotated[
        str | None, typer.Option(metavar="ID", help="The run's participant, with a protocol.")
    ] = None,
    overrides: options.Overrides = None,
) -> None:
    """Simulate a session's EEG or fNIRS recording, or stand in for an amplifier."""
    if (out is None) == (stream is None):
        raise CuelineError("give either --out FILE for a recording, or --stream NAME for LSL")
    is_protocol = stream is not None and _names_protocol(source)
    if not is_protocol:
        given = {"--markers": markers, "--participant": participant, "--set": overrides}
        _refuse(given, "a protocol and --stream")
    if stream is None:
        _refuse({"--duration": duration, "--network": network or None}, "--stream")
    electrodes = _electrodes(channels)

    from ...analysis import simulation

    if out is not None:
        made = simulation.simulate(
            source,
            out,
            effect=effect,
            seed=seed,
            rate_hz=rate,
            channels=electrodes,
            drift_ppm=drift_ppm,
            mains_hz=mains,
            overwrite=overwrite,
        )
        print_simulated(made, effect)
        return

    from ...analysis.simulation.amplifier import Broadcast, replay, stand_in
    from ...analysis.simulation.subject import Settings
    from ...protocols import load_protocol, make_plan

    settings = Settings(effect, seed, rate, electrodes, drift_ppm, mains)
    with stopping_on_signals(stop := threading.Event()):
        broadcast = Broadcast(stream or "", network, duration, stop, say)
        if is_protocol:
            request = options.PlanOptions(overrides=overrides).request(participant or "P01")
            plan = make_plan(load_protocol(source), request)
            stand_in(plan, broadcast, settings, markers or "cueline")
        else:
            replay(source, broadcast, settings)
    say("The stream has ended.")


def print_simulated(made: "SimulatedFile", effect: float) -> None:
    note(*made.notes)
    print(
        f"Wrote {made.path}: simulated {made.modality}, {made.n_channels} channels at "
        f"{made.rate_hz} Hz, {made.duration_s:.0f} s, {count(made.n_markers, 'marker')}."
    )
    print(f"Planted at effect {effect:g}: {made.planted}.", flush=True)


def _names_protocol(source: str) -> bool:
    from ...protocols import shipped_protocols

    path = Path(source)
    if source in shipped_protocols() or path.suffix.lower() in (".yaml", ".yml"):
        return True
    return not path.exists() and len(path.parts) == 1


def _refuse(given: dict[str, object], needs: str) -> None:
    for option, value in given.items():
        if value is not None:
            raise CuelineError(f"{option} has a use only with {needs}; leave it out")


def _electrodes(text: str | None) -> int | list[str] | None:
    if text is None:
        return None
    return int(text) if text.isdecimal() else [name.strip() for name in text.split(",")]
