"""Making the files of the built-in corpora."""

import io
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path

import soundfile
from av.error import FFmpegError

from ...common.errors import CuelineError
from ...common.files import atomic_path, cache_folder
from ...common.progress import track
from ..clip import Clip
from .espeak import RATE
from .film import Camera, poses_for
from .looks import look_of
from .portrait import Portrait, Pose
from .script import Line, Talker
from .voices import say


def generate(lines: Mapping[Clip, Line]) -> None:
    """Make what these clips lack. Two processes write the same bytes, so they need no lock."""
    by_talker = sorted(lines, key=lambda clip: clip.name)
    try:
        for clip in track(by_talker, "Making demo clips, once", len(by_talker)):
            _make(clip, lines[clip])
    except (OSError, FFmpegError) as error:
        raise CuelineError(
            f"{cache_folder()}: the demo corpus cannot be written here ({error.strerror}); "
            "free some space, or set CUELINE_CACHE to another folder"
        ) from None


def _make(clip: Clip, line: Line) -> None:
    if all(path.is_file() for path in clip.files):
        return
    speech = say(line)
    if not clip.audio.is_file():
        # Through memory, because libsndfile reports a full disk without the reason.
        wav = io.BytesIO()
        soundfile.write(wav, speech, RATE, "PCM_16", format="WAV")
        with _new_file(clip.audio) as temporary:
            temporary.write_bytes(wav.getvalue())
    if clip.face and not clip.face.is_file():
        with _new_file(clip.face) as temporary:
            _camera(line.talker).portrait.draw(Pose()).save(temporary)
    if clip.video and not clip.video.is_file():
        with _new_file(clip.video) as temporary:
            _camera(line.talker).film(poses_for(speech, clip.name), temporary)


@lru_cache(maxsize=1)
def _camera(talker: Talker) -> Camera:
    return Camera(Portrait(look_of(talker)))


@contextmanager
def _new_file(path: Path) -> Iterator[Path]:
    try:
        with atomic_path(path) as temporary:
            yield temporary
    except PermissionError:
        # Windows will not replace a file that another process has just made and opened.
        if not path.is_file():
            raise
