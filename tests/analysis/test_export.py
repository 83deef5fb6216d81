"""The BIDS export, judged by the official validator and read back by MNE-BIDS."""

import json
import shutil
import subprocess
import sysconfig

import mne
import mne_bids
import numpy as np
import pytest

from cueline.analysis import align, export_bids, read_recording
from cueline.analysis.simulation import simulate
from cueline.analysis.snirf import write_snirf
from cueline.common import CuelineError
from support import dry_session, protocol_of
from virtual_lab import read_tsv


def simulated(session, path, **options):
    simulate(session.folder, path, effect=0.5, seed=1, **options)
    return path


def validator_errors(root):
    program = shutil.which("bids-validator-deno", path=sysconfig.get_path("scripts"))
    done = subprocess.run(
        [program, str(root), "--json"], capture_output=True, text=True, timeout=300
    )
    report = json.loads(done.stdout)
    assert report["summary"]["totalFiles"] > 5
    return [issue for issue in report["issues"]["issues"] if issue["severity"] == "error"]


def read_back(root, **entities):
    (path,) = mne_bids.find_matching_paths(
        root, extensions=[".vhdr", ".edf", ".bdf", ".snirf"], **entities
    )
    return mne_bids.read_raw_bids(path, verbose="error"), read_tsv(
        path.find_matching_sidecar("events", ".tsv")
    )


@pytest.mark.slow
def test_an_eeg_study_is_valid_and_its_events_sit_on_the_recorded_markers(cueline, tmp_path):
    data, short = (
        tmp_path / "data",
        {"trials": 5, "overrides": {"practice": "true", "practice_trials": "1"}},
    )
    sessions = [
        dry_session("av-cue-eeg", data, name, **short) for name in ("P-01", "Zoë", "P03", "P04")
    ]
    files = [
        simulated(s, tmp_path / f"r{n}{ending}")
        for n, (s, ending) in enumerate(zip(sessions, (".vhdr", ".bdf", ".xdf"), strict=False))
    ]
    simulated(sessions[3], sessions[3].folder / "inside.fif")
    ratings = dry_session("habituation-levels", data, "P05", overrides={"tones": "2"})
    given = [word for file in reversed(files) for word in ("--recording", file)]
    folders = [session.folder for session in (*sessions, ratings)]
    done = cueline.run("export", *folders, "--bids=study", "--mains=50", *given, timeout=400)
    assert done.returncode == 0, done.stderr
    root = tmp_path / "study"
    assert validator_errors(root) == []
    assert [row["participant_id"] for row in read_tsv(root / "participants.tsv")] == [
        f"sub-{label}" for label in ("P01", "P03", "P04", "Zoe", "P05")
    ]
    assert "simulated" in (root / "README").read_text("utf-8")

    for label, session, file in zip(("P01", "Zoe", "P03"), sessions, files, strict=False):
        (raw, events), source = read_back(root, subjects=label), read_recording(file)
        np.testing.assert_allclose(raw.get_data("Cz"), source.raw.get_data("Cz"), atol=1e-9)
        assert raw.info["line_freq"] == 50
        coded = [event for event in events if event["value"] != "n/a"]
        assert [int(event["value"]) for event in coded] == source.markers.codes.tolist()
        onsets_s = [float(event["onset"]) for event in coded]
        np.testing.assert_allclose(onsets_s, source.markers.times_s, atol=1 / raw.info["sfreq"])
        cues = [event for event in events if event["trial_type"] == "cue"]
        assert [(cue["location"], cue["correct"], cue["practice"]) for cue in cues] == [
            (t["location"], str(t["correct"]).lower(), str(t["trial"] == 1).lower())
            for t in session.trials
        ]

    stem = "sub-P01_ses-1_task-avcueeeg_run-1"
    sidecar = json.loads((root / "sub-P01/ses-1/eeg" / f"{stem}_events.json").read_text("utf-8"))
    assert sidecar["value"]["Levels"]["23"] == "cue: condition TM, location right"
    assert len(read_tsv(root / "sub-P01/ses-1/beh" / f"{stem}_beh.tsv")) == 5
    assert (root / "code" / f"{stem}_protocol.yaml").read_text("utf-8") == protocol_of(
        "av-cue-eeg"
    ).text
    (behaviour,) = root.glob("sub-P05/ses-1/beh/*_events.tsv")
    assert sum(event["question"] == "loudness" for event in read_tsv(behaviour)) == 4


@pytest.mark.slow
def test_an_fnirs_study_is_valid_and_keeps_its_light_and_its_probe(tmp_path):
    for label, ending in (("A", ".snirf"), ("B", ".nirs")):
        session = dry_session("av-cue-fnirs", tmp_path / "data", label, trials=3)
        file = simulated(session, tmp_path / f"{label}{ending}")
        export_bids([session.folder], tmp_path / "study", [file])
        (raw, events), source = (
            read_back(tmp_path / "study", subjects=label),
            read_recording(file).raw.pick("fnirs"),
        )
        np.testing.assert_allclose(raw.get_data(source.ch_names), source.get_data(), rtol=1e-6)
        distances = mne.preprocessing.nirs.source_detector_distances
        np.testing.assert_allclose(
            sorted(distances(raw.info)), sorted(distances(source.info)), atol=1e-5
        )
        assert sum(event["trial_type"] == "cue" for event in events) == 3
    assert validator_errors(tmp_path / "study") == []


@pytest.mark.parametrize("pattern", ["formats/nirx/*", "fnirs/homer3_tapping/subj1/*0819*.nirs"])
def test_a_real_fnirs_recording_survives_being_written_as_snirf(shared_data, tmp_path, pattern):
    source = read_recording(next(shared_data.glob(pattern))).raw.pick("fnirs_cw_amplitude")
    write_snirf(source, tmp_path / "copy.snirf", [(1.0, "7")], {})
    copy = mne.io.read_raw_snirf(tmp_path / "copy.snirf", verbose="error")
    np.testing.assert_array_equal(copy.get_data(source.ch_names), source.get_data())
    for name, channel in zip(source.ch_names, source.info["chs"], strict=True):
        np.testing.assert_allclose(
            copy.info["chs"][copy.ch_names.index(name)]["loc"][:10], channel["loc"][:10], atol=1e-7
        )


@pytest.mark.slow
def test_nothing_is_written_for_a_wrong_recording_and_nothing_is_replaced_unasked(tmp_path):
    mine, other = (
        dry_session("av-cue-fnirs", tmp_path / "data", name, trials=3) for name in ("A", "B")
    )
    root = tmp_path / "study"
    with pytest.raises(CuelineError, match="not a recording of this run"):
        export_bids([mine.folder], root, [simulated(other, tmp_path / "b.snirf")])
    assert not root.exists()
    export_bids([mine.folder], root)
    (root / "README").write_text("Our own words. " * 20)
    with pytest.raises(CuelineError, match=r"has sub-A_\S+ already"):
        export_bids([mine.folder], root)
    export_bids([other.folder], root)
    assert (root / "README").read_text().startswith("Our own words.")


@pytest.mark.slow
def test_the_align_command_reports_the_planted_drift_and_saves_its_table(cueline, tmp_path):
    session = dry_session("dichotic-tones", tmp_path / "data", block=1, overrides={"bursts": "200"})
    file = simulated(session, tmp_path / "eeg.vhdr", drift_ppm=-120)
    done = cueline.run("align", session.folder, file, "--out=aligned")
    assert "eeg.vhdr (simulated)" in done.stdout
    (fit,) = json.loads((tmp_path / "aligned" / "alignment.json").read_text("utf-8"))["fits"]
    assert (fit["n_matched"], fit["drift_ppm"]) == (402, pytest.approx(-120, abs=5))
    assert len(read_tsv(tmp_path / "aligned" / "aligned_events.tsv")) == len(session.events)
    epochs = align(session, file).epochs("burst", where={"ear": "left", "kind": "deviant"})
    assert (len(epochs), epochs.info["description"]) == (20, "simulated by Cueline")
