"""The formats that MNE reads with little help: FIF, EEGLAB, EGI, ANT and NIRx."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

import mne

from ...common.errors import CuelineError
from .channels import retype_by_name
from .interface import Opened, Options, cut_short, says_simulated
from .labels import ANNOTATIONS

_HEAD_BYTES = 1 << 16


@contextmanager
def silence() -> Iterator[None]:
    """Keep the libraries' logs off the terminal. Their warnings are still raised."""
    loggers = [logging.getLogger(name) for name in ("mne", "pyxdf.pyxdf")]

    def refuse(_record: logging.LogRecord) -> bool:
        return False

    for logger in loggers:
        logger.addFilter(refuse)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeFilter(refuse)


def read_fif(path: Path, _options: Options) -> Opened:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        raw = mne.io.read_raw_fif(path)
    if any("Invalid tag" in str(warning.message) for warning in caught):
        raise cut_short(path, "it ends in the middle of its data")
    return Opened(raw)


def read_eeglab(path: Path, _options: Options) -> Opened:
    header = path.with_suffix(".set") if path.suffix.lower() == ".fdt" else path
    try:
        raw = mne.io.read_raw_eeglab(header)
    except TypeError as error:
        if "trials" not in str(error):
            raise
        raise CuelineError(
            f"{path}: the data set is cut into epochs; name the continuous one"
        ) from None
    retype_by_name(raw)
    return Opened(raw, simulated=says_simulated(_eeglab_remarks(header)))


def _eeglab_remarks(path: Path) -> list[object]:
    from pymatreader import read_mat

    fields = read_mat(path, variable_names=["comments", "setname", "EEG"])
    return [fields.get("EEG", fields).get(name) for name in ("comments", "setname")]


def read_egi(path: Path, _options: Options) -> Opened:
    try:
        raw = mne.io.read_raw_egi(path, events_as_annotations=True)
    except (ImportError, RuntimeError):
        if not path.is_dir() or find_spec("mffpy"):
            raise
        raise CuelineError(
            f'{path}: reading .mff needs the package mffpy; run "pip install mffpy", or export '
            "the recording as simple binary (.raw)"
        ) from None
    # Each kind of event also has a channel of zeros and ones, which are no codes.
    return Opened(raw, preferred=ANNOTATIONS)


def read_ant(path: Path, _options: Options) -> Opened:
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    # The reader is written in C, and must not be handed a file that it cannot parse.
    if head[:4] not in (b"RIFF", b"RF64"):
        raise CuelineError(
            f"{path}: this is no ANT recording, though it may be Neuroscan's; "
            "export it as EDF or BrainVision"
        )
    promised = int.from_bytes(head[4:8] if head[:4] == b"RIFF" else head[4:12], "little")
    if path.stat().st_size < promised:
        raise cut_short(path, f"it has {path.stat().st_size} of {promised} bytes")
    raw = mne.io.read_raw_ant(path)
    retype_by_name(raw)
    return Opened(raw)


def read_nirx(path: Path, _options: Options) -> Opened:
    return Opened(mne.io.read_raw_nirx(path if path.is_dir() else path.parent))
