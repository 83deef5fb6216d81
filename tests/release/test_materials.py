"""The rigs, thresholds, corpus and stimulus set of a release are still used."""

import json
from pathlib import Path

import numpy as np
import pytest
import soundfile

from cueline.experiment import load_rig
from cueline.sessions import read_session
from virtual_lab import read_tsv

from .command import run
from .comparing import assert_kept
from .frozen import each, each_release, stored
from .outputs import SPATIALIZE


@each("name", "readings", "rigs")
def test_a_rig_is_loaded_with_the_same_values_and_defaults(release, lab, name):
    frozen, now = stored(release, "readings")["rigs"][name], load_rig(lab / name).as_dict()
    assert_kept(frozen | {"format": None}, json.loads(json.dumps(now)), name)


@each_release
def test_a_rig_is_calibrated_anew_and_keeps_its_comments_and_its_other_keys(release, lab):
    readings = "--reading=left:1000:-40:67", "--reading=right:1000:-40:66"
    run(lab, "rig", "calibrate", "--rig=booth.yaml", *readings)

    frozen = stored(release, "readings")["rigs"]["booth.yaml"]
    calibrated = {"format": None, "calibration": {"full_scale_db_spl": 106.5}}
    assert_kept(frozen | calibrated, load_rig(lab / "booth.yaml").as_dict())
    assert "# the blue cable" in (lab / "booth.yaml").read_text(encoding="utf-8")


@each_release
def test_stored_thresholds_set_the_levels_of_a_run_in_db_sl(lab):
    text = (lab / "data" / "sub-P01" / "thresholds.json").read_text(encoding="utf-8")
    levels = {(t["sound"], t["ear"]): t["level"] for t in json.loads(text)["thresholds"]}
    words = "--participant=P01", "--out=data", "--rig=rig.yaml", "--dry", "--trials=1"
    run(lab, "run", "protocols/dichotic-tones.yaml", *words, "--set=bursts=10")

    record = read_session(lab / "data/sub-P01/ses-1/dichotic-tones_run-1").record
    assert {(t["sound"], t["ear"]): t["level"] for t in record.thresholds} == levels
    assert record.exposure["level_db_spl"] == pytest.approx(max(levels.values()) + 50, abs=0.1)


@each_release
def test_a_corpus_gives_a_plan_all_its_clips_and_talkers(lab):
    clips = json.loads((lab / "corpus" / "corpus.json").read_text(encoding="utf-8"))["clips"]
    planned = read_tsv(run(lab, "plan", "talkers.yaml", "--participant=P01"))
    assert {(row["target"], row["target_talker"]) for row in planned} == {
        (clip["name"], clip["talker"]) for clip in clips
    }


@each_release
def test_a_stimulus_set_is_run_again_where_it_was_made_and_no_file_is_made_anew(lab):
    # A set knows its sources by their full paths, so this one is told that it was made here.
    ledger = lab / "placed" / ".spatialize.jsonl"
    entries = [json.loads(line) for line in ledger.read_text(encoding="utf-8").splitlines()]
    for entry in entries:
        entry["source"] = str(lab.resolve() / "corpus" / "audio" / Path(entry["source"]).name)
    ledger.write_text("".join(json.dumps(entry) + "\n" for entry in entries), encoding="utf-8")

    def sounds():
        return {p: (p.stat().st_mtime_ns, p.read_bytes()) for p in lab.glob("placed/*.wav")}

    before, manifest = sounds(), read_tsv(lab / "placed" / "manifest.tsv")
    run(lab, *SPATIALIZE, "--out=placed")

    assert len(before) == 4
    assert sounds() == before
    rows = [row | {"source": None} for row in manifest]
    assert_kept(rows, read_tsv(lab / "placed" / "manifest.tsv"), "manifest.tsv")


@each_release
def test_a_stimulus_set_that_is_made_anew_has_the_same_samples(lab):
    run(lab, *SPATIALIZE, "--out=anew")
    for row in read_tsv(lab / "placed" / "manifest.tsv"):
        old, new = (soundfile.read(lab / folder / row["file"])[0] for folder in ("placed", "anew"))
        np.testing.assert_allclose(new, old, atol=1e-5)
