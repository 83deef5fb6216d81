"""A video's frames as sprites."""

from ....protocols.language.visuals import Video
from ....stimuli.pictures import Canvas, fitted_size
from ....stimuli.video import Frame, VideoReader
from .screens import Sprite

_MAX_WIDTH_PX = 10_000


class VideoSprites:
    """Decodes a video, starting at once, into sprites that share one texture."""

    def __init__(self, video: Video, canvas: Canvas) -> None:
        self._video, self._canvas, self._key = video, canvas, object()
        self._box = canvas.box(video.size)
        limit = (round(min(self._box[0], _MAX_WIDTH_PX)), round(self._box[1]))
        self._reader = VideoReader(video.path, limit, allow_bgrx=True)
        self.frame: Frame | None = None
        """The frame of the latest sprite."""

    def is_ready(self) -> bool:
        return self.frame is not None or self._reader.next_time_s is not None

    def sprite(self, time_s: float) -> Sprite | None:
        """The frame at `time_s` as a sprite. It waits for the first frame, but for no later one."""
        self._reader.wait_ready()
        frame = self.frame = self._reader.frame_at(max(time_s, 0.0))
        if frame is None:
            return None
        width, height = fitted_size((frame.pixels.shape[1], frame.pixels.shape[0]), self._box)
        x, y = self._canvas.point(self._video.at)
        rect = (round(x - width / 2), round(y - height / 2), width, height)
        return Sprite(self._key, self._video.screen, frame.pixels, rect, frame.index, frame.is_bgrx)

    def close(self) -> None:
        self._reader.close()
