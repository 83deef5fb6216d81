"""A self-test as the amplifier recorded it, on its auxiliary channels."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ...common.errors import CuelineError, suggest
from ...sessions import Session
from ..alignment import align
from ..arrays import Floats
from ..reading import read_recording
from ..reading.channels import pieces
from ..recording import Recording
from .edges import Trace
from .lags import EVENT, Loopback

_CLOSE_S, _MIN_SHARE = 0.005, 0.8
_CAVEAT = (
    "The amplifier's filters delay its auxiliary channels, and over LSL so does its driver. That "
    "delay is part of these lags. Where the EEG channels share it, that is what an analysis needs. "
    "A box that turns sound or light into a pulse adds a delay that the EEG does not share."
)


def read_amplifier(
    session: Session, path: Path, channels: Mapping[str, str], reading: Mapping[str, Any]
) -> Loopback:
    """`channels` are names, by what they carry. `reading` goes to `read_recording`."""
    recording = read_recording(path, **reading)
    names = {role: _channel(recording, role, name) for role, name in channels.items()}
    markers = recording.markers
    # Unasked, the reader takes any channel with pulses, and the clicks would then time themselves.
    is_circular = markers.source in (names.get("sound"), names.get("photodiode"))
    if is_circular or not len(markers.codes):
        if "trigger" not in names:
            raise CuelineError(
                f"{path}: it has no markers to measure from; record the rig's markers too, and "
                "name their source with --events, or the pulses' channel with --trigger"
            )
        recording = read_recording(path, **{**reading, "events": names["trigger"]})
    times_s, residuals_s = _placed(session, recording)
    markers, rate = recording.markers, recording.raw.info["sfreq"]
    traces = {
        role: Trace(
            f'channel "{name}"',
            np.concatenate(list(pieces(recording.raw, name))),
            rate,
            times_s * rate,
        )
        for role, name in names.items()
        if name != markers.source
    }
    known_s = {"marker": residuals_s}
    if (
        markers.kind == "stream"
        and (box_s := _box_times_s(session, recording, reading)) is not None
    ):
        known_s["box"] = box_s - times_s
    name = f'{path.name} at {rate:.6g} Hz, with the markers of "{markers.source}"'
    return Loopback(
        name, markers.kind, traces, _CAVEAT, known_s, recording.notes, recording.simulated
    )


def _channel(recording: Recording, role: str, name: str) -> str:
    known = recording.raw.ch_names
    matches = [own for own in known if own.casefold() == name.casefold()]
    if not matches:
        raise CuelineError(
            f'{recording.path}: --{role} "{name}" is no channel of it; {suggest(name, known)}'
        )
    return name if name in matches else matches[0]


def _placed(session: Session, recording: Recording) -> tuple[Floats, Floats]:
    """Each event's time as any analysis would have it, and how far its own marker was from that."""
    events = align(session, recording).events
    own = events[events["event"] == EVENT]
    residuals_s = np.asarray(own["residual"], float)
    # Alignment is lenient enough to fit a part of another test's train by chance.
    limit_s = _CLOSE_S + 1 / recording.raw.info["sfreq"]
    if (n_close := int(np.sum(np.abs(residuals_s) < limit_s))) < _MIN_SHARE * len(own):
        raise CuelineError(
            f"{recording.path}: only {n_close} of the test's {len(own)} markers are in it within "
            f"{1000 * limit_s:.0f} ms; check that it is this test's recording, and has all of it"
        )
    return np.asarray(own["time"], float), residuals_s


def _box_times_s(
    session: Session, recording: Recording, reading: Mapping[str, Any]
) -> Floats | None:
    """The events by a trigger box's codes, if the file has those beside the stream."""
    if not any(output["type"] != "lsl" for output in session.record.rig["markers"]):
        return None
    raw = recording.raw
    for name, kind in zip(raw.ch_names, raw.get_channel_types(), strict=True):
        if kind == "stim":
            with suppress(CuelineError):
                coded = read_recording(recording.path, **{**reading, "events": name})
                if coded.markers.kind == "codes":
                    return np.add(*_placed(session, coded))
    return None
