"""The question that a live decoder answers, as far as it needs no decoder."""

import html
import json

import pytest

from cueline.analysis.bids.tables import write_behaviour
from cueline.analysis.report import behaviour
from cueline.app.commands.preview import preview
from support import dry_session, planned, problems_of, rendered
from virtual_lab import read_tsv

FEEDBACK = {"mode": "feedback"}
BOTH = """
    factors: {side: [left, right]}
    trials: 60
    steps:
      - ask: {name: mind, decoder: [left, right], answer: $side}
      - ask: {name: hand, keys: {f: left, j: right}, answer: $side}
      - {mark: shown, duration: 1 s}
    after: {mark: tally, duration: 1 s}
    markers:
      shown: {by: mind_hit, true: 1, false: 2, none: 3}
      tally: {by: decoder_score, EACH, otherwise: 99}
      response: {by: question, mind: 10, hand: 11}
      timeout: 12
    """.replace("EACH", ", ".join(f'"{n} %": {100 + n}' for n in range(101)))


def test_a_decision_has_columns_and_markers_and_is_no_behaviour(tmp_path):
    session = dry_session(BOTH, tmp_path)
    trials = read_tsv(session.folder / "trials.tsv")
    assert {c for c in trials[0] if c.startswith("mind")} == {
        f"mind_{ending}" for ending in ("answer", "response", "probability", "stamp", "hit")
    }
    hits = [
        "n/a" if t["mind_response"] == "n/a" else str(t["mind_response"] == t["side"]).lower()
        for t in trials
    ]
    assert [t["mind_hit"] for t in trials] == hits and set(hits) == {"true", "false", "n/a"}
    assert [t["correct"] for t in trials] == [t["hand_correct"] for t in trials]
    by_hit = {"true": [10, 11, 1], "false": [10, 11, 2], "n/a": [12, 11, 3]}
    score = round(100 * hits.count("true") / (len(hits) - hits.count("n/a")))
    expected = [code for hit in hits for code in by_hit[hit]]
    assert [event["code"] for event in session.events] == [*expected, 100 + score]
    assert set(behaviour.parts([session], [])[-1].rows["question"]) == {"hand"}

    write_behaviour(tmp_path / "sub", session, {})
    described = json.loads((tmp_path / "sub_beh.json").read_text("utf-8"))
    assert "decoder" in described["mind_response"]["Description"]
    assert "decoder" not in described["hand_response"]["Description"]


def test_a_run_that_asks_only_the_decoder_has_no_score(tmp_path):
    session = dry_session("attention-feedback", tmp_path, trials=3, overrides=FEEDBACK)
    assert "correct" not in read_tsv(session.folder / "trials.tsv")[0]
    assert behaviour.overall([session]) is None


@pytest.mark.parametrize(
    ("ending", "timeout_s"), [("", 3.0), ("timeout: 9 s,", 9.0), ("duration: 1 s,", None)]
)
def test_the_wait_for_a_decoder_always_has_an_end(ending, timeout_s):
    (beat,) = planned(f"steps: {{{ending} ask: {{name: d, decoder: [a, b]}}}}").trials[0].beats
    assert beat.prompt.timeout_s == timeout_s and (timeout_s or beat.duration_s)


ASK = "{name: d, decoder: [left, right], answer: left}"
STAIRS = "{variable: v, start: 50 dB SPL, min: 0 dB SPL, max: 60 dB SPL, step_sizes: 2 dB}"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("steps: {ask: {name: d, decoder: [left, right], answer: lefd}}", 'did you mean "left"'),
        ("steps: {ask: {name: d, decoder: [left, Left]}}", "a class twice"),
        ("steps: {ask: {name: d, decoder: [left, none]}}", "stands for no decision"),
        ("steps: {ask: {name: d, decoder: [left]}}", "at least 2"),
        (f"steps: {{ask: [{{name: k, keys: {{f: x}}}}, {ASK}]}}", "make it two steps"),
        (f"steps: [{{ask: {ASK}}}, {{duration: 1 s, show: {{text: $d_correct}}}}]", '"d_correct"'),
        (f"steps: [{{ask: {ASK}}}, {{duration: 1 s, show: {{text: $correct}}}}]", '"correct"'),
        (
            f"steps: [{{ask: {ASK}}}, {{duration: {{by: d_hit, true: 1 s, false: 2 s}}}}]",
            'no entry for d_hit "none"',
        ),
        (f"trials: 20\nstaircase: {STAIRS}\nsteps: {{ask: {ASK}}}", "follows the participant"),
    ],
)
def test_a_mistake_is_found_before_the_run(text, words):
    assert any(p.startswith("study.yaml:") and words in p for p in problems_of(text))


def test_classes_are_compared_by_meaning():
    (beat,) = planned("steps: {ask: {name: d, decoder: [-45 deg, Ahead]}}").trials[0].beats
    assert beat.prompt.fits(["ahead", "-45.0"]) and beat.prompt.meaning("-45") == "-45 deg"
    assert not beat.prompt.fits(["ahead", "45"]) and not beat.prompt.fits(["ahead", "-45", "45"])


def test_render_and_preview_show_the_feedback(tmp_path):
    events = rendered("attention-feedback", trials=2, overrides=FEEDBACK).named("feedback")
    assert [(float(e["onset"]), e["code"]) for e in events] == [(7.5, "31"), (15.0, "31")]
    preview("attention-feedback", "P01", tmp_path / "a.html", trials=2, overrides=["mode=feedback"])
    page = html.unescape((tmp_path / "a.html").read_text("utf-8"))
    assert "waited for a live decoder to choose between “left” and “right”" in page
    assert "decoder: attended, up to 3" in page and "depending on the decoder" in page
    assert "depending on the answer" not in page and page.count("figures here are examples") == 2
