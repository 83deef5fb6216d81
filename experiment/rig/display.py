"""The `display` section of the rig file."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ...common.validation import AnyCase, AsList, Number, Section
from ...protocols.language.fields import SCREENS, ScreenName


class Photodiode(Section):
    """A patch that is white for the first 100 ms of each marked picture, and otherwise black."""

    screens: Annotated[tuple[ScreenName, ...], AsList] = SCREENS
    """The screens that show it. By default all."""
    corner: Literal["top-left", "top-right", "bottom-left", "bottom-right"] = "bottom-right"
    """Where."""
    size_px: int | None = Field(default=None, ge=4, le=1000)
    """The length of its sides. By default a twelfth of the screen's height."""


class DisplayRig(Section):
    """The monitors."""

    layout: Annotated[Literal["separate", "span", "single", "none"], AnyCase] = "single"
    """`separate`: a window on each monitor. `span`: one window across them. `single`: panels in
    one window, for a laptop. `none`: no picture, and no keyboard unless the rig names one. By
    default `single`, or with `screens` `separate`."""
    screens: dict[ScreenName, Annotated[int, Field(ge=1)]] | None = Field(
        default=None, min_length=1
    )
    """The screens that this rig has, each with its monitor, numbered from 1 as the desktop has
    them from left to right: `{left: 2, center: 3, right: 4}`. By default 1, 2 and 3. With
    `span`, all may name one monitor that the graphics driver has joined from several."""
    refresh_hz: Number = Field(default=60, ge=20, le=1000)
    """The refresh rate, which gives a length to durations in frames. It is measured at the start
    of each run."""
    latency_ms: Number = Field(default=0, ge=-20, le=200)
    """How long after a flip the picture appears, as the self-test measures it. Pictures are drawn
    that much earlier."""
    width_cm: Number | None = Field(default=None, gt=1)
    """The width of one screen's picture, for sizes in degrees."""
    distance_cm: Number | None = Field(default=None, gt=1)
    """From the eyes to the screen, for sizes in degrees."""
    photodiode: Annotated[
        Photodiode | None,
        BeforeValidator(
            lambda on: ({} if on else None) if isinstance(on, bool) else on,
            json_schema_input_type=bool | Photodiode,
        ),
    ] = None
    """`true`, or the patch's settings."""

    @model_validator(mode="before")
    @classmethod
    def _screens_imply_windows(cls, data: Any) -> Any:
        if isinstance(data, dict) and data.get("screens") and not data.get("layout"):
            return data | {"layout": "separate"}
        return data

    @model_validator(mode="after")
    def _has_a_monitor_each(self) -> Self:
        if len(set(self.monitors.values())) < len(self.monitors) and not self.joined_monitor():
            raise ValueError("two screens have the same monitor; give each its own number")
        return self

    @property
    def monitors(self) -> dict[ScreenName, int]:
        return self.screens or {name: number for number, name in enumerate(SCREENS, 1)}

    @property
    def main_screen(self) -> ScreenName:
        return "center" if "center" in self.monitors else next(iter(self.monitors))

    def joined_monitor(self, n_monitors: int | None = None) -> int | None:
        """The number of the monitor that the graphics driver has made of all the screens."""
        numbers = {1} if n_monitors == 1 and not self.screens else set(self.monitors.values())
        return numbers.pop() if self.layout == "span" and len(numbers) == 1 else None


def layout_advice(rig: DisplayRig, n_monitors: int | None = None) -> str | None:
    """How to make picture times certain on every screen, or None if no other layout would.

    `n_monitors` is how many the system lists, if that is known.
    """
    may_be_joined = rig.layout == "span" and not rig.screens and n_monitors is None
    is_one = len(rig.monitors) == 1 or rig.joined_monitor(n_monitors) or may_be_joined
    if rig.layout in ("single", "none") or is_one:
        return None
    return (
        "only one monitor's refresh can be waited for, so picture times on the others are "
        f"uncertain by a frame ({1000 / rig.refresh_hz:.0f} ms); to avoid that, join them into one "
        "monitor in the graphics driver's control panel (on Windows, NVIDIA Surround or AMD "
        'Eyefinity), choose the layout "span", and give every screen that monitor\'s number'
    )
