"""What every display is: named screens that show sprites."""

import time
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from ....protocols.language.document import Settings
from ....stimuli.pictures import Canvas
from ...rig.display import DisplayRig
from .arrangement import Rect

CLOSE = "close"
NOMINAL_WIDTH_CM, NOMINAL_DISTANCE_CM = 53.0, 60.0
NOMINAL_SIZE_PX = (1920, 1080)


@dataclass(frozen=True, eq=False)
class Sprite:
    """RGB or RGBA pixels, stretched over `rect`: left, top, width, height on its screen.

    Sprites with the same `key` share a texture, which is filled again when `version` changes.
    """

    key: Hashable
    screen: str
    pixels: NDArray[np.uint8]
    rect: tuple[int, int, int, int]
    version: int = 0
    is_bgrx: bool = False
    """The pixels are instead opaque, as blue, green, red and 255."""

    @property
    def is_opaque(self) -> bool:
        return self.is_bgrx or self.pixels.shape[2] == 3


@dataclass(frozen=True)
class KeyPress:
    """A key as a window sees it, or `CLOSE` for a click on the window's own button."""

    key: str
    time_s: float
    is_down: bool = True


class Display(Protocol):
    canvases: Mapping[str, Canvas]
    """Each screen's canvas, by name. Empty if nothing is to be drawn."""
    frame_s: float
    is_synced: bool
    """Whether `show` waits for the monitor's refresh."""
    notes: Sequence[str]

    @property
    def areas(self) -> Mapping[str, Rect]:
        """Where each screen is on the desktop."""
        ...

    @property
    def has_keyboard(self) -> bool:
        """False once the focus has gone to another program's window, as of the last `keys`."""
        ...

    def describe(self) -> dict[str, Any]: ...

    def load(self, sprite: Sprite) -> None:
        """Gets a sprite ready that will be shown soon."""

    def show(self, sprites: Sequence[Sprite]) -> float:
        """Replaces all that is shown, and returns when that took effect, on `perf_counter`."""
        ...

    def uncertainty_s(self, screen: str) -> float:
        """How far from the time of the last `show` this screen's refresh may have been."""
        ...

    def keys(self) -> list[KeyPress]:
        """Handles the windows' events. Answers come from the response devices where possible."""
        ...

    def take_keyboard(self) -> None:
        """Takes the keyboard focus from whichever other window has it."""

    def close(self) -> None: ...


def canvas_for(size_px: tuple[int, int], rig: DisplayRig, settings: Settings) -> Canvas:
    widths = (rig.distance_cm or NOMINAL_DISTANCE_CM) / (rig.width_cm or NOMINAL_WIDTH_CM)
    return Canvas(
        *size_px, widths * size_px[0], settings.background, settings.text_color, settings.font
    )


class NoDisplay:
    is_synced, has_keyboard = False, True
    notes: Sequence[str] = ("nothing was shown",)

    def __init__(self, rig: DisplayRig) -> None:
        self.canvases: Mapping[str, Canvas] = {}
        self.areas: Mapping[str, Rect] = {}
        self.frame_s = 1 / rig.refresh_hz

    def describe(self) -> dict[str, Any]:
        return {"layout": "none"}

    def load(self, sprite: Sprite) -> None:
        """There is nowhere to load it to."""

    def show(self, sprites: Sequence[Sprite]) -> float:
        return time.perf_counter()

    def uncertainty_s(self, screen: str) -> float:
        return self.frame_s

    def keys(self) -> list[KeyPress]:
        return []

    def take_keyboard(self) -> None:
        """No keyboard is read."""

    def close(self) -> None:
        """Nothing is open."""
