"""Receiving decisions, in a process apart, so that LSL never holds up whoever wants them."""

import time
from collections.abc import Callable
from typing import Any

from ...common.decisions import DecisionFormat
from ...common.errors import CuelineError
from ...common.lsl import clock_offset_s, import_pylsl, new_inlet
from ...common.parent import Parent, serve
from .messages import Follow, Received, Searching, Trouble
from .reasons import Reasons

_LAST_RESORT_S = 2.0
_POLL_S = 0.1
_CONNECT_S = 5.0
_FORGET_S = 5.0
# A stream's namesake may answer a round of queries later than it does.
_SETTLE_S = 0.7
# Smoothed stamps can run a little ahead of their samples.
_AHEAD_S = 0.1


class Receiver:
    def __init__(
        self, wanted: Follow, report: Callable[[object], None], is_off: Callable[[], bool]
    ) -> None:
        self._wanted, self._report, self._is_off = wanted, report, is_off
        self._lsl = import_pylsl(wanted.scope)
        self._resolver = self._lsl.ContinuousResolver(forget_after=_FORGET_S)
        self._stream = f'the LSL stream "{wanted.name}"'
        self._lost_uid = ""
        self._offset_s = clock_offset_s(self._lsl)

    def run(self) -> None:
        self._report(Searching())
        while not self._is_off():
            time.sleep(_POLL_S)
            if not self._announced():
                continue
            self._report(Searching(is_near=True))
            time.sleep(_SETTLE_S)
            try:
                self._try_stream()
            except CuelineError as error:
                self._report(Trouble(str(error)))
            self._report(Searching())

    def _announced(self) -> dict[str, Any]:
        return {i.uid(): i for i in self._resolver.results() if i.name() == self._wanted.name}

    def _try_stream(self) -> None:
        found = self._announced()
        if len(found) > 1:
            # A decoder that has ended is listed for a while beside its successor.
            found.pop(self._lost_uid, None)
        if len(found) > 1:
            raise CuelineError(
                f'{len(found)} LSL streams are named "{self._wanted.name}"; close all but one'
            )
        for uid, info in found.items():
            try:
                self._follow(uid, info)
            except (self._lsl.util.LostError, self._lsl.util.TimeoutError):
                self._lost_uid = uid
                raise CuelineError(
                    f"{self._stream} has ended or takes no connection; start cueline live again"
                ) from None

    def _follow(self, uid: str, info: Any) -> None:
        inlet = new_inlet(self._lsl, info, is_remote := self._wanted.scope == "network")
        described = inlet.info(_CONNECT_S)
        form, about = DecisionFormat.of_stream(described), described.desc()
        reasons = Reasons(self._lsl, about.child_value("reasons"), is_remote)
        warnings = about.child_value("warnings")
        if is_remote:
            inlet.time_correction(_CONNECT_S)
        inlet.open_stream(_CONNECT_S)
        self._report(form)
        while not self._is_off():
            sample, stamp_s = inlet.pull_sample(_POLL_S)
            if sample is None:
                # A decoder that hangs keeps its connection, but no longer answers queries.
                if uid not in self._announced():
                    raise self._lsl.util.LostError
            elif not stamp_s - self._lsl.local_clock() <= _AHEAD_S:
                # Such stamps would pass the signal of an earlier time as that of a later one.
                problem = f"{self._stream} is stamped in the future; check the amplifier's clock"
                self._report(Trouble(problem))
            else:
                decision = form.decision(sample, stamp_s - self._offset_s)
                reason = reasons.at(stamp_s) if decision.choice is None else ""
                self._report(Received(decision, form, reason, warnings))


def main(parent: Parent) -> None:
    try:
        Receiver(parent.brief, parent.report, lambda: bool(parent.inbox)).run()
    except CuelineError as error:
        parent.report(Trouble(str(error)))


if __name__ == "__main__":
    serve(main, _LAST_RESORT_S)
