"""The group's report from written-out results, whose statistics are known, and its odd cases."""

import json
import re

import numpy as np
import pytest
from scipy import stats

from cueline.analysis.findings import Section
from cueline.analysis.group import summarise_group
from cueline.common import CuelineError
from cueline.common.tables import format_tsv
from virtual_lab import read_tsv

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def report(folder, accuracy, correct=None, splits=None, times_s=(), curve="all trials", **more):
    """Of a decoder that no description knows. Its course is `accuracy` plus a tenth of the time."""
    values = {"format": 1, "method": "new-decoder", "accuracy": accuracy, "chance": 0.5}
    values |= {"p_value": 0.01 if accuracy > 0.65 else 0.3, "n_trials": 40, "simulated": True}
    values |= {"behaviour": correct and {"correct": correct}, "parameters": {"folds": 5}}
    values["splits"] = {name: {"accuracy": own} for name, own in (splits or {}).items()}
    (folder / "tables").mkdir(parents=True)
    rows = [
        {"curve": curve, "start_s": t - 1, "stop_s": t + 1, "accuracy": accuracy + t / 10}
        | {"chance": 0.5}
        for t in times_s
    ]
    if rows:
        (folder / "tables/time_course.tsv").write_text(format_tsv([*rows[0]], rows), "utf-8")
        values["files"] = ["tables/time_course.tsv"]
    (folder / "results.json").write_text(json.dumps(values | more), "utf-8")
    return folder


@pytest.fixture
def reports(tmp_path):
    def write(*each):
        return {f"P{n}": report(tmp_path / f"sub-P{n}", **own) for n, own in enumerate(each, 1)}

    return write


def saved(group, out):
    page = re.sub(r"base64,[^\"]*", "", group.save(out).read_text("utf-8"))
    assert not re.search(r"\b(nan|inf|None)\b(?! of)", page)
    return page, json.loads((out / "results.json").read_text("utf-8"), parse_constant=pytest.fail)


def test_a_new_decoder_has_a_whole_report_with_no_description(reports, tmp_path):
    accuracy, correct = [0.55, 0.6, 0.58, 0.8, 0.72, 0.9], [0.6, 0.7, 0.79, 0.8, 0.9, 1]
    made = reports(*({"accuracy": a, "correct": c} for a, c in zip(accuracy, correct, strict=True)))
    extra = [Section("Across participants", ["Extra words."])]
    group = summarise_group(made, {"P9": "<b>no markers"}, extra, {"across": 1, "accuracy": 0})
    page, values = saved(group, tmp_path)
    assert (values["format"], values["n_participants"], values["n_trials"]) == (1, 6, 240)
    assert (values["accuracy"], values["chance"]) == (pytest.approx(np.mean(accuracy)), 0.5)
    expected = stats.ttest_1samp(accuracy, 0.5, alternative="greater").pvalue
    assert values["p_value"] == pytest.approx(expected)
    assert values["performers"]["high"]["participants"] == ["P4", "P5", "P6"]
    expected = stats.ttest_ind(accuracy[:3], accuracy[3:]).pvalue
    assert values["performers"]["anova"]["p_value"] == pytest.approx(expected)
    assert values["regression"]["slope"] == pytest.approx(np.polyfit(correct, accuracy, 1)[0])
    assert values["significant_alone"]["n_significant"] == 3
    assert (values["failed"], values["across"]) == ({"P9": "<b>no markers"}, 1)
    for text in ('href="sub-P3/report.html"', "&lt;b&gt;no markers", "Extra words.", "Simulated"):
        assert text in page
    assert all((tmp_path / name).is_file() for name in values["files"])
    assert group.tables["participants"]["accuracy"].tolist() == accuracy
    with pytest.raises(CuelineError, match="exists already"):
        group.save(tmp_path)
    with pytest.raises(CuelineError, match='no figure "participant"'):
        group.figure("participant")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("accuracies", "words", "p_value"),
    [
        ([0.7], "One participant is no group", None),
        ([0.7, 0.8], "no cluster can have a p below 0.25", stats.t.sf(5, 1)),
        ([1.0] * 5, "all are equal, and by the sign test", 1 / 32),
    ],
)
def test_too_few_or_equal_participants_are_told_so(reports, tmp_path, accuracies, words, p_value):
    each = [
        {"accuracy": a, "correct": 0.9, "splits": {"a": a, "b": a - 0.1}, "times_s": [-1, 0]}
        for a in accuracies
    ]
    page, values = saved(summarise_group(reports(*each)), tmp_path)
    assert words in page and "All are high performers" in page and "has no ANOVA" in page
    assert values["p_value"] == pytest.approx(p_value)
    assert values["regression"] is values["performers"]["low"] is None


def test_a_missing_level_costs_the_anova_one_participant_and_a_rare_one_costs_none(reports):
    table = np.random.default_rng(0).normal([0.6, 0.7, 0.9], 0.03, (7, 3))
    splits = [dict(zip("abc", row, strict=True)) for row in table]
    del splits[0]["a"]
    splits[1]["rare"] = 0.5
    group = summarise_group(reports(*({"accuracy": 0.7, "splits": own} for own in splits)))
    compared = group.values["comparisons"]["splits"]
    assert [*compared["levels"]] == ["a", "b", "c", "rare"]
    assert compared["repeated_measures"]["n_participants"] == 6
    pair = next(p for p in compared["pairs"] if (p["first"], p["second"]) == ("b", "c"))
    # Pairs with the rare level cannot be tested, which leaves three.
    assert pair["p_bonferroni"] == pytest.approx(3 * stats.ttest_rel(*table.T[1:]).pvalue)
    assert "differs by condition" in group.statement
    assert group.values["performers"] is None and "Behaviour" not in str(group.sections)


def test_levels_of_different_people_get_the_one_way_anova(reports):
    groups = {"a": [0.5, 0.6, 0.55], "b": [0.8, 0.7, 0.9, 0.75]}
    each = [{"accuracy": a, "splits": {name: a}} for name, own in groups.items() for a in own]
    compared = summarise_group(reports(*each)).values["comparisons"]["splits"]
    assert compared["anova"] == "one-way"
    assert compared["p_value"] == pytest.approx(stats.f_oneway(*groups.values()).pvalue)


def test_curves_on_other_axes_are_interpolated_and_never_extended(reports):
    axes = [[0, 0.5, 1, 1.5], [0, 0.5, 1, 1.5], [-0.2, 0.3, 1.2], []]
    each = [
        {"accuracy": 0.6 + n / 10, "times_s": axis, "curve": "=n/a"} for n, axis in enumerate(axes)
    ]
    rows = summarise_group(reports(*each)).tables["time_course"]
    assert rows["time_s"].tolist() == axes[0] and set(rows["curve"]) == {"=n/a"}
    assert rows["n_participants"].tolist() == [3, 3, 3, 2]
    assert rows["mean"].tolist() == pytest.approx([0.7, 0.75, 0.8, 0.65 + 0.15])


def test_what_does_not_fit_the_group_is_left_out_or_warned_of(reports):
    usual = {"accuracy": 0.7, "warnings": ["The windows overlap."]}
    odd = {"parameters": {"folds": 9}, "simulated": False, "warnings": ["Few trials."]}
    made = reports(usual | odd, usual, usual, usual | {"method": "eog"}, usual)
    (made["P5"] / "results.json").write_text("{", "utf-8")
    group = summarise_group(made)
    assert 'analysed by "eog"' in group.values["failed"]["P4"]
    assert "damaged" in group.values["failed"]["P5"]
    for words in (
        "Left out, of 5 participants: P5, P4",
        '"folds" is not the usual for P1',
        "Real and simulated data are mixed",
        "In 2 of 3 reports: The windows overlap.",
        "the reports of P1.",
    ):
        assert words in " ".join(group.warnings)
    with pytest.raises(CuelineError, match=r"(?s)P1: no markers.*no participant has a result"):
        summarise_group({}, {"P1": "no markers"})


def test_a_participant_with_a_damaged_table_is_left_out_with_its_name(reports):
    made = reports(*[{"accuracy": 0.7, "times_s": [0, 1]}] * 3)
    (made["P2"] / "tables/time_course.tsv").write_text("curve\n", "utf-8")
    values = summarise_group(made).values
    assert values["n_participants"] == 2 and "time_course.tsv" in values["failed"]["P2"]


def test_120_participants_have_figures_of_the_same_size_and_a_tiny_p_is_kept(reports, tmp_path):
    accuracy = np.random.default_rng(0).uniform(0.5, 1, 120)
    group = summarise_group(reports(*({"accuracy": a, "correct": a**0.5} for a in accuracy)))
    figure = group.figure("participants")
    assert figure.get_figwidth() <= 7 and len(figure.axes[0].get_xticks()) < 12
    page, _ = saved(group, tmp_path)
    assert page.count("/report.html") == 120
    (row,) = read_tsv(tmp_path / "tables/regression.tsv")
    expected = stats.pearsonr(accuracy**0.5, accuracy).pvalue
    assert float(row["p_value"]) == pytest.approx(expected, rel=1e-3, abs=0)


HALVES = {"verdict": "cannot be tested", "design": {"flaw": "each class has one stretch"}}
DECODED = {"classes": {"left": 20, "right": 20}, "window_s": [3, 4], "sessions": ["a"]}


@pytest.mark.parametrize(
    ("own", "flaw"),
    [
        (HALVES, "each class has one stretch"),
        (
            {"verdict": "above chance", "design": {"order": "a", "n_orders": 126}},
            "the 7 participants share 1 order",
        ),
        ({"warnings": ["The classes come in long runs, so"]}, "an earlier Cueline tested blocks"),
    ],
)
def test_a_group_with_no_valid_test_gives_no_p_value_anywhere(reports, tmp_path, own, flaw):
    each = ({"accuracy": 0.9 + n / 100, "times_s": (0, 1), **own} for n in range(7))
    page, values = saved(summarise_group(reports(*each)), tmp_path)
    assert (values["verdict"], values["p_value"], values["courses"]) == ("cannot be tested", 1, {})
    assert f"cannot be tested, because {flaw}" in values["statement"].split(". ")[0]
    assert "<dt>Verdict</dt><dd>cannot be tested" in page
    assert not re.search("above chance|p =|ignificant", page)


@pytest.mark.parametrize(("orders", "is_tested"), [("ab" * 6, False), ("aabcdefghijk", True)])
def test_two_counterbalanced_orders_are_too_few_but_a_coincidence_is_none(
    reports, orders, is_tested
):
    designs = ({"order": order, "n_orders": 126} for order in orders)
    each = ({"accuracy": 0.6 + n / 100, "design": own} for n, own in enumerate(designs))
    assert (summarise_group(reports(*each)).values["verdict"] == "above chance") == is_tested


def test_a_split_that_cannot_be_tested_is_named_and_the_pool_is_not_claimed(reports):
    settings = {"parameters": {"split_by": "room"}}
    made = reports(*({"accuracy": 0.75, "splits": {"A": a}, **settings} for a in (0.45, 0.5, 0.55)))
    for path in (folder / "results.json" for folder in made.values()):
        values = json.loads(path.read_text("utf-8"))
        values["splits"]["B"] = {"accuracy": 1, "verdict": "cannot be tested"}
        path.write_text(json.dumps(values), "utf-8")
    statement = summarise_group(made).statement
    assert "not shown to be above chance with room A" in statement
    assert "cannot be tested with room B" in statement and "75.0" not in statement


def test_those_who_cannot_be_tested_are_left_out_of_the_groups_test(reports):
    each = [{"accuracy": a} for a in (0.45, 0.55, 0.5)] + [{"accuracy": 1.0, **HALVES}] * 4
    values = summarise_group(reports(*each)).values
    assert (values["verdict"], values["accuracy"]) == ("not above chance", 0.5)
    assert [*values["failed"].values()] == [
        "cannot be tested, because each class has one stretch"
    ] * 4


def test_a_group_is_tested_against_what_shuffled_labels_reach(reports):
    each = ({"accuracy": 0.77 + n / 100, "design": {"baseline": 0.8}} for n in range(7))
    values = summarise_group(reports(*each)).values
    assert (values["chance"], values["p_value"]) == (0.5, pytest.approx(0.5))


def test_the_first_sentence_says_what_was_decoded_when_and_in_which_split(reports):
    settings = {"event": "cue", "split_by": "condition", "in_words": {"TA": "one talker"}}
    each = (
        {"accuracy": 0.7 + d, "splits": {"TA": 0.9 + d, "TM": 0.5 + d}, "parameters": settings}
        for d in (-0.02, 0, 0.02)
    )
    first = summarise_group(reports(*(own | DECODED for own in each))).statement.split("). ")[0]
    assert "left against right, from EEG at 3 to 4 s after the cue" in first
    assert "is above chance with one talker (90.0 %" in first
    assert "is not shown to be above chance with condition TM (50.0 %" in first
    assert "70.0" not in first


def test_one_participants_gaze_heads_the_groups_warnings(reports):
    gazed = {"accuracy": 0.9, "gaze_verdict": "above chance"}
    warnings = summarise_group(reports({"accuracy": 0.6}, {"accuracy": 0.7}, gazed)).warnings
    assert warnings[0].startswith("In 1 of 3 participants gaze differed by class (P3)")
