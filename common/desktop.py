"""Whether this computer can show a window."""

import os
import sys


def has_desktop(*alternatives: str) -> bool:
    """Only Linux may have none. It needs DISPLAY, or one of these other environment variables."""
    return sys.platform != "linux" or any(map(os.environ.get, ("DISPLAY", *alternatives)))
