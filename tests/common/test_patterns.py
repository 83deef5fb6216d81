"""Wildcards and `~` on the command line mean the same on every system."""

from pathlib import Path

import numpy as np
import pytest
import soundfile

from cueline.common.patterns import expanded, with_home
from support import dry_session, write_protocol
from virtual_lab import read_tsv

STUDY = "trials: {}\nsteps: {{mark: tick, duration: 1 s}}\nmarkers: {{tick: 1}}"


def made(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(folder / name, np.sin(np.arange(4800)) / 10, 48000)


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        ("take[1].wav", ["take[1].wav"]),
        ("take[12].wav", ["take1.wav", "take2.wav"]),
        ("set[1]/*.wav", ["set[1]/B.wav", "set[1]/a.wav"]),
        ("set1/**/*.wav", ["set1/c.wav", "set1/deep/d.wav"]),
        ("set[1]/none*.wav", ["set[1]/none*.wav"]),
        ("take[1]*.wav", ["take[1].wav"]),
        ("take[2].wav", ["take[2].wav"]),
        ("take[[]?].wav", ["take[1].wav"]),
        ("TAKE[!1].WAV", ["take2.wav"]),
        ("set?1?/[a-b].wav", ["set[1]/B.wav", "set[1]/a.wav"]),
        ("missing.wav", ["missing.wav"]),
        ("x" * 5000 + "*", ["x" * 5000 + "*"]),
    ],
    ids=lambda value: str(value)[:20],
)
@pytest.mark.parametrize("is_absolute", [False, True])
def test_a_name_that_exists_is_never_a_pattern(
    tmp_path, monkeypatch, pattern, expected, is_absolute
):
    made(tmp_path, "take[1].wav", "take1.wav", "take2.wav", "set[1]/a.wav", "set[1]/B.wav")
    made(tmp_path, "set1/c.wav", "set1/deep/d.wav", "set1/none.wav.flac")
    monkeypatch.chdir(tmp_path)
    root = tmp_path if is_absolute else Path()
    assert expanded([root / pattern]) == [root / name for name in expected]


def test_only_a_leading_tilde_with_a_separator_is_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert Path(with_home("~/data")) == Path.home() / "data"
    assert with_home("--out=~/a~b") == f"--out={Path.home()}/a~b"
    plain = ["~", "~P01", "a/~/b", "note=~/x", "$HOME", "%TEMP%"]
    assert list(map(with_home, plain)) == plain
    Path("~").mkdir()
    assert with_home("~/data") == "~/data"


def test_brackets_and_variables_in_a_protocols_name_are_plain_letters(cueline, tmp_path):
    write_protocol(tmp_path, STUDY.format(3), "task1.yaml")
    for name in ("task[1].yaml", "%NUMBER%.yaml", "$NUMBER.yaml"):
        write_protocol(tmp_path, STUDY.format(7), name)
        done = cueline.run("plan", name, "--participant=P01", env={"NUMBER": "task1"})
        assert len(done.stdout.splitlines()) == 1 + 7, done.stderr


@pytest.mark.slow
def test_a_pattern_keeps_the_talkers_folders(cueline, tmp_path):
    made(tmp_path, "snd/ann/1.wav", "snd/bob/1.wav")
    done = cueline.run("spatialize", "snd/*/*.wav", "--azimuth=30", "--out=set")
    assert done.returncode == 0, done.stderr
    rows = read_tsv(tmp_path / "set" / "manifest.tsv")
    assert [Path(row["file"]).parent.name for row in rows] == ["ann", "bob"]


@pytest.mark.slow
def test_a_command_that_takes_many_folders_expands_a_pattern_itself(cueline, tmp_path):
    for participant in ("P01", "P02"):
        dry_session(STUDY.format(2), tmp_path / "data", participant)
    done = cueline.run("export", "data/*/*/*_run-1", "--bids=bids")
    assert done.returncode == 0, done.stderr
    people = read_tsv(tmp_path / "bids" / "participants.tsv")
    assert [row["participant_id"] for row in people] == ["sub-P01", "sub-P02"]
