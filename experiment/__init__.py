"""The rig, its devices, and the runner."""

from typing import TYPE_CHECKING

from ..common.lazy import lazy_names

if TYPE_CHECKING:
    from .rig.loading import Rig, load_rig
    from .run.launch import resume_session, run_session
    from .run.sitting import Conduct

__all__ = ["Conduct", "Rig", "load_rig", "resume_session", "run_session"]

# The engine's process and `check` import this package, and need none of the presenter.
__getattr__ = lazy_names(
    __name__,
    {
        "rig.loading": ["Rig", "load_rig"],
        "run.launch": ["resume_session", "run_session"],
        "run.sitting": ["Conduct"],
    },
)
