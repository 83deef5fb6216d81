"""From a session to a file."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...common.errors import CuelineError
from ...common.files import move, scratch_folder
from ...sessions.folder import Session
from . import eeg_writers, nirs_writers
from .event_schedule import script_of
from .signals import Signals, record
from .subject import Settings

Writer = Callable[[Signals[Any], Path], None]

EEG_WRITERS: dict[str, Writer] = {
    ".vhdr": eeg_writers.write_brainvision,
    ".fif": eeg_writers.write_fif,
    ".edf": eeg_writers.write_edf,
    ".bdf": eeg_writers.write_bdf,
    ".set": eeg_writers.write_eeglab,
    ".xdf": eeg_writers.write_xdf,
    ".csv": eeg_writers.write_table,
    ".tsv": eeg_writers.write_table,
}
NIRS_WRITERS: dict[str, Writer] = {
    ".snirf": nirs_writers.write_snirf,
    ".nirs": nirs_writers.write_homer,
    ".fif": nirs_writers.write_fif,
}
_COMPANIONS = {".vhdr": (".eeg", ".vmrk")}


@dataclass(frozen=True)
class SimulatedFile:
    """`planted` says in words what the effect is."""

    path: Path
    modality: str
    planted: str
    n_channels: int
    rate_hz: int
    duration_s: float
    n_markers: int
    notes: tuple[str, ...]


def simulate(
    session: Session | str | Path,
    out: str | Path,
    *,
    effect: float = Settings.effect,
    seed: int = Settings.seed,
    rate_hz: int | None = None,
    channels: int | Sequence[str] | None = None,
    drift_ppm: float = Settings.drift_ppm,
    mains_hz: float = Settings.mains_hz,
    overwrite: bool = False,
) -> SimulatedFile:
    """Writes a recording that matches the session, in the format that the ending of `out` names.

    `effect` is from 0, where the signals owe nothing to the events, to 1. `channels` is a number
    of electrodes, or their names.
    """
    settings, out = Settings(effect, seed, rate_hz, channels, drift_ppm, mains_hz), Path(out)
    _check_target(out, overwrite)
    script = script_of(session)
    notes, wants_nirs = list(script.notes), script.paradigm.method == "fnirs"
    is_nirs = out.suffix in NIRS_WRITERS and (wants_nirs or out.suffix not in EEG_WRITERS)
    if wants_nirs and not is_nirs:
        notes.append(f"the protocol is for fNIRS, but {out.suffix} gives EEG; .snirf gives fNIRS")
    subject = script.played_to(settings, is_nirs)
    if effect and not subject.n_planted:
        notes.append(
            'no event of the session fits the protocol\'s "analysis" section, so no effect is '
            'planted; check its "event" and "classes"'
        )
    signals = record(script, subject)
    _write((NIRS_WRITERS if is_nirs else EEG_WRITERS)[out.suffix], signals, out)
    return SimulatedFile(
        out,
        "fNIRS" if is_nirs else "EEG",
        subject.effect_name if subject.n_planted else "nothing",
        len(signals.data),
        signals.rate_hz,
        signals.data.shape[1] / signals.rate_hz,
        len(signals.codes),
        tuple(notes),
    )


def _check_target(out: Path, overwrite: bool) -> None:
    if out.suffix not in EEG_WRITERS | NIRS_WRITERS:
        raise CuelineError(
            f"{out}: the ending names no format that can be written; use {', '.join(EEG_WRITERS)} "
            f"for EEG, or {', '.join(NIRS_WRITERS)} for fNIRS"
        )
    for path in (out, *map(out.with_suffix, _COMPANIONS.get(out.suffix, ()))):
        if path.is_dir():
            raise CuelineError(f"{path}: this is a folder; choose another --out")
        if path.exists() and not overwrite:
            raise CuelineError(f"{path}: the file exists; choose another --out, or add --overwrite")


def _write(writer: Writer, signals: Signals[Any], out: Path) -> None:
    """The files of a set name each other, so they are made in a folder under their true names."""
    with scratch_folder(out.parent) as folder:
        writer(signals, folder / out.name)
        for made in sorted(folder.iterdir(), key=lambda path: path.name == out.name):
            move(made, out.with_name(made.name))
