"""fNIRS recordings with a known truth, made without Cueline's simulator."""

from pathlib import Path

import mne
import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.stats import gamma

from cueline.analysis.decoding.scoring import permutation_test
from cueline.analysis.fnirs.placed_trials import PlacedTrials
from cueline.analysis.recording import Markers, Recording
from cueline.analysis.trials import Trials
from cueline.protocols.language.analyses.fnirs import Fnirs

CLASSES = ("left", "right", "center")
# Prahl's extinction of HbO and HbR at 690 and 830 nm, as natural density per µM and mm.
EXTINCTION = np.log(10) * 1e-7 * np.array([[276.0, 2051.96], [974.0, 693.04]])


def response(times_s):
    """Peaks at 1, 4 s after the event."""
    return gamma.pdf(times_s, 5) / gamma.pdf(4, 5)


def planted(
    effect=0.0, n_classes=2, n_each=12, seed=0, gaps_s=(19, 23), n_long=6, n_short=2, rate_hz=5.0
):
    """Class k raises HbO by `effect` µM·mm in long channel k, and lowers HbR by a quarter of it.

    The channels of either parity share scalp blood, five times as large as their own noise.
    """
    rng = np.random.default_rng(seed)
    labels = rng.permutation(np.repeat(np.arange(n_classes), n_each))
    onsets_s = 10 + np.cumsum(rng.uniform(*gaps_s, len(labels)))
    times_s = np.arange(round((onsets_s[-1] + 30) * rate_hz)) / rate_hz

    def slow(n):
        kept = np.exp(-1 / (3 * rate_hz))
        return lfilter([np.sqrt(1 - kept**2)], [1, -kept], rng.standard_normal((n, len(times_s))))

    is_long = np.arange(n_long + n_short) < n_long
    parity = np.r_[np.arange(n_long), np.arange(n_short)] % 2
    hbo = 10 * slow(2)[parity] + np.where(is_long, 2, 0.2)[:, None] * slow(len(parity))
    hbr = 0.1 * hbo + np.where(is_long, 0.5, 0.05)[:, None] * slow(len(parity))
    for onset_s, label in zip(onsets_s, labels, strict=True):
        if effect:
            rise = effect * response(times_s - onset_s)
            hbo[label] += rise
            hbr[label] -= rise / 4
    light = np.exp(-np.einsum("wh,hct->cwt", EXTINCTION, np.array([hbo, hbr])))
    names = [f"S{n}_D{n} {nm}" for n in range(1, len(parity) + 1) for nm in (690, 830)]
    info = mne.create_info(names, rate_hz, "fnirs_cw_amplitude")
    for n, channel in enumerate(info["chs"]):
        source = np.array([0.05 * (n // 2 % 2) - 0.04, 0.02 * (n // 4), 0])
        detector = source + np.array([0.03 if is_long[n // 2] else 0.008, 0, 0])
        channel["loc"][:10] = [*(source + detector) / 2, *source, *detector, (690, 830)[n % 2]]
    raw = mne.io.RawArray(light.reshape(len(names), -1), info, verbose=False)
    table = pd.DataFrame({"file": 0, "time": onsets_s, "label": labels})
    return trials_in([raw], table, CLASSES[:n_classes])


def trials_in(raws, table, classes=CLASSES[:2], breaks_s=()):
    none = Markers("none", "codes", np.empty(0), np.empty(0, int), ())
    files = tuple(Recording(Path(f"{n}.snirf"), raw, none, breaks_s) for n, raw in enumerate(raws))
    return Trials(files, table, classes, "cue", table.iloc[:0].assign(reason=""), (("cue", 0.0),))


def null_score(seed, n_permutations=39, **design):
    """The headline, from light on, for a recording with no effect."""
    study = PlacedTrials.of(planted(seed=seed, **design), Fnirs(repeats=1, seed=seed))
    predict = study.decoder().areas(study.settings.window).predict
    return permutation_test(predict, study.labels, study.scheme, n_permutations)
