"""Reading the pictures of a video file, at once or ahead of the display."""

import threading
from collections import deque
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

import av
import numpy as np
from av.container import InputContainer
from av.error import FFmpegError
from av.stream import Disposition
from numpy.typing import NDArray

from ..common.errors import CuelineError
from ..common.kept_threads import KeptThreads
from .video_pixels import (
    Orientation,
    Timed,
    conversions,
    has_alpha,
    progressive,
    to_bgrx,
    to_pixels,
)

QUEUE_FRAMES = 16
MAX_SIDE_PX = 8192

# FFmpeg would also follow playlists and scripts to other files and hosts. These hold media only.
_CONTAINERS = (
    "mov,matroska,avi,mpeg,mpegts,mpegvideo,asf,flv,ogg,mxf,dv,gif,apng,"
    "wav,w64,aiff,caf,flac,mp3,aac"
)
_STILL_SUFFIXES = (".png", ".jpg", ".jpeg", ".bmp", ".tif", ".tiff")
_ROUNDING_S = 1e-6
# A header's duration may count a last picture whose own length is not stored.
_SHORT_BY_S = 0.25
_DRAWING_S = 0.01
_DECODERS = KeptThreads("video")


@dataclass(frozen=True)
class VideoInfo:
    """The size is as displayed: rotation and pixel aspect are applied."""

    width: int
    height: int
    duration_s: float
    frame_rate: float
    conversions: tuple[str, ...] = field(default=(), compare=False)
    """What is done to its pictures that changes their look, each as "cause; cure"."""


@dataclass(frozen=True, eq=False)
class Frame:
    """`pixels` is C-contiguous, top row first: RGB, or RGBA if the video has transparency."""

    index: int
    time_s: float
    pixels: NDArray[np.uint8]
    is_bgrx: bool = False
    """The pixels are instead opaque, as blue, green, red and 255. Only if that was allowed."""


def check_media_file(path: Path) -> None:
    """Refuse all but a readable regular file with something in it."""
    try:
        if path.is_dir():
            raise CuelineError(f"{path}: this is a folder; name a file")
        if not path.exists():
            raise CuelineError(f"{path}: there is no such file; check the name and folder")
        if not path.is_file():
            raise CuelineError(f"{path}: this is a device or a pipe; name an ordinary file")
        with path.open("rb") as file:
            if not file.read(1):
                raise CuelineError(f"{path}: the file is empty; copy it again")
    except OSError as error:
        raise CuelineError(f"{path}: the file cannot be read: {error.strerror}") from None


@contextmanager
def open_container(path: Path, **flags: str) -> Iterator[InputContainer]:
    """A local media file. FFmpeg's errors, from the body too, become `CuelineError`s."""
    check_media_file(path)
    options = {"protocol_whitelist": "file", "format_whitelist": _CONTAINERS, **flags}
    try:
        with av.open(
            f"file:{path.absolute()}", "r", container_options=options, metadata_errors="ignore"
        ) as container:
            yield container
    except FFmpegError as error:
        if path.suffix.lower() in _STILL_SUFFIXES:
            raise CuelineError(f'{path}: this is a still picture; show it as an "image"') from None
        raise CuelineError(
            f"{path}: the file is damaged, or is not a sound or video that can be read "
            f"({error.strerror}); export it again as WAV or MP4"
        ) from None


def picture_stream(container: InputContainer) -> av.VideoStream | None:
    """The first stream of moving pictures. A sound file's cover art is not one."""
    streams = container.streams.video
    return next((s for s in streams if not s.disposition & Disposition.attached_pic), None)


def first_picture_s(path: Path) -> float | None:
    """The first picture's time on the container's clock; None in a file without pictures."""
    with open_container(path) as container:
        if picture_stream(container) is None:
            return None
        return next(timed_pictures(path, container))[0]


def probe_video(path: Path) -> VideoInfo:
    """Size, duration and rate, from the header and the first picture."""
    with open_container(path) as container:
        stream = require_pictures(path, container)
        pictures = timed_pictures(path, container)
        first_s, picture = next(pictures)
        width, height = _displayed_size(path, stream, picture)
        rate = frame_rate(stream)
        if stream.duration and stream.time_base:
            duration_s = float(stream.duration * stream.time_base)
        else:
            # Matroska states only the whole file's duration, which the sound may outlast.
            duration_s = _last_picture_s(path) - first_s + 1 / rate
        return VideoInfo(width, height, duration_s, rate, conversions(picture))


def check_whole(path: Path) -> None:
    """Refuses a video that is cut short, whose last picture would stand still. It decodes none."""
    with open_container(path) as container:
        stream = require_pictures(path, container)
        kind = container.format.name
        # Other containers state no length, and FFmpeg guesses one.
        if not any(name in kind for name in ("mov", "matroska", "avi")):
            return
        end_s, n_found, is_torn = 0.0, 0, False
        for packet in container.demux():
            if packet.size and packet.stream is stream:
                n_found, is_torn = n_found + 1, packet.is_corrupt
            if (stamp := packet.pts or packet.dts) is not None and packet.time_base:
                end_s = max(end_s, float((stamp + (packet.duration or 0)) * packet.time_base))
        declared_s = (container.duration or 0) / av.time_base
        if kind == "avi":
            # FFmpeg scales the duration to the bytes that are left, but keeps the count.
            declared_s = float(stream.frames * (stream.time_base or 0))
        is_early = end_s < declared_s - max(_SHORT_BY_S, 2 / frame_rate(stream))
        if is_torn or (is_early and n_found != stream.frames):
            raise CuelineError(
                f"{path}: the video is cut short ({end_s:.1f} of {declared_s:.1f} s); copy it again"
            )


def read_frames(
    path: Path, max_size: tuple[int, int] | None = None, allow_bgrx: bool = False
) -> Generator[Frame, None, None]:
    """Every picture as displayed, timed from the first, shrunk to fit (width, height)."""
    with open_container(path) as container:
        stream = require_pictures(path, container)
        first_s, size, orientation = 0.0, (0, 0), Orientation()
        # In AVI, the fourth byte of a pixel is mostly padding.
        may_be_clear = container.format.name != "avi"
        for index, (time_s, picture) in enumerate(progressive(timed_pictures(path, container))):
            if index == 0:
                first_s, orientation = time_s, Orientation.of(picture)
                width, height = _fit(_displayed_size(path, stream, picture), max_size)
                size = (height, width) if orientation.swaps else (width, height)
            pixels = bgrx = to_bgrx(picture, size) if allow_bgrx else None
            if pixels is None:
                pixels = to_pixels(picture, size, may_be_clear and has_alpha(picture))
            time_s = round(time_s - first_s, 9)
            yield Frame(index, time_s, orientation.apply(pixels), bgrx is not None)


class VideoReader:
    """Decodes on a thread, a few frames ahead, so that a display loop never waits for it."""

    def __init__(
        self, path: Path, max_size: tuple[int, int] | None = None, allow_bgrx: bool = False
    ) -> None:
        self._queue: deque[Frame] = deque()
        self._changed = threading.Condition()
        self._shown: Frame | None = None
        self._error: Exception | None = None
        self._ended = False
        self._closed = False
        frames = read_frames(path, max_size, allow_bgrx)
        self._stopped = _DECODERS.start(lambda: self._decode(frames))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def wait_ready(self) -> None:
        """Block until the first frame is decoded, or raise the reason why it cannot be."""
        with self._changed:
            self._changed.wait_for(lambda: self._queue or self._shown or self._ended)
            if self._error:
                raise self._error

    def frame_at(self, time_s: float) -> Frame | None:
        """The latest decoded frame that is due by `time_s`. It never goes back to an older one."""
        with self._changed:
            if self._error:
                raise self._error
            while self._queue and self._queue[0].time_s <= time_s + _ROUNDING_S:
                self._shown = self._queue.popleft()
                self._changed.notify_all()
            return self._shown

    @property
    def next_time_s(self) -> float | None:
        with self._changed:
            return self._queue[0].time_s if self._queue else None

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._queue.clear()
            self._changed.notify_all()
        self._stopped.wait()

    def _decode(self, frames: Generator[Frame, None, None]) -> None:
        try:
            with closing(frames):
                for frame in frames:
                    with self._changed:
                        is_ahead = len(self._queue) >= QUEUE_FRAMES
                        self._changed.wait_for(
                            lambda: self._closed or len(self._queue) < QUEUE_FRAMES
                        )
                        if self._closed:
                            return
                        self._queue.append(frame)
                        self._changed.notify_all()
                        # The frame that made room is being drawn, and needs the processor first.
                        if is_ahead and self._changed.wait_for(lambda: self._closed, _DRAWING_S):
                            return
        except Exception as error:
            self._error = error
        finally:
            with self._changed:
                self._ended = True
                self._changed.notify_all()


def require_pictures(path: Path, container: InputContainer) -> av.VideoStream:
    stream = picture_stream(container)
    if stream is None:
        raise CuelineError(f"{path}: the file has no pictures; name a video")
    if stream.codec_context is None:
        raise CuelineError(f"{path}: the video's codec is not supported; export it as H.264 in MP4")
    return stream


def frame_rate(stream: av.VideoStream) -> float:
    return float(stream.average_rate or stream.guessed_rate or 25)


def timed_pictures(path: Path, container: InputContainer) -> Generator[Timed, None, None]:
    """At least one picture, each with its time on the container's clock, strictly rising."""
    stream = require_pictures(path, container)
    period_s, tick_s = 1 / frame_rate(stream), stream.time_base or 0
    # AVI stores no display times, only slots in decoding order, which the pictures fill in turn.
    in_slots = container.format.name == "avi"
    slots: deque[int | None] = deque()
    previous_s: float | None = None
    for packet in container.demux(stream):
        if in_slots and packet.size:
            slots.append(packet.dts)
        for picture in packet.decode():
            stamp = slots.popleft() if slots else picture.pts
            time_s = None if stamp is None else float(stamp * tick_s)
            if previous_s is not None and (time_s is None or time_s <= previous_s):
                time_s = previous_s + period_s
            previous_s = time_s or 0.0
            yield previous_s, picture
    if previous_s is None:
        raise CuelineError(f"{path}: no picture can be decoded; export the video again as MP4")


def _last_picture_s(path: Path) -> float:
    with open_container(path) as container:
        stream = require_pictures(path, container)
        last = max((p.pts for p in container.demux(stream) if p.pts is not None), default=0)
        return float(last * (stream.time_base or 0))


def _displayed_size(path: Path, stream: av.VideoStream, picture: av.VideoFrame) -> tuple[int, int]:
    width, height = max(1, round(picture.width * (stream.sample_aspect_ratio or 1))), picture.height
    if max(width, height) > MAX_SIDE_PX:
        raise CuelineError(
            f"{path}: the picture is {width} × {height} pixels, over the limit of {MAX_SIDE_PX} "
            "a side; export it smaller"
        )
    return (height, width) if Orientation.of(picture).swaps else (width, height)


def _fit(size: tuple[int, int], max_size: tuple[int, int] | None) -> tuple[int, int]:
    if max_size is None:
        return size
    scale = min(1.0, max_size[0] / size[0], max_size[1] / size[1])
    return max(1, round(size[0] * scale)), max(1, round(size[1] * scale))
