"""From a path to a recording: the choice of reader, and what holds for every format."""

import math
import warnings
from collections.abc import Callable
from pathlib import Path

import mne

from ...common.errors import CuelineError
from ..recording import Recording
from . import brainvision, edf, homer, snirf, table, vendors, xdf
from .channels import check_unit
from .interface import Opened, Options, cut_short, says_simulated
from .labels import annotated_breaks_s
from .sources import choose_markers

Reader = Callable[[Path, Options], Opened]

_FORMATS: dict[str, tuple[Reader, tuple[str, ...]]] = {
    "BrainVision": (brainvision.read, (".vhdr", ".vmrk", ".eeg", ".dat")),
    "BDF": (edf.read, (".bdf",)),
    "EDF": (edf.read, (".edf",)),
    "FIF": (vendors.read_fif, (".fif", ".fif.gz")),
    "EEGLAB": (vendors.read_eeglab, (".set", ".fdt")),
    "EGI": (vendors.read_egi, (".raw", ".mff")),
    "ANT": (vendors.read_ant, (".cnt",)),
    "XDF": (xdf.read, (".xdf",)),
    "CSV": (table.read, (".csv", ".tsv", ".txt")),
    "SNIRF": (snirf.read, (".snirf",)),
    "Homer": (homer.read, (".nirs",)),
    "NIRx": (vendors.read_nirx, (".wl1", ".wl2", ".hdr")),
}
_APPLIES_TO = {
    "--rate": ("CSV", "XDF"),
    "--unit": ("CSV", "XDF", "EDF", "BDF"),
    "--stream": ("XDF",),
}
# The readers' other warnings concern file names, filter settings, head shapes and the like.
_WORTH_A_NOTE = ("annotation(s)", "not unique", "scaling factor", "physical range", "saturat")


def read_recording(
    path: str | Path,
    *,
    events: str | None = None,
    sfreq: float | None = None,
    unit: str | None = None,
    stream: str | None = None,
) -> Recording:
    """Open a recording, and find its markers.

    `events` names their source: "annotations", a channel or an XDF stream. `sfreq` and `unit`
    are for files that do not state them. `stream` names the signal stream of an XDF file.
    """
    path = Path(path)
    if sfreq is not None and not (math.isfinite(sfreq) and sfreq > 0):
        raise CuelineError(f"--rate: {sfreq:g} is no sampling rate; give one in Hz, such as 256")
    if unit is not None:
        check_unit(unit)
    name = _format_of(path)
    try:
        with warnings.catch_warnings(record=True) as caught, mne.use_log_level("WARNING"):
            warnings.simplefilter("always")
            with vendors.silence():
                opened = _FORMATS[name][0](path, Options(sfreq, unit, stream))
                _check_whole(path, opened)
                markers = choose_markers(path, opened, events)
    except CuelineError:
        raise
    # The libraries answer a damaged file with any kind of exception.
    except Exception as error:
        raise _explain(path, name, error) from error
    raw, notes = opened.raw, opened.notes
    said = (" ".join(str(warning.message).split()) for warning in caught)
    notes += [text for text in said if any(words in text.lower() for words in _WORTH_A_NOTE)]
    for option, value in {"--rate": sfreq, "--unit": unit, "--stream": stream}.items():
        if value is not None and name not in _APPLIES_TO[option]:
            notes.append(f"{option} does not apply to {name} files, and was ignored")
    breaks_s = {round(at, 9) for at in (*opened.breaks_s, *annotated_breaks_s(raw))}
    texts = (raw.info["description"], *set(raw.annotations.description))
    return Recording(
        path,
        raw,
        markers,
        tuple(sorted(at for at in breaks_s if 0 < at < raw.n_times / raw.info["sfreq"])),
        tuple(dict.fromkeys(notes)),
        opened.simulated or any(map(says_simulated, texts)),
        opened.read_gaze,
    )


def _format_of(path: Path) -> str:
    if not path.exists():
        raise CuelineError(f"{path}: there is no such file; check the name and folder")
    if path.is_dir():
        if path.suffix.lower() == ".mff":
            return "EGI"
        if any(path.glob("*.wl1")):
            return "NIRx"
        raise CuelineError(f"{path}: this folder is no NIRx or EGI recording; name a file in it")
    name = next((n for n, (_, ends) in _FORMATS.items() if path.name.lower().endswith(ends)), None)
    # NIRx uses endings, such as .set, .dat and .txt, that other formats have too.
    beside_nirx = any(path.name.startswith(other.stem) for other in path.parent.glob("*.wl1"))
    if beside_nirx and (name is None or path.suffix.lower() in (".set", ".dat", ".txt")):
        return "NIRx"
    if name is None:
        known = ", ".join(ends[0] for _, ends in _FORMATS.values())
        raise CuelineError(f"{path}: the name has no ending of a recording; use one of {known}")
    if not path.stat().st_size:
        raise CuelineError(f"{path}: the file is empty; copy it again from the recording computer")
    return name


def _check_whole(path: Path, opened: Opened) -> None:
    """Samples are read only when needed, which would be too late for a clear message."""
    n_samples = opened.raw.n_times
    if n_samples < 1:
        raise cut_short(path, "it holds no samples")
    try:
        opened.raw.get_data(start=n_samples - 1)
    except (ValueError, RuntimeError, AssertionError, AttributeError) as error:
        raise cut_short(path, "its last samples are missing") from error


def _explain(path: Path, name: str, error: Exception) -> CuelineError:
    detail = " ".join(str(error).split())[:200].rstrip(".") or type(error).__name__
    if isinstance(error, MemoryError):
        return CuelineError(f"{path}: the file does not fit in memory, or is damaged; split it")
    if isinstance(error, FileNotFoundError):
        return CuelineError(
            f"{path}: a file that belongs to it is missing ({error.filename or detail}); "
            "keep all files of a recording in one folder, under their first names"
        )
    if isinstance(error, PermissionError):
        return CuelineError(
            f"{error.filename or path}: the file may not be read; check its rights, and close "
            "the program that records it"
        )
    return CuelineError(
        f"{path}: this is damaged, or is no {name} recording ({detail}); check that the ending "
        "fits the content, and copy it again from the recording computer"
    )
