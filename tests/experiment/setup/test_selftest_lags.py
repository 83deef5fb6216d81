"""The self-test's measurements, against lags and faults that are planted in recordings."""

import json

import mne
import numpy as np
import pytest

from cueline.analysis.timing.amplifier import read_amplifier
from cueline.analysis.timing.edges import Trace, find_edges
from cueline.analysis.timing.summary import Timing
from cueline.app.commands.rig.selftest import selftest
from cueline.common import CuelineError
from cueline.experiment.rig.loading import Rig, load_rig
from cueline.experiment.setup.selftest.corrections import (
    BOX,
    LEAD,
    PICTURE,
    SOUND,
    corrected,
    store,
)
from cueline.experiment.setup.selftest.input_client import InputRecording
from cueline.experiment.setup.selftest.presenting import plan_selftest, usual_level_db_spl
from cueline.sessions.xdf import XdfWriter, stream_xml
from planted.loopback import DRIFT, RATE, START_S, amplifier_file, dry_selftest, steps

RIG = """format: 1
audio: {backend: none, latency_ms: 2, trigger_lead_ms: 1}  # the tube earphones
display: {latency_ms: 5}
markers: [{type: lsl}, {type: serial, port: COM3, latency_ms: 3}]
"""
AUX = {"sound": "Erg1", "photodiode": "Erg2"}
DUE = 1000 + 550.37 * np.arange(20)


@pytest.fixture
def rig(tmp_path):
    (tmp_path / "rig.yaml").write_text(RIG, "utf-8")
    return tmp_path / "rig.yaml"


def noisy(signal, sd=0.01):
    return signal + np.random.default_rng(0).normal(0, sd, len(signal))


def clicks(lag_ms=12.3, at=DUE):
    return steps((at + lag_ms) / RATE, 0.02, 13_000)


def ac_coupled(signal):
    return signal - np.convolve(signal, np.exp(-np.arange(50) / 5) / 5.5)[: len(signal)]


@pytest.mark.parametrize("lag_ms", [-15.0, 12.3, 240.0])
@pytest.mark.parametrize("shape", [noisy, np.round, lambda s: noisy(ac_coupled(s)) + 40])
def test_an_edge_is_found_within_a_sample(lag_ms, shape):
    edges = find_edges(Trace("Erg1", shape(clicks(lag_ms)), RATE, DUE), "sound")
    assert np.abs(1000 * edges.lags_s - lag_ms).max() < 1


@pytest.mark.parametrize(
    ("signal", "full_scale", "cause"),
    [
        (0 * clicks(), None, "shows no sound signal"),
        (noisy(0 * clicks()), None, "shows no sound signal"),
        (np.sin(np.arange(13_000) * np.pi / 10), None, "shows no sound signal"),
        (noisy(clicks(), 0.15), None, "too noisy"),
        (noisy(clicks(at=DUE[:12])), None, "only 12 of 20"),
        (noisy(clicks()).clip(None, 0.6), None, "clipped"),
        (clicks(), 1.0, "clipped"),
        (noisy(-clicks()), None, "add --invert sound"),
        (noisy(clicks(at=DUE + 15 * np.arange(20))), None, "does not keep time"),
        (noisy(clicks())[:6000], None, "covers only 9 of the 20"),
    ],
)
def test_a_bad_signal_gives_its_cause_and_no_number(signal, full_scale, cause):
    edges = find_edges(Trace("Erg1", signal, RATE, DUE, full_scale), "sound")
    assert cause in edges.fault
    assert np.isnan(edges.lags_s).all()


def test_an_input_that_drifts_and_is_stamped_late_is_still_placed():
    starts = np.arange(0, 60 * 48000, 256.0)
    late_s = np.random.default_rng(0).exponential(0.0003, len(starts))
    heard = InputRecording(np.empty((0, 1)), 48000, starts, 500 + starts / 48004.8 + late_s)
    found = heard.samples_at(np.array([501.0, 559.0, 600.0]))
    assert found[:2] == pytest.approx([48004.8, 59 * 48004.8], abs=2)
    assert np.isnan(found[2])


@pytest.mark.slow
def test_planted_lags_are_reported_and_stored_once(rig, tmp_path):
    test = dry_selftest(load_rig(rig), tmp_path / "test")
    path = amplifier_file(test.session, tmp_path, sound_ms=7.3, picture_ms=21.6, box_ms=3)
    selftest(rig, earlier=test.folder, recording=path, **AUX, store=True)
    values = json.loads((test.folder / "report-1" / "timing.json").read_text("utf-8"))
    assert values["format"] == 1
    assert values["lags"]["sound"]["median_ms"] == pytest.approx(7.3, abs=1000 / RATE)
    assert values["lags"]["picture"]["median_ms"] == pytest.approx(21.6, abs=1000 / RATE)
    assert values["lags"]["picture"]["jitter_ms"] < 0.5 < values["lags"]["light"]["jitter_ms"]
    stored, text = load_rig(rig), rig.read_text("utf-8")
    assert stored.audio.latency_ms == pytest.approx(2 + 7.3, abs=1)
    assert stored.display.latency_ms == pytest.approx(5 + 21.6, abs=1)
    assert "# the tube earphones" in text
    selftest(rig, earlier=test.folder, store=True)
    assert rig.read_text("utf-8") == text

    with pytest.raises(
        CuelineError, match="(?s)have the flashes.*have the clicks.*Nothing was stored"
    ):
        selftest(rig, None, None, "Erg2", "Erg1", earlier=test.folder, recording=path, store=True)
    with pytest.raises(CuelineError, match="no lag was measured"):
        selftest(rig, earlier=test.folder, store=True)
    assert rig.read_text("utf-8") == text
    assert json.loads((test.folder / "report-1" / "timing.json").read_text("utf-8")) == values


@pytest.mark.parametrize(
    ("markers", "true_box_ms"), [("codes", 3.0), ("codes", 18.0), ("pulses", None)]
)
def test_a_second_test_reads_zero(rig, tmp_path, markers, true_box_ms):
    """The hardware's delays stay, and each compensation takes off what the docs say."""
    for name in ("first", "second"):
        now = load_rig(rig)
        test = dry_selftest(now, tmp_path / name)
        path = amplifier_file(
            test.session,
            test.folder,
            sound_ms=9 - now.audio.latency_ms,
            picture_ms=30 - now.display.latency_ms,
            box_ms=true_box_ms,
            pulse_ms=5 - now.audio.latency_ms,
        )
        loopback = read_amplifier(test.session, path, AUX | {"trigger": "Erg3"}, {})
        lags_ms = Timing(test.session, np.empty(0), loopback).storable_ms
        assert loopback.reference == markers
        store(rig, test.rig, corrected(test.rig, markers, lags_ms))
    assert {"sound", "picture"} <= lags_ms.keys()
    assert max(map(abs, lags_ms.values())) < 1000 / RATE
    assert load_rig(rig).audio.trigger_lead_ms == pytest.approx(4, abs=0.3)
    assert load_rig(rig).audio.latency_ms >= 0


def test_the_rigs_own_recording_times_the_box_against_the_stream(rig, tmp_path):
    test = dry_selftest(load_rig(rig), tmp_path / "test")
    raw = mne.io.read_raw(amplifier_file(test.session, tmp_path, 7.3, 21.6, box_ms=11))
    onsets_s = np.array([event["onset"] for event in test.session.events])
    with XdfWriter(test.session.folder / "recording-1.xdf") as xdf:
        channels = [{"label": name} for name in raw.ch_names]
        signal = xdf.add_stream(stream_xml("amplifier", "EEG", "float32", RATE, channels))
        markers = xdf.add_stream(stream_xml("cueline", "Markers", "string", 0, [{}], "cueline-x"))
        xdf.write(signal, raw.get_data().T, 100 + raw.times)
        xdf.write(markers, ["1"] * len(onsets_s), 100 + START_S + DRIFT * onsets_s)
    selftest(rig, earlier=test.folder, **AUX, store=True)
    stored = load_rig(rig)
    assert stored.audio.latency_ms == pytest.approx(2 + 7.3, abs=0.1)
    assert stored.display.latency_ms == pytest.approx(5 + 21.6, abs=0.1)
    assert stored.markers[1].latency_ms == pytest.approx(11, abs=1)


def test_one_signal_is_not_taken_for_another(rig, tmp_path):
    session = dry_selftest(load_rig(rig), tmp_path / "test").session
    path = amplifier_file(session, tmp_path, 7.3, 21.6, box_ms=3)
    for role, channel, cause in (("sound", "Erg3", "pulses"), ("photodiode", "Erg1", "clicks")):
        timing = Timing(session, np.empty(0), read_amplifier(session, path, {role: channel}, {}))
        assert cause in timing.faults[0]
        assert not timing.storable_ms


def test_a_signal_that_is_declared_inverted_is_measured():
    edges = find_edges(Trace("Erg1", noisy(-clicks()), RATE, DUE), "sound", is_inverted=True)
    assert np.abs(1000 * edges.lags_s - 12.3).max() < 0.1


def test_beside_a_stream_each_lag_goes_to_its_own_setting(rig):
    lags_ms = {"sound": 4.0, "picture": 10.0, "trigger": 1.5, "box": 0.5}
    settings = corrected(load_rig(rig), "stream", lags_ms)
    assert settings == {SOUND: 6, PICTURE: 15, LEAD: 3.5, BOX: 3.5}
    store(rig, load_rig(rig), settings)
    assert [getattr(out, "latency_ms", None) for out in load_rig(rig).markers] == [None, 3.5]
    with pytest.raises(CuelineError, match=r"other hardware settings \(audio.backend"):
        store(rig, Rig(), settings)


def test_a_recording_that_cannot_time_this_test_is_refused(rig, tmp_path):
    test, other = (dry_selftest(load_rig(rig), tmp_path / str(seed), seed) for seed in (1, 2))
    path = amplifier_file(test.session, tmp_path, sound_ms=7, picture_ms=20, box_ms=3)
    with pytest.raises(CuelineError, match="marker"):
        read_amplifier(other.session, path, AUX, {})
    with pytest.raises(CuelineError, match='"Erg11" is no channel of it; did you mean "Erg1"'):
        read_amplifier(test.session, path, {"sound": "Erg11"}, {})
    bare = tmp_path / "bare_raw.fif"
    mne.io.read_raw(path).pick(["Erg1"]).save(bare)
    with pytest.raises(CuelineError, match="no markers to measure from"):
        read_amplifier(test.session, bare, {"sound": "Erg1"}, {})


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"store": True}, "built-in rig cannot be changed"),
        ({"sound": "1"}, "nothing would record"),
        ({"device": "x", "sound": "Erg1"}, "count from 1"),
        ({"device": "x", "sound": "1", "trigger": "1"}, "same channel"),
        ({"level": 95}, "too loud"),
        ({"recording": "a.bdf"}, "with --from"),
        ({"input_latency_ms": 2}, "sound input only"),
    ],
)
def test_a_mistake_is_told_before_anything_is_played(options, cause, tmp_path):
    with pytest.raises(CuelineError, match=cause):
        selftest(out=tmp_path / "test", **options)
    assert not list(tmp_path.iterdir())


def test_a_folder_in_use_is_refused(rig):
    with pytest.raises(CuelineError, match="exists already"):
        selftest(rig, rig.parent)


def test_the_clicks_stay_under_a_low_cap():
    rig = Rig.model_validate({"calibration": {"full_scale_db_spl": 100, "max_db_spl": 60}})
    assert plan_selftest(rig, 10, usual_level_db_spl(rig)).exposure.level_db_spl < 60
    with pytest.raises(CuelineError, match="60"):
        plan_selftest(rig, 10, 80)
