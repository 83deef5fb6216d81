"""Plain CSV or TSV: a row for each sample, perhaps with a time column and a marker column."""

import re
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ...common.errors import CuelineError
from ..arrays import Floats
from ..recording import Markers
from .channels import VOLTAGES, distinct, given_or_guessed_volts, type_from_name, volts_per
from .interface import Opened, Options, says_simulated
from .labels import labelled
from .stamps import effective_rate, fit_stretches
from .table_text import Columns, read_columns

_TIME = re.compile(
    r"(?:lsl|unix)?[ _]?(?:t|time|times|time[ _]?stamps?|seconds|date[ _]?time)"
    r"(?:[ _/]*[(\[]?(s|sec|seconds|ms|msec|us|µs)[)\]]?)?",
    re.IGNORECASE,
)
_SECONDS = {"ms": 1e-3, "msec": 1e-3, "us": 1e-6, "µs": 1e-6}
_WITH_UNIT = re.compile(r"(.+?) *[(\[_ ](\w+)[)\]]?")
_SLOWEST_PLAIN_PERIOD_S = 0.2


def read(path: Path, options: Options) -> Opened:
    notes: list[str] = []
    table = read_columns(path, notes)
    headers = [" ".join(name.lstrip("#% ").split()) for name in table.names]
    time = next((n for n, name in enumerate(headers) if _TIME.fullmatch(name)), None)
    sfreq, breaks = _rate(table, time, headers, options.sfreq, notes)
    names, types, scales, data, listed = [], [], [], [], []
    for n, header in enumerate(headers):
        name, volts = _split_unit(header or f"ch{n + 1}")
        # Beside named columns, one with no name numbers the rows.
        kind = type_from_name(name) if header or not any(headers) else "misc"
        if n == time or (kind != "stim" and table.cells[n].isna().all()):
            continue
        values = table.numbers(n)
        if kind == "stim":
            texts = table.texts(n)
            if any(text and np.isnan(value) for text, value in zip(texts, values, strict=True)):
                listed.append(_text_markers(name, texts, sfreq))
                continue
            values = np.nan_to_num(values)
        elif np.isnan(values).mean() > 0.5:
            listed.append(_text_markers(name, table.texts(n), sfreq))
            notes.append(f'the column "{name}" is mostly text or empty, so it is no channel')
            continue
        else:
            values = table.complete(n)
        names.append(name)
        types.append(kind)
        scales.append(volts)
        data.append(values)
    if not set(types) - {"stim"}:
        raise CuelineError(f"{path}: no column holds a signal; name a table of samples")
    signals = np.array(data)
    unknown = [n for n, kind in enumerate(types) if kind in VOLTAGES and scales[n] is None]
    common = given_or_guessed_volts(options.unit, signals[unknown], notes) if unknown else 1.0
    for n, scale in enumerate(scales):
        signals[n] *= common if n in unknown else scale or 1.0
    kinds: Any = types
    raw = mne.io.RawArray(signals, mne.create_info(distinct(names), sfreq, kinds))
    breaks_s = [at / sfreq for at in breaks]
    return Opened(raw, listed, None, breaks_s, notes, says_simulated(table.title))


def _split_unit(header: str) -> tuple[str, float | None]:
    match = _WITH_UNIT.fullmatch(header)
    return (match[1], volts) if match and (volts := volts_per(match[2])) else (header, None)


def _text_markers(name: str, texts: list[str], sfreq: float) -> Markers:
    at = [n for n, text in enumerate(texts) if text not in ("", "0", texts[n - 1] if n else "")]
    return labelled(name, np.array(at) / sfreq, [texts[n] for n in at])


def _rate(
    table: Columns, time: int | None, headers: list[str], given: float | None, notes: list[str]
) -> tuple[float, list[int]]:
    """The sampling rate, and the samples that follow a gap."""

    def unclear(cause: str) -> tuple[float, list[int]]:
        if given:
            return given, []
        raise CuelineError(f"{table.path}: {cause}; give the sampling rate with --rate")

    if time is None:
        return unclear('no column is called "time"')
    unit = (match[1] or "").lower() if (match := _TIME.fullmatch(headers[time])) else ""
    times_s = _clock_times(table, time)
    if times_s is None:
        return unclear(f'the column "{headers[time]}" holds no times')
    times_s = (times_s - times_s[0]) * _SECONDS.get(unit, 1.0)
    stretches = fit_stretches(times_s)
    if not stretches:
        return unclear(f'the times in "{headers[time]}" do not advance')
    if not unit and 1 / effective_rate(stretches) > _SLOWEST_PLAIN_PERIOD_S * 1.01:
        return unclear(f'"{headers[time]}" could count seconds, milliseconds or samples')
    if backwards := bool((np.diff(times_s) < 0).any()):
        notes.append("the time stamps step backwards, so the samples were taken as evenly spaced")
    rate = effective_rate(stretches)
    # Rounded or jittered stamps give the rate only so well, and amplifiers have whole rates.
    longest = max(stretches, key=lambda stretch: stretch.n_samples)
    doubt = 4 * longest.error_s / (longest.n_samples * longest.period_s) + 1e-7
    if abs(rate - round(rate)) <= rate * (max(doubt, 2e-3) if backwards else doubt):
        rate = float(round(rate))
    if given and abs(given - rate) > 0.01 * rate:
        notes.append(f"the time column gives {rate:.6g} Hz, but --rate {given:g} was used")
    elif backwards and not given:
        notes.append(f"the rate of {rate:.6g} Hz is an estimate; if it is wrong, give --rate")
    firsts = [stretch.first for stretch in stretches[1:]]
    return given or rate, [n for n in firsts if not backwards or times_s[n] - times_s[n - 1] > 1]


def _clock_times(table: Columns, n: int) -> Floats | None:
    import pandas as pd

    if np.isfinite(table.numbers(n)).mean() > 0.5:
        return table.complete(n)
    dates = pd.to_datetime(pd.Series(table.texts(n)), format="ISO8601", errors="coerce", utc=True)
    return None if dates.isna().any() else np.array((dates - dates[0]).dt.total_seconds())
