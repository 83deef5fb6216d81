import json
import os
import subprocess
import sys
from collections import Counter

import pytest
import soundfile

from support import only_session, rising_edges, write_protocol, write_rig
from virtual_lab import Command, Monitors, read_tsv

TONE = "steps: {mark: a, duration: 1 s, play: {tone: 1 kHz, level: 60 dB SPL}}\nmarkers: {a: 1}"


def check_whole_experiment(cueline, folder):
    trials, events = read_tsv(folder / "trials.tsv"), read_tsv(folder / "events.tsv")
    planned = read_tsv(cueline.run("plan", "av-cue-eeg", "--participant=simulated").stdout)
    assert [{name: t[name] for name in planned[0]} for t in trials] == planned
    assert set(Counter((t["location"], t["condition"]) for t in trials).values()) == {50}
    for t in trials:
        right = [t[f"{q}_response"] == t[f"{q}_answer"] for q in ("face", "transcript")]
        assert t["correct"] == str(all(right)).lower()
    assert 0.6 < sum(t["correct"] == "true" for t in trials) / 300 < 0.9
    (rest,) = [e for e in events if e["event"] == "break"]
    assert 120 <= float(rest["duration"]) <= 240
    media = json.loads((folder / "session.json").read_text("utf-8"))["media"]
    assert sum(name.endswith(".wav") for name in media) == 300


def test_list_and_check_describe_a_shipped_protocol(cueline):
    assert "av-cue-fnirs" in cueline.run("list").stdout
    report = cueline.run("check", "eog-calibration").stdout
    assert "Trials: 5 in 1 block" in report
    assert "movement blink" in report


def test_render_writes_three_float_channels_and_never_overwrites_unasked(cueline, tmp_path):
    command = ["render", write_protocol(tmp_path, TONE), "--participant=1", "--out=r"]
    assert cueline.run(*command).returncode == 0
    info = soundfile.info(tmp_path / "r" / "audio.wav")
    assert (info.channels, info.samplerate, info.subtype, info.frames) == (3, 48000, "FLOAT", 48000)
    again = cueline.run(*command)
    assert (again.returncode, "exists already" in again.stderr) == (2, True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("plan av-cue-eg --participant=1", 'did you mean "av-cue-eeg"'),
        ("plan missing.yaml --participant=1", "missing.yaml: there is no such file"),
        ("plan study.yaml --participant=1 --set level", 'there is no "="'),
        ("plan study.yaml --participant=1 --block=2", "the blocks of this run are 1 to 1"),
        ("run study.yaml --participant=1 --out=d", "or add --uncalibrated"),
        ("run study.yaml --participant=1 --out=study.yaml --dry", "cannot be made"),
        ("run eog-calibration --participant=1 --out=d --rig=rig.yaml", "or add --simulate"),
        pytest.param(
            "run study.yaml --participant=1 --out=d --rig=gone.yaml",
            "no sound",
            marks=pytest.mark.skipif(sys.platform != "linux", reason="it looks for sound cards"),
        ),
        ("resume .", "this is not a session folder"),
    ],
)
def test_a_mistake_exits_with_status_2_and_no_traceback(cueline, tmp_path, arguments, message):
    write_protocol(tmp_path, TONE)
    write_rig(tmp_path, audio="{backend: ptb, device: Fireface}").rename(tmp_path / "gone.yaml")
    write_rig(tmp_path)
    done = cueline.run(*arguments.split())
    assert done.returncode == 2
    assert message in done.stderr
    assert "Traceback" not in done.stderr


def test_check_starts_without_the_heavy_libraries(tmp_path):
    command = [
        sys.executable,
        "-X",
        "importtime",
        "-m",
        "cueline.app",
        "check",
        "av-cue-fnirs",
        "--trials=1",
    ]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    imported = {
        line.rpartition("|")[2].strip().partition(".")[0] for line in done.stderr.splitlines()
    }
    assert "pydantic" in imported
    assert not imported & {
        "psychopy",
        "mne",
        "PyQt6",
        "pyglet",
        "pylsl",
        "pyo",
        "psychtoolbox",
        "slab",
    }


def test_the_demo_shows_and_plays_where_it_can(card, tmp_path):
    with (
        Monitors((1366, 768), count=1) as laptop,
        card.record() as recording,
        Command(tmp_path) as cueline,
    ):
        run = cueline.start("demo", "--no-decode", env=laptop.env | card.env)
        run.wait_for(lambda: laptop.screenshot().mean() > 30, timeout=120, what="three videos")
        assert run.wait(120) == 0, run.output
        assert "quiet and not calibrated" in run.output
    assert 0.001 < abs(recording.samples[:, :2]).max() < 0.15
    assert not rising_edges(recording.samples[:, 2]).size
    trials = read_tsv(only_session(tmp_path / "cueline-demo") / "trials.tsv")
    assert {t["location"] for t in trials} == {"left", "center", "right"}
    assert {t["condition"] for t in trials} == {"TA", "TM"}


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can be without a display")
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_install_outside_the_checkout_runs_the_demo_with_no_screen(
    cueline, pytestconfig, tmp_path, source
):
    def call(*command):
        subprocess.run(
            [str(word) for word in command], check=True, capture_output=True, cwd=tmp_path
        )

    pip, alone = [sys.executable, "-m", "pip"], ["--no-deps", "--no-build-isolation", "--no-index"]
    package = f"git+{pytestconfig.rootpath.as_uri()}"
    if source == "wheel":
        call("git", "clone", pytestconfig.rootpath, "clone")
        call(*pip, "wheel", *alone, "./clone")
        (package,) = tmp_path.glob("cueline-*.whl")
    call(*pip, "install", *alone, "--target=site", package)
    # A user's own modules in the working folder must shadow nothing.
    for name in ("analysis.py", "serial.py"):
        (tmp_path / name).write_text("raise SystemExit('shadowed')")
    # The dependencies come from this environment, and -S keeps its own copy of Cueline out.
    paths = [tmp_path / "site", *(path for path in sys.path if path.endswith("site-packages"))]
    browser = tmp_path / "browser"
    browser.write_text('#!/bin/sh\necho "$1" > opened.txt\n')
    browser.chmod(0o755)
    env = {"PYTHONPATH": os.pathsep.join(map(str, paths)), "BROWSER": str(browser)}
    with Command(tmp_path, (sys.executable, "-S", "-P", "-m", "cueline.app")) as installed:
        options = ["--no-decode"] * (source == "git")
        done = installed.run("demo", "--out=out", *options, env=env, timeout=600)
    assert done.returncode == 0, done.stderr
    assert "No display was found" in done.stdout
    if source == "wheel":
        (report,) = (tmp_path / "out").rglob("report.html")
        assert (tmp_path / "opened.txt").read_text().strip() == report.resolve().as_uri()
        results = json.loads(report.with_name("results.json").read_text("utf-8"))
        check_whole_experiment(cueline, report.parent.parent)
        assert results["accuracy"] > 0.7
        assert (results["n_trials"], results["p_value"], results["simulated"]) == (200, 0.005, True)
    (live,) = (tmp_path / "out").glob("sub-demo/*/*/session.json")
    record = json.loads(live.read_text("utf-8"))
    assert record["status"] == "complete"
    assert record["protocol"]["folder"] == str(
        (tmp_path / "site" / "cueline" / "protocols").resolve()
    )
