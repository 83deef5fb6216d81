"""Applying a model to an LSL stream, and publishing its decisions as another."""

import math
import threading
import time
from collections.abc import Callable
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field
from typing import Any

from threadpoolctl import threadpool_limits

from ...common.decisions import DEFAULT_NAME
from ...common.errors import CuelineError
from ...common.lsl import import_pylsl
from ..marker_stream import MarkerFollower
from ..reading.channels import check_unit
from .decoder import DEFAULT_INTERVAL_S, LiveDecoder, Verdict, check_interval
from .features import TagPhase
from .model import Model
from .outlets import Outlets
from .source import Source, choose_stream, described

_SEARCH_S = 1.0
_OUT_OF_STEP_S = 2.0


@dataclass(frozen=True)
class Service:
    """It ends `duration_s` after the first sample, or when `stop` is set.

    `tell` takes what the operator should know, and `show` each verdict. The stream must appear
    within `wait_s`, and has stalled if it is silent for `stall_s`.
    """

    stream: str | None = None
    name: str = DEFAULT_NAME
    interval_s: float = DEFAULT_INTERVAL_S
    duration_s: float | None = None
    network: bool = False
    unit: str | None = None
    markers: str = "cueline"
    codes: tuple[int, ...] = ()
    wait_s: float = 30.0
    stall_s: float = 2.0
    stop: threading.Event = field(default_factory=threading.Event)
    tell: Callable[[str], None] = lambda _: None
    show: Callable[[Verdict], None] = lambda _: None

    def __post_init__(self) -> None:
        names = {"--stream": self.stream, "--name": self.name, "--markers": self.markers}
        for option, name in names.items():
            if name is not None and (not name.strip() or "'" in name):
                raise CuelineError(f"{option}: give a name, and one without an apostrophe")
        if self.duration_s is not None and not self.duration_s > 0:
            raise CuelineError(f"--duration {self.duration_s:g}: give a number of seconds above 0")
        if self.unit is not None:
            check_unit(self.unit)
        check_interval(self.interval_s)


def serve(model: Model, service: Service) -> None:
    codes = _onset_codes(model, service)
    lsl = import_pylsl("network" if service.network else "machine")
    following = MarkerFollower(lsl, service.markers, service.network, service.tell)
    # More threads would gain nothing on such small matrices, and take cores from the presenter.
    with threadpool_limits(1), following if codes else nullcontext():
        _Loop(lsl, model, service, following, codes).run()


def _onset_codes(model: Model, service: Service) -> tuple[int, ...]:
    if not isinstance(model.features, TagPhase):
        return ()
    if not (codes := service.codes or model.features.codes):
        raise CuelineError(
            "the model's trials had no marker code, and the phase must count from one; name the "
            "codes that mark a trial's event with --codes"
        )
    service.tell(
        f'The phase counts from each marker {", ".join(map(str, codes))} on "{service.markers}". '
        "Between trials there is no decision."
    )
    if not model.features.timed_by_lsl:
        service.tell(
            "In training the markers did not come over LSL. If the amplifier's stream has a "
            "delay of its own, the phase is now turned by it; train on an XDF recording then."
        )
    return codes


class _Loop:
    def __init__(
        self,
        lsl: Any,
        model: Model,
        service: Service,
        following: MarkerFollower,
        codes: tuple[int, ...],
    ) -> None:
        self._lsl, self._model, self._service = lsl, model, service
        self._following, self._codes = following, codes
        self._faults = (lsl.util.LostError, lsl.util.TimeoutError)
        self._decoder = LiveDecoder(model, service.interval_s)
        self._outlets = Outlets(lsl, model, service.name, self._decoder.interval_s)
        self._end_s = math.inf
        self._last_stamp_s: float | None = None
        self._is_out_of_step = False

    def run(self) -> None:
        source = self._first_source()
        if source is None:
            return
        with self._outlets:
            while source:
                source = self._follow(source)
                self._decoder = LiveDecoder(self._model, self._service.interval_s)

    @property
    def _is_over(self) -> bool:
        return self._service.stop.is_set() or time.monotonic() >= self._end_s

    def _first_source(self) -> Source | None:
        service, has_told = self._service, False
        wanted = f'LSL stream "{service.stream}"' if service.stream else "LSL stream of type EEG"
        deadline_s = time.monotonic() + min(service.wait_s, service.duration_s or math.inf)
        while not self._is_over:
            is_last = time.monotonic() > deadline_s
            seen = self._lsl.resolve_streams(_SEARCH_S)
            if any(stream.name() == service.name for stream in seen):
                raise CuelineError(
                    f'there is an LSL stream "{service.name}" already; end its program, or '
                    "choose another --name"
                )
            if (info := choose_stream(seen, service.stream)) and (source := self._connect(info)):
                return source
            if is_last:
                elsewhere = ", or give --network if it is on another computer"
                cure = "let it through the firewall" if info else "start the amplifier's program"
                raise CuelineError(
                    f"no {wanted} answers; {cure}{elsewhere * (not service.network)}. "
                    f"Found: {described(seen)}"
                )
            if not has_told:
                service.tell(f"Waiting for an {wanted}. Found: {described(seen)}.")
                has_told = True
        return None

    def _connect(self, info: Any) -> Source | None:
        service = self._service
        with suppress(*self._faults):
            return Source(self._lsl, info, self._model, service.unit, service.network, service.tell)
        return None

    def _follow(self, source: Source) -> Source | None:
        """Until the service is over, or the stream has a successor."""
        service, heard_s = self._service, time.monotonic()
        is_stalled = is_lost = False
        if self._last_stamp_s is None and service.duration_s:
            self._end_s = heard_s + service.duration_s
        while not self._is_over:
            try:
                if not is_lost and self._step(source, is_stalled):
                    heard_s, is_stalled = time.monotonic(), False
            except self._faults:
                is_lost = True
                self._fall_silent(f'"{source.name}" has ended; waiting for it to start again')
            if not (is_lost or is_stalled) and time.monotonic() - heard_s > service.stall_s:
                is_stalled = True
                self._fall_silent(f'"{source.name}" has stalled; check the amplifier')
            if (is_lost or is_stalled) and (successor := self._successor(source, is_lost)):
                service.tell(f'"{source.name}" has started again.')
                return successor
        return None

    def _step(self, source: Source, was_stalled: bool) -> bool:
        samples, stamps_s = source.pull()
        for stamp_s, code in self._following.arrived():
            if code in self._codes:
                self._decoder.mark(stamp_s)
        if not len(stamps_s):
            return False
        service = self._service
        if self._last_stamp_s is None:
            where = "the network" if service.network else "this machine"
            service.tell(
                f'Deciding {" or ".join(self._model.classes)} from "{source.name}" every '
                f'{self._decoder.interval_s:.3g} s, and sending "{service.name}" to {where}.'
            )
        elif was_stalled:
            service.tell(f'"{source.name}" flows again.')
        self._last_stamp_s = float(stamps_s[-1])
        for verdict in self._decoder.push(samples, stamps_s):
            self._publish(verdict)
        self._watch_lag(self._lsl.local_clock() - self._last_stamp_s)
        return True

    def _successor(self, source: Source, is_lost: bool) -> Source | None:
        """On the same computer only: the next booth may have the same make of amplifier."""
        found = [
            info
            for info in self._lsl.resolve_streams(_SEARCH_S)
            if (info.name(), info.hostname()) == (source.name, source.host)
            if is_lost or info.uid() != source.uid
        ]
        return self._connect(max(found, key=lambda info: info.created_at())) if found else None

    def _fall_silent(self, reason: str) -> None:
        """A reader that shows the last decision must not go on showing it."""
        if self._last_stamp_s is None:
            self._service.tell(f"{reason}.")
        else:
            self._publish(Verdict(self._last_stamp_s, None, reason))

    def _publish(self, verdict: Verdict) -> None:
        self._outlets.send(verdict)
        self._service.show(verdict)

    def _watch_lag(self, lag_s: float) -> None:
        if self._is_out_of_step and abs(lag_s) < _OUT_OF_STEP_S / 2:
            self._is_out_of_step = False
            self._service.tell("The decisions are up to date again.")
        elif not self._is_out_of_step and abs(lag_s) > _OUT_OF_STEP_S:
            self._is_out_of_step = True
            self._service.tell(
                f"The signal is {abs(lag_s):.1f} s {'behind' if lag_s > 0 else 'ahead of'} the "
                "clock, and so are the decisions. If that lasts, the computer is overloaded or "
                "the amplifier does not stamp with LSL's clock."
            )
