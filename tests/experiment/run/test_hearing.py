"""Staircases, stored thresholds, and the safety of what reaches the ears."""

import json
import subprocess
import sys

import numpy as np
import pytest

from cueline.common import CuelineError
from cueline.experiment import load_rig, resume_session, run_session
from cueline.protocols import PlanRequest
from cueline.protocols.design.staircase import follow
from cueline.protocols.language.document import Staircase
from support import (
    checked,
    db_spl,
    dry_session,
    only_session,
    planned,
    problems_of,
    protocol_of,
    rendered,
    write_protocol,
    write_rig,
)
from virtual_lab import read_tsv

PSYCHOPY_TRACKS = """
import json, sys
from psychopy.data.staircase import StairHandler
tracks = []
for answers in json.load(sys.stdin):
    stairs = StairHandler(50, nReversals=8, stepSizes=[8, 4, 2], nTrials=0, nUp=1, nDown=2,
                          stepType="lin", minVal=-100, maxVal=200, autoLog=False)
    for _, answer in zip(stairs, answers):
        stairs.addResponse(answer)
    tracks.append([stairs.intensities, stairs.reversalIntensities])
print(json.dumps(tracks))
"""


def test_the_staircase_takes_the_same_steps_as_psychopys(tmp_path):
    runs = (np.random.default_rng(0).random((30, 200)) < 0.72).astype(int).tolist()
    done = subprocess.run(
        [sys.executable, "-c", PSYCHOPY_TRACKS],
        input=json.dumps(runs),
        capture_output=True,
        text=True,
        check=True,
    )
    limits = {"start": "50 dB SPL", "min": "-100 dB SPL", "max": "200 dB SPL"}
    ours = Staircase(variable="level", step_sizes=["8 dB", "4 dB", "2 dB"], **limits)
    for answers, (levels, reversals) in zip(
        runs, json.loads(done.stdout.splitlines()[-1]), strict=True
    ):
        tracks = [follow(ours, answers[:n]) for n in range(len(levels) + 1)]
        assert [track.level.value for track in tracks[:-1]] == levels
        assert [track.finished for track in tracks] == [False] * len(levels) + [True]
        assert tracks[-1].threshold.value == np.mean(reversals[-4:])


def test_the_shipped_staircase_is_seldom_misled_by_lucky_guesses():
    staircase, chance = (
        planned("hearing-thresholds", trials=1).blocks[1].staircase,
        np.random.default_rng(1),
    )
    errors_db = []
    for true_db in chance.uniform(5, 20, 300):
        answers = []
        while not (track := follow(staircase, answers)).finished:
            heard = 1 / (1 + np.exp((true_db - track.level.value) / 1.5))
            answers.append(chance.random() < (1 + heard) / 2)
        errors_db.append(track.threshold.value - true_db)
    assert abs(np.mean(errors_db)) < 0.75
    assert np.std(errors_db) < 2.5


def test_a_listener_who_only_guesses_at_the_ceiling_gets_no_threshold():
    limits = {"start": "78 dB SPL", "min": "0 dB SPL", "max": "80 dB SPL"}
    track = follow(
        Staircase(variable="x", step_sizes="2 dB", **limits), [False, False, True, True] * 9
    )
    assert (track.finished, track.threshold) == (True, None)


@pytest.mark.slow
@pytest.mark.parametrize("true_db", [0, 27])
def test_a_planted_threshold_is_found_and_trials_are_numbered_without_gaps(tmp_path, true_db):
    text = protocol_of("hearing-thresholds").text.replace(
        "format: 1", f"assumed_threshold: {true_db} dB SPL"
    )
    found = []
    for participant in "123":
        session = dry_session(
            write_protocol(tmp_path, text), tmp_path, participant, overrides={"most_trials": "60"}
        )
        assert [t["trial"] for t in session.trials] == list(range(1, len(session.trials) + 1))
        assert len(session.trials) < 240
        found += [result["level"] for result in session.thresholds]
    assert len(found) == 12
    assert np.median(found) == pytest.approx(true_db, abs=2)


def test_a_staircase_goes_on_from_its_level_after_a_resume(tmp_path):
    whole = dry_session("hearing-thresholds", tmp_path, block=1)
    journal, record = whole.folder / "journal.jsonl", whole.folder / "session.json"
    journal.write_bytes(journal.read_bytes()[: journal.stat().st_size // 2])
    record.write_text(record.read_text("utf-8").replace('"complete"', '"running"'), "utf-8")
    resumed = resume_session(whole.folder)
    assert [t["level"] for t in resumed.trials] == [t["level"] for t in whole.trials]
    assert resumed.thresholds == whole.thresholds


SENSATION = """
    factors: {ear: [left, right]}
    order: listed
    steps: {mark: tone, duration: 200 ms, play: {tone: 800 Hz, level: 40 dB SL, ear: $ear}}
    markers: {tone: 1}
    """


def store(folder, *entries):
    (folder / "sub-P01").mkdir(parents=True)
    known = [{"sound": "tone 800 Hz", "duration_s": 0.2, **entry} for entry in entries]
    (folder / "sub-P01" / "thresholds.json").write_text(
        json.dumps({"format": 1, "thresholds": known})
    )


def test_a_real_run_plays_each_ear_above_its_own_latest_threshold(cueline, card, tmp_path):
    store(
        tmp_path / "data",
        {"ear": "left", "level": 30},
        {"ear": "right", "level": 4},
        {"ear": "left", "level": 17},
    )
    write_protocol(tmp_path, SENSATION)
    write_rig(tmp_path, audio="{backend: ptb, device: jack}")
    with card.record() as recording:
        done = cueline.run(
            "run", "study.yaml", "--participant=P01", "--rig=rig.yaml", "--out=data", env=card.env
        )
    assert (done.returncode, "assumed" in done.stderr) == (0, False)
    peaks_db = 110 + 20 * np.log10(np.abs(recording.samples[:, :2]).max(axis=0))
    np.testing.assert_allclose(peaks_db, [57, 44], atol=0.01)


@pytest.mark.slow
def test_a_real_run_refuses_without_thresholds_and_simulated_ones_do_not_count(cueline, tmp_path):
    write_rig(tmp_path)
    run = ["run", "dichotic-tones", "--participant=P01", "--set=bursts=10", "--out=data"]
    assert "threshold of 10 dB SPL is assumed" in cueline.run(*run, "--dry").stderr
    assert "threshold of 10 dB SPL is assumed" in cueline.run("plan", *run[1:4]).stderr
    measured = dry_session("hearing-thresholds", tmp_path / "data").thresholds
    used = dry_session(
        "dichotic-tones", tmp_path / "data", overrides={"bursts": "10"}
    ).record.thresholds
    assert {(t["sound"], t["ear"], t["level"]) for t in used} == {
        (t["sound"], t["ear"], t["level"]) for t in measured
    }
    done = cueline.run(*run, "--rig=rig.yaml")
    assert done.returncode == 2
    assert "cueline run hearing-thresholds --participant P01" in done.stderr


def test_a_raised_threshold_that_would_pass_the_cap_is_refused(tmp_path):
    store(tmp_path, {"ear": "left", "level": 65}, {"ear": "right", "level": 5})
    with pytest.raises(CuelineError, match=r"reaches 105.* above the rig's cap"):
        run_session(
            protocol_of(SENSATION), PlanRequest("P01"), load_rig(write_rig(tmp_path)), tmp_path
        )


def playing(*sounds, duration="1 s"):
    return f"steps: {{duration: {duration}, play: [{', '.join(sounds)}]}}"


@pytest.mark.parametrize(
    "text",
    [
        playing("{tone: 1 kHz, level: 100.5 dB SPL}", duration="40 ms"),
        playing("{tone: 4 kHz, level: 98 dB SPL, from: 45 deg}"),
        playing("{tone: 1 kHz, level: 98 dB SPL}", "{tone: 3 kHz, level: 98 dB SPL}"),
        playing("{tone: 1 kHz, level: -5 dB FS}"),
        playing("{click: 100 us, level: 105 dB peSPL}"),
    ],
    ids=["brief", "nearer ear", "mixed", "full scale", "click"],
)
def test_whatever_reaches_an_ear_above_the_cap_is_refused(text):
    (problem,) = problems_of(text)
    assert "above the rig's cap of 100 dB SPL" in problem


def test_a_staircase_is_checked_at_its_ceiling():
    assert (
        "cap"
        in problems_of("hearing-thresholds", trials=1, overrides={"highest_level": "104 dB SPL"})[0]
    )


def test_the_peak_level_is_that_of_the_louder_ear_in_the_rendered_sound():
    text = playing("{tone: 4 kHz, level: 80 dB SPL, from: -60 deg}")
    assert checked(text).exposure.level_db_spl == pytest.approx(
        db_spl(rendered(text).audio[4800:-4800, 0]), abs=0.05
    )


TEN_MINUTES = "trials: 60\n" + playing(
    "{tone: 1 kHz, level: 100 dB SPL, ear: left}", duration="10 s"
)


def test_ten_minutes_at_100_db_are_two_thirds_of_the_daily_dose():
    assert checked(TEN_MINUTES).exposure.dose == pytest.approx(2 / 3, abs=0.002)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("source", "options"), [("study.yaml", ["--simulate"]), ("habituation-soft-loud", [])]
)
def test_a_loud_run_does_not_start_unconfirmed(cueline, tmp_path, source, options):
    write_protocol(tmp_path, TEN_MINUTES)
    write_rig(tmp_path, "{layout: single}", "{backend: ptb}")
    done = cueline.run("run", source, "--participant=1", "--rig=rig.yaml", "--out=data", *options)
    assert done.returncode == 2
    assert "reaches 100 dB SPL" in done.stderr
    assert "--confirm-loud" in done.stderr
    assert not (tmp_path / "data").exists()


def test_a_confirmed_loud_run_plays(cueline, card, tmp_path):
    write_protocol(tmp_path, playing("{tone: 1 kHz, level: 100 dB SPL}"))
    write_rig(tmp_path, audio="{backend: ptb, device: jack}")
    done = cueline.run(
        "run",
        "study.yaml",
        "--participant=1",
        "--rig=rig.yaml",
        "--out=.",
        "--confirm-loud",
        env=card.env,
    )
    assert done.returncode == 0, done.stderr
    assert len(read_tsv(only_session(tmp_path) / "trials.tsv")) == 1
