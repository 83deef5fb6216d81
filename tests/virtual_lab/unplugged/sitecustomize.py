"""Keeps each Python process that has this folder on its PYTHONPATH from the PC's own devices.

Windows and macOS have no setting that hides a screen or a sound card from a program, so the
libraries that open them are made to fail as they are imported.
"""

import sys

_OPEN_DEVICES = {"psychtoolbox", "pyo", "sounddevice", "pyglet.window", "pyglet.canvas"}


class _Refusal:
    @staticmethod
    def find_spec(name, path=None, target=None):
        if name in _OPEN_DEVICES:
            raise ImportError(f"tests may not reach this computer's devices through {name}")


sys.meta_path.insert(0, _Refusal)
