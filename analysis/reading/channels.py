"""The type and the unit of a channel, where a file leaves them open."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
from mne.io import BaseRaw

from ...common.errors import CuelineError
from ..arrays import Floats

VOLTAGES = ("eeg", "eog", "ecg", "emg")

_PIECE_SAMPLES = 100_000
_VOLTS = {"V": 1.0, "mV": 1e-3, "µV": 1e-6, "nV": 1e-9}
_PREFIXES = {"": "V", "m": "mV", "milli": "mV", "n": "nV", "nano": "nV"}
_PREFIXES |= dict.fromkeys(("u", "µ", "μ", "micro"), "µV")
_TYPICAL_EEG_V = 20e-6
_TYPES = {
    "stim": r"^(status|sti|stim|stimulus|trig|trigger|trg|marker|event|code)s?"
    r"([ _.-]?(code|id|value|channel|label))?[ _-]?\d*$",
    "eog": r"eog",
    "ecg": r"e[ck]g",
    "emg": r"emg",
    "misc": r"aux|audio|pulse|photo|stimtra|trig|misc|gyro|counter|battery|packet|"
    r"^(erg|exg|gsr|resp|temp|plet|ppg|acc|sample|index|time)",
}


def type_from_name(name: str) -> str:
    return next((kind for kind, words in _TYPES.items() if re.search(words, name, re.I)), "eeg")


def retype_by_name(raw: BaseRaw) -> None:
    """For formats that store no types, whose readers call everything EEG."""
    changes = {
        name: type_from_name(name)
        for name, kind in zip(raw.ch_names, raw.get_channel_types(), strict=True)
        if kind in ("eeg", "misc") and type_from_name(name) not in ("eeg", kind)
    }
    raw.set_channel_types(changes, on_unit_change="ignore")


def distinct(names: Sequence[str]) -> list[str]:
    seen: Counter[str] = Counter()
    result = []
    for name in names:
        seen[name] += 1
        result.append(name if seen[name] == 1 else f"{name}-{seen[name]}")
    return result


def volts_per(unit: str) -> float | None:
    match = re.fullmatch(r"(.*?) ?v(olts?)?", unit.strip().lower())
    return _VOLTS[_PREFIXES[match[1]]] if match and match[1] in _PREFIXES else None


def check_unit(unit: str) -> None:
    if volts_per(unit) is None:
        raise CuelineError(f'--unit: "{unit}" is no unit of voltage; use V, mV, uV or nV')


def given_or_guessed_volts(unit: str | None, data: Floats, notes: list[str]) -> float:
    """Volts per stored number, for `data` of shape (channels, samples)."""
    if unit and (volts := volts_per(unit)):
        return volts
    data = np.nan_to_num(data)
    spreads = np.median(np.abs(data - np.median(data, axis=1, keepdims=True)), axis=1)
    spread = float(np.median(spreads[spreads > 0])) if spreads.any() else 20.0
    # Nanovolts are rarer than noisy microvolts or raw counts, so they are never guessed.
    name = min(("V", "mV", "µV"), key=lambda u: abs(np.log(spread * _VOLTS[u] / _TYPICAL_EEG_V)))
    notes.append(
        f"the file gives no unit; {name} was guessed from the amplitude (about {spread:.3g}). "
        "If that is wrong, give --unit"
    )
    return _VOLTS[name]


def pieces(raw: BaseRaw, name: str) -> Iterator[Floats]:
    """One channel, without ever holding much of the file in memory."""
    picks = np.array([raw.ch_names.index(name)])
    for start in range(0, raw.n_times, _PIECE_SAMPLES):
        stop = min(start + _PIECE_SAMPLES, raw.n_times)
        yield np.nan_to_num(np.asarray(raw.get_data(picks, start, stop))[0])
