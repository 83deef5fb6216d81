"""XDF: one signal stream, with the marker streams placed on its samples."""

import re
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ...common.errors import CuelineError, suggest
from ..recording import Markers
from .channels import VOLTAGES, distinct, given_or_guessed_volts, type_from_name, volts_per
from .interface import Opened, Options, says_simulated
from .labels import labelled
from .optodes import place_optodes
from .stamps import Stretch, effective_rate, fit_stretches, to_samples
from .xdf_file import (
    RawXdf,
    Stream,
    child_text,
    described_channels,
    holds_markers,
    load_streams,
    read_samples,
)
from .xdf_gaze import find_gaze

_SAME_RATE = 1e-6
_NOTABLE_JITTER_S = 0.01
_NIRS_NAME = re.compile(r"S\d+_D\d+ (\d+)")
_TYPES = {kind: kind for kind in (*VOLTAGES, "misc", "stim")}
_TYPES |= {"aux": "misc"} | dict.fromkeys(("trigger", "trg", "marker", "markers"), "stim")


def read(path: Path, options: Options) -> Opened:
    streams, n_lost_bytes = load_streams(path)
    notes = []
    if n_lost_bytes:
        notes.append(f"the file is cut off or damaged; its last {n_lost_bytes} bytes were left out")
    if empty := [f'"{s.text("name")}"' for s in streams if not len(s.stamps_s)]:
        notes.append(f"these streams are empty: {', '.join(empty)}")
    signal = _choose_signal(path, streams, options.stream, notes)
    stretches = fit_stretches(signal.stamps_s)
    if not stretches:
        raise CuelineError(
            f'{path}: the time stamps of "{signal.text("name")}" do not advance; '
            "choose another stream with --stream"
        )
    sfreq = _rate(signal, stretches, options.sfreq, notes)
    raw = RawXdf(path.resolve(), signal, _describe(path, signal, sfreq, options.unit, notes))
    marking = [s for s in streams if holds_markers(s.info)]
    names = distinct([s.text("name") for s in marking])
    named = list(zip(names, marking, strict=True))
    ours = [
        name
        for name, s in named
        if s.text("type") == "Markers" and s.text("source_id").startswith("cueline")
        if len(s.stamps_s)
    ]
    return Opened(
        raw,
        [_place(name, stream, stretches, sfreq, notes) for name, stream in named],
        preferred=ours[0] if ours else None,
        breaks_s=[stretch.first / sfreq for stretch in stretches[1:]],
        notes=notes,
        simulated=any(says_simulated(s.info) for s in streams),
        read_gaze=find_gaze(path, streams, stretches, sfreq, notes),
    )


def _choose_signal(path: Path, streams: list[Stream], name: str | None, notes: list[str]) -> Stream:
    found = [s for s in streams if not holds_markers(s.info) and len(s.stamps_s) > 1]
    signals = dict(zip(distinct([s.text("name") for s in found]), found, strict=True))
    if not signals:
        raise CuelineError(
            f"{path}: no stream in it holds a signal; record again with the amplifier's stream "
            "selected"
        )
    if name is not None:
        if name not in signals:
            raise CuelineError(
                f'{path}: --stream "{name}" is no stream with a signal; {suggest(name, signals)}'
            )
        return signals[name]

    def merit(key: str) -> tuple[bool, int]:
        stream = signals[key]
        is_brain = stream.text("type").lower() in ("eeg", "nirs", "fnirs")
        return is_brain, len(stream.stamps_s) * int(stream.text("channel_count"))

    best = max(signals, key=merit)
    if others := ", ".join(f'"{other}"' for other in signals if other != best):
        notes.append(f'the signal is that of "{best}"; --stream can choose {others}')
    return signals[best]


def _rate(signal: Stream, stretches: list[Stretch], given: float | None, notes: list[str]) -> float:
    nominal, effective = float(signal.text("nominal_srate")), effective_rate(stretches)
    if len(signal.info.get("clock_segments", ())) > 1:
        notes.append("the sending computer's clock was reset; each part was corrected by itself")
    if (error_s := max(stretch.error_s for stretch in stretches)) > _NOTABLE_JITTER_S:
        notes.append(
            f"the signal's time stamps stray from a steady rate by {error_s * 1000:.0f} ms (SD); "
            "if samples were lost, markers may be off by as much"
        )
    if given or abs(effective - nominal) <= _SAME_RATE * nominal:
        return given or nominal
    notes.append(
        f"the stream's nominal rate is {nominal:g} Hz; its time stamps give {effective:.4f} Hz, "
        "which was used"
    )
    return effective


def _describe(
    path: Path, signal: Stream, sfreq: float, unit: str | None, notes: list[str]
) -> mne.Info:
    described = described_channels(signal)
    names = distinct([child_text(c, "label") or f"ch{n + 1}" for n, c in enumerate(described)])
    types: Any = [_type(signal, name, c) for name, c in zip(names, described, strict=True)]
    scales = [volts_per(child_text(channel, "unit")) for channel in described]
    voltages = [n for n, kind in enumerate(types) if kind in VOLTAGES]
    # Drivers often state a unit that they do not send, so the user's word comes first.
    if unknown := [n for n in voltages if unit or scales[n] is None]:
        data = read_samples(path, signal, 0, min(len(signal.stamps_s), 20_000))[unknown]
        volts = given_or_guessed_volts(unit, data, notes)
        scales = [volts if n in unknown else scale for n, scale in enumerate(scales)]
    info = mne.create_info(names, sfreq, types)
    for channel, kind, scale in zip(info["chs"], types, scales, strict=True):
        channel["cal"] = scale if scale and kind != "stim" else 1.0
        if kind == "fnirs_cw_amplitude":
            nowhere = np.full(3, np.nan)
            place_optodes(channel, nowhere, nowhere, float(channel["ch_name"].split()[1]))
    if "fnirs_cw_amplitude" in types:
        notes.append("the positions of the optodes are not read from XDF; use the SNIRF file")
    return info


def _type(signal: Stream, name: str, channel: Any) -> str:
    if _NIRS_NAME.fullmatch(name):
        return "fnirs_cw_amplitude"
    stated = child_text(channel, "type").lower() or signal.text("type").lower()
    kind, by_name = _TYPES.get(stated), type_from_name(name)
    return by_name if kind == "eeg" or (kind is None and by_name != "eeg") else kind or "misc"


def _place(
    name: str, stream: Stream, stretches: list[Stretch], sfreq: float, notes: list[str]
) -> Markers:
    is_text = stream.text("channel_format") == "string"
    labels = [row[0] if is_text else f"{row[0]:.10g}" for row in stream.values]
    kept = np.array([bool(label.strip()) and not says_simulated(label) for label in labels], bool)
    if float(stream.text("nominal_srate") or 0) > 0:
        # A stream with a rate fills the time between markers with zeros, or holds its number.
        kept &= np.array([label != "0" for label in labels], bool)
        if not is_text and len(labels) > 1 and "0" in labels:
            kept[1:] &= stream.values[1:, 0] != stream.values[:-1, 0]
    samples = to_samples(stream.stamps_s, stretches)
    if n_outside := int(np.sum(kept & np.isnan(samples))):
        notes.append(f'"{name}": left out {n_outside} of its markers, sent while no signal came')
    at = np.flatnonzero(kept & ~np.isnan(samples))
    return labelled(name, samples[at] / sfreq, [labels[n] for n in at], "stream")
