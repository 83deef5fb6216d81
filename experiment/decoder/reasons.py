"""Reading why the decoder made no decision, from the stream that it sends beside its decisions."""

from contextlib import suppress
from typing import Any

from ...common.lsl import new_inlet

_CONNECT_S = 5.0
# A reason is sent before its "no decision", but travels by another connection.
_WAIT_S = 0.1
# Each inlet has its own estimate of another computer's clock.
_SAME_STAMP_S = 0.004


class Reasons:
    """`source_id` is empty for a decoder that sends none. Decisions count without them."""

    def __init__(self, lsl: Any, source_id: str, is_remote: bool) -> None:
        self._faults = (lsl.util.LostError, lsl.util.TimeoutError)
        self._inlet: Any = None
        found = lsl.resolve_byprop("source_id", source_id, timeout=_CONNECT_S) if source_id else []
        if found:
            with suppress(*self._faults):
                inlet = new_inlet(lsl, found[0], is_remote)
                if is_remote:
                    inlet.time_correction(_CONNECT_S)
                inlet.open_stream(_CONNECT_S)
                self._inlet = inlet

    def at(self, stamp_s: float) -> str:
        """The reason for the "no decision" with this stamp, or empty if none has come."""
        with suppress(*self._faults):
            while self._inlet is not None:
                sample, own_s = self._inlet.pull_sample(_WAIT_S)
                if sample is None:
                    break
                if own_s >= stamp_s - _SAME_STAMP_S:
                    return str(sample[0])
        return ""
