"""The rig, its devices, and the runner."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .rig.loading import Rig, load_rig
    from .run.launch import resume_session, run_session
    from .run.sitting import Conduct

__all__ = ["Conduct", "Rig", "load_rig", "resume_session", "run_session"]

_HOMES = {"Conduct": "run.sitting", "Rig": "rig.loading", "load_rig": "rig.loading"}


def __getattr__(name: str) -> Any:
    # The engine's process and `check` import this package, and need none of the presenter.
    from importlib import import_module

    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES.get(name, 'run.launch')}", __name__), name)
