"""The visit's queue as the runs see it, and as it is kept for a console that opens in mid-run."""

from dataclasses import asdict, replace
from pathlib import Path

from ...experiment.operator.remote.run_request import RunRequest
from .state import ConsoleState, QueuedRun, config_folder


def mailboxes() -> Path:
    return config_folder() / "runs"


def next_run(state: ConsoleState) -> RunRequest:
    return RunRequest(out=state.data_folder, rig=state.rig_path, **asdict(state.queue[0]))


def describe(order: QueuedRun) -> str:
    words = f"{order.name} for {order.participant}, visit {order.session}"
    return words + ", resumed" * bool(order.resume) + ", as a rehearsal" * order.simulate


def remember_queue(state: ConsoleState) -> None:
    orders = [asdict(order) | {"resume": str(order.resume or "")} for order in state.queue]
    state.remember("under way", orders)


def recall_queue(state: ConsoleState) -> list[QueuedRun]:
    try:
        orders = [QueuedRun(**order) for order in state.recall("under way", [])]
        return [replace(o, resume=Path(o.resume) if o.resume else None) for o in orders]
    except TypeError:
        return []
