"""From a video's decoded pictures to the pixels that belong on a monitor."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import groupby
from typing import Self

import av
import numpy as np
from av.error import BlockingIOError as NeedsInput
from av.error import EOFError as Drained
from av.filter import Graph
from numpy.typing import NDArray

from . import colour

Timed = tuple[float, av.VideoFrame]

_INTERLACED = (
    "it is interlaced, so each pair of fields is made into one whole picture, at the time of the "
    "first; export it as progressive to choose the look yourself"
)


@dataclass(frozen=True)
class Orientation:
    """How a picture is turned and mirrored for display. The axes are swapped first."""

    swaps: bool = False
    step_x: int = 1
    step_y: int = 1

    @classmethod
    def of(cls, picture: av.VideoFrame) -> Self:
        matrix = picture.side_data.get("DISPLAYMATRIX")
        if matrix is None:
            return cls()
        # It takes the point (x, y) to (a x + c y, b x + d y): see FFmpeg's libavutil/display.h.
        a, b, _, c, d = np.frombuffer(bytes(matrix), np.int32)[:5].tolist()
        swaps = abs(b) > abs(a)
        x, y = (c, b) if swaps else (a, d)
        return cls(swaps, -1 if x < 0 else 1, -1 if y < 0 else 1)

    def apply(self, pixels: NDArray[np.uint8]) -> NDArray[np.uint8]:
        turned = pixels.swapaxes(0, 1) if self.swaps else pixels
        return np.ascontiguousarray(turned[:: self.step_y, :: self.step_x])


def conversions(picture: av.VideoFrame) -> tuple[str, ...]:
    """What has to be done to this picture that changes its look."""
    colours = colour.conversion(picture.color_trc, picture.color_primaries)
    return tuple(filter(None, (colours, _INTERLACED if picture.interlaced_frame else None)))


def has_alpha(picture: av.VideoFrame) -> bool:
    return any(component.is_alpha for component in picture.format.components)


def to_pixels(picture: av.VideoFrame, size: tuple[int, int], alpha: bool) -> NDArray[np.uint8]:
    """RGB, or with `alpha` RGBA, of this width and height."""

    def scaled(form: str) -> np.ndarray:
        return picture.reformat(*size, form, interpolation="BICUBIC").to_ndarray()

    coding = picture.color_trc, picture.color_primaries
    if not colour.conversion(*coding):
        return scaled("rgba" if alpha else "rgb24")
    pixels = colour.to_ordinary(scaled("rgb48le"), *coding)
    return np.dstack([pixels, scaled("rgba")[..., 3]]) if alpha else pixels


def to_bgrx(picture: av.VideoFrame, size: tuple[int, int]) -> NDArray[np.uint8] | None:
    """Blue, green, red and a filler, which graphics drivers take without converting.

    None unless it is ordinary video at its own size: FFmpeg rounds any other differently in this
    form than in RGB.
    """
    is_ordinary = picture.format.name in ("yuv420p", "yuvj420p") and picture.height % 2 == 0
    is_converted = colour.conversion(picture.color_trc, picture.color_primaries)
    if not is_ordinary or is_converted or size != (picture.width, picture.height):
        return None
    pixels: np.ndarray = picture.reformat(format="bgra", interpolation="BICUBIC").to_ndarray()
    return pixels


def progressive(pictures: Iterator[Timed]) -> Iterator[Timed]:
    """The same pictures at the same times, the interlaced ones without their comb."""

    def interlaced_form(timed: Timed) -> tuple[int, int, str] | None:
        own = timed[1]
        return (own.width, own.height, own.format.name) if own.interlaced_frame else None

    for form, stretch in groupby(pictures, interlaced_form):
        if form:
            yield from _deinterlaced(stretch, *form)
        else:
            yield from stretch


def _deinterlaced(pictures: Iterator[Timed], width: int, height: int, form: str) -> Iterator[Timed]:
    graph, times_s = Graph(), deque[float]()
    source = graph.add_buffer(width=width, height=height, format=form, time_base=Fraction(1, 25))
    graph.link_nodes(source, graph.add("bwdif", "mode=send_frame"), graph.add("buffersink"))
    graph.configure()

    def ready() -> Iterator[Timed]:
        while True:
            try:
                picture = graph.vpull()
            except (NeedsInput, Drained):
                return
            yield times_s.popleft(), picture

    for index, (time_s, picture) in enumerate(pictures):
        times_s.append(time_s)
        picture.pts = index
        graph.vpush(picture)
        yield from ready()
    graph.vpush(None)
    yield from ready()
