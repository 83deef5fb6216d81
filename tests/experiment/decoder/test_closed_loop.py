"""The whole loop: the run's markers, the stand-in amplifier, `cueline live`, and feedback."""

import numpy as np
import pytest
from scipy.stats import binomtest

from cueline.analysis.simulation.paradigm import Paradigm
from cueline.analysis.simulation.subject import Settings, Subject
from scenarios.feedback_loop import feedback_run, train

QUICK = ["rest=0.3 s", "cue_duration=0.1 s", "listening=1.4 s", "decode_from=0.4 s"]
QUICK += ["feedback_duration=0.1 s"]


@pytest.mark.real_time
def test_feedback_from_the_stand_in_amplifier_is_well_above_chance(cueline, tmp_path):
    head = ["--effect=1", "--seed=4", "--channels=PO7,PO8,POz,CP3,CP4,Cz,TP9,TP10"]
    model = train(cueline, tmp_path, [*QUICK, "trials=60"], head, ["permutations=19", "repeats=1"])
    session = feedback_run(cueline, tmp_path, model, [*QUICK, "trials=12"], head)
    hits = [trial["attended_response"] == trial["side"] for trial in session.trials]
    assert binomtest(sum(hits), 12, alternative="greater").pvalue < 0.02
    shown = [event["code"] for event in session.events if event["event"] == "feedback"]
    assert [code == 31 for code in shown] == hits


def test_the_stand_in_has_the_head_of_the_file_with_its_seed_but_other_noise():
    def resting(seed, is_later):
        # Differences, so that blinks and slow waves do not rule the covariance.
        samples = Subject(Paradigm(), Settings(seed=seed), [], False, is_later).take(15_000)
        return np.diff(samples[:-2])

    file, stand_in, stranger = resting(1, False), resting(1, True), resting(2, True)
    same, other = (np.linalg.norm(np.cov(file) - np.cov(own)) for own in (stand_in, stranger))
    assert same < other / 2
    hum = np.exp(2j * np.pi * 50 * np.arange(file.shape[1]) / 250.005)
    assert np.corrcoef(abs(file @ hum), abs(stand_in @ hum))[0, 1] > 0.99
    assert abs(np.corrcoef(file[:, ::5].ravel(), stand_in[:, ::5].ravel())[0, 1]) < 0.5
