"""The results and the live model of a release are still made, read and used."""

import json
import tarfile

import pytest

from cueline.analysis.live import load_model, replay
from virtual_lab import read_tsv

from .command import run
from .comparing import assert_kept
from .frozen import each, each_release, stored
from .outputs import FINISHED, describe_files, describe_results, figures_of, summarise_saved


def values_in(report):
    return json.loads((report / "results.json").read_text(encoding="utf-8"))


@pytest.mark.slow
@each_release
def test_a_finished_session_is_analysed_to_the_figures_of_its_saved_report(release, lab):
    run(lab, "analyze", FINISHED, "--out=report", "--overwrite", "--jobs=1")

    saved, made = release / "lab" / "report", lab / "report"
    assert_kept(figures_of(values_in(saved)), values_in(made), "results.json", tolerance=1e-4)
    assert_kept(sorted(values_in(saved)["files"]), sorted(values_in(made)["files"]), "files")
    written = "results.json", "tables/*.tsv"
    assert_kept(describe_files(saved, *written), describe_files(made, *written))
    before, now = (read_tsv(report / "tables" / "confusion.tsv") for report in (saved, made))
    assert_kept(before, now, "confusion.tsv")


@pytest.mark.slow
@each("method", "outputs", "groups")
def test_saved_results_give_the_same_group_with_its_tables_and_keys(release, method, tmp_path):
    with tarfile.open(release / "saved-results.tar.xz") as saved:
        for member in (member for member in saved if member.name.startswith(f"{method}/")):
            (tmp_path / member.name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / member.name).write_bytes(saved.extractfile(member).read())
    group = summarise_saved(tmp_path / method)
    assert not group.values["failed"]
    now = {"headline": group.values} | describe_results(group)
    assert_kept(stored(release, "outputs")["groups"][method], now, method, tolerance=1e-6)


@pytest.mark.slow
@each_release
def test_a_saved_study_is_brought_up_to_date_without_being_taken_for_anothers(release, lab):
    words = "--protocol=hearing-thresholds", "--out=study", "--jobs=1", "--cache=cache"
    run(lab, "analyze", "data", *words)

    saved, made = release / "lab" / "study", lab / "study"
    for report in (".", "sub-P01"):
        before = figures_of(values_in(saved / report))
        before.pop("study", None)  # It has the paths of the runs.
        assert_kept(before, values_in(made / report), report, tolerance=1e-6)
    written = "**/results.json", "**/*.tsv"
    assert_kept(describe_files(saved, *written), describe_files(made, *written))


@each_release
def test_a_live_model_makes_the_same_decisions_on_its_recording(release, lab):
    frozen = stored(release, "readings")["verdicts"]
    verdicts = replay(load_model(lab / "model.json"), lab / FINISHED / "recording-1.xdf", 1)
    now = [[v.time_s, v.probabilities and [*v.probabilities]] for v in verdicts]
    assert [p is None for _, p in now] == [p is None for _, p in frozen]
    assert_kept(frozen, now, "verdicts", tolerance=1e-5)
