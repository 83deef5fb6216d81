"""The LSL streams that `cueline live` sends: its decisions, and its reasons for making none.

A stream has one type of value, so the reasons have a stream of their own. It has one text for each
"no decision", which is sent just before that and has its stamp. The description of the decisions
gives that stream's source id as `reasons`, and the model's `verdict` and `warnings`.
"""

import socket
import time
import uuid
from typing import Any, Self

from ...common.decisions import DecisionFormat
from .decoder import Verdict
from .model import Model

REASONS_TYPE = "DecisionReasons"

# liblsl sends from a thread of its own, and drops what is unsent when an outlet goes.
_LINGER_S = 0.3


class Outlets:
    """The streams exist while it is entered."""

    def __init__(self, lsl: Any, model: Model, name: str, interval_s: float) -> None:
        self._lsl, self._model, self._name = lsl, model, name
        self._format = DecisionFormat(model.classes, model.length_s, interval_s)
        self._decisions: Any = None
        self._reasons: Any = None

    def __enter__(self) -> Self:
        lsl, name, model = self._lsl, self._name, self._model
        # A decoder that starts again must not be paired with its predecessor's reasons.
        reasons_id = f"cueline-live-reasons-{uuid.uuid4().hex}"
        reasons = lsl.StreamInfo(f"{name}-reasons", REASONS_TYPE, 1, 0, lsl.cf_string, reasons_id)
        self._reasons = lsl.StreamOutlet(reasons)
        info = self._format.stream_info(lsl, name, f"cueline-live-{socket.gethostname()}-{name}")
        facts = {"reasons": reasons_id, "verdict": model.verdict}
        for key, value in (facts | {"warnings": " ".join(model.warnings)}).items():
            info.desc().append_child_value(key, value)
        self._decisions = lsl.StreamOutlet(info)
        return self

    def __exit__(self, *exception: object) -> None:
        if self._decisions.have_consumers() or self._reasons.have_consumers():
            time.sleep(_LINGER_S)
        self._decisions = self._reasons = None

    def send(self, verdict: Verdict) -> None:
        if verdict.probabilities is None:
            self._reasons.push_sample([verdict.reason], verdict.time_s)
        self._decisions.push_sample(self._format.sample(verdict.probabilities), verdict.time_s)
