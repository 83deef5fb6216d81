"""Real recordings with labels that mean nothing, and the same with an effect planted in them."""

import json
import tempfile
from functools import cache
from pathlib import Path

import mne
import numpy as np
from scipy.signal.windows import tukey

from cueline.analysis import decode, read_recording
from cueline.analysis.group import summarise_group
from cueline.analysis.recording import Markers, Recording

from .designs import ORDERS
from .light import EXTINCTION, response

N_TRIALS, N_CHANNELS = 110, 8
_FOLDS = {"repeats": 1}
_TAGS = _FOLDS | {"ica": False, "average": 1, "averages": 1, "shares": [], "split_halves": 10}
_TAGS |= {"training_means": 10}
_COURSE = {"span": (0, 2), "width": 0.5, "step": 0.125}
METHODS = {
    "fbcsp": ((0, 2), _FOLDS | _COURSE | {"bands": ["theta", "alpha", "low-beta"]}),
    "phase-tag": ((0, 2), _TAGS | {"frequency": 7}),
    "frequency-tag": ((0, 2), _TAGS | {"frequencies": (17, 23)}),
    "dct": ((0.15, 0.45), {"subsets": False, "rate": 128, "band": (1, 30), "reject_uv": 500}),
    "effort": ((-0.1, 0.5), {"filters": 2, "rate": 64, "band": (1, 25), "reject_uv": 500}),
    "fnirs": ((3, 5), _FOLDS | {"response": (-1, 7), "span": (0, 7), "step": 0.5}),
}
"""The window and the settings, which leave out what no verdict depends on."""


@cache
def recordings(data, name):
    """One person's files, as MNE's `Raw`, in the order in which they were recorded."""
    if name.startswith("speech"):
        info = mne.create_info(mne.channels.make_standard_montage("biosemi64").ch_names, 64, "eeg")
        paths = sorted(data.glob(f"eeg_speech/single_talker/DTU_S{name[-1]}_*.npz"))
        return [mne.io.RawArray(np.load(p)["eeg"].T * 1e-6, info, verbose=False) for p in paths]
    patterns = {"motor": "eeg_motor/*/*/*.edf", "muse": "eeg_auditory/muse_*/*.csv"}
    paths = sorted(data.glob(patterns.get(name, "fnirs/homer3_tapping/*/*.nirs")))
    raws = [read_recording(path).raw.load_data(verbose=False) for path in paths]
    return [raw.set_meas_date(None).pick("fnirs" if name == "fnirs" else "eeg") for raw in raws]


def sham(data, method, order, seed, effect=0.0):
    """Some files of one set, with markers at a pace and a place that are drawn by chance.

    `effect` is the planted signal's size against a channel's own noise.
    """
    rng = np.random.default_rng([seed, [*ORDERS].index(order)])
    sets = ["motor", "muse", f"speech{rng.integers(1, 4)}", "muse"]
    raws = recordings(data, "fnirs" if method == "fnirs" else sets[seed % len(sets)])
    n_files = len(raws) if seed % 3 == 0 else rng.integers(2, len(raws) + 1)
    raws = [raw.copy() for raw in raws[rng.integers(len(raws) - n_files + 1) :][:n_files]]
    if method != "fnirs":
        names = rng.permutation(raws[0].ch_names)[: 1 if method == "effort" else N_CHANNELS]
        raws = [raw.pick(names) for raw in raws]
    pace_s = rng.uniform(8, 12) if method == "fnirs" else rng.uniform(2.3, 3)
    times_s = [_times(raw.times[-1], pace_s, N_TRIALS // n_files, rng) for raw in raws]
    sizes = [*map(len, times_s)]
    labels = np.split(ORDERS[order](sizes, rng), np.cumsum(sizes)[:-1])
    files, pattern = [], rng.normal(size=len(raws[0].ch_names))
    for number, (raw, at_s, own) in enumerate(zip(raws, times_s, labels, strict=True)):
        if effect:
            _plant(raw, method, at_s, own, effect * pattern / np.sqrt(np.mean(pattern**2)), rng)
        markers = Markers("sham", "codes", at_s, own + 1, tuple(map(str, own + 1)))
        files.append(Recording(Path(f"{number}.fif"), raw.set_annotations(None), markers))
    return files


def _times(length_s, pace_s, n_most, rng):
    n = min(n_most, int(length_s / pace_s) - 2)
    start_s = rng.uniform(pace_s / 2, length_s - (n + 1) * pace_s)
    return start_s + pace_s * np.arange(n) + rng.uniform(0, 0.2, n)


def _plant(raw, method, times_s, labels, pattern, rng):
    data, rate = raw._data, raw.info["sfreq"]
    if method == "fnirs":
        # HbO rises in the first class, by so many µM over a path of 30 mm.
        rise = sum(response(raw.times - at_s) for at_s in times_s[labels == 0])
        is_long = mne.preprocessing.nirs.source_detector_distances(raw.info) > 0.015
        is_830 = np.array([name.endswith("830") for name in raw.ch_names], int)
        sizes = 30 * np.sqrt(np.mean(pattern**2)) * is_long * EXTINCTION[is_830, 0]
        data *= np.exp(-np.outer(sizes, rise))
        return
    passed = mne.filter.filter_data(np.nan_to_num(data), rate, 4, 25, verbose=False)
    weights, t = pattern * np.median(np.abs(passed), axis=1) / 0.6745, np.arange(2 * rate) / rate
    for at_s, label in zip(times_s, labels, strict=True):
        first = round(at_s * rate)
        wave = {
            "fbcsp": (label == 0) * np.sin(2 * np.pi * (10 * t + rng.random())),
            "phase-tag": 0.3 * np.sin(2 * np.pi * (7 * t + label / 2)),
            "frequency-tag": 0.5 * np.sin(2 * np.pi * ((17, 23)[label] * t + rng.random())),
            "dct": 2 * (label - 0.5) * np.sin(2 * np.pi * 7 * t) * (t < 0.6),
            "effort": (label == 0) * np.sin(2 * np.pi * 7 * t),
        }[method]
        data[:, first : first + len(t)] += np.outer(weights, wave * tukey(len(t), 0.15))


def decoded(data, method, order, seed, effect=0.0, n_permutations=99):
    files, (window_s, settings) = sham(data, method, order, seed, effect), METHODS[method]
    settings = settings | {"permutations": n_permutations}
    if method == "effort":
        settings["channels"] = files[0].raw.ch_names
    return decode(method, files, {"a": 1, "b": 2}, window_s, settings=settings, jobs=1)


def group_verdict(each_values):
    """That of the group whose participants have these results."""
    with tempfile.TemporaryDirectory() as folder:
        reports = {f"P{n}": Path(folder, str(n)) for n in range(len(each_values))}
        for path, values in zip(reports.values(), each_values, strict=True):
            path.mkdir()
            text = json.dumps(values, default=lambda value: value.tolist())
            (path / "results.json").write_text(text, "utf-8")
        return summarise_group(reports).values["verdict"]
