import shlex
from pathlib import Path

import pytest

from cueline.protocols.language.loading import Protocol, load_protocol
from cueline.protocols.review.corpus_fit import check_fit
from cueline.stimuli.clip import Clip
from cueline.stimuli.corpus import Corpus, write_index

OWN = """
format: 1
name: own
parameters: {n: 6, each: 4}
pools:
  women: {corpus: nowhere, sex: female, talkers: $n, clips: $each, max_duration: 3 s}
  anyone: {corpus: demo, talkers: 2}
factors: {clip: {pool: women}}
steps:
  - duration: 3 s
    play: {file: $clip, level: 60 dB SPL}
"""
SMALL = {"target_talkers": "2", "masker_talkers": "2", "clips_per_talker": "1"}


def index(folder, n_talkers, n_clips=1, *, duration_s=3.0, n_unfilmed=0, words=None):
    """Planning reads no media, so the index is enough. Every other talker is female."""
    clips = [
        Clip(
            f"t{t}c{c}", f"t{t}", words or f"words {t} {c}", duration_s, folder / "a.wav",
            *([folder / "a.mp4", folder / "a.png"] if t >= n_unfilmed else [None, None]),
            sex=("female", "male")[t % 2],
        )
        for t in range(n_talkers)
        for c in range(n_clips)
    ]  # fmt: skip
    write_index(Corpus("ours", tuple(clips)), folder)
    return folder


def own_fit(corpus, **overrides):
    return check_fit(Protocol.from_text(OWN, "own.yaml", Path.cwd()), corpus, overrides)


def test_the_corpus_takes_the_place_of_every_pools_own(tmp_path):
    fit = own_fit(index(tmp_path / "a $folder", 12, 4))
    assert [(need.name, need.n_suitable) for need in fit.needs] == [("women", 6), ("anyone", 12)]
    assert (fit.problems, fit.smaller, fit.n_trials, fit.warnings) == ((), None, 24, ())


def test_smaller_values_leave_talkers_for_the_other_pools(tmp_path):
    fit = own_fit(index(tmp_path, 3, 3))
    assert 'pool "women" needs 6 talkers with 4 or more clips' in fit.problems[0]
    assert (fit.smaller, fit.n_trials) == ({"n": "1", "each": "3"}, 3)


def test_no_values_are_offered_when_every_clip_is_too_long(tmp_path):
    fit = own_fit(index(tmp_path, 12, 4, duration_s=3.5))
    assert (fit.needs[0].n_suitable, fit.smaller) == (0, None)
    assert "has 0 that suit it" in fit.problems[0]


@pytest.mark.parametrize(
    ("duration_s", "words"), [(2.0, "shorter than the 3 s"), (4.0, "longer than the 3 s")]
)
def test_clips_that_do_not_last_as_long_as_their_step_are_warned_of(tmp_path, duration_s, words):
    fit = check_fit(load_protocol("av-cue-eeg"), index(tmp_path, 8, duration_s=duration_s), SMALL)
    (warning,) = fit.warnings
    assert not fit.problems
    assert f"8 of 8 clips are {words}" in warning


@pytest.mark.parametrize(
    ("corpus", "message"),
    [
        ({"n_talkers": 4}, "the lineup needs 5 different faces"),
        ({"n_talkers": 8, "words": "same"}, "the lineup needs 5 different transcripts"),
        ({"n_talkers": 8, "n_unfilmed": 8}, "has sounds but no videos"),
        ({"n_talkers": 500, "n_unfilmed": 1}, 'such as "t0c0", are sounds'),
    ],
)
def test_lineups_and_videos_count_too(tmp_path, corpus, message):
    fit = check_fit(load_protocol("av-cue-eeg"), index(tmp_path, **corpus), SMALL)
    assert message in "\n".join(fit.problems)
    assert fit.smaller is None


@pytest.mark.slow
def test_the_values_printed_for_real_videos_are_accepted_by_plan(cueline, shared_data):
    folder = shared_data / "speech/grid_video"
    done = cueline.run("corpus", "import", folder, "--out", "ours", "--for", "av-cue-eeg")
    assert done.returncode == 1
    assert "av-cue-eeg needs 60 talkers" in done.stdout
    values = ["--set", "corpus=ours", *shlex.split(done.stdout.splitlines()[-1])]
    plan = cueline.run("plan", "av-cue-eeg", "--participant", "P77", *values)
    assert f"It fits, for {len(plan.stdout.splitlines()) - 1} trials" in done.stdout
    assert cueline.run("corpus", "info", "ours", "--for", "av-cue-eeg", *values).returncode == 0


def test_skipped_files_change_the_exit_status_only_when_strict(cueline, shared_data):
    command = ["corpus", "import", shared_data / "speech/cmu_arctic", "--duration", "3 s"]
    done = cueline.run(*command, "--out", "one", "--for", "click-train")
    assert done.returncode == 0
    assert "skipped 2 (2 too short)" in done.stdout
    assert "click-train has no pools of clips" in done.stdout
    assert cueline.run(*command, "--out", "two", "--strict").returncode == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--duration 3", '--duration: "3" has no unit; write "3 s"'),
        ("--start=-1s", "--start: -1 s is out of range"),
        ("--set a=1", "name the protocol with --for"),
        ("--for av-cue-eeg --set talker=1", "--set talker: there is no such parameter"),
    ],
)
def test_a_wrong_option_is_refused_before_anything_is_read(cueline, options, message):
    done = cueline.run("corpus", "import", "nowhere", "--out", "ours", *options.split())
    assert (done.returncode, message in done.stderr) == (2, True)
