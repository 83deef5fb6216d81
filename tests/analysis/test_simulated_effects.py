"""Each planted effect, found by a plain analysis at effect 1 and not at 0."""

from dataclasses import dataclass, replace

import mne
import numpy as np
import pytest
from scipy import signal, stats

from cueline.analysis.simulation import simulate
from cueline.analysis.simulation.event_schedule import script_of
from cueline.analysis.simulation.subject import Settings
from cueline.protocols import load_protocol, shipped_protocols
from support import dry_session

BOTH_SIZES = pytest.mark.parametrize("effect", [0, 1])
SIDES = """
    places: {port: -45 deg, starboard: 45 deg}
    factors: {place: [port, starboard]}
    repeat: 20
    steps: [{mark: cue, duration: 4 s}, {duration: %s}]
    markers: {cue: {by: place, port: 1, starboard: 2}}
    analysis: {method: %s, event: cue, classes: {place: [starboard, port]}, window: [3 s, 4 s]}
"""
TWO_RATES = """
    factors: {attend: [left, right]}
    repeat: 15
    steps:
      - mark: listen
        duration: 4 s
        play:
          - {tone: 1 kHz, ear: left, level: 60 dB SPL, modulation: {rate: 37 Hz}}
          - {tone: 2 kHz, ear: right, level: 60 dB SPL, modulation: {rate: 143 Hz}}
    markers: {listen: {by: attend, left: 1, right: 2}}
    analysis: {method: frequency-tag, event: listen, classes: {attend: [left, right]}}
"""
PLAIN = """
    trials: 100
    steps: {duration: 0.83 s, play: {mark: tone, tone: 1 kHz, level: 60 dB SPL, duration: 50 ms}}
    markers: {tone: 1}
"""


@dataclass
class Recorded:
    raw: mne.io.BaseRaw

    def epochs(self, codes, channel, start_s, stop_s, minus=None):
        """Trials by samples, in microvolts."""
        trace = 1e6 * self.raw.get_data(channel)[0]
        trace -= 1e6 * self.raw.get_data(minus)[0] if minus else 0
        marks = self.raw.annotations
        onsets_s = marks.onset[[int(text) in codes for text in marks.description]]
        firsts = np.round((onsets_s + start_s) * self.rate).astype(int)
        return trace[firsts[:, None] + np.arange(round((stop_s - start_s) * self.rate))]

    def mean(self, codes, channel, start_s, stop_s, minus=None):
        baseline = self.epochs(codes, channel, -0.05, 0, minus).mean(axis=1)
        return self.epochs(codes, channel, start_s, stop_s, minus).mean(axis=1) - baseline

    def fourier(self, codes, hz, start_s, stop_s, minus="TP10"):
        epochs = signal.detrend(self.epochs(codes, "Cz", start_s, stop_s, minus))
        times_s = start_s + np.arange(epochs.shape[1]) / self.rate
        return 2 * (epochs * np.exp(-2j * np.pi * hz * times_s)).mean(axis=1)

    @property
    def rate(self):
        return self.raw.info["sfreq"]


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    sessions, out = {}, tmp_path_factory.mktemp("simulated")

    def make(
        source,
        effect,
        ending="fif",
        channels="Cz TP9 TP10 PO7 PO8 Fp1 Fz Oz",
        trials=None,
        **overrides,
    ):
        if source not in sessions:
            sessions[source] = dry_session(source, out, trials=trials, overrides=overrides)
        path, channels = out / f"raw.{ending}", channels and channels.split()
        simulate(sessions[source], path, effect=effect, seed=1, channels=channels, overwrite=True)
        return Recorded(mne.io.read_raw(path, preload=True, verbose="error"))

    return make


def exceeds(larger, smaller=None):
    if smaller is None:
        return stats.ttest_1samp(larger, 0).statistic > 3.5
    return stats.ttest_ind(larger, smaller).statistic > 3.5


def concentration(coefficients):
    return abs(np.mean(coefficients / abs(coefficients)))


@BOTH_SIZES
def test_alpha_is_stronger_on_the_attended_side(recorded, effect):
    eeg = recorded(SIDES % ("2 s", "fbcsp"), effect)

    def left_excess(code):
        power = [signal.periodogram(eeg.epochs([code], at, 3, 4), 250)[1] for at in ("PO7", "PO8")]
        return np.log(power[0][:, 8:13].sum(axis=1) / power[1][:, 8:13].sum(axis=1))

    assert exceeds(left_excess(1), left_excess(2)) == bool(effect)


@pytest.mark.slow
@BOTH_SIZES
def test_oxygenation_rises_opposite_the_attended_side_and_only_in_long_channels(recorded, effect):
    nirs = mne.preprocessing.nirs
    light = recorded(SIDES % ("14 s", "fnirs"), effect, "snirf", None).raw
    blood = nirs.beer_lambert_law(nirs.optical_density(light)).pick("hbo")
    is_short = nirs.short_channels(blood.info, 0.015)
    sides = np.sign([channel["loc"][0] for channel in blood.info["chs"]])
    assert (len(light.ch_names), is_short.sum(), light.info["sfreq"]) == (72, 6, 50)

    def right_excess(code, chosen):
        rises = [Recorded(blood).mean([code], name, 5, 7) for name in blood.ch_names]
        return (sides * chosen) @ rises

    assert exceeds(right_excess(1, ~is_short), right_excess(2, ~is_short)) == bool(effect)
    assert not exceeds(right_excess(1, is_short), right_excess(2, is_short))
    shared = np.corrcoef(blood.get_data())[~is_short][:, is_short]
    assert np.median(shared.max(axis=1)) > 0.5


@pytest.mark.slow
@BOTH_SIZES
@pytest.mark.parametrize(
    ("name", "hz", "extra"),
    [
        ("phase-tag-dichotic", 7, {}),
        ("phase-tag-speech", 5, {"left_azimuth": "30 deg", "silence": "1 s"}),
    ],
)
def test_the_steady_state_has_the_attended_sources_phase(recorded, effect, name, hz, extra):
    eeg = recorded(name, effect, trials=40, **extra)
    sine_40_ms_late = np.exp(-1j * (np.pi / 2 + 2 * np.pi * hz * 0.04))
    left, right = ((eeg.fourier([code], hz, 0, 4) / sine_40_ms_late).real for code in (1, 2))
    assert exceeds(left) == exceeds(-right) == bool(effect)


@BOTH_SIZES
def test_each_rate_is_stronger_when_its_source_is_attended(recorded, effect):
    eeg = recorded(TWO_RATES, effect)
    assert eeg.rate > 4 * 143
    for hz, attended, ignored in ((37, 1, 2), (143, 2, 1)):
        sizes = [abs(eeg.fourier([code], hz, 0, 4)) for code in (attended, ignored)]
        assert exceeds(*sizes) == bool(effect)


@pytest.mark.slow
@BOTH_SIZES
def test_phase_scatters_over_a_soft_train_and_not_over_a_loud_one(recorded, effect):
    eeg = recorded("habituation-soft-loud", effect, tones="300", rest="5 s")
    soft, loud = (eeg.fourier([code], 7.68, 0, 0.26) for code in (1, 2))
    steady = [concentration(part) for part in (soft[:60], loud[:60], loud[-100:])]
    assert min(steady) > 0.7 if effect else max(steady) < 0.35
    assert concentration(soft[-100:]) < 0.5


@pytest.mark.slow
@BOTH_SIZES
def test_the_attended_ear_has_the_larger_n1_and_the_steadier_phase(recorded, effect):
    eeg = recorded("dichotic-tones", effect, bursts="120")
    for mastoid, attended, ignored in (("TP9", [11], [31]), ("TP10", [33], [13])):
        n1 = [-eeg.mean(codes, "Cz", 0.09, 0.125, mastoid) for codes in (attended, ignored)]
        assert exceeds(*n1) == bool(effect)
        late = [eeg.fourier(codes, 7, 0.3, 0.6, mastoid) for codes in (attended, ignored)]
        assert (concentration(late[0]) - concentration(late[1]) > 0.2) == bool(effect)


@BOTH_SIZES
def test_each_listed_event_has_a_pattern_of_its_own(recorded, effect):
    eeg = recorded("contingent-capture", effect, trials=40)
    assert exceeds(-eeg.mean([1], "PO7", 0.17, 0.21, "PO8")) == bool(effect)
    assert exceeds(-eeg.mean(range(11, 19), "PO8", 0.21, 0.24, "Cz")) == bool(effect)
    assert exceeds(-eeg.mean(range(21, 25), "PO8", 0.24, 0.28, "PO7")) == bool(effect)


@BOTH_SIZES
def test_a_click_response_reaches_the_back_of_the_head_later(recorded, effect):
    eeg = recorded("click-train", effect)
    front, back = (signal.detrend(eeg.epochs([1], at, 0, 0.6).mean(axis=0)) for at in ("Fz", "Oz"))
    assert (np.ptp(back) > 20) == bool(effect)
    if effect:
        lag = signal.correlation_lags(len(back), len(front))[signal.correlate(back, front).argmax()]
        assert lag / eeg.rate == pytest.approx(0.05, abs=0.006)


@BOTH_SIZES
def test_the_eyes_do_as_they_are_told(recorded, effect):
    eeg = recorded("eog-calibration", effect)
    channels = {1: "HEOG", 2: "HEOG", 3: "VEOG", 4: "VEOG"}
    gazes = [np.median(eeg.epochs([code], at, 1, 3)) for code, at in channels.items()]
    assert gazes == pytest.approx(effect * np.array([-400, 400, 240, -240]), abs=30)
    blinks = signal.find_peaks(eeg.epochs([5], "Fp1", 0, 5)[0], prominence=110, distance=60)[0]
    assert (len(blinks) >= 5) == bool(effect)


@BOTH_SIZES
def test_a_protocol_with_no_analysis_gets_evoked_responses(recorded, effect):
    eeg = recorded(PLAIN, effect)
    assert exceeds(-eeg.mean([1], "Cz", 0.09, 0.125, "TP9")) == bool(effect)


def test_the_background_looks_like_resting_eeg(recorded):
    raw = recorded(PLAIN, 0, channels=None).raw
    data = dict(zip(raw.ch_names, 1e6 * raw.get_data(), strict=True))
    hz, central = signal.welch(data["T7"], 250, nperseg=500, average="median")
    _, posterior = signal.welch(data["Oz"], 250, nperseg=500)
    smooth = ((hz >= 1) & (hz <= 6)) | ((hz >= 28) & (hz <= 45))
    slope = np.polyfit(np.log(hz[smooth]), np.log(central[smooth]), 1)[0]
    assert slope == pytest.approx(-1, abs=0.15)
    assert posterior[hz == 10] > 4 * posterior[hz == 6]
    assert posterior[hz == 50] > 1.5 * posterior[hz == 45]
    assert all(5 < data[name].std() < 30 for name in raw.ch_names[:32])
    near, far = (np.corrcoef(data["C3"], data[other])[0, 1] for other in ("CP1", "T8"))
    assert near > 0.5 > far
    assert data["VEOG"].max() > data["Fp1"].max() > 80 > data["Oz"].max()


@pytest.mark.slow
@pytest.mark.parametrize("name", shipped_protocols())
def test_at_effect_0_no_shuffle_of_the_conditions_changes_a_sample(tmp_path, name):
    declared = load_protocol(name).root.entries("parameters")
    shorter = {key: "10" for key in ("bursts", "tones") if key in declared}
    session = dry_session(
        name, tmp_path, trials=12 if "tones" in declared else 6, overrides=shorter
    )
    script = script_of(session)
    order = np.random.default_rng(0).permutation(len(script.occurrences))
    swapped = [
        replace(script.occurrences[other], onset_s=own.onset_s)
        for own, other in zip(script.occurrences, order, strict=True)
    ]

    def samples(occurrences, effect):
        settings, is_nirs = Settings(effect, seed=3), script.paradigm.method == "fnirs"
        subject = replace(script, occurrences=occurrences).played_to(settings, is_nirs)
        return subject.take(round(min(script.duration_s, 60) * subject.rate_hz))

    rest = samples(script.occurrences, 0)
    assert np.array_equal(rest, samples(swapped, 0))
    assert np.array_equal(rest, samples([], 1))
    assert not np.array_equal(rest, samples(script.occurrences, 1))
