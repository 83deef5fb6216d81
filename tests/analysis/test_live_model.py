"""The model file."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from cueline.analysis import decode
from cueline.analysis.live import load_model
from cueline.analysis.live.model import _checksum
from cueline.common import CuelineError
from planted.live import WINDOWS_S, analysed, at_window_ends, decided, planted, trained
from planted.tags import QUICK, Tagged

# Saved by the first release with model files. They are never written again.
FORMAT_1 = Path(__file__).parent / "models"


@pytest.mark.parametrize("method", WINDOWS_S)
def test_a_saved_model_is_read_back_whole_and_never_overwritten(tmp_path, method):
    results, path = analysed(method, planted(method, n_trials=16).recording()), tmp_path / "m.json"
    saved = results.save_model(path, jobs=1)
    assert load_model(path) == saved
    assert json.loads(path.read_text("utf-8"))["format"] == 2
    assert f"accuracy of {100 * saved.validation.accuracy:.1f} %" in saved.statement
    with pytest.raises(CuelineError, match="m.json: the file exists"):
        results.save_model(path)
    with pytest.raises(CuelineError, match="this is a folder"):
        results.save_model(tmp_path, overwrite=True)
    path.write_text("old")
    results.save_model(path, overwrite=True, jobs=1)
    assert load_model(path) == saved


@pytest.mark.parametrize("method", WINDOWS_S)
def test_a_model_of_format_1_still_decodes_the_head_that_it_was_trained_on(method):
    model, made = load_model(FORMAT_1 / f"{method}-format-1.json"), trained(method)[0]
    found = at_window_ends(decided(model, made), made.onsets_s[40:], model)
    assert np.mean(found[np.arange(80), made.labels[40:]]) > 0.9
    assert "from an earlier Cueline. It lacks the checks of each electrode" in model.statement


def test_a_model_of_format_1_withholds_a_signal_that_stays_too_large():
    model, made = load_model(FORMAT_1 / "fbcsp-format-1.json"), trained("fbcsp")[0]
    data = made.data_uv[:, : 20 * made.rate].copy()
    data[2] += 30 * np.random.default_rng(0).normal(size=data.shape[1])
    assert "stays larger than in training on Pz" in decided(model, made, data)[-1].reason


def test_a_model_of_format_1_that_was_at_chance_states_no_confidence(tmp_path):
    text, made = (FORMAT_1 / "fbcsp-format-1.json").read_text("utf-8"), trained("fbcsp")[0]
    validation = json.loads(text)["validation"] | {"p_value": 0.1}
    (path := tmp_path / "m.json").write_text(signed(text, validation=validation), "utf-8")
    model = load_model(path)
    found = at_window_ends(decided(model, made, made.data_uv[:, :3000]), made.onsets_s[:5], model)
    assert "The model is not above chance" in model.statement
    assert found.max() <= 0.55


@pytest.mark.slow
@pytest.mark.parametrize("method", WINDOWS_S)
def test_a_model_of_one_class_a_file_says_so_and_states_no_confidence(tmp_path, method):
    made = planted(method, 1.0, 40)
    files = [made.recording(f"{n}.fif") for n in range(2)]
    for n, own in enumerate(files):
        kept = own.markers.codes == n + 1
        labels = tuple(np.array(own.markers.labels)[kept])
        times_s, codes = own.markers.times_s[kept], own.markers.codes[kept]
        markers = replace(own.markers, times_s=times_s, codes=codes, labels=labels)
        files[n] = replace(own, markers=markers)
    results = analysed(method, files, permutations=39)
    results.save_model(tmp_path / "m.json", jobs=1)
    model = load_model(tmp_path / "m.json")
    assert model.validation.accuracy > 0.8
    assert model.verdict == model.analysis.verdict == "cannot be tested"
    assert "comes from a design that cannot be tested" in model.statement
    assert at_window_ends(decided(model, made), made.onsets_s, model).max() <= 0.55


def test_a_model_carries_the_warnings_and_the_verdict_of_its_analysis(tmp_path):
    results = analysed("fbcsp", planted("fbcsp", n_trials=16).recording(), permutations=39)
    results.save_model(tmp_path / "m.json", jobs=1)
    model = load_model(tmp_path / "m.json")
    assert model.verdict == model.analysis.verdict == "above chance"
    assert results.warnings and list(model.warnings) == results.warnings
    assert all(f"Warning: {warning}" in model.statement for warning in results.warnings)


def test_another_method_is_refused_by_name(tmp_path):
    recording, settings = Tagged((6, 6)).recording(), QUICK | {"frequencies": [17, 23]}
    results = decode(
        "frequency-tag", recording, {"a": 1, "b": 2}, (0, 2), settings=settings, jobs=1
    )
    with pytest.raises(CuelineError, match='"frequency-tag" has no live decoder; .* fbcsp or'):
        results.save_model(tmp_path / "m.json")
    assert not list(tmp_path.iterdir())


def signed(text, **changes):
    content = json.loads(text) | changes
    del content["sha256"]
    return json.dumps(content | {"sha256": _checksum(content)})


MISFIT = {"covariance": [[[1]]], "usual": [[0]], "limit": [[0]], "lasting_limit": [[0]]}
UNSTABLE = {"rate_hz": 128, "step": 1, "anti_alias": [], "bands": [[[1, 0, 0, 1, -2, 0]]] * 2}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda t: t.replace('"format": 1', '"format": 3'), "format 3 is newer .* upgrade"),
        (lambda t: t.replace('"format": 1,', ""), "edited or damaged"),
        (lambda t: t.replace('"left", "right"', '"right", "left"'), "edited or damaged"),
        (lambda t: t[: len(t) // 2], "the model is damaged .* restore a copy"),
        (lambda t: t[:500] + "\0" * 500, "the model is damaged .* restore a copy"),
        (lambda t: "", "no model file"),
        (lambda t: '{"format": 1, "accuracy": 0.9}', "no model file"),
        (lambda t: "\x80\x04\x95\x00\x01pickle", "no model file"),
        (lambda t: signed(t, biases=[0]), "faulty .*differ in number"),
        (lambda t: signed(t, weights=[[1, 2], [3]]), "faulty"),
        (lambda t: signed(t, window_s=[1, 1]), "faulty .*out of range"),
        (lambda t: signed(t, baseline=MISFIT), "faulty .*baseline does not fit"),
        (lambda t: signed(t, design=UNSTABLE), "faulty .*unstable"),
    ],
)
def test_a_newer_damaged_or_edited_file_is_refused(tmp_path, change, cause):
    path = tmp_path / "m.json"
    path.write_text(change((FORMAT_1 / "fbcsp-format-1.json").read_text("utf-8")), "utf-8")
    with pytest.raises(CuelineError, match=f"m.json: .*{cause}"):
        load_model(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_that_was_only_saved_anew_is_the_same_model(tmp_path, encoding):
    original, path = FORMAT_1 / "fbcsp-format-1.json", tmp_path / "m.json"
    text = json.dumps(json.loads(original.read_text("utf-8")), indent="\t", sort_keys=True)
    path.write_text(text.replace(".0,", ","), encoding, newline="\r\n")
    assert load_model(path) == load_model(original)
