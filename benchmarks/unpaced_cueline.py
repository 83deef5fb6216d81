"""The `cueline` command, made to draw all screens as often as it can, as the peer does.

Left alone it draws a screen only when its picture changes, which says nothing of its reserve.
"""

import atexit
import time
from collections.abc import Sequence

from cueline.app.cli import main
from cueline.experiment.devices.display.screens import Sprite
from cueline.experiment.devices.display.windows import Windows
from cueline.experiment.run.segment_player import SegmentPlayer

drawn_s: list[float] = []
show, draw = Windows.show, SegmentPlayer._draw


def show_all(windows: Windows, sprites: Sequence[Sprite]) -> float:
    for window in windows._windows:
        window.shown = None
    if len(sprites) == 3:
        drawn_s.append(time.perf_counter())
    return show(windows, sprites)


def draw_anyway(playing: SegmentPlayer) -> None:
    playing._lab.shown = None
    draw(playing)


@atexit.register
def report() -> None:
    print("frames a second:", (len(drawn_s) - 1) / (drawn_s[-1] - drawn_s[0]))


if __name__ == "__main__":
    Windows.show, SegmentPlayer._draw = show_all, draw_anyway
    main()
