"""The comparisons find breaks that are planted, and let additions pass."""

import copy
import dataclasses
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
import pytest
import typer

from .comparing import breaks
from .digests import digest_columns, digest_plan, digest_sound, plan_breaks, render, sound_breaks
from .interface import describe, describe_commands, describe_names, describe_schema
from .outputs import describe_keys

INPUTS = Path(__file__).with_name("inputs")


def original(path, rate=48000, *, quiet=False): ...


@pytest.mark.parametrize(
    ("changed", "cause"),
    [
        (lambda path, rate=48000: 0, "quiet is gone"),
        (lambda file, rate=48000, *, quiet=False: 0, "path is gone"),
        (lambda path, rate=44100, *, quiet=False: 0, "rate > default was '48000', and is '44100'"),
        (lambda path, rate, *, quiet=False: 0, "rate is now required"),
        (lambda path, rate=48000, *, quiet=False, ear: 0, "ear is now required"),
        (lambda path, ear=0, rate=48000, *, quiet=False: 0, "rate > position was 1, and is 2"),
        (lambda path, *, rate=48000, quiet=False: 0, "rate > position is gone"),
        (lambda path, /, rate=48000, *, quiet=False: 0, "path > keyword is gone"),
    ],
)
def test_a_change_to_a_function_that_would_break_a_call_is_named(changed, cause):
    assert f"parameters > {cause}" in breaks(describe(original), describe(changed))


def test_a_function_may_gain_options_and_defaults():
    def wider(path=None, rate=48000, quiet=False, ear="both"): ...

    assert breaks(describe(original), describe(wider)) == []


def test_a_lost_field_attribute_method_name_or_module_is_named():
    @dataclasses.dataclass
    class Before:
        rate: int

        def fit(self):
            self.weights_ = 1

    class After: ...

    lost = {f"members > {name} is gone" for name in ("rate", "fit", "weights_")}
    assert lost <= {*breaks(describe(Before), describe(After))}
    names = {"cueline.common": {"Absent": {}}, "cueline.absent": {}}
    assert breaks(names, describe_names(names)) == [
        "cueline.common > Absent is gone",
        "cueline.absent is gone",
    ]


def commands(name="play", flag="--ear", kind=Literal["left", "right"], default="left"):
    app = typer.Typer(add_completion=False)

    @app.command(name)
    def play(file: Path, ear: Annotated[kind, typer.Option(flag)] = default): ...

    app.command("other")(lambda: None)
    return describe_commands(app)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"name": "sound"}, "cueline play is gone"),
        ({"flag": "--side"}, "cueline play > --ear is gone"),
        ({"kind": Literal["left"]}, "cueline play > --ear > choices > right is gone"),
        ({"kind": int, "default": 1}, "cueline play > --ear > type was 'str', and is 'int'"),
        ({"kind": list[str], "default": None}, "cueline play > --ear > multiple was False"),
        ({"default": "right"}, "cueline play > --ear > default was"),
        ({"default": ...}, "cueline play > --ear is now required"),
    ],
)
def test_a_change_to_a_command_is_named(change, cause):
    assert cause in "\n".join(breaks(commands(), commands(**change)))


def test_a_flag_may_gain_a_choice():
    assert breaks(commands(), commands(kind=Literal["left", "both", "right"])) == []


def test_a_schema_may_rename_its_classes_but_not_change_its_keys():
    def keys(definition="Audio", key="rate", default=48000, required=()):
        audio = {"properties": {key: {"default": default}}, "required": [*required]}
        top = {"audio": {"$ref": f"#/$defs/{definition}"}}
        return describe_schema({"properties": top, "$defs": {definition: audio}})

    assert breaks(keys(), keys(definition="SoundCard")) == []
    assert breaks(keys(), keys(key="rate_hz")) == ["audio.rate is gone"]
    assert breaks(keys(), keys(default=44100)) == ["audio.rate > default > 48000 is gone"]
    assert breaks(keys(), keys(required=["rate"])) == ["audio > rate is now required"]


def test_a_table_may_gain_a_column_but_not_lose_or_move_one():
    assert breaks(["onset", "code"], ["onset", "trial", "code"]) == []
    assert breaks(["onset", "code"], ["onset"], "events.tsv") == ["events.tsv > code is gone"]
    assert "order" in breaks(["onset", "code"], ["code", "onset"])[0]


def test_a_result_may_gain_a_key_but_not_lose_one_or_change_its_kind():
    frozen = describe_keys({"accuracy": 0.9, "fits": [{"drift_ppm": 2}]})
    assert not breaks(frozen, describe_keys({"accuracy": 1, "fits": [{"drift_ppm": 3, "n": 1}]}))
    assert breaks(frozen, describe_keys({"accuracy": "90 %", "fits": [{"drift": 2}]})) == [
        "accuracy was 'number', and is 'text'",
        "fits > [] > drift_ppm is gone",
    ]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("title:", "description:", None),
        ("[500 Hz, 1 kHz]", "[500 Hz, 2 kHz]", "plan > columns > pitch was"),
        ("trials: 8", "trials: 6", "plan > n_trials was 8"),
        ("delay: 50 ms", "delay: 51 ms", "plan > timing was"),
        ("noise: 3", "noise: 6", "plan > timing was"),
    ],
)
def test_a_plan_may_gain_a_column_but_no_value_time_or_code_may_change(tmp_path, old, new, cause):
    text, request = (INPUTS / "medley.yaml").read_text(encoding="utf-8"), {"participant": "P01"}
    assert old in text
    changed = text.replace(old, new).replace("variables:", "variables:\n  added: 1")
    (tmp_path / "medley.yaml").write_text(changed, encoding="utf-8")
    frozen = digest_plan(INPUTS / "medley.yaml", request)
    found = plan_breaks(frozen, tmp_path / "medley.yaml", request)
    assert cause in "\n".join(found) if cause else found == []


@pytest.fixture(scope="module")
def noises():
    """Two seeds of a trial that has a noise of one level in each ear."""
    request = {"participant": "P01", "trials": 1}
    made = [render(INPUTS, "phase-tag-dichotic", request | {"seed": seed}) for seed in range(1, 5)]
    first, *others = made
    return first, next(audio for audio, events in others if events == first[1])


def one_sample_late(audio, channels):
    late = audio.copy()
    late[:, channels] = np.roll(audio[:, channels], 1, axis=0)
    return late


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda audio, _: audio[:, [1, 0, 2]], "left ear"),
        (lambda audio, _: one_sample_late(audio, [0, 1]), "left ear"),
        (lambda audio, _: one_sample_late(audio, [1]), "right ear"),
        (lambda audio, _: one_sample_late(audio, [2]), "trigger"),
        (lambda audio, _: audio * [1, 10 ** (0.1 / 20), 1], "right ear"),
        (lambda audio, _: audio * [-1, 1, 1], "left ear"),
        (lambda audio, _: audio[:-1], "n_samples"),
        (lambda _, other: other, "left ear"),
    ],
    ids=["swapped", "late", "ear late", "pulse late", "0.1 dB", "inverted", "cut", "other noise"],
)
def test_a_change_to_the_sound_is_found(noises, change, cause):
    (audio, events), other = noises
    found = sound_breaks(digest_sound(audio, events), digest_sound(change(audio, other), events))
    assert cause in "\n".join(found)


def test_the_rounding_of_another_machine_is_no_change_to_the_sound(noises):
    (audio, events), _ = noises
    rounded = audio + np.random.default_rng(0).normal(0, 1e-6 * audio[:, :2].max(), audio.shape)
    assert sound_breaks(digest_sound(audio, events), digest_sound(rounded, events)) == []


@pytest.mark.parametrize(("column", "step"), [("onset", 1 / 48000), ("code", 1)])
def test_an_event_that_moves_by_a_sample_or_gets_another_code_is_found(noises, column, step):
    (_, events), _ = noises
    changed = copy.deepcopy(events)
    event = next(row for row in changed if row["event"] == "mixture")
    event[column] = str(round(float(event[column]) + step, 6))
    (found,) = breaks(digest_columns(events), digest_columns(changed))
    assert found.startswith(f"{column} was")
