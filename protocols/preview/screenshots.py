"""What the screens show at each change, drawn as the run draws it."""

import io
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise

from PIL import Image

from ...stimuli.pictures import Canvas, Picture, paste_centered
from ..language.fields import SCREENS
from ..language.visuals import Circle, Visual, Writing
from ..planning.plan import Plan
from ..steps.prompts import Prompt
from .excerpt import Excerpt, Piece
from .wording import quoted

_HEIGHT_PX, _BEZEL_PX = 360, 12
_TINY, _MAX_ZOOM = 0.05, 6
_MAX_PNG_BYTES = 24_000


@dataclass(frozen=True)
class Frame:
    """All screens, from `at_s` to `end_s` on the axis. `duration_s` is None if it waits."""

    at_s: float
    end_s: float
    duration_s: float | None
    visuals: tuple[Visual, ...]
    prompt: Prompt | None

    @property
    def screens(self) -> set[str]:
        return {shown.screen for shown in (*self.visuals, self.prompt) if shown}

    @property
    def is_wording(self) -> bool:
        return bool(self.prompt) or all(isinstance(v, Writing) for v in self.visuals)

    def label(self, screen: str | None = None) -> str:
        names = Counter(_name(v) for v in self.visuals if screen in (None, v.screen))
        if self.prompt and screen in (None, self.prompt.screen):
            names[quoted(self.prompt.text) if self.prompt.text else "question"] += 1
        return ", ".join(name if n == 1 else f"{n} × {name}" for name, n in names.items())


@dataclass(frozen=True)
class Shot:
    content: bytes
    media_type: str
    size_px: tuple[int, int]
    zoom: int


def _name(visual: Visual) -> str:
    if isinstance(visual, Writing):
        return quoted(visual.text)
    if isinstance(visual, Circle):
        return "ring" if visual.line else "disc"
    return type(visual).__name__.lower().replace("still", "picture")


def uses_side_screens(plan: Plan) -> bool:
    return any(t.visual.screen != "center" for beat in plan.all_beats() for t in beat.visuals)


def frames_of(excerpt: Excerpt) -> list[Frame]:
    """Those that show anything."""
    frames: list[Frame] = []
    for frame in (frame for piece in excerpt.pieces for frame in _frames(piece)):
        last = frames[-1] if frames else None
        same = last and (last.visuals, last.prompt) == (frame.visuals, frame.prompt)
        cuts = (cut for cut in excerpt.cuts if last and abs(cut.at_s - last.end_s) < 1e-6)
        cut = next(cuts, None)
        if last and same and frame.at_s - last.end_s < 1e-6 + (cut.length_s if cut else 0):
            total_s = None
            if last.duration_s is not None and frame.duration_s is not None:
                total_s = last.duration_s + frame.duration_s + (cut.left_out_s if cut else 0)
            frames[-1] = replace(last, end_s=frame.end_s, duration_s=total_s)
        elif frame.screens:
            frames.append(frame)
    return frames


def _frames(piece: Piece) -> Iterator[Frame]:
    beat = piece.beat
    prompt = beat.prompt if beat.prompt and beat.prompt.is_visible else None
    spans = [(span, v) for v in beat.visuals if (span := piece.span(v.start_s, v.duration_s))]
    edges = {round(piece.at_s, 7), round(piece.end_s, 7), *(t for span, _ in spans for t in span)}
    for start_s, end_s in pairwise(sorted(edges)):
        shown = [timed for span, timed in spans if span[0] <= start_s < span[1]]
        waits = beat.duration_s is None and all(timed.duration_s is None for timed in shown)
        untimed = {"delay": 0.0, "duration": None, "mark": None}
        visuals = tuple(timed.visual.model_copy(update=untimed) for timed in shown)
        yield Frame(start_s, end_s, None if waits else end_s - start_s, visuals, prompt)


class Camera:
    """Takes small pictures of the screens. Trials share many, so it keeps them."""

    def __init__(self, canvas: Canvas, is_wide: bool) -> None:
        """If it `is_wide`, stimuli are pictured on all three screens."""
        self._canvas, self._is_wide = canvas, is_wide
        self._drawn: Callable[..., Picture] = lru_cache(16)(lambda visual: visual.draw(canvas))
        self._shot = lru_cache(maxsize=None)(self._take)

    def shots(self, frames: Sequence[Frame]) -> list[Shot]:
        """Stimuli share one view, so that their places and sizes can be compared."""
        stimuli = [visual for frame in frames if not frame.is_wording for visual in frame.visuals]
        zoom = 1 if self._is_wide else self._zoom(stimuli)
        return [
            self._shot(frame.visuals, frame.prompt, frame.screens != {"center"}, 1)
            if frame.is_wording
            else self._shot(frame.visuals, None, self._is_wide, zoom)
            for frame in frames
        ]

    def _zoom(self, visuals: Sequence[Visual]) -> int:
        canvas, reach, smallest = self._canvas, 0.0, 1.0
        for visual in visuals:
            (x, y), (width, height) = canvas.point(visual.at), self._drawn(visual).size
            across = (abs(2 * x - canvas.width) + width) / canvas.width
            reach = max(reach, across, (abs(2 * y - canvas.height) + height) / canvas.height)
            smallest = min(smallest, max(width, height) / canvas.height)
        return max(1, min(int(0.9 / reach), _MAX_ZOOM)) if smallest < _TINY else 1

    def _take(
        self, visuals: tuple[Visual, ...], prompt: Prompt | None, is_wide: bool, zoom: int
    ) -> Shot:
        screens = SCREENS if is_wide else ("center",)
        width = round(_HEIGHT_PX * self._canvas.width / self._canvas.height)
        pitch = width + _BEZEL_PX
        sheet = Image.new("RGB", (pitch * len(screens) - _BEZEL_PX, _HEIGHT_PX), "gray")
        for index, screen in enumerate(screens):
            whole = self._screen(screen, visuals, prompt)
            x, y = (round(side * (1 - 1 / zoom) / 2) for side in whole.size)
            view = whole.crop((x, y, whole.width - x, whole.height - y))
            small = view.resize((width, _HEIGHT_PX), Image.Resampling.BILINEAR, reducing_gap=1.5)
            sheet.paste(small, (index * pitch, 0))
        sheet.save(png := io.BytesIO(), "PNG", compress_level=4)
        if png.tell() <= _MAX_PNG_BYTES:
            return Shot(png.getvalue(), "image/png", sheet.size, zoom)
        sheet.save(jpeg := io.BytesIO(), "JPEG", quality=80)
        return Shot(jpeg.getvalue(), "image/jpeg", sheet.size, zoom)

    def _screen(self, screen: str, visuals: Sequence[Visual], prompt: Prompt | None) -> Picture:
        canvas = self._canvas
        whole = Image.new("RGBA", (canvas.width, canvas.height), canvas.background)
        for visual in visuals:
            if visual.screen == screen:
                paste_centered(whole, self._drawn(visual), *canvas.point(visual.at))
        if prompt and prompt.screen == screen:
            paste_centered(whole, prompt.draw(canvas, ""), canvas.width / 2, canvas.height / 2)
        return whole.convert("RGB")
