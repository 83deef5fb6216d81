"""The rig, its devices, and the runner."""

import lazy_loader

# The engine's process and `check` import this package, and need none of the presenter.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
