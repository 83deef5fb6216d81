import json
import shutil

import mne
import numpy as np
import pytest
import pyxdf

from cueline.analysis.reading import read_recording
from cueline.analysis.simulation import files, simulate
from cueline.analysis.simulation.event_schedule import script_of
from cueline.analysis.simulation.subject import Settings
from cueline.analysis.simulation.triggers import TriggerInput
from cueline.common import CuelineError
from cueline.sessions import read_session
from cueline.sessions.replanning import plan_of
from support import dry_session

STUDY = """
    factors: {side: [left, right]}
    repeat: 4
    steps:
      - mark: cue
        duration: {between: [1 s, 2 s]}
        play: {mark: tone, tone: 1 kHz, level: 60 dB SPL, ear: $side}
    markers: {cue: {by: side, left: 200, right: 201}, tone: 3}
"""
EEG = ["vhdr", "fif", "edf", "bdf", "set", "xdf", "csv", "tsv"]


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    return dry_session(STUDY, tmp_path_factory.mktemp("sessions"))


def samples(session, path, **options):
    simulate(session, path, **options)
    return mne.io.read_raw(path, verbose="error").get_data()


def with_journal(session, folder, edit):
    shutil.copytree(session.folder, folder)
    journal = folder / "journal.jsonl"
    records = edit([json.loads(line) for line in journal.read_text("utf-8").splitlines()])
    journal.write_text("".join(json.dumps(record) + "\n" for record in records), "utf-8")
    return read_session(folder)


@pytest.mark.parametrize("ending", [*EEG, "snirf", "nirs"])
def test_each_format_holds_the_signals_and_every_code_and_says_simulated(session, tmp_path, ending):
    made = simulate(session.folder, tmp_path / f"raw.{ending}", drift_ppm=1000)
    recording = read_recording(made.path)
    coded = [row for row in session.events if row["code"]]
    assert recording.simulated
    assert recording.markers.codes.tolist() == [row["code"] for row in coded]
    true_s = 1.001 * (5 + np.array([row["onset"] - session.events[0]["onset"] for row in coded]))
    errors = (recording.markers.times_s - true_s) * recording.raw.info["sfreq"]
    if ending == "xdf":
        errors = recording.markers.times_s * recording.raw.info["sfreq"] - true_s * 250
    assert abs(errors[::2]).max() < 0.51
    assert abs(errors[1::2]).max() < 2.51, "the second of two at one time comes just after"
    if ending in EEG:
        expected = samples(session, tmp_path / "twin.fif", drift_ppm=1000)
        np.testing.assert_allclose(
            recording.raw.get_data()[:34], expected, rtol=0, atol=2e-8, equal_nan=False, strict=True
        )
    else:
        assert recording.raw.get_channel_types().count("fnirs_cw_amplitude") == 72


def test_xdf_stamps_show_the_drift_and_the_events_own_times(session, tmp_path):
    made = simulate(session, tmp_path / "raw.xdf", drift_ppm=200)
    eeg, markers = pyxdf.load_xdf(made.path)[0]
    assert eeg["info"]["effective_srate"] == pytest.approx(250.05, abs=1e-4)
    onsets_s = [row["onset"] for row in session.events if row["code"]]
    assert np.diff(markers["time_stamps"]) == pytest.approx(np.diff(onsets_s), abs=1e-6)


def test_the_seed_alone_decides_the_samples(session, tmp_path):
    a, b, c = (samples(session, tmp_path / f"{n}.fif", seed=s) for n, s in enumerate((4, 4, 5)))
    assert np.array_equal(a, b)
    assert not np.allclose(a, c, atol=1e-6)


@pytest.mark.parametrize("is_nirs", [False, True])
def test_samples_are_the_same_in_blocks_of_any_size(session, is_nirs):
    whole, pieces = (script_of(session).played_to(Settings(1), is_nirs) for _ in range(2))
    assert np.allclose(whole.take(3700), np.hstack([pieces.take(37) for _ in range(100)]))


def test_a_queued_code_comes_late_and_its_response_does_not(session, tmp_path):
    def queued(records):
        ids = [r["id"] for r in records if r["type"] == "event" and r["code"] == 3]
        return records + [{"type": "marker", "event": n, "delay": 0.04} for n in ids]

    late = with_journal(session, tmp_path / "late", queued)
    assert np.array_equal(samples(late, tmp_path / "a.fif"), samples(session, tmp_path / "b.fif"))
    onsets_s = mne.io.read_raw(tmp_path / "a.fif", verbose="error").annotations.onset
    assert onsets_s[1::2] - onsets_s[::2] == pytest.approx(0.04, abs=0.0041)


def test_a_run_resumed_the_next_day_is_covered_without_a_day_of_samples(session, tmp_path):
    def twice(records):
        later = [r | {"time": r["time"] + 86400} if "time" in r else dict(r) for r in records]
        for record in later:
            record |= {"sitting": 2} if record["type"] == "sitting" else {}
            record |= {"id": record["id"] + 1000} if "id" in record else {}
        return records + later

    made = simulate(with_journal(session, tmp_path / "resumed", twice), tmp_path / "raw.fif")
    assert (made.n_markers, made.notes) == (32, ("the gap before sitting 2 is cut to 120 s",))
    assert made.duration_s < 200


def test_equal_codes_on_one_sample_stay_apart_on_the_status_channel_even_if_late():
    line = TriggerInput(1000)
    for position in (3, 3, 3.2):
        line.put(position, 7)
    first = line.take(9)
    line.put(5, 7)
    channel = np.concatenate([first, *(line.take(1) for _ in range(20))])
    assert np.flatnonzero(np.diff(channel, prepend=0) == 7).tolist() == [3, 5, 7, 10]
    assert channel[-1] == 0


def test_an_fnirs_protocol_gives_fnirs_where_the_format_can_hold_it(tmp_path):
    session = dry_session(STUDY + "    analysis: {method: fnirs, event: cue}\n", tmp_path)
    assert simulate(session, tmp_path / "raw.fif").modality == "fNIRS"
    light = mne.io.read_raw(tmp_path / "raw.fif", verbose="error")
    distances_m = mne.preprocessing.nirs.source_detector_distances(light.info)
    assert (distances_m > 0.025).sum() == 60
    assert ".snirf gives fNIRS" in simulate(session, tmp_path / "raw.edf").notes[0]


def test_no_file_of_a_set_is_replaced_unasked(session, tmp_path):
    (tmp_path / "raw.eeg").write_text("precious")
    with pytest.raises(CuelineError, match="raw.eeg: the file exists.*--overwrite"):
        simulate(session, tmp_path / "raw.vhdr")
    assert (tmp_path / "raw.eeg").read_text() == "precious"
    simulate(session, tmp_path / "raw.vhdr", overwrite=True)
    assert sorted(p.name for p in tmp_path.iterdir()) == ["raw.eeg", "raw.vhdr", "raw.vmrk"]


def test_a_write_that_fails_leaves_nothing(session, tmp_path, monkeypatch):
    def full_disk(_, path):
        path.write_text("half")
        raise OSError("no space")

    monkeypatch.setitem(files.EEG_WRITERS, ".edf", full_disk)
    with pytest.raises(OSError, match="no space"):
        simulate(session, tmp_path / "raw.edf")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("raw.wav", {}, "names no format.*.vhdr"),
        ("raw.fif", {"effect": 1.5}, "--effect 1.5 is out of range; give 0 to 1"),
        ("raw.fif", {"effect": float("nan")}, "--effect nan"),
        ("raw.fif", {"seed": -1}, "--seed -1"),
        ("raw.fif", {"rate_hz": 10}, "from 64 to 20000"),
        ("raw.fif", {"channels": 500}, "3 to 64 electrodes"),
        ("raw.fif", {"channels": ["Czz"]}, 'did you mean "Cz"'),
        ("raw.snirf", {"channels": 8}, "probe is fixed"),
    ],
)
def test_a_bad_option_is_named_with_its_cure(session, tmp_path, name, options, message):
    with pytest.raises(CuelineError, match=message):
        simulate(session, tmp_path / name, **options)


def test_a_session_with_nothing_to_plant_an_effect_in_says_so(tmp_path):
    session = dry_session(STUDY + "    analysis: {method: fbcsp, event: timeout}\n", tmp_path)
    assert "no effect is planted" in simulate(session, tmp_path / "raw.fif").notes[0]


def test_a_sessions_plan_is_made_again_unless_it_would_differ(session):
    assert [p.variables["side"].value for p in plan_of(session.record).trials] == [
        row["side"] for row in session.trials
    ]
    with pytest.raises(CuelineError, match="cannot be made again"):
        plan_of(session.record.model_copy(update={"seed": 1}))
