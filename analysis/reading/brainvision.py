"""BrainVision: a header, a marker file and the samples."""

import re
from pathlib import Path

import mne

from ...common.errors import CuelineError
from ..recording import Markers
from .channels import retype_by_name
from .interface import Opened, Options, cut_short, says_simulated
from .labels import annotated, labelled

_SAMPLE_BYTES = {"INT_16": 2, "UINT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}
_HALF = re.compile(r"(?:Stimulus/(S)|Response/(R)) *(\d+)")
_NIBBLE = 16
_MAX_HEADER_BYTES = 1 << 24


def read(path: Path, _options: Options) -> Opened:
    header = path if path.suffix.lower() == ".vhdr" else path.with_suffix(".vhdr")
    if not header.is_file():
        raise CuelineError(f"{path}: its header {header.name} is missing; put it in this folder")
    text = _text(header)
    samples, marks = (_companion(header, text, key) for key in ("DataFile", "MarkerFile"))
    raw = mne.io.read_raw_brainvision(header)
    marks_text = _text(marks) if marks else ""
    if samples:
        _check_length(samples, text, marks_text, raw.n_times)
    retype_by_name(raw)
    notes: list[str] = []
    markers = _join_halves(annotated(raw), notes)
    return Opened(raw, [markers], notes=notes, simulated=says_simulated(text + marks_text))


def companions(header: Path) -> list[Path]:
    """The files that a header names, whether or not they are there."""
    if not header.is_file() or header.stat().st_size > _MAX_HEADER_BYTES:
        return []
    text = _text(header)
    names = (_setting(text, key) for key in ("DataFile", "MarkerFile"))
    return [header.parent / name for name in names if name and "\0" not in name]


def _text(path: Path) -> str:
    data = path.read_bytes()
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def _setting(text: str, key: str) -> str:
    match = re.search(rf"^{key} *=(.*)", text, re.MULTILINE | re.IGNORECASE)
    return match[1].strip() if match else ""


def _companion(header: Path, text: str, key: str) -> Path | None:
    name = _setting(text, key)
    if name and not (header.parent / name).is_file():
        raise CuelineError(
            f"{header}: its companion {name} is missing; put it in this folder or, if the files "
            f'were renamed, correct the line "{key}=" in the header'
        )
    return header.parent / name if name else None


def _check_length(samples: Path, text: str, marks_text: str, n_samples: int) -> None:
    width = _SAMPLE_BYTES.get(_setting(text, "BinaryFormat"), 1)
    is_binary = _setting(text, "DataFormat").upper() == "BINARY"
    if is_binary and samples.stat().st_size % (width * int(_setting(text, "NumberOfChannels"))):
        raise cut_short(samples, "it ends in the middle of a sample")
    positions = re.findall(r"^Mk\d+=[^,\n]*,[^,\n]*,(\d+)", marks_text, re.MULTILINE)
    promised = max([int(_setting(text, "DataPoints") or 0), *(int(at) - 1 for at in positions)])
    if promised > n_samples:
        raise cut_short(samples, f"it has {n_samples} samples of at least {promised}")


def _join_halves(markers: Markers, notes: list[str]) -> Markers:
    """Recorder can be set to call the low four lines S, and the high four R."""
    halves: dict[str, dict[float, int]] = {"S": {}, "R": {}}
    others = []
    for time_s, label in zip(markers.times_s, markers.labels, strict=True):
        if match := _HALF.fullmatch(label):
            halves[match[1] or match[2]][time_s] = int(match[3])
        else:
            others.append((time_s, label))
    low, high = halves["S"], halves["R"]
    n_pairs = len(low.keys() & high.keys())
    # A response button may now and then be pressed at the very sample of a stimulus.
    if n_pairs <= len(high) / 20 or max(*low.values(), *high.values()) >= _NIBBLE:
        return markers
    notes.append(
        f"{n_pairs} codes were split into an S and an R marker; all were read as S + 16 × R"
    )
    joined = [(at, str(low.get(at, 0) + _NIBBLE * high.get(at, 0))) for at in low | high]
    times_s, labels = zip(*joined, *others, strict=True)
    return labelled(markers.source, times_s, labels)
