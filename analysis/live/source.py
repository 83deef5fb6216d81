"""The amplifier's LSL stream: finding it, and reading the model's channels from it."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ...common.errors import CuelineError
from ...common.lsl import new_inlet
from ..arrays import Floats
from ..reading.channels import volts_per
from .channels import fitting_rows
from .model import Model
from .window import listed

_CONNECT_S = 5.0
_POLL_S = 0.05
_BLOCK = 2048
_BUFFER_S = 120


def choose_stream(seen: Sequence[Any], name: str | None) -> Any | None:
    """The one with this name, or with no name the only one of type EEG."""
    found = [s for s in seen if (s.name() == name if name else s.type().casefold() == "eeg")]
    # A stream that the network reaches by two routes answers twice.
    found = list({stream.uid(): stream for stream in found}.values())
    if len(found) > 1 and name:
        raise CuelineError(f'{len(found)} LSL streams are named "{name}"; close all but one')
    if len(found) > 1:
        raise CuelineError(
            f"there are {len(found)} EEG streams; choose with --stream among {described(found)}"
        )
    return found[0] if found else None


def described(streams: Sequence[Any]) -> str:
    return ", ".join(sorted({f'"{own.name()}" ({own.type()})' for own in streams})) or "none"


class Source:
    """One connection. pylsl's errors for a lost stream and for a timeout pass through."""

    def __init__(
        self,
        lsl: Any,
        info: Any,
        model: Model,
        unit: str | None,
        network: bool,
        tell: Callable[[str], None],
    ) -> None:
        self.name: str = info.name()
        self.uid: str = info.uid()
        self.host: str = info.hostname()
        where = f'the LSL stream "{self.name}"'
        if info.channel_format() == lsl.cf_string:
            raise CuelineError(f"{where} holds text; name the amplifier's stream with --stream")
        self._inlet = new_inlet(lsl, info, network, _BUFFER_S)
        labels, units = _channels(self._inlet.info(_CONNECT_S))
        self._rows = fitting_rows(model, labels, info.nominal_srate(), where)
        volts = [volts_per(unit or units[row]) for row in self._rows]
        if None in volts:
            unknown = listed(model.channels, [own is None for own in volts])
            tell(f'"{self.name}" gives no unit of voltage for {unknown}; µV is assumed (--unit).')
        self._to_uv = 1e6 * np.array([[own or 1e-6] for own in volts])
        if network:
            self._inlet.time_correction(_CONNECT_S)
        self._inlet.open_stream(_CONNECT_S)

    def pull(self) -> tuple[Floats, Floats]:
        """What has come: microvolts (channels, samples), and stamps on this machine's clock."""
        samples, stamps_s = self._inlet.pull_chunk(_POLL_S, _BLOCK, min_samples=1, as_numpy=True)
        return samples[:, self._rows].T * self._to_uv, stamps_s


def _channels(info: Any) -> tuple[list[str], list[str]]:
    """Labels and units. Channels with no label are named as the XDF reader names them."""
    entries, entry = [], info.desc().child("channels").child("channel")
    while not entry.empty():
        entries.append((entry.child_value("label").strip(), entry.child_value("unit")))
        entry = entry.next_sibling("channel")
    if len(entries) != info.channel_count():
        entries = [("", "")] * info.channel_count()
    labels = [label or f"ch{n}" for n, (label, _) in enumerate(entries, 1)]
    return labels, [unit for _, unit in entries]
