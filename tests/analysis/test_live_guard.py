"""No decision rests on a signal that is unlike the training data, and its cause is named."""

import re
from functools import cache

import numpy as np
import pytest

from cueline.analysis import decode, read_recording
from cueline.analysis.live import LiveDecoder, replay
from cueline.analysis.results import fit_model
from planted.faults import FAULTS, with_fault
from planted.live import WINDOWS_S, analysed, at_window_ends, decided, planted
from planted.tags import Tagged

both = pytest.mark.parametrize("method", WINDOWS_S)
RATE, N_TRAINED = 128, 24
WHOLE_CAP = {
    "all x3": "many channels|all channels share is larger",
    "unit": "every channel is far larger",
    "average reference": "all channels share is smaller",
    "noisy reference": "all channels share is larger",
}
pytestmark = pytest.mark.slow


@cache
def head(method, seed, n_channels=16, is_averaged=False):
    """A model of the first trials of a smooth scalp, and the time from which the signal is new."""
    made = Tagged((N_TRAINED,) * 2, n_channels, rate=RATE, seed=seed).phases(1.2)
    made.data_uv -= is_averaged * made.data_uv.mean(axis=0)
    recording, new_s = made.recording(), made.onsets_s[N_TRAINED] - 0.1
    recording.raw.crop(0, new_s)
    return made, fit_model(analysed(method, recording)), new_s


def spoilt(made, model, from_s, fault, seed):
    """The verdicts on 20 s with a fault in the first 12, timed from their start; and its place."""
    at = round(from_s * RATE) + np.arange(20 * RATE)
    data, rng = made.data_uv[:, at], np.random.default_rng(seed)
    faulty, rows = with_fault(fault, data, RATE, model.usual_uv, rng)
    data[:, : 12 * RATE] = faulty[:, : 12 * RATE]
    due = [
        v for v in decided(model, made, data, at / RATE) if not re.search("settl|trial", v.reason)
    ]
    return [(v.time_s - from_s, v) for v in due], {model.channels[row] for row in rows}


def named(model, verdict):
    return set(re.split("[ ,;]+", verdict.reason)) & set(model.channels)


@both
@pytest.mark.parametrize("n_channels", [2, 16])
def test_a_sound_signal_nearly_always_gets_its_decision(method, n_channels):
    withheld = []
    for seed in range(4):
        made, model, new_s = head(method, seed, n_channels)
        new = [v for v in decided(model, made) if v.time_s > new_s and "trial" not in v.reason]
        withheld += [not verdict.probabilities for verdict in new]
    assert np.mean(withheld) < 0.02


# Hum is far outside these models' bands, and the real recordings below have the weakest noise.
@both
@pytest.mark.parametrize("fault", [own for own in FAULTS if own not in ("hum", "noise x1")])
def test_a_fault_gets_no_decision_is_named_and_decisions_return(method, fault):
    withheld, is_named = [], []
    for seed in range(4):
        made, model, new_s = head(method, seed, 16)
        verdicts, faulty = spoilt(made, model, new_s, fault, seed)
        for verdict in (verdict for time_s, verdict in verdicts if time_s < 12):
            withheld.append(not verdict.probabilities)
            if not verdict.probabilities:
                names = named(model, verdict)
                is_right = names and names <= faulty
                is_named.append(
                    bool(is_right if faulty else re.search(WHOLE_CAP[fault], verdict.reason))
                )
        assert any(v.probabilities for time_s, v in verdicts if 12 < time_s < 15 + model.length_s)
    assert np.mean(withheld) > 0.9
    assert np.mean(is_named) > 0.9


@both
def test_an_electrode_is_named_in_a_signal_with_an_average_reference(method):
    made, model, new_s = head(method, 0, 16, True)
    verdicts, faulty = spoilt(made, model, new_s, "noise x3", 0)
    assert all(named(model, verdict) == faulty for time_s, verdict in verdicts if time_s < 12)


def test_interference_at_the_tag_on_one_electrode_gets_no_decision():
    made, model, new_s = head("phase-tag", 0, 16)
    data = made.data_uv.copy()
    data[3] += 3 * np.sin(2 * np.pi * 7.1 * np.arange(data.shape[1]) / RATE)
    new = [v for v in decided(model, made, data) if v.time_s > new_s and "trial" not in v.reason]
    assert np.mean([named(model, verdict) == {"C3"} for verdict in new]) > 0.9


def test_a_fault_that_is_within_the_limits_gets_no_decision_where_it_sways_one():
    misled = {"guarded": [], "unguarded": []}
    for seed in range(4):
        made = planted("fbcsp", 0.4, 40, seed)
        model = fit_model(analysed("fbcsp", made.recording()))
        data = made.data_uv[:, : 40 * RATE].copy()
        clean = decided(model, made, data)
        data[0] *= 2
        bare = model.model_copy(update={"baseline": None, "highest_uv": (1e9,) * len(data)})
        for key, own in {"guarded": model, "unguarded": bare}.items():
            for was, now in zip(clean, decided(own, made, data), strict=True):
                has_both = was.probabilities and now.probabilities
                misled[key].append(
                    has_both and abs(was.probabilities[0] - now.probabilities[0]) > 0.25
                )
    n_misled = {key: sum(map(bool, own)) for key, own in misled.items()}
    assert n_misled["guarded"] < n_misled["unguarded"] / 2


def test_real_eeg_is_decided_until_one_of_its_64_electrodes_is_noisy_or_hums(shared_data):
    runs = [read_recording(path) for path in sorted((shared_data / "eeg_motor").rglob("*.edf"))]
    settings = {"band": [7, 30], "permutations": 39, "repeats": 1, "time_course": False}
    classes, rng = {"T1": "T1", "T2": "T2"}, np.random.default_rng(0)
    withheld, is_right, is_caught = [], [], []
    for run in runs:
        others = [other for other in runs if other is not run]
        model = fit_model(decode("fbcsp", others, classes, (1, 2), settings=settings, jobs=1))
        verdicts, labels = replay(model, run)[10:], np.array(run.markers.labels)
        withheld += [not verdict.probabilities for verdict in verdicts]
        found = at_window_ends(verdicts, run.markers.times_s[labels != "T0"], model)
        is_right += [*(np.array(model.classes)[found.argmax(axis=1)] == labels[labels != "T0"])]
        data = 1e6 * run.raw.get_data(list(model.channels))[:, : 10 * 160]
        for fault in ("noise x1", "hum") * 5:
            faulty, (row,) = with_fault(fault, data, 160, model.usual_uv, rng)
            verdicts = LiveDecoder(model).push(faulty, np.arange(data.shape[1]) / 160)[10:]
            is_caught += [model.channels[row] in named(model, verdict) for verdict in verdicts]
    assert np.mean(withheld) < 0.05
    assert np.mean(is_right) > 0.85
    assert np.mean(is_caught) > 0.8
