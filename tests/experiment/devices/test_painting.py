"""What OpenGL draws, read back from a window in a process of its own."""

import os
import subprocess
import sys

import pytest

PROGRAM = """
import sys
import numpy as np
from cueline.experiment.devices.display.opening import open_display
from cueline.experiment.devices.display.screens import Sprite
from cueline.experiment.rig.display import DisplayRig
from cueline.protocols.language.document import Settings

display = open_display(DisplayRig(layout=sys.argv[1]), Settings(format=1, background="#204060"))
from pyglet import gl

(window,) = display._windows
area, whole = window.plan.screens["center"], window.plan.rect
assert window.painter._can_copy


def drawn(*sprites):
    window.paint(sprites, (32, 64, 96))
    pixels = np.zeros((whole.height, whole.width, 4), np.uint8)
    size = whole.width, whole.height
    gl.glReadPixels(0, 0, *size, gl.GL_RGBA, gl.GL_UNSIGNED_BYTE, pixels.ctypes.data)
    assert not gl.glGetError()
    return pixels[::-1, :, :3]


empty, rng = drawn(), np.random.default_rng(0)
rects = [(0, 0, area.width, area.height), (7, 3, 33, 21), (-5, -9, area.width + 20, 50)]
for window.painter._can_copy in (True, False):
    for left, top, width, height in rects:
        rgb = rng.integers(256, size=(height, width, 3), dtype=np.uint8)
        bgrx = np.dstack([rgb[..., ::-1], np.full((height, width), 255, np.uint8)])
        wanted = empty.copy()
        own = wanted[area.y : area.y + area.height, area.x : area.x + area.width]
        inside = rgb[max(-top, 0) : area.height - top, max(-left, 0) : area.width - left]
        own[max(top, 0) : top + height, max(left, 0) : left + width] = inside
        own[10, 10] = 255
        # Its second pixel is clear.
        over = Sprite(object(), "center", np.uint8([[[255] * 4, [9, 9, 9, 0]]]), (10, 10, 2, 1))
        for pixels in (rgb, bgrx):
            rect = left, top, width, height
            sprite = Sprite(object(), "center", pixels, rect, is_bgrx=pixels is bgrx)
            assert np.array_equal(drawn(sprite, over), wanted), (rect, pixels.shape)
display.close()
"""


@pytest.mark.parametrize("layout", ["single", "span"])
def test_a_copied_picture_and_a_drawn_one_are_its_very_pixels_within_its_screen(monitors, layout):
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM, layout],
        env=os.environ | monitors.env,
        capture_output=True,
        text=True,
        timeout=180,
    )
    assert done.returncode == 0, done.stderr
