"""A live decoder's decisions as responses, with a decoder whose every decision is known."""

import math
import time
from collections import deque
from contextlib import closing
from types import SimpleNamespace

import pytest

from cueline.common import CuelineError
from cueline.common.decisions import Decision, DecisionFormat
from cueline.experiment.decoder.client import DecisionFeed, Received
from cueline.experiment.decoder.compatibility import require_fit
from cueline.experiment.decoder.messages import Follow
from cueline.experiment.decoder.responder import DecoderResponder
from cueline.experiment.operator.checklist.__main__ import check_all
from cueline.experiment.operator.remote.run_request import RunRequest
from cueline.protocols.planning.timeline import Take
from cueline.sessions import read_session
from support import only_session, planned, write_protocol, write_rig
from virtual_lab import wait_for
from virtual_lab.decision_outlet import DecisionOutlet

ASKS = "steps: [{duration: 2 s}, {ask: {name: d, decoder: [left, right], answer: left}}]"
FORM = DecisionFormat(("Right", "Left"), window_s=1.0, interval_s=0.25)


def answered(stamps_s, *asked_s, form=FORM, choice="Left", **said):
    """The replies in a trial that began at 10 s, and what the operator was told."""
    part, told = planned(ASKS).trials[0], []
    arrived = deque(Received(Decision(stamp_s, choice, 0.75), form, **said) for stamp_s in stamps_s)
    with closing(DecoderResponder(SimpleNamespace(arrived=arrived), 0.0, told.append)) as answering:
        prompt, take = [*part.beats][-1].prompt, Take(part, 1, began_s=10.0)
        replies = [answering.reply(prompt, take, at_s, at_s + 0.5) for at_s in asked_s]
    return replies, told


@pytest.mark.parametrize(
    ("stamps_s", "asked_s", "counts_s"),
    [
        ([11.4, 11.65, 11.9, 12.15], [12.0], [11.9]),
        ([9.9, 10.15, 10.4, 10.65, 10.9, 11.15], [10.2], [11.15]),
        ([10.996], [11.0], [10.996]),
        ([5.0, 11.4, 11.65], [12.0], [None]),
        ([11.9, 12.15], [12.0, 12.05, 12.1], [11.9, 12.15, None]),
    ],
    ids=["the last due", "within the trial", "all of the trial", "none too old", "none twice"],
)
def test_which_decision_counts(stamps_s, asked_s, counts_s):
    replies, told = answered(stamps_s, *asked_s)
    assert [reply and reply.stamp_s for reply in replies] == counts_s and not told
    assert all((r.response, r.probability, r.correct) == ("left", 0.75, True) for r in replies if r)


def test_a_decoder_that_comes_back_with_other_classes_answers_nothing():
    (reply,), (note,) = answered([12.0], 12.0, form=DecisionFormat(("Left", "up"), 1.0, 0.25))
    assert reply.response is None and "chooses among Left, up" in note


def test_the_operator_is_told_the_decoders_reason_and_its_models_warnings_once():
    said = {"reason": "C3 is noisy; check it", "warnings": "Gaze differed."}
    replies, told = answered([12.0, 13.0], 12.0, 13.0, choice=None, **said)
    assert [reply.response for reply in replies] == [None, None]
    assert told == [
        "the decoder's model warns: Gaze differed.",
        "no decision in trial 1: C3 is noisy; check it",
    ]


def test_a_window_that_no_trial_can_hold_is_refused():
    require_fit(planned(ASKS), DecisionFormat(FORM.classes, 4.9, 0.25))
    with pytest.raises(CuelineError, match=r"study.yaml:2: the decoder's window of 5.1 s"):
        require_fit(planned(ASKS), DecisionFormat(FORM.classes, 5.1, 0.25))


@pytest.mark.real_time
def test_a_missing_or_unfit_decoder_is_refused_before_any_trial(cueline, tmp_path):
    protocol, outlet = write_protocol(tmp_path, ASKS), DecisionOutlet(("left", "ahead"))
    rig = outlet.name_in(write_rig(tmp_path), wait_s=0.1)
    done = cueline.run("run", protocol, "--participant=1", "--out=data", "--rig", rig)
    assert done.returncode == 2 and f'no LSL stream "{outlet.name}" was found' in done.stderr
    assert not (tmp_path / "data").exists()
    with outlet:
        order = RunRequest(str(protocol), "1", tmp_path, outlet.name_in(write_rig(tmp_path)))
        (item,) = (item for item in check_all(order) if item.light == "red")
    assert item.key == "streams" and "among left, ahead" in item.finding and item.cure


@pytest.mark.real_time
def test_namesakes_and_stamps_from_the_future_give_no_decision():
    with DecisionOutlet() as outlet:
        with DecisionOutlet(name=outlet.name):
            feed = DecisionFeed(Follow(outlet.name, "machine"))
            wait_for(lambda: "2 LSL streams are named" in feed.trouble, 60)
            feed.close()
        with closing(DecisionFeed(Follow(outlet.name, "machine"))) as feed:
            assert feed.connect(60) == outlet.form
            outlet.send([0.1, 0.9], outlet.lsl.local_clock() + 600)
            wait_for(lambda: "in the future" in feed.trouble)
            before_s = time.perf_counter()
            outlet.send([0.75, 0.25], outlet.lsl.local_clock() - 100)
            after_s = time.perf_counter()
            decision = wait_for(lambda: feed.latest).decision
            assert len(feed.arrived) == 1 and decision.choice == "left"
            assert before_s - 0.002 < decision.time_s + 100 < after_s + 0.002


TROUBLES = """
    factors: {case: [left, right, undecided, stalled, thawed, restarted]}
    order: listed
    steps:
      - {mark: begin, duration: 0.4 s}
      - mark: asked
        timeout: {by: case, stalled: 0.7 s, otherwise: 60 s}
        ask: {name: d, decoder: [right, left], answer: left}
      - {mark: shown, duration: 0.1 s}
    markers:
      begin: $trial
      asked: 10
      response: {by: outcome, right: 20, wrong: 21}
      timeout: 22
      shown: {by: d_response, left: 31, right: 32, none: 33}
    """
DELAY_S = 0.6


def play_decoder(outlet, inlet, run):
    """Its decisions leave later than a trial lasts. Returns them, and the markers' stamps."""
    made, held, marked_s, trial = {}, deque(), {}, 0
    while run.poll() is None:
        sample, stamp_s = inlet.pull_sample(0.02)
        if sample and (code := int(sample[0])) <= 10:
            trial = trial if code == 10 else code
            marked_s[trial, code == 10] = stamp_s
            if code == 6:
                outlet.restart()
        now_s, sure = outlet.lsl.local_clock(), 0.5 + (len(made) + 1) / 10_000
        if (trial, True) in marked_s or not made:
            # Made once the question is known to be open, so that no load can lose a marker's race.
            now_s = now_s if trial in (0, 6) else min(now_s, marked_s[trial, True])
            chances = {2: [1 - sure, sure], 3: None}.get(trial, [sure, 1 - sure])
            made[round(sure, 4)] = now_s
            held.append((now_s, chances))
        while held and trial != 4 and held[0][0] + DELAY_S < outlet.lsl.local_clock():
            outlet.send(*reversed(held.popleft()))
    return made, marked_s


@pytest.mark.real_time
def test_a_run_takes_each_trials_own_decision_through_a_stall_and_a_restart(cueline, tmp_path):
    with DecisionOutlet() as outlet:
        name = f"{outlet.name}-markers"
        rig = outlet.name_in(
            write_rig(tmp_path, markers=[f"{{type: lsl, name: {name}, wait_s: 60}}"])
        )
        protocol = write_protocol(tmp_path, TROUBLES)
        run = cueline.start(
            "run", protocol, "--participant=1", "--out=.", "--rig", rig, "--simulate"
        )
        inlet = outlet.lsl.StreamInlet(outlet.lsl.resolve_byprop("name", name, timeout=60)[0])
        inlet.open_stream(60)
        made, marked_s = play_decoder(outlet, inlet, run)
    assert run.returncode == 0, run.output

    session = read_session(only_session(tmp_path))
    responses = [trial["d_response"] for trial in session.trials]
    assert responses == ["left", "right", None, None, "left", "left"]
    codes = [event["code"] for event in session.events if event["code"] > 10]
    assert codes == [20, 31, 21, 32, 22, 33, 22, 33, 20, 31, 20, 31]
    asked_s = [event["onset"] for event in session.events if event["event"] == "asked"]
    for trial in (trial for trial in session.trials if trial["d_response"]):
        late_s = made[trial["d_probability"]] - marked_s[trial["trial"], True]
        assert 0 <= late_s <= (math.inf if trial["case"] == "restarted" else 0)
        assert trial["d_stamp"] - asked_s[trial["trial"] - 1] == pytest.approx(late_s, abs=0.003)
    notes = [
        note for note in session.record.sittings[0].notes if "decision" in note or "decoder" in note
    ]
    expected = ["trial 3: the signal allowed none", "trial 4: the decoder has stalled", "missing 2"]
    for words, note in zip(expected, notes, strict=True):
        assert words in note and words in " ".join(run.output.split())
