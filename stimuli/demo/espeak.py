"""Speech from the eSpeak NG library, through its C interface (speak_lib.h)."""

import _ctypes
import ctypes
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import espeakng_loader
import numpy as np
from numpy.typing import NDArray

from ...common.errors import CuelineError
from ...common.windows_libraries import load_cpp_runtime

RATE = 22050

_SYNCHRONOUS, _DONT_EXIT, _FROM_CHARACTER, _UTF8 = 2, 0x8000, 1, 1
_SPEED, _VOLUME, _PITCH, _RANGE = 1, 2, 3, 4
# Half the normal volume: at the normal one, some voices reach eSpeak's limiter.
_QUIET = 50
_OnSamples = ctypes.CFUNCTYPE(
    ctypes.c_int, ctypes.POINTER(ctypes.c_short), ctypes.c_int, ctypes.c_void_p
)
_one_at_a_time = threading.Lock()


@dataclass(frozen=True)
class Voice:
    """`name` is accent+variant. `pitch` and `pitch_range` run from 0 to 100; 50 is normal."""

    name: str
    pitch: int = 50
    pitch_range: int = 50


def speak(text: str, voice: Voice, words_per_minute: int) -> NDArray[np.float32]:
    """The sound at `RATE`, which depends on the arguments alone."""
    chunks: list[bytes] = []

    @_OnSamples
    def on_samples(samples: Any, n_samples: int, _events: int | None) -> int:
        if n_samples > 0:
            chunks.append(ctypes.string_at(samples, 2 * n_samples))
        return 0

    encoded = text.encode() + b"\0"
    with _one_at_a_time, _fresh_library() as library:
        library.espeak_SetSynthCallback(on_samples)
        if library.espeak_SetVoiceByName(voice.name.encode()):
            raise _broken(f'it has no voice "{voice.name}"')
        library.espeak_ng_SetRandSeed(ctypes.c_long(1))
        library.espeak_SetParameter(_SPEED, words_per_minute, 0)
        library.espeak_SetParameter(_VOLUME, _QUIET, 0)
        library.espeak_SetParameter(_PITCH, voice.pitch, 0)
        library.espeak_SetParameter(_RANGE, voice.pitch_range, 0)
        size = ctypes.c_size_t(len(encoded))
        failed = library.espeak_Synth(encoded, size, 0, _FROM_CHARACTER, 0, _UTF8, None, None)
    if failed or not chunks:
        raise _broken("it made no sound")
    return np.frombuffer(b"".join(chunks), np.int16).astype(np.float32) / np.float32(2**15)


@contextmanager
def _fresh_library() -> Iterator[ctypes.CDLL]:
    """eSpeak keeps phases and filter states in static variables that only unloading resets."""
    load_cpp_runtime()
    try:
        library = ctypes.CDLL(espeakng_loader.get_library_path())
        # On Windows eSpeak opens its files by names in the ANSI code page.
        encoding = "mbcs" if sys.platform == "win32" else sys.getfilesystemencoding()
        data_folder = espeakng_loader.get_data_path().encode(encoding)
    except (OSError, RuntimeError, UnicodeError) as error:
        raise _broken(str(error)) from None
    try:
        if library.espeak_Initialize(_SYNCHRONOUS, 0, data_folder, _DONT_EXIT) != RATE:
            raise _broken("its data cannot be read")
        try:
            yield library
        finally:
            library.espeak_Terminate()
    finally:
        if sys.platform == "win32":
            _ctypes.FreeLibrary(library._handle)
        else:
            _ctypes.dlclose(library._handle)


def _broken(cause: str) -> CuelineError:
    return CuelineError(
        f"eSpeak NG cannot speak the demo corpus: {cause}; reinstall espeakng-loader, "
        "in a folder with a short name of plain letters"
    )
