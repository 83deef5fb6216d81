import json
import re
from pathlib import Path

import jsonschema
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from ruamel.yaml import YAML

from cueline.common import CuelineError
from cueline.common.nodes import Node
from cueline.experiment import Rig
from cueline.protocols import PlanRequest, Protocol, load_protocol, make_plan, shipped_protocols
from cueline.protocols.language.new_protocol import STARTER
from cueline.protocols.language.schema import plain_schema, protocol_schema
from support import checked, trials_of, write_protocol, write_rig

ROOT = Path(__file__).parents[3]
ALL = [*shipped_protocols(), STARTER, *sorted((ROOT / "docs" / "examples").glob("*.yaml"))]


def as_an_editor_reads(text):
    return json.loads(json.dumps(YAML(typ="safe", pure=True).load(text)))


def test_check_reports_every_problem_at_once_with_line_and_cure(cueline, tmp_path):
    write_protocol(
        tmp_path,
        """
        factors: {side: [left, right]}
        repaet: 2
        steps:
          - {mark: cue, duration: 500, show: {cross: white, screen: $side}}
          - {duration: 1 s, play: {tone: 30 kHz, level: 60 dB SPL}}
          - {duration: 1 s, play: {tone: 1 kHz, level: 6 dB FS}}
          - {duration: 1 s, play: {file: missing.wav, level: 60 dB SPL}}
          - {duration: 1 s, show: {text: $sdie}}
        markers:
          cue: {by: side, left: 7, right: 7}
        """,
    )
    write_rig(tmp_path, "{layout: separate, screens: {left: 1, center: 2}}")
    done = cueline.run("check", "study.yaml", "--rig=rig.yaml")
    assert done.returncode == 2
    expected = [
        (3, 'unknown key "repaet"; did you mean "repeat"'),
        (5, 'duration "500" has no unit; write "500 s" or "500 ms"'),
        (5, 'the rig has no screen "right", only left and center; show'),
        (6, "30000 Hz is not below the Nyquist frequency of 24000 Hz"),
        (7, "would clip, 6.0 dB above full scale"),
        (7, "above the rig's cap of 100 dB SPL; lower the level"),
        (8, 'file "missing.wav" is not a file'),
        (9, 'no variable "sdie" here; did you mean "side"'),
        (11, "cue (side left) and cue (side right) share the marker code 7"),
    ]
    lines = done.stderr.splitlines()
    assert [int(line.split(":")[1]) for line in lines] == [number for number, _ in expected]
    for number, words in expected:
        assert any(line.startswith(f"study.yaml:{number}: ") and words in line for line in lines)


@pytest.fixture(scope="module")
def editor():
    schema = protocol_schema()
    validator = jsonschema.validators.validator_for(schema)
    validator.check_schema(schema)
    return validator(schema)


@pytest.mark.parametrize("source", ALL, ids=lambda source: Path(source).stem)
def test_an_editor_finds_no_fault_in_a_good_protocol(editor, source):
    editor.validate(as_an_editor_reads(load_protocol(source).text))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("repeat:", "repaet:"),
        ("tone: $frequency", "tnoe: $frequency"),
        ("level: $level, ", ""),
        ("max_in_a_row: 4", "max_in_a_row: four"),
    ],
)
def test_an_editor_finds_a_mistake(editor, old, new):
    text = STARTER.read_text("utf-8")
    assert old in text
    with pytest.raises(jsonschema.ValidationError):
        editor.validate(as_an_editor_reads(text.replace(old, new)))


@pytest.mark.slow
def test_every_key_of_both_schemas_is_described(cueline):
    for schema in (json.loads(cueline.run("schema").stdout), plain_schema(Rig)):
        jsonschema.Draft202012Validator.check_schema(schema)
        for section in (schema, *schema["$defs"].values()):
            for key, value in section.get("properties", {}).items():
                assert value.get("description") or "$ref" in value, key


def test_new_copies_a_protocol_with_its_comments_and_never_overwrites(cueline, tmp_path):
    assert cueline.run("new", "mine", "--from", "phase-tag-dichotic").returncode == 0
    copy = tmp_path / "mine.yaml"
    assert "# A sound's modulation starts with the sound" in copy.read_text("utf-8")
    assert load_protocol(copy).name == "mine"
    assert trials_of(copy) == trials_of("phase-tag-dichotic")
    assert (tmp_path / re.search(r"\$schema=(\S+)", copy.read_text("utf-8"))[1]).is_file()
    again = cueline.run("new", "mine")
    assert (again.returncode, "exists already" in again.stderr) == (2, True)
    cueline.run("new", "other")
    assert "No problems found." in cueline.run("check", "other.yaml").stdout


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", [n for n in shipped_protocols() if "\n  practice:" in load_protocol(n).text]
)
def test_practice_is_off_by_default_and_comes_first_when_on(name):
    assert not checked(name, trials=1).plan.blocks[1].practice
    assert checked(name, trials=2, overrides={"practice": "true"}).plan.blocks[1].practice


def test_no_python_knows_a_paradigm_by_name():
    # The demo must choose one to show, and the refusal for want of thresholds must name its cure.
    allowed = {("demo.py", "av-cue-eeg"), ("thresholds.py", "hearing-thresholds")}
    folders = (
        "app",
        "experiment",
        "analysis",
        "sessions",
        "protocols",
        "stimuli",
        "hrtf",
        "common",
    )
    sources = [path for folder in folders for path in (ROOT / folder).rglob("*.py")]
    named = {(p.name, n) for p in sources for n in shipped_protocols() if n in p.read_text("utf-8")}
    assert named == allowed


ODD_VALUES = [
    None,
    True,
    0,
    -1,
    2.5,
    "",
    "x",
    "$trial",
    "$nothing",
    "1,000 s",
    "0 s",
    "-1 s",
    "none",
    [],
    [[]],
    ["a", None],
    {},
]
ODD_VALUES += [
    {"by": "block"},
    {"by": None},
    {"between": 1},
    {"pool": 1},
    {"one_of": []},
    {"when": 3},
    {"a": {"b": 1}},
]
SMALL = {
    "dichotic-tones": {"bursts": "6"},
    "hearing-thresholds": {"most_trials": "2"},
    "habituation-levels": {"tones": "2"},
}
SMALL |= {
    "av-cue-eeg": {"target_talkers": "1", "clips_per_talker": "1"},
    "phase-tag-matching": {},
    "contingent-capture": {},
}


def as_node(value):
    if isinstance(value, dict):
        return Node({key: as_node(item) for key, item in value.items()}, "odd.yaml:1")
    return Node(
        [as_node(item) for item in value] if isinstance(value, list) else value, "odd.yaml:1"
    )


@pytest.mark.slow
@settings(deadline=None, derandomize=True, max_examples=400)
@given(st.sampled_from(sorted(SMALL)), st.integers(0, 10**6), st.sampled_from(ODD_VALUES))
def test_any_value_in_any_place_gives_a_plan_or_a_clear_error(name, position, value):
    original = ORIGINALS[name]
    root = as_node(original.root.plain())
    places = [
        (n.value, k)
        for n in root.walk()
        if isinstance(n.value, (dict, list))
        for k in (n.value if isinstance(n.value, dict) else range(len(n.value)))
    ]
    parent, key = places[position % len(places)]
    parent[key] = as_node(value)
    protocol = Protocol(original.text, "odd.yaml", original.folder, root)
    try:
        plan = make_plan(protocol, PlanRequest("1", overrides=SMALL[name], trials=2))
    except CuelineError as error:
        assert all(
            re.match(r"odd.yaml:1: |--set |\.\.\. and", problem) for problem in error.problems
        )
    else:
        assert len(plan.fingerprint()) == 64


ORIGINALS = {name: load_protocol(name) for name in SMALL}
