"""`cueline rig selftest`: measuring the rig's timing."""

import math
import os
from collections.abc import Collection
from datetime import datetime
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ....analysis.timing.stored_reports import next_report_folder, read_report
from ....common.errors import CuelineError
from ....common.progress import AS_LINES, track
from ....common.shell import quoted
from ..shared import options
from ..shared.runs import STOPPED_EARLY
from ..shared.terminal import note, print_wrapped

if TYPE_CHECKING:
    from ....analysis.timing.lags import Loopback
    from ....experiment.run.sitting import Conduct
    from ....experiment.setup.selftest.presenting import Selftest

N_CLICKS = 50
_MAX_CHANNEL = 64


class Signal(StrEnum):
    SOUND = "sound"
    PHOTODIODE = "photodiode"
    TRIGGER = "trigger"


def _channel(what: str) -> object:
    return typer.Option(metavar="CHANNEL", help=f"The channel that has {what}.")


def selftest(
    rig: options.RigFile = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A new folder. By default selftest-DATE.")
    ] = None,
    device: Annotated[
        str | None,
        typer.Option("--input", metavar="DEVICE", help="A sound input to record during the test."),
    ] = None,
    sound: Annotated[str | None, _channel("the sound: an input's number, or a name")] = None,
    photodiode: Annotated[str | None, _channel("the photodiode")] = None,
    trigger: Annotated[str | None, _channel("the audio trigger pulses")] = None,
    invert: Annotated[
        list[Signal] | None, typer.Option(help="A signal that goes down. May be repeated.")
    ] = None,
    input_latency_ms: Annotated[
        float,
        typer.Option(metavar="MS", help="The sound input's delay beyond what its driver reports."),
    ] = 0.0,
    earlier: Annotated[
        Path | None,
        typer.Option("--from", metavar="DIR", help="Present nothing, and use this earlier test."),
    ] = None,
    recording: Annotated[
        Path | None, typer.Option(metavar="FILE", help="With --from: the amplifier's recording.")
    ] = None,
    events: options.Events = None,
    rate: options.Rate = None,
    stream: options.Stream = None,
    clicks: Annotated[
        int, typer.Option(metavar="N", min=10, max=1000, help="How many; about two a second.")
    ] = N_CLICKS,
    level: Annotated[
        float | None, typer.Option(metavar="DB", help="In dB peSPL. By default at most 70.")
    ] = None,
    store: Annotated[
        bool, typer.Option("--store", help="Write the lags into the rig, to be compensated.")
    ] = False,
) -> None:
    """Measure frame intervals, and the lags between marker, sound and picture.

    Take the earphones out first. Escape stops the test.
    """
    from ....experiment.rig.loading import load_rig
    from ....experiment.setup.selftest.presenting import read_selftest, run_selftest

    given = {"sound": sound, "photodiode": photodiode, "trigger": trigger}
    channels = {role: name.strip() for role, name in given.items() if name}
    _check(channels, device, earlier, recording, input_latency_ms)
    if store and rig is None:
        raise CuelineError("--store: the built-in rig cannot be changed; name a file with --rig")
    if earlier:
        test = read_selftest(earlier)
    else:
        loaded = load_rig(rig)
        if channels and not (device or loaded.record):
            raise CuelineError(
                f"--{next(iter(channels))}: nothing would record this channel; add --input, or run "
                "the test with no channels and give the amplifier's file afterwards, with --from "
                "and --recording"
            )
        out = out or Path(f"selftest-{datetime.now():%Y-%m-%d-%H%M%S}")
        numbers = _numbers(channels or {"sound": "1"}) if device else {}
        test = run_selftest(loaded, out, _conduct(clicks), clicks, level, device, numbers)
        if test is None:
            print("The self-test was stopped, and nothing was measured.")
            raise typer.Exit(STOPPED_EARLY)
        print(f"Self-test folder: {out}", flush=True)
    inverted, faults = [str(signal) for signal in invert or ()], []
    only_stores = earlier and store and not (channels or inverted or input_latency_ms)
    if not (only_stores and read_report(test.folder)):
        if recording or (channels and not test.record.input):
            reading = options.ReadingOptions(events, rate, None, stream).keywords
            loopback = _amplifier(test, recording, channels, reading)
        else:
            loopback = _sound_input(test, _numbers(channels), input_latency_ms)
        faults = _report(test, loopback, inverted)
    if faults:
        raise CuelineError(*faults, *["Nothing was stored."] * store)
    if store and rig:
        _store(test, rig)


def _check(
    channels: dict[str, str],
    device: str | None,
    earlier: Path | None,
    recording: Path | None,
    input_latency_ms: float,
) -> None:
    if len({name.casefold() for name in channels.values()}) < len(channels):
        raise CuelineError("two signals have the same channel; give each its own")
    if recording and not earlier:
        raise CuelineError(
            "--recording: a test cannot be in a file before it has run; run it while the amplifier "
            "records, and then give its folder with --from"
        )
    if recording and not channels:
        raise CuelineError("--recording: no channel is named; add --sound or --photodiode")
    if device and earlier:
        raise CuelineError("--input: with --from nothing is played or recorded; keep one of them")
    if not (math.isfinite(input_latency_ms) and abs(input_latency_ms) <= 1000):
        raise CuelineError("--input-latency-ms: this is no latency; give one of up to 1000 ms")
    if input_latency_ms and (recording or not (device or earlier)):
        raise CuelineError("--input-latency-ms: it is for a sound input only; take it out")


def _numbers(channels: dict[str, str]) -> dict[str, int]:
    for role, name in channels.items():
        if not (name.isdecimal() and len(name) < 4 and 1 <= int(name) <= _MAX_CHANNEL):
            raise CuelineError(f'--{role}: "{name}" is no channel of a sound input; count from 1')
    return {role: int(name) for role, name in channels.items()}


def _conduct(n_clicks: int) -> "Conduct":
    from ....experiment.run.sitting import Conduct

    # A bar on a terminal is drawn from a thread, which would disturb what is being measured.
    steps = track(range(n_clicks), "Clicks", n_clicks) if os.environ.get(AS_LINES) else iter(())

    def on_start(*_: object) -> None:
        print(f"Presenting {n_clicks} clicks and flashes.", flush=True)
        next(steps, None)

    def on_trial(_: object) -> None:
        next(steps, None)

    return Conduct(tell=note, on_start=on_start, on_trial=on_trial)


def _sound_input(
    test: "Selftest", channels: dict[str, int], latency_ms: float
) -> "Loopback | None":
    from ....analysis.timing.lags import probes
    from ....analysis.timing.sound_input import from_sound_input
    from ....experiment.setup.selftest.input_client import read_input_recording

    if not (facts := test.record.input):
        return None
    heard, session = read_input_recording(test.folder), test.session
    times_s = probes(session, "onset") + session.record.sittings[0].devices["clock_origin_s"]
    due = heard.samples_at(times_s + latency_ms / 1000)
    return from_sound_input(
        facts.name,
        heard.samples,
        heard.rate,
        due,
        channels or test.record.channels,
        reported_ms=facts.reported_latency_ms,
        given_ms=latency_ms,
        n_overflows=facts.n_overflows,
    )


def _amplifier(
    test: "Selftest", recording: Path | None, channels: dict[str, str], reading: dict[str, object]
) -> "Loopback":
    from ....analysis.timing.amplifier import read_amplifier

    if not (path := recording or next(iter(test.session.recordings), None)):
        raise CuelineError(
            f"{test.folder}: the test holds no recording; give the amplifier's file with "
            f"--from {quoted(test.folder)} --recording FILE"
        )
    return read_amplifier(test.session, path, channels, reading)


def _report(test: "Selftest", loopback: "Loopback | None", inverted: Collection[str]) -> list[str]:
    """Writes and prints it, and returns why a signal could not be used."""
    import numpy as np

    from ....analysis.timing.report import save_report
    from ....analysis.timing.summary import Timing
    from ....experiment.setup.selftest.corrections import corrected, settings_of

    timing = Timing(test.session, np.array(test.record.frame_intervals_s), loopback, inverted)
    after = {}
    if loopback and not (timing.faults or loopback.simulated):
        after = corrected(test.rig, loopback.reference, timing.storable_ms)
    report = save_report(timing, next_report_folder(test.folder), settings_of(test.rig), after)
    warnings = [f"Warning: {text}" for text in timing.warnings if text not in timing.faults]
    for text in (*timing.statements, *warnings, *timing.limits):
        print_wrapped(text, "  ")
    print(f"Report: {report}", flush=True)
    return timing.faults


def _store(test: "Selftest", rig: Path) -> None:
    from ....experiment.setup.selftest.corrections import store

    found = read_report(test.folder)
    lines = store(rig, test.rig, found.to_store if found else {})
    print(f"Stored in {rig}:", *lines, sep="\n  ")
