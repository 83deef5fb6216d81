"""The visit's queue as the runs see it, and as it is kept for a console that opens in mid-run."""

from dataclasses import asdict, replace
from pathlib import Path

from ...experiment.operator.remote.order import RunOrder
from .desk import Desk, Order, config_folder


def mailboxes() -> Path:
    return config_folder() / "runs"


def next_run(desk: Desk) -> RunOrder:
    return RunOrder(out=desk.data_folder, rig=desk.rig_path, **asdict(desk.queue[0]))


def describe(order: Order) -> str:
    words = f"{order.name} for {order.participant}, visit {order.session}"
    return words + ", resumed" * bool(order.resume) + ", as a rehearsal" * order.simulate


def remember_queue(desk: Desk) -> None:
    orders = [asdict(order) | {"resume": str(order.resume or "")} for order in desk.queue]
    desk.remember("under way", orders)


def recall_queue(desk: Desk) -> list[Order]:
    try:
        orders = [Order(**order) for order in desk.recall("under way", [])]
        return [replace(o, resume=Path(o.resume) if o.resume else None) for o in orders]
    except TypeError:
        return []
