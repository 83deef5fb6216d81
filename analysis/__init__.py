"""Reading recordings, aligning them with their sessions, decoding them, and exporting them."""

import lazy_loader

# MNE and pandas take seconds to import, and not every module here needs them.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
