"""Making sprites ahead of time, on a thread, so that no drawing falls on a picture's onset."""

import math
from collections import OrderedDict
from collections.abc import Callable, Hashable, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np

from ....protocols.language.visuals import Video, Visual
from ....protocols.steps.prompts import Prompt
from ....stimuli import pictures
from ....stimuli.pictures import Canvas, Picture
from ...rig.display import Photodiode
from .screens import Sprite
from .video_sprites import VideoSprites

Drawing = Future[Sprite | None]

_N_KEPT = 48


class SpriteMaker:
    def __init__(self, canvases: Mapping[str, Canvas]) -> None:
        self.canvases = canvases
        self._thread = ThreadPoolExecutor(1, "sprites")
        self._kept: OrderedDict[Hashable, Drawing] = OrderedDict()
        self._cued: dict[Video, VideoSprites] = {}

    def cue(self, videos: Sequence[Video]) -> list[VideoSprites]:
        """Starts decoding the next segment's likely videos, and releases others cued before."""
        before, self._cued = self._cued, {}
        for video in dict.fromkeys(videos):
            self._cued[video] = before.pop(video, None) or VideoSprites(
                video, self.canvases[video.screen]
            )
        for frames in before.values():
            self.release(frames)
        return list(self._cued.values())

    def open_video(self, video: Video) -> VideoSprites:
        """The video at its first frame, cued or newly opened. The caller must `release` it."""
        return self._cued.pop(video, None) or VideoSprites(video, self.canvases[video.screen])

    def release(self, frames: VideoSprites) -> None:
        """Closes a video on the thread: closing waits for a frame, and would delay a picture."""
        self._thread.submit(frames.close)

    def visual(self, visual: Visual) -> Drawing:
        # The same picture in two steps is one sprite, so the screen need not change between them.
        key = visual.model_copy(update={"delay": 0.0, "duration": None, "mark": None})
        middle = self.canvases[visual.screen].point(visual.at)
        return self._submit((key,), visual.screen, visual.draw, middle)

    def prompt(self, prompt: Prompt, entered: str) -> Drawing:
        return self._submit((prompt, entered), prompt.screen, lambda c: prompt.draw(c, entered))

    def countdown(self, screen: str, left_s: float) -> Drawing:
        text, canvas = "{}:{:02}".format(*divmod(math.ceil(left_s), 60)), self.canvases[screen]
        return self._submit(
            (screen, text),
            screen,
            lambda c: pictures.paragraph(c, text, 0.05 * c.height, "gray"),
            (canvas.width / 2, 0.88 * canvas.height),
        )

    def patch(self, photodiode: Photodiode, screen: str, lit: bool) -> Sprite:
        canvas = self.canvases[screen]
        side = photodiode.size_px or canvas.height // 12
        left = 0 if photodiode.corner.endswith("left") else canvas.width - side
        top = 0 if photodiode.corner.startswith("top") else canvas.height - side
        pixels = np.full((1, 1, 3), 255 * lit, np.uint8)
        return Sprite(("photodiode", screen, lit), screen, pixels, (left, top, side, side))

    def close(self) -> None:
        self.cue(())
        self._thread.shutdown()

    def _submit(
        self,
        key: Hashable,
        screen: str,
        draw: Callable[[Canvas], Picture],
        middle: tuple[float, float] | None = None,
    ) -> Drawing:
        if key not in self._kept:
            self._kept[key] = self._thread.submit(self._sprite, key, screen, draw, middle)
            if len(self._kept) > _N_KEPT:
                self._kept.popitem(last=False)
        self._kept.move_to_end(key)
        return self._kept[key]

    def _sprite(
        self,
        key: Hashable,
        screen: str,
        draw: Callable[[Canvas], Picture],
        middle: tuple[float, float] | None,
    ) -> Sprite | None:
        canvas = self.canvases[screen]
        picture = draw(canvas)
        if (box := picture.getbbox()) is None:
            return None
        x, y = middle or (canvas.width / 2, canvas.height / 2)
        left, top = round(x - picture.width / 2) + box[0], round(y - picture.height / 2) + box[1]
        picture = picture.crop(box)
        return Sprite(key, screen, np.ascontiguousarray(picture), (left, top, *picture.size))
