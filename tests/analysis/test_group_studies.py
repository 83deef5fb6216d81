"""Simulated studies, from their sessions to the group's report."""

import json

import numpy as np
import pytest
from scipy import stats

from cueline.analysis.group import summarise_group
from cueline.analysis.simulation import simulate
from cueline.app.commands.run import run
from cueline.common import CuelineError
from cueline.protocols.language.analyses import METHODS
from planted.study import PROTOCOL, null_study, reports_of, simulated_study
from support import dry_session, only_session, write_protocol
from virtual_lab import read_tsv

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning:cueline.analysis.group")


@pytest.mark.slow
def test_twelve_participants_show_the_planted_link_to_behaviour(tmp_path):
    sessions = simulated_study(tmp_path / "data", 12, linked=True)
    group = summarise_group(reports_of(sessions, tmp_path))
    values = group.values
    assert (values["n_participants"], values["simulated"]) == (12, True)
    assert values["p_value"] < 0.001 and values["significant_alone"]["p_value"] < 0.001
    assert values["regression"]["r"] > 0.7 and "rises with" in group.statement
    performers = values["performers"]
    assert performers["high"]["mean"] > performers["low"]["mean"]
    assert performers["anova"]["p_value"] < 0.05
    for session in sessions:
        is_high = np.mean([trial["correct"] for trial in session.trials]) >= 0.8
        assert (session.record.participant in performers["high"]["participants"]) == is_high
    found = [c for c in values["courses"]["time_course"]["clusters"] if c["p_value"] < 0.05]
    # The effect begins 0.2 s after the cue, and the windows are 1 s wide.
    assert len(found) == 3 and all(-0.3 < c["from"] <= 1 <= c["to"] for c in found)


@pytest.mark.slow
def test_studies_with_no_effect_find_one_no_more_often_than_chance_allows(tmp_path):
    """Each bound fails a sound test in under 1 % of runs. benchmarks/group_null.py has more."""
    studies = [null_study(tmp_path / str(seed), seed, 8) for seed in range(12)]
    for test in studies[0]:
        p_values = np.array([study[test] for study in studies])
        assert (p_values < 0.05).sum() <= stats.binom.ppf(0.995, len(studies), 0.05), test
        # The mean of uniform p-values has an SD of 1 / sqrt(12 n).
        assert p_values.mean() > 0.5 - 3 / np.sqrt(12 * len(studies)), test


FEW = {"permutations": 19}
ONCE = FEW | {"repeats": 1}
LIGHT = """
factors: {side: [left, right]}
trials: 12
steps: [{mark: cue, duration: 3 s}, {duration: {between: [15 s, 17 s]}}]
markers: {cue: {by: side, left: 1, right: 2}}
analysis: {method: fnirs, event: cue, classes: {side: [left, right]}, time_course: false}
"""
# The protocol, how it is shortened, its settings, the headline in a participant's results.json,
# and what the report must have. The studies above are those of fbcsp.
CASES = {
    "fnirs": (
        LIGHT, {}, ONCE, lambda v: v["accuracy"],
        "responses channel_responses channel_contrasts by_chromophores",
    ),
    "phase-tag": (
        "phase-tag-dichotic", {"trials": 16}, ONCE, lambda v: v["accuracy"],
        "listening bit_rate by_decoders",
    ),
    "dct": (
        "contingent-capture", {"trials": 16}, FEW | {"repeats": 3}, lambda v: v["accuracy"],
        "by_subsets mean_confusion",
    ),
    "habituation": (
        "habituation-soft-loud", {"overrides": {"tones": "40"}}, FEW,
        lambda v: np.mean([own["score"] for own in v["groups"].values()]),
        "response_change concentration coherence_change coherence responses by_groups "
        "by_kappa_last",
    ),
    "effort": (
        "dichotic-tones", {"overrides": {"bursts": "20"}}, FEW | {"filters": 4},
        lambda v: v["contrasts"]["sounds"]["difference"], "effort responses by_states by_n1",
    ),
    "laminar": (
        "click-train", {"trials": 20}, FEW | {"channels": "Cz,TP9"}, lambda v: v["mean_mi_bits"],
        "responses by_bands pair_delays pair_information",
    ),
    "eog": (
        "eog-calibration", {}, {}, lambda v: v["n_clear"] / v["n_trials"], "by_movements explained"
    ),
    "behaviour": (
        PROTOCOL, {}, {"method": "behaviour"}, lambda v: v["accuracy"],
        "by_split_correct by_class_median_rt",
    ),
}  # fmt: skip


@pytest.mark.slow
@pytest.mark.parametrize("method", CASES)
def test_each_method_has_its_headline_levels_and_courses(method, tmp_path):
    protocol, request, settings, headline, names = CASES[method]
    session = dry_session(protocol, tmp_path, **request)
    if method == "fnirs":
        simulate(session, session.folder / "light.snirf", effect=1)
    elif method != "behaviour":
        simulate(session, session.folder / "eeg.vhdr", effect=1, channels=4)
    (folder,) = reports_of([session], tmp_path / "out", **settings).values()
    own = json.loads((folder / "results.json").read_text("utf-8"))
    group = summarise_group(dict.fromkeys("ABC", folder))
    assert (group.values["method"], group.values["failed"]) == (method, {})
    assert group.values["mean"] == pytest.approx(headline(own))
    assert group.values["n_trials"] == 3 * own["n_trials"]
    assert set(names.split()) <= group.tables.keys()
    assert group.figure(names.split()[0]).axes
    if method == "fnirs":
        rows = [r for r in read_tsv(folder / "tables/responses.tsv") if r["chromophore"] == "HbO"]
        times_s, response = np.array([(r["time_s"], r["response"]) for r in rows], float).T
        rise = response[times_s == 6].mean() - response[times_s <= 0].mean()
        means = group.tables["responses"].query("panel == 'HbO' and time_s == 6")["mean"]
        assert means.mean() == pytest.approx(rise) and rise > 0


def test_no_method_is_without_a_case():
    # frequency-tag shares phase-tag's report.
    assert {*CASES, "fbcsp", "frequency-tag"} == set(METHODS)


def test_the_simulated_participant_is_as_accurate_as_asked(tmp_path, capsys):
    given = str(write_protocol(tmp_path, PROTOCOL)), "P01", tmp_path / "data"
    run(*given, dry=True, accuracy=0)
    assert ", 0 of 60 correct" in capsys.readouterr().out
    assert "accuracy was set to 0" in (only_session(given[2]) / "session.json").read_text("utf-8")
    with pytest.raises(CuelineError, match="from 0 to 1"):
        run(*given, dry=True, accuracy=75)
    with pytest.raises(CuelineError, match="add --dry or --simulate"):
        run(*given, accuracy=0.5)
