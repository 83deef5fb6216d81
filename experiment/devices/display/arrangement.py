"""Which windows a layout needs, and where each screen lies in them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ....common.errors import CuelineError
from ....protocols.language.fields import SCREENS, ScreenName
from ...rig.display import DisplayRig

_PANEL_GAP_PX = 6


@dataclass(frozen=True)
class Rect:
    """A rectangle in pixels, with `x` and `y` counted from the top left."""

    x: int
    y: int
    width: int
    height: int

    def holds(self, x: int, y: int) -> bool:
        return 0 <= x - self.x < self.width and 0 <= y - self.y < self.height

    def covers(self, other: "Rect") -> bool:
        return union([self, other]) == self


@dataclass(frozen=True)
class WindowPlan:
    """One window: its `rect` on the desktop, and the rectangle of each of its `screens` in it."""

    rect: Rect
    screens: Mapping[Any, Rect]
    fills_monitor: bool


def union(rects: Sequence[Rect]) -> Rect:
    x, y = min(r.x for r in rects), min(r.y for r in rects)
    return Rect(x, y, max(r.x + r.width for r in rects) - x, max(r.y + r.height for r in rects) - y)


def physical_monitors(reported: Sequence[Rect]) -> list[Rect]:
    """The monitors from left to right, without mirrors or X11's entry for the whole desktop."""
    distinct = sorted(set(reported), key=lambda rect: (rect.x, rect.y, rect.width))
    return [a for a in distinct if not any(a != b and a.covers(b) for b in distinct)]


def arrange(rig: DisplayRig, monitors: Sequence[Rect]) -> list[WindowPlan]:
    """The layout's windows. The first (the center's, if there is one) waits for the refresh."""
    names: list[ScreenName] = [name for name in SCREENS if name in rig.monitors]
    if rig.layout == "single":
        number = rig.monitors[rig.main_screen] if rig.screens else 1
        return [_panels(names, _monitor(number, "panel", monitors))]
    if number := rig.joined_monitor(len(monitors)):
        whole = _monitor(number, rig.main_screen, monitors)
        width = whole.width // len(names)
        parts = {name: Rect(k * width, 0, width, whole.height) for k, name in enumerate(names)}
        return [WindowPlan(whole, parts, True)]
    rects = {name: _monitor(rig.monitors[name], name, monitors) for name in names}
    if rig.layout == "span":
        whole = union(list(rects.values()))
        inside = {
            n: Rect(r.x - whole.x, r.y - whole.y, r.width, r.height) for n, r in rects.items()
        }
        return [WindowPlan(whole, inside, whole in monitors)]
    return [
        WindowPlan(rects[name], {name: Rect(0, 0, rects[name].width, rects[name].height)}, True)
        for name in sorted(names, key=lambda name: name != "center")
    ]


def doubts(rig: DisplayRig, monitors: Sequence[Rect]) -> list[str]:
    """Monitors that the driver no longer joins would otherwise be replaced by strips of one."""
    if not (number := rig.joined_monitor(len(monitors))) or len(rig.monitors) == 1:
        return []
    whole, n = monitors[number - 1], len(rig.monitors)
    if whole.width // n >= whole.height:
        return []
    return [
        f"monitor {number} has {whole.width} x {whole.height} pixels, so each of the {n} screens "
        "on it is a strip that is taller than wide; check that the graphics driver still joins "
        "the monitors"
    ]


def _monitor(number: int, screen: str, monitors: Sequence[Rect]) -> Rect:
    if number > len(monitors):
        raise CuelineError(
            f"display: the {screen} screen is monitor {number}, but this computer has "
            f'{len(monitors)}; connect it, or set "screens" or "layout: single" in the rig'
        )
    return monitors[number - 1]


def _panels(names: Sequence[str], monitor: Rect) -> WindowPlan:
    n, gap = len(names), _PANEL_GAP_PX
    width = min((int(0.96 * monitor.width) - (n + 1) * gap) // n, int(0.8 * monitor.height * 4 / 3))
    height = width * 3 // 4
    size = (n * width + (n + 1) * gap, height + 2 * gap)
    corner = (
        monitor.x + (monitor.width - size[0]) // 2,
        monitor.y + (monitor.height - size[1]) // 2,
    )
    panels = {
        name: Rect(gap + k * (width + gap), gap, width, height) for k, name in enumerate(names)
    }
    return WindowPlan(Rect(*corner, *size), panels, False)
