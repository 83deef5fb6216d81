"""Each shipped protocol, shortened, from a run to its report, as its own section asks."""

import json

import pytest

from cueline.analysis import analyze
from cueline.analysis.simulation import simulate
from cueline.protocols import shipped_protocols
from support import dry_session

# Only the lengths are cut, of the runs and of the resampling. The demo's test has av-cue-eeg whole.
FEWER = {"permutations": 39}
DECODED = FEWER | {"repeats": 2}
SHORTENED = {
    "attention-feedback": ({"trials": 30}, DECODED),
    "av-cue-fnirs": ({"trials": 36}, DECODED),
    "click-train": ({}, FEWER),
    "contingent-capture": ({"trials": 64}, FEWER | {"repeats": 3}),
    "dichotic-tones": ({"overrides": {"bursts": "60"}}, {}),
    "eog-calibration": ({}, {}),
    "habituation-levels": ({"overrides": {"tones": "120"}}, {}),
    "habituation-soft-loud": ({"overrides": {"tones": "400"}}, {}),
    "hearing-thresholds": ({}, {}),
    "phase-tag-dichotic": ({"trials": 30}, DECODED),
    "phase-tag-matching": ({"trials": 12}, {}),
    "phase-tag-speech": ({"trials": 30}, DECODED),
    "phase-tag-virtual": ({"trials": 30}, DECODED),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in shipped_protocols() if name != "av-cue-eeg"])
def test_a_run_becomes_a_report_that_finds_the_planted_effect(name, tmp_path):
    request, settings = SHORTENED[name]
    session = dry_session(name, tmp_path, **request)
    method = session.record.protocol.resolved["analysis"]["method"]
    if method == "fnirs":
        simulate(session, session.folder / "light.snirf", effect=1)
    elif method != "behaviour":
        simulate(session, session.folder / "eeg.vhdr", effect=1, channels=8)
    report = analyze(session, settings=settings, jobs=1).save(tmp_path / "report")
    values = json.loads(report.with_name("results.json").read_text("utf-8"))
    assert (values["method"], values["simulated"]) == (method, True)
    assert any(name.endswith(".svg") for name in values["files"])
    assert values["n_clear"] == 5 if method == "eog" else values["p_value"] < 0.05
