"""Finding the one LSL stream that each entry of the rig means."""

import time
from collections.abc import Callable, Collection
from typing import Any

from ...common.errors import CuelineError
from ..rig.record import RecordRig, StreamRig
from .messages import StreamFacts

# A stream's namesake may answer a round of queries later than it does.
_SETTLE_S = 1.2
_FORGET_S = 5.0
_OWN_WAIT_S = 30.0


class Directory:
    """The streams that have answered lately."""

    def __init__(self, pylsl: Any) -> None:
        self._resolver = pylsl.ContinuousResolver(forget_after=_FORGET_S)

    def streams(self) -> dict[StreamFacts, Any]:
        """Each with its `StreamInfo`."""
        return {_facts(info): info for info in self._resolver.results()}


def find(
    directory: Directory, rig: RecordRig, own_uids: Collection[str], is_off: Callable[[], bool]
) -> dict[StreamFacts, Any]:
    """The rig's streams, and then the run's own."""
    start_s = time.perf_counter()
    while True:
        seen, waited_s = directory.streams(), time.perf_counter() - start_s
        has_own = set(own_uids) <= {stream.uid for stream in seen}
        others = [stream for stream in seen if stream.uid not in own_uids]
        has_all = all(any(_fits(entry, s) for s in others) for entry in rig.streams)
        if is_off() or ((has_all or waited_s > rig.wait_s) and (has_own or waited_s > _OWN_WAIT_S)):
            break
        time.sleep(0.05)
    time.sleep(_SETTLE_S)
    seen = directory.streams()
    own = [stream for stream in seen if stream.uid in own_uids]
    chosen = _choose(rig, [stream for stream in seen if stream not in own])
    if len(own) < len(own_uids):
        raise CuelineError(
            "record: the run's own marker stream cannot be found; let Python through the "
            "firewall, or close other LSL programs, which may hold all of LSL's ports"
        )
    return {stream: seen[stream] for stream in (*chosen, *own)}


def _choose(rig: RecordRig, seen: list[StreamFacts]) -> list[StreamFacts]:
    chosen, problems = [], []
    for entry in rig.streams:
        fitting = [stream for stream in seen if _fits(entry, stream)]
        chosen += fitting
        if len(fitting) > 1:
            problems.append(
                f"record: {len(fitting)} LSL streams have {entry}; close all but one, or tell them "
                'apart by "name", "type" or "source_id". Found: '
                + ", ".join(sorted(f'{s} with source_id "{s.source_id}"' for s in fitting))
            )
        elif not fitting:
            elsewhere = ', or add "scope: network" if it is on another computer'
            problems.append(
                f"record: no LSL stream with {entry} was found in {rig.wait_s:g} s; start its "
                f"program{elsewhere * (rig.scope == 'machine')}. Found: "
                + (", ".join(sorted(map(str, seen))) or "none")
            )
    if problems:
        raise CuelineError(*problems)
    return chosen


def _fits(entry: StreamRig, stream: StreamFacts) -> bool:
    return (
        entry.name in (None, stream.name)
        and (entry.type is None or entry.type.casefold() == stream.type.casefold())
        and entry.source_id in (None, stream.source_id)
    )


def _facts(info: Any) -> StreamFacts:
    return StreamFacts(
        info.name(),
        info.type(),
        info.channel_count(),
        info.nominal_srate(),
        info.channel_format(),
        info.source_id(),
        info.hostname(),
        info.uid(),
    )
