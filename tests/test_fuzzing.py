"""Any file gives a result or a clear refusal: a slice of benchmarks/fuzz.py, and made-up bombs."""

import json
from collections import Counter
from itertools import pairwise

import pytest

from cueline.common import CuelineError
from cueline.experiment.rig.editing import update_rig
from cueline.sessions import read_session
from fuzzing import TARGETS, Samples, run_case
from fuzzing.cases import cpu_limit
from support import planned, problems_of, trials_of

STEP = "steps: {duration: 1 s}"
N_CASES = {"protocol": 30, "rig": 40, "table": 80, "journal": 24, "record": 24}


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    return Samples(tmp_path_factory.mktemp("samples"), is_brief=True)


@pytest.mark.slow
@pytest.mark.parametrize("target", TARGETS)
def test_a_spoilt_file_gives_a_result_or_a_refusal(samples, tmp_path, target):
    outcomes = [run_case(samples, target, n, tmp_path / f"{n}") for n in range(N_CASES[target])]
    assert {n: outcome.detail for n, outcome in enumerate(outcomes) if outcome.is_fault} == {}
    kinds = Counter(outcome.kind for outcome in outcomes)
    assert min(kinds["result"], kinds["refusal"]) >= 3, "the cases must reach beyond the parser"


def chain(section, first, link, n_links):
    links = (f"  v{n + 1}: {link.replace('@', f'v{n}')}\n" for n in range(n_links))
    return f"{section}:\n  v0: {first}\n{''.join(links)}"


def nine(word):
    return f"[{', '.join([word] * 9)}]"


BOMBS = {
    "aliases": "a0: &a0 [x]\n"
    + "".join(f"a{n + 1}: &a{n + 1} {nine(f'*a{n}')}\n" for n in range(9)),
    "aliases of a long text": f"title: [&a {'x' * 9000}{', *a' * 900}]\n",
    "brackets": f"title: {'[' * 5000}\n",
    "parameters": chain("parameters", "x", nine("$@"), 12),
    "variables": chain("variables", "x", nine("$@"), 12),
    "constants of a block": "blocks:\n- "
    + chain("set", "x", nine("$@"), 12).replace("\n ", "\n    "),
    "nesting by parameters": chain("parameters", "x", "[" * 30 + "$@" + "]" * 30, 50),
    "text in text": chain("parameters", "x" * 99, "$@" * 9000, 3),
    "a list in a text": chain("parameters", "x" * 999, nine("$@"), 3)
    + f"goodbye: {'$v3' * 9000}\n",
    "factors": chain("factors", nine("x"), nine("x"), 12),
    "blocks": "blocks:\n- " + chain("for_each", nine("x"), nine("x"), 12).replace("\n ", "\n    "),
    "counts of levels": chain("factors", "{a: 1000}", "{a: 1000}", 200),
    "trials": "trials: 100000000000000000\n",
}


@pytest.mark.parametrize("name", BOMBS)
def test_a_small_file_that_would_blow_up_is_refused_with_its_line(name):
    with cpu_limit(60):
        problems = problems_of(BOMBS[name] + STEP)
    assert problems[0].startswith("study.yaml:")
    assert any(words in problems[0] for words in ("is past", "are past", "limit", "at most"))


@pytest.mark.parametrize(
    "line",
    [
        'steps: {ask: {name: a, slider: {min: "-1e308", max: "1e308"}}}',
        'steps: {ask: {name: a, slider: {max: "5e-324"}}}',
        'steps: {ask: {name: a, number: {max: "1e308"}}}',
        "steps: {play: {tone: 1 kHz, duration: 50 ms, level: 199 dB SL}}",
        f"hrtf: {'x' * 5000}\nsteps: {{play: {{click: 1 ms, level: 9 dB SPL, from: 9 deg}}}}",
    ],
    ids=["wide slider", "narrow slider", "number", "level", "long name"],
)
def test_an_extreme_value_is_refused_with_its_line(line):
    assert problems_of(line)[0].startswith("study.yaml:2: ")


@pytest.mark.parametrize(
    "line",
    ["audio: {device: 0x_}", "markers:\n-\n", f"audio: {{headphones: {'x' * 5000}}}"],
    ids=["word", "dash", "long name"],
)
def test_a_rig_file_that_cannot_be_changed_is_left_as_it_is(tmp_path, line):
    path = tmp_path / "rig.yaml"
    path.write_text(f"format: 1\n{line}\n")
    with pytest.raises(CuelineError, match=r"rig\.yaml"):
        update_rig(path, {"audio": {"buffer": 256}})
    assert path.read_text() == f"format: 1\n{line}\n"


def test_steps_that_take_no_time_have_a_limit_too():
    steps = f"steps: [&s {{duration: 0 s}}{', *s' * 19}]"
    with cpu_limit(60):
        assert "limit of 1,000,000 steps" in problems_of(f"trials: 60000\n{steps}")[0]


def test_a_long_table_of_distinct_items_is_ordered_under_a_rule(tmp_path):
    (tmp_path / "t.csv").write_text("word\n" + "".join(f"w{n // 2}\n" for n in range(2000)))
    text = f"table: t.csv\nrules: {{same: word, max_in_a_row: 1}}\n{STEP}"
    words = [row["word"] for row in trials_of(text, folder=tmp_path, trials=500)]
    assert all(one != other for one, other in pairwise(words))


@pytest.mark.parametrize("table", ["(" * 500_000 + "\n1\n", "word\n" + "x" * 500_000], ids=len)
def test_a_huge_cell_is_refused(tmp_path, table):
    (tmp_path / "t.csv").write_text(table)
    with cpu_limit(60), pytest.raises(CuelineError, match=r"t\.csv.* past the limit"):
        planned(f"table: t.csv\n{STEP}", folder=tmp_path)


@pytest.mark.parametrize(
    ("kind", "key", "value"),
    [
        ("event", "closes", 1.5),
        ("event", "time", float("nan")),
        ("event", "variables", None),
        ("begin", "trial", "1"),
        ("begin", "block", [1]),
        ("sitting", "time", 10**400),
        ("end", "results", {"correct": "yes"}),
        ("end", "underruns", {}),
        ("marker", "delay", float("inf")),
        ("marker", "event", True),
        ("repeat", "trial", None),
        ("stop", "part", []),
    ],
    ids=lambda value: str(value)[:12],
)
def test_a_wrong_field_is_named_even_in_the_last_record(samples, tmp_path, kind, key, value):
    journal = samples.copy_session(tmp_path) / "journal.jsonl"
    records = [json.loads(line) for line in journal.read_bytes().splitlines()]
    at = [record["type"] for record in records].index(kind)
    records[at:] = [records[at] | {key: value}]
    journal.write_text("".join(json.dumps(record) + "\n" for record in records))
    with pytest.raises(CuelineError, match=f'journal.jsonl:{at + 1}: .*"{key}" cannot be'):
        read_session(journal)


def test_keys_and_records_of_a_later_version_are_passed_over(samples, tmp_path):
    journal = samples.copy_session(tmp_path) / "journal.jsonl"
    before = read_session(journal)
    records = [json.loads(line) | {"new": [{}]} for line in journal.read_bytes().splitlines()]
    journal.write_text("".join(f'{json.dumps(record)}\n{{"type": "new"}}\n' for record in records))
    after = read_session(journal)
    assert (after.trials, after.events) == (before.trials, before.events)
    assert before.trials


def test_a_point_that_may_part_thousands_is_refused_beside_hundreds(tmp_path):
    table, text = tmp_path / "t.csv", f"table: t.csv\norder: listed\n{STEP}"
    table.write_text("Pitch (Hz)\n500\n1.000\n")
    assert problems_of(text, folder=tmp_path) == [
        't.csv:3: "1.000" could mean 1000 or 1.0000; write one of those'
    ]
    table.write_text("Gap\uff08s\uff09\n0.500\n1.000\n", "utf-8")
    assert [trial["gap"] for trial in trials_of(text, folder=tmp_path)] == [0.5, 1]
