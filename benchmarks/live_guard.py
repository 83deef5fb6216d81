"""Whether the live decoder withholds decisions when an electrode fails, and only then.

Real EEG. Each run goes through the live path as it was recorded, with a model of the other runs.
Three of each set also go in stretches of 30 s, with a fault from 8 to 20 s on random electrodes.
Only the motor runs have an effect of their own; the others get sham trials and a planted one.
The guard's margins were chosen with these recordings in view, so the figures may flatter it.

Of the updates whose window lies within the fault, and which get a decision when clean:

- withheld: the share with no decision;
- named: of those, the share whose reason names a faulty electrode, or none if all are at fault;
- misled: the share with a decision whose probability is over 25 points from the clean one.

`found` is the median time from the fault's start to the first update that is withheld, and `back`
that from its end to the first decision. Phase tagging decides only during trials, which adds to
both. An argument picks the sets whose names hold it.
"""

import os
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import mne
import numpy as np
import tests_path  # noqa: F401
from threadpoolctl import threadpool_limits

from cueline.analysis import decode, read_recording
from cueline.analysis.live import LiveDecoder, Model, Verdict
from cueline.analysis.results import fit_model

DATA = Path(os.environ.get("CUELINE_TEST_DATA") or Path(__file__).parents[2] / "shared" / "data")
STRETCH_S, FAULT_S = 30, (8, 20)
N_WITH_FAULTS = 3
FBCSP = {"permutations": 39, "repeats": 2, "time_course": False}
TAG = {"permutations": 39, "repeats": 1, "frequency": 7, "average": 1, "averages": []}
TAG |= {"shares": [], "ica": False, "draws": 10, "split_halves": 10}
MUSE = ["TP9", "AF7", "AF8", "TP10"]


@dataclass
class Tally:
    withheld: list[bool] = field(default_factory=list)
    named: list[bool] = field(default_factory=list)
    misled: list[bool] = field(default_factory=list)
    found_s: list[float] = field(default_factory=list)
    back_s: list[float] = field(default_factory=list)


def with_effect(method: str, runs: list[Any], rate: float, names: list[str]) -> list[Any]:
    """A trial every 3 s. A rhythm's place tells its class, or the phase of a tag does."""
    from planted.eeg import as_recording

    rng, recordings = np.random.default_rng(0), []
    times_s = np.arange(round(2 * rate)) / rate
    usual = np.cov(mne.filter.filter_data(runs[0], rate, 7, 13))
    # Columns of the covariance are patterns that this head could make.
    patterns = (usual / np.sqrt(np.diag(usual)))[:, [0, -1]].T
    for number, data in enumerate(runs):
        onsets_s = np.arange(4, data.shape[1] / rate - 3, 3.0)
        labels = rng.permutation(np.arange(len(onsets_s)) % 2)
        for onset_s, label in zip(onsets_s, labels, strict=True):
            hertz, turns = (10, rng.random()) if method == "fbcsp" else (7, label / 2)
            pattern = 1.5 * patterns[label] if method == "fbcsp" else 0.7 * patterns[0]
            wave, at = np.cos(2 * np.pi * (hertz * times_s + turns)), round(onset_s * rate)
            data[:, at : at + len(wave)] += np.outer(pattern, wave)
        recordings.append(as_recording(data, rate, names, onsets_s, labels + 1, f"{number}.fif"))
    return recordings


def sets() -> Iterator[tuple[str, str, list[Any], dict[str, Any], Any, dict[str, Any]]]:
    """The title, method, runs, classes, window and settings of each."""
    motor = [read_recording(path) for path in sorted(DATA.glob("eeg_motor/*/*/*.edf"))]
    eight = [motor[0].raw.ch_names[n] for n in (3, 8, 10, 12, 33, 48, 50, 52)]
    task, wide = ({"fists": "T1", "feet": "T2"}, (1, 2)), FBCSP | {"band": [7, 30]}
    yield "motor, 64, fbcsp", "fbcsp", motor, *task, wide
    yield "motor, 8, fbcsp", "fbcsp", motor, *task, wide | {"channels": eight}
    heads = {"motor, 64": ([1e6 * r.raw.get_data() for r in motor], 160, motor[0].raw.ch_names)}
    for name in ("muse_assr", "muse_oddball"):
        paths = sorted(DATA.glob(f"eeg_auditory/{name}/*.csv"))
        heads[f"{name}, 4"] = [1e6 * read_recording(p).raw.get_data(MUSE) for p in paths], 256, MUSE
    paths = sorted(DATA.glob("eeg_speech/single_talker/*_S1_*.npz"))
    speech = [np.load(path)["eeg"].T.astype(float) for path in paths]
    heads["speech, 64"] = speech, 64, mne.channels.make_standard_montage("biosemi64").ch_names
    for title, (runs, rate, names) in heads.items():
        for method, settings in {"fbcsp": FBCSP, "phase-tag": TAG}.items():
            made = with_effect(method, [run.copy() for run in runs], rate, names)
            yield f"{title}, planted {method}", method, made, {"a": 1, "b": 2}, (0, 2), settings


def decided(model: Model, data_uv: Any, onsets_s: Any) -> list[Verdict]:
    decoder = LiveDecoder(model)
    for onset_s in onsets_s:
        decoder.mark(onset_s)
    return decoder.push(data_uv, np.arange(data_uv.shape[1]) / model.design.rate_hz)


def count(tally: Tally, model: Model, clean: Any, spoilt: Any, rows: list[int]) -> None:
    pairs = [(was, now) for was, now in zip(clean, spoilt, strict=True) if was.probabilities]
    (start_s, end_s), faulty = FAULT_S, {model.channels[row] for row in rows}
    for was, now in pairs:
        if start_s + model.length_s <= was.time_s <= end_s:
            tally.withheld.append(not now.probabilities)
            shift = abs(now.probabilities[0] - was.probabilities[0]) if now.probabilities else 0
            tally.misled.append(shift > 0.25)
            if not now.probabilities:
                named = set(re.split("[ ,;]+", now.reason)) & set(model.channels)
                tally.named.append(bool(named & faulty) if faulty else not named)
    withheld_s = [now.time_s for _, now in pairs if not now.probabilities]
    if withheld_s:
        back_s = (now.time_s for _, now in pairs if now.probabilities and now.time_s > end_s)
        tally.found_s.append(withheld_s[0] - start_s)
        tally.back_s.append(next(back_s, STRETCH_S) - end_s)


def measure(method: str, runs: list[Any], classes: Any, window_s: Any, settings: Any) -> None:
    from planted.faults import FAULTS, with_fault

    rng, tallies = np.random.default_rng(0), {fault: Tally() for fault in FAULTS}
    withheld, is_right, n_trials = [], [], 0
    for number, run in enumerate(runs):
        others = [other for other in runs if other is not run]
        model = fit_model(decode(method, others, classes, window_s, settings=settings, jobs=1))
        data, rate = 1e6 * run.raw.get_data(list(model.channels)), model.design.rate_hz
        codes = [str(code) for code in classes.values()]
        is_trial = np.isin(run.markers.labels, codes)
        onsets_s, labels = run.markers.times_s[is_trial], np.array(run.markers.labels)[is_trial]
        verdicts = decided(model, data, onsets_s)
        due = [v for v in verdicts if not re.search("settling|trial", v.reason)]
        withheld.append(np.mean([not verdict.probabilities for verdict in due]))
        n_trials += len(labels)
        for end_s, label in zip(onsets_s + window_s[1], labels, strict=True):
            if found := min(due, key=lambda v: abs(v.time_s - end_s)).probabilities:
                is_right.append(codes[np.argmax(found)] == label)
        if number >= N_WITH_FAULTS:
            continue
        n_stretch, during = round(STRETCH_S * rate), slice(*(round(s * rate) for s in FAULT_S))
        for first in range(0, data.shape[1] - n_stretch + 1, n_stretch):
            part, own_s = data[:, first : first + n_stretch], onsets_s - first / rate
            clean = decided(model, part, own_s)
            # An electrode's offset would turn the start of a fault into a step, which is easier.
            level = part - part.mean(axis=1, keepdims=True)
            for fault, tally in tallies.items():
                if fault != "hum" or rate > 100:
                    spoilt = level.copy()
                    faulty, rows = with_fault(fault, level, rate, model.usual_uv, rng)
                    spoilt[:, during] = faulty[:, during]
                    count(tally, model, clean, decided(model, spoilt, own_s), rows)
    print(
        f"clean: {np.mean(withheld):.1%} of updates withheld "
        f"(median run {np.median(withheld):.1%}, "
        f"worst {max(withheld):.1%}); {len(is_right)} of {n_trials} trials decided, and "
        f"{sum(is_right)} right"
    )
    print("| fault | withheld | named | misled | found, s | back, s (longest) |")
    for fault, own in tallies.items():
        if own.withheld:
            print(
                f"| {fault} | {np.mean(own.withheld):.0%} | {np.mean(own.named or 0):.0%} "
                f"| {np.mean(own.misled):.1%} | {np.median(own.found_s or np.nan):.1f} "
                f"| {np.median(own.back_s or 0):.1f} ({max(own.back_s, default=0):.1f}) |",
                flush=True,
            )


def main(wanted: list[str]) -> None:
    if not DATA.is_dir():
        sys.exit(f"no public test data in {DATA}; CUELINE_TEST_DATA names another folder")
    mne.set_log_level("error")
    for title, *own in sets():
        if not wanted or any(word in title for word in wanted):
            print(f"\n{title}")
            measure(*own)


if __name__ == "__main__":
    with threadpool_limits(1):
        main(sys.argv[1:])
