"""Writing placed sound as a sound file, or as the new sound track of a video."""

import os
import wave
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from fractions import Fraction
from pathlib import Path
from typing import Any

import av
import numpy as np
import soundfile
from av.error import FFmpegError
from numpy.typing import NDArray

from ...common.errors import CuelineError
from ..audiofile import VIDEO_SUFFIXES
from ..synthesis import Samples
from ..video import first_picture_s, open_container, picture_stream
from .recipe import Recipe

Write = Callable[[Samples], None]
"""Takes the next block, of shape (2, n)."""

_SOUND = {
    "wav24": (".wav", "PCM_24"),
    "wav16": (".wav", "PCM_16"),
    "float": (".wav", "FLOAT"),
    "flac": (".flac", "PCM_24"),
}
# Matroska takes a picture in any coding, so whatever is not MP4 or QuickTime goes there.
_VIDEO = {".mp4": (".mp4", "flac"), ".m4v": (".mp4", "flac"), ".mov": (".mov", "pcm_s24le")}
_AAC_BITS_A_SECOND = 320_000
_WAV_LIMIT_BYTES = 2**32 - 2**20
_PCM_BYTES = {"PCM_16": 2, "PCM_24": 3}
_BELOW_ONE = np.nextafter(np.float32(1), 0)


def output_form(source: Path, recipe: Recipe) -> tuple[str, str]:
    """The output's ending, and the coding of its sound."""
    if source.suffix.lower() not in VIDEO_SUFFIXES or first_picture_s(source) is None:
        return _SOUND[recipe.encoding]
    suffix, codec = _VIDEO.get(source.suffix.lower(), (".mkv", "flac"))
    return suffix, "aac" if recipe.aac else codec


def open_writer(source: Path, path: Path, coding: str, rate: int) -> AbstractContextManager[Write]:
    if path.suffix in VIDEO_SUFFIXES:
        return _video_writer(source, path, coding, rate)
    if path.suffix == ".wav" and coding in _PCM_BYTES:
        return _pcm_writer(source, path, _PCM_BYTES[coding], rate)
    return _sound_writer(source, path, coding, rate)


@contextmanager
def _pcm_writer(source: Path, path: Path, n_bytes: int, rate: int) -> Iterator[Write]:
    """The bytes that libsndfile would write. It takes longer to do so than the filters take."""

    def write(ears: Samples) -> None:
        _check_wav_length(source, wav.getnframes() + ears.shape[1])
        wav.writeframesraw(_pcm(ears, n_bytes).data)

    try:
        with path.open("wb") as file:
            with wave.open(file, "wb") as wav:
                wav.setparams((2, n_bytes, rate, 0, "NONE", ""))
                yield write
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise _unwritable(source, error.strerror) from None


def _pcm(ears: Samples, n_bytes: int) -> NDArray[np.uint8]:
    """Interleaved frames, of the top `n_bytes` of each sample as a 32-bit integer."""
    scaled = np.minimum(ears, _BELOW_ONE)
    scaled *= 2**31
    left, right = np.rint(scaled, out=scaled).astype(np.int32)
    n_spare, frames = 32 - 8 * n_bytes, np.empty(2 * n_bytes * len(left), np.uint8)
    # Two words cover a frame, from its start and up to its end, and the second is written last.
    left = left.view(np.uint32) >> n_spare
    last = right.view(np.uint32) >> n_spare << n_spare | left >> 8 * (2 * n_bytes - 4)
    for offset, words in ((0, left), (2 * n_bytes - 4, last)):
        np.ndarray(len(words), "<u4", frames, offset, (2 * n_bytes,))[:] = words
    return frames


@contextmanager
def _sound_writer(source: Path, path: Path, subtype: str, rate: int) -> Iterator[Write]:
    def write(ears: Samples) -> None:
        if path.suffix == ".wav":
            _check_wav_length(source, file.frames + ears.shape[1])
        file.write(np.stack([ears[0], ears[1]], axis=1))

    try:
        with soundfile.SoundFile(path, "w", rate, 2, subtype) as file:
            yield write
    except (soundfile.SoundFileError, AssertionError) as error:
        raise _unwritable(source, error) from None


def _check_wav_length(source: Path, n_frames: int) -> None:
    if n_frames * 8 > _WAV_LIMIT_BYTES:
        raise CuelineError(f"{source}: it is too long for a WAV file; add --format flac")


def _unwritable(source: Path, cause: object) -> CuelineError:
    return CuelineError(f"{source}: its output cannot be written ({cause}); check the free space")


@contextmanager
def _video_writer(source: Path, path: Path, codec: str, rate: int) -> Iterator[Write]:
    """The picture's packets are copied as they are, with the first picture at the first sample."""
    origin_s = first_picture_s(source) or 0.0
    # MPEG program streams and AVI leave most packets without a presentation time.
    with open_container(source, fflags="+genpts") as original:
        try:
            with av.open(f"file:{path.absolute()}", "w", options={"fflags": "+bitexact"}) as out:
                pictures = picture_stream(original)
                assert pictures is not None
                remux = _Remux(original.demux(pictures), out, pictures, origin_s, codec, rate)
                yield remux.write
                remux.finish()
        except (FFmpegError, ValueError) as error:
            raise CuelineError(
                f"{source}: its picture cannot be copied into a {path.suffix} file with {codec} "
                f"sound at {rate} Hz ({getattr(error, 'strerror', error)}); check the free space, "
                "or convert it to MP4 first"
            ) from None


class _Remux:
    def __init__(
        self,
        packets: Iterator[Any],
        out: Any,
        pictures: Any,
        origin_s: float,
        codec: str,
        rate: int,
    ) -> None:
        self._packets, self._out, self._rate = packets, out, rate
        self._shift = round(origin_s / pictures.time_base)
        self._pictures = out.add_stream_from_template(pictures, opaque=True)
        self._sound = out.add_stream(codec, rate, layout="stereo")
        if codec == "aac":
            self._sound.bit_rate = _AAC_BITS_A_SECOND
        else:
            self._sound.format = "s32"
        self._n_samples = 0

    def write(self, ears: Samples) -> None:
        frame = av.AudioFrame.from_ndarray(np.ascontiguousarray(ears), "fltp", "stereo")
        frame.rate, frame.pts, frame.time_base = (
            self._rate,
            self._n_samples,
            Fraction(1, self._rate),
        )
        self._n_samples += ears.shape[1]
        self._out.mux(self._sound.encode(frame))
        self._copy_until(self._n_samples / self._rate)

    def finish(self) -> None:
        self._out.mux(self._sound.encode())
        self._copy_until(np.inf)

    def _copy_until(self, time_s: float) -> None:
        """Keeping pace with the sound, so that the muxer need hold neither back."""
        for packet in self._packets:
            if not packet.size:
                continue
            if packet.pts is None and packet.dts is None:
                raise ValueError("it has no time stamps")
            packet.pts = (packet.dts if packet.pts is None else packet.pts) - self._shift
            packet.dts = None if packet.dts is None else packet.dts - self._shift
            packet.stream, reached_s = self._pictures, packet.pts * packet.time_base
            self._out.mux(packet)
            if reached_s >= time_s:
                return
