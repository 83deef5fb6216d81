"""Making the files of the built-in corpora."""

import io
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import soundfile
from av.error import FFmpegError

from ...common.cores import n_cores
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

# eSpeak says one sentence at a time, which is a third of the work.
_MAX_THREADS = 4


def generate(lines: Mapping[Clip, Line]) -> None:
    """Make what these clips lack. Two processes write the same bytes, so they need no lock."""
    by_talker: dict[Talker, dict[Clip, Line]] = {}
    for clip, line in lines.items():
        by_talker.setdefault(line.talker, {})[clip] = line
    pool = ThreadPoolExecutor(min(n_cores(), _MAX_THREADS))
    try:
        made = (clip for own in pool.map(_make_all, by_talker, by_talker.values()) for clip in own)
        for _ in track(made, "Making demo clips, once", len(lines)):
            pass
    except (OSError, FFmpegError) as error:
        raise CuelineError(
            f"{cache_folder()}: the demo corpus cannot be written here ({error.strerror}); "
            "free some space, or set CUELINE_CACHE to another folder"
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)


def _make_all(talker: Talker, lines: Mapping[Clip, Line]) -> list[Clip]:
    camera = cache(lambda: Camera(Portrait(look_of(talker))))
    for clip, line in lines.items():
        _make(clip, line, camera)
    return list(lines)


def _make(clip: Clip, line: Line, camera: Callable[[], Camera]) -> None:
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
            camera().portrait.draw(Pose()).save(temporary)
    if clip.video and not clip.video.is_file():
        with _new_file(clip.video) as temporary:
            camera().film(poses_for(speech, clip.name), temporary)


@contextmanager
def _new_file(path: Path) -> Iterator[Path]:
    try:
        with atomic_path(path) as temporary:
            yield temporary
    except PermissionError:
        # Windows will not replace a file that another process has just made and opened.
        if not path.is_file():
            raise
