"""The protocol language, the planner, and the shipped protocols."""

import lazy_loader

# The engine's process imports this package for the rig's sake, and plans nothing.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
