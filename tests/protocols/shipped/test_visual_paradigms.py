"""Contingent capture, the documented examples, and trial tables."""

import itertools
import math
from collections import Counter
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from cueline.experiment import Rig
from cueline.experiment.devices.display.screens import canvas_for
from support import (
    checked,
    db_spl,
    envelope,
    frequency_hz,
    planned,
    problems_of,
    rendered,
    trials_of,
)

EXAMPLES = Path(__file__).parents[3] / "docs" / "examples"


def test_each_block_crosses_colour_sound_and_place_and_the_cue_is_uninformative():
    trials = trials_of("contingent-capture")
    assert Counter(t["block"] for t in trials) == dict.fromkeys((1, 2, 3, 4), 64)
    cells = Counter(
        (t["block"], t["cue_color"], t["sound"], t["cue_place"], t["target_place"]) for t in trials
    )
    assert set(cells.values()) == {1}
    assert all((t["cued"] == "yes") == (t["cue_place"] == t["target_place"]) for t in trials)
    assert set(Counter((t["block"], t["bar_answer"]) for t in trials).values()) == {32}


def test_the_arrays_follow_on_time_and_the_tone_comes_with_the_cue():
    sound = rendered("contingent-capture", block=1, overrides={"base": "100 ms, 250 ms, 450 ms"})
    bases = Counter()
    for base, cue, target in zip(*map(sound.named, ("baseline", "cue", "target")), strict=True):
        onsets_s = [float(event["onset"]) for event in (base, cue, target)]
        bases[round(onsets_s[1] - onsets_s[0], 6)] += 1
        assert onsets_s[2] - onsets_s[1] == pytest.approx(0.2)
        assert cue["duration"] == target["duration"] == "0.05"
        tone = sound.during(cue)
        assert tone.any() == (cue["sound"] == "tone")
        if tone.any():
            assert frequency_hz(tone[:, 0]) == 2000
            assert db_spl(tone[240:-240]) == pytest.approx(65, abs=0.01)
    assert bases.keys() == {0.1, 0.25, 0.45}
    assert set(bases.values()) == {21, 22}


def test_one_bar_has_the_target_colour_and_its_drawn_shape_is_the_answer():
    plan = planned("contingent-capture", block=1)
    rig = Rig.model_validate({"display": {"width_cm": 40, "distance_cm": 80}})
    canvas = canvas_for((1600, 900), rig.display, plan.settings)
    px_per_cm = 1600 / 40
    for trial in plan.trials:
        search = next(beat for beat in trial.beats if beat.prompt)
        (bar,) = [
            t.visual for t in search.visuals if getattr(t.visual, "rectangle", "") == "dodgerblue"
        ]
        width, height = bar.draw(canvas).size
        assert search.prompt.keys_for(search.prompt.answer) == [
            "left" if width > height else "right"
        ]
        assert max(width, height) / px_per_cm == pytest.approx(
            160 * math.tan(math.radians(0.6)), abs=0.03
        )
        x, y = np.subtract(canvas.point(bar.at), (800, 450)) / px_per_cm
        assert 1 + (x > 0) + 2 * (y > 0) == trial.variables["target_place"].value
        assert math.degrees(math.atan(abs(x) / 80)) == pytest.approx(2)


@pytest.mark.parametrize(
    ("refresh_hz", "n_warnings"), [(60, 0), (59.94, 0), (120, 0), (75, 3), (144, 3)]
)
def test_durations_that_the_monitor_cannot_give_are_warned_of(refresh_hz, n_warnings):
    rig = Rig.model_validate(
        {"display": {"refresh_hz": refresh_hz, "width_cm": 50, "distance_cm": 60}}
    )
    warnings = checked("contingent-capture", trials=2, rig=rig).warnings
    assert len(warnings) == n_warnings
    assert all(f"frames at {refresh_hz} Hz" in warning for warning in warnings)


def test_frames_take_their_length_from_the_rig():
    rig = Rig.model_validate({"display": {"refresh_hz": 144}})
    sound = rendered("trials: 145\nsteps: {mark: a, duration: 5 frames}", rig=rig)
    assert float(sound.events[-1]["onset"]) == 5


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.yaml")), ids=lambda path: path.stem)
def test_an_example_is_under_60_lines(path):
    assert len(path.read_text("utf-8").splitlines()) < 60


@pytest.mark.slow
def test_the_oddball_example_keeps_its_deviants_apart():
    sound = rendered(EXAMPLES / "mismatch-negativity.yaml", block=1)
    tones = [sound.during(event, 0, 0.5)[:, 0] for event in sound.named("tone")]
    heard = [(round(frequency_hz(t[:4000]), -1), round(np.flatnonzero(t)[-1] / 48)) for t in tones]
    assert Counter(heard) == {(1000, 75): 480, (1100, 75): 60, (1000, 25): 60}
    deviants = np.flatnonzero([tone != (1000, 75) for tone in heard])
    assert deviants[0] >= 15
    assert np.diff(deviants).min() >= 3


@pytest.mark.parametrize(("participant", "rates"), [("P01", [37, 43]), ("P02", [43, 37])])
def test_the_tagging_example_modulates_each_ear_at_its_rate(participant, rates):
    sound = rendered(EXAMPLES / "frequency-tagging.yaml", participant=participant, trials=1)
    ears = sound.during(sound.named("listen")[0], 1, 4).T
    assert [frequency_hz(envelope(ear) - envelope(ear).mean()) for ear in ears] == rates


STUDY = "table: {}\norder: listed\nsteps: {{duration: $soa, show: {{text: $Word, screen: $side}}}}"
CLEAN = "word,side,SOA (s),weight\ncafé,left,0.25,1.5\n8:12,right,1,2\n"
EXPECTED = [("café", "left", 0.25, 1.5), ("8:12", "right", 1, 2)]


def read_trials(folder, name):
    trials = trials_of(STUDY.format(name), folder=folder)
    return [(t["Word"], t["side"].lower(), t["soa"], t["weight"]) for t in trials]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.replace(",", "\t").replace("\n", "\r\n"),
        "My trials;;;\r\n;;;\r\n WORD ; Side;soa [ms];Weight \r\n"
        "café;Left;250;1,5\r\n;;;\r\n8:12;Right;1000;2\r\n;;;\r\n",
        "word;side;soa;weight\ncafé;left;0,25 s;1,5\n8:12;right;1 s;2",
    ],
)
def test_a_trial_table_reads_the_same_however_it_was_saved(tmp_path, text, encoding):
    (tmp_path / "t.csv").write_bytes(text.encode(encoding))
    assert read_trials(tmp_path, "t.csv") == EXPECTED


def test_a_workbook_reads_like_the_text_table(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Pilot"], [], ["Word", "Side", "SOA (s)", "Weight"], *EXPECTED):
        book.active.append(row)
    book.save(tmp_path / "t.xlsx")
    assert read_trials(tmp_path, "t.xlsx") == EXPECTED


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "word;side;soa (ms)\na;left;100\nb;left;1,500",
            't.csv:3: "1,500" could mean 1500 or 1.500',
        ),
        ("word,side,soa\na,left,1 s\nb,left,200", 't.csv:3: duration "200" has no unit'),
        ("word,side,soa\na,top,1 s", 't.csv:2: screen "top" must be'),
        ("word,side,soa\na,left,1 s\nb,left,", 't.csv:3: the cell that gives "duration" is empty'),
        ("word,side,soa\na,left,n/a", 't.csv:2: the cell that gives "duration" is empty or n/a'),
        ("word,side,soa\na,,1 s", 't.csv:2: the cell that gives "screen" is empty'),
        ("wort,side,soa\na,left,1 s", 'there is no variable "Word" here; did you mean "wort"'),
    ],
)
def test_a_fault_in_a_table_is_told_by_its_row(tmp_path, text, message):
    (tmp_path / "t.csv").write_text(text)
    assert message in problems_of(STUDY.format("t.csv"), folder=tmp_path)[0]


@pytest.mark.parametrize("n_levels", [4, 5])
def test_counterbalanced_blocks_follow_each_other_equally_often(n_levels):
    block = f"{{for_each: {{n: {list(range(n_levels))}}}, for_each_order: counterbalanced}}"
    text = f"steps: {{duration: 1 s}}\nblocks: [{block}]"
    n_rows = n_levels * (1 + n_levels % 2)
    orders = [
        [t["n"] for t in trials_of(text, participant=f"P{p:02}")] for p in range(1, n_rows + 1)
    ]
    pairs = Counter(pair for order in orders for pair in itertools.pairwise(order))
    assert len(pairs) == n_levels * (n_levels - 1)
    assert len(set(pairs.values())) == 1
    assert all(len(set(Counter(column).values())) == 1 for column in zip(*orders, strict=True))


def test_items_that_look_like_numbers_keep_their_spelling(tmp_path):
    words = ["1.1", "1.10", "2E1", "+5", "007", "null"]
    (tmp_path / "t.csv").write_text("word,side,soa\n" + "".join(f"{w},left,1 s\n" for w in words))
    parts = planned(STUDY.format("t.csv"), folder=tmp_path).parts
    assert [next(part.beats).visuals[0].visual.text for part in parts] == words
