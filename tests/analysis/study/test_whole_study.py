"""A study from its data folder to its reports."""

import shutil

import psutil
import pytest
from typer.testing import CliRunner

from cueline.analysis import analyze, analyze_study
from cueline.analysis.study import worker, worker_pool
from cueline.app.cli import app
from cueline.common import CuelineError
from scenarios.small_study import add_run, analyse_in_place, results_in, trapped


def command(*arguments):
    return CliRunner().invoke(app, ["analyze", *map(str, arguments)], catch_exceptions=False).output


@pytest.mark.slow
def test_a_study_goes_on_grows_and_moves_and_nobody_is_computed_twice(tmp_path, monkeypatch):
    analyse_in_place(monkeypatch)
    data, out, real = tmp_path / "data", tmp_path / "out", worker.run_job
    options = {"jobs": 1, "cache": tmp_path / "cache"}
    runs = [add_run(data, "P1"), add_run(data, "P1", session="2")]
    (add_run(data, "P2") / "._eeg.vhdr").touch()

    def interrupted(job, *rest):
        if job.participant == "P2":
            raise KeyboardInterrupt
        return real(job, *rest)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(worker, "run_job", interrupted)
        analyze_study(data, out, **options)
    study = analyze_study(data, out, **options)
    assert study.computed == ["P2"]
    assert "Several visits of P1 are pooled" in study.report.read_text("utf-8")
    alone, own = analyze(runs, jobs=1).values, results_in(out / "sub-P1")
    assert own["n_trials"] + own["n_rejected_trials"] == 24
    for key in ("accuracy", "p_value", "confusion", "statement", "sessions", "parameters"):
        assert own[key] == alone[key]

    data = data.rename(tmp_path / "moved")
    add_run(data, "P3")
    assert analyze_study(data, out, **options).computed == ["P3"]
    assert results_in(out / "sub-P1")["recordings"] == [
        path.replace(str(tmp_path / "data"), str(data)) for path in own["recordings"]
    ]
    accuracies = [results_in(out / f"sub-P{n}")["accuracy"] for n in (1, 2, 3)]
    assert results_in(out)["accuracy"] == pytest.approx(sum(accuracies) / 3)

    with pytest.raises(CuelineError, match="differs in its settings; .* or add --overwrite"):
        analyze_study(data, out, settings={"hold_out": "run"}, **options)
    held = analyze_study(data, out, settings={"hold_out": "run"}, overwrite=True, **options)
    assert "each of 2 groups held out in turn" in (out / "sub-P1/report.html").read_text("utf-8")
    assert [*held.failed] == ["P2", "P3"]
    assert (
        "The reports in sub-P2, sub-P3 are earlier ones, and do not count." in held.group.warnings
    )


@pytest.mark.slow
def test_each_bad_recording_is_listed_with_its_cause_and_stops_nobody_else(tmp_path, monkeypatch):
    for name, value in trapped(tmp_path)[0].items():
        monkeypatch.setenv(name, value)
    data, out = tmp_path / "data", tmp_path / "out"
    add_run(data, "P1", "crash.vhdr")
    good = add_run(data, "P1")
    add_run(data, "P2", None)
    (add_run(data, "P3") / "eeg.eeg").write_bytes(b"torn")
    foreign = add_run(data, "P4", None)
    for path in good.glob("eeg.*"):
        shutil.copy(path, foreign)
    said = command(data, "--out", out, "--jobs=1", "--cache", tmp_path / "cache")
    values, page = results_in(out), (out / "report.html").read_text("utf-8")
    causes = {
        r["participant"]: r["why"] for r in values["study"]["runs"] if r["status"] == "failed"
    }
    for participant, cause in {
        "P1": "the process that analysed it crashed (status 139)",
        "P2": "the session holds no recording",
        "P3": "eeg.",
        "P4": "markers",
    }.items():
        assert cause in causes[participant]
        assert f"Failed: {participant}, ses-1/sides_run-1: {causes[participant]}" in said
        assert cause in page
    assert ([*values["participants"]], [*values["failed"]]) == (["P1"], ["P2", "P3", "P4"])
    assert results_in(out / "sub-P1")["sessions"] == [str(good)]


@pytest.mark.real_time
def test_a_worker_that_hangs_is_ended_and_its_participant_is_tried_again(tmp_path, monkeypatch):
    env, held = trapped(tmp_path)
    monkeypatch.setenv("PYTHONPATH", env["PYTHONPATH"])
    monkeypatch.setattr(worker_pool, "HUNG_S", 30)
    add_run(tmp_path / "data", "P1", "hold.vhdr")
    study = analyze_study(tmp_path / "data", tmp_path / "out", jobs=1, cache=tmp_path / "cache")
    assert (study.computed, study.failed) == (["P1"], {})
    assert not psutil.pid_exists(int(held.read_text()))


def test_mistakes_are_refused_before_any_work(tmp_path):
    data, out, model = tmp_path / "data", tmp_path / "out", tmp_path / "model.json"
    first, _ = add_run(data, "P1", None), add_run(data, "P2", None)
    model.touch()
    for arguments, message in (
        ([data, "--save-model", tmp_path / "new.json"], "a model is one participant's"),
        ([first, "--save-model", model], "model.json exists already"),
        ([first, "--save-model", out / "results.json"], "is a folder, or the report"),
        ([data, "--recording", model], "this is a study, where each run has its own"),
        ([data, "--set", "windw=1,2"], '^--set windw: .*did you mean "window"'),
    ):
        with pytest.raises(CuelineError, match=message):
            command(*arguments, "--out", out)
    assert not out.exists()
    with pytest.raises(CuelineError, match="could be analysed:\nP1, .* holds no recording.*\nP2, "):
        command(data, "--out", out)
    (out / "sub-P2").mkdir()
    (out / "sub-P2" / "report.html").touch()
    with pytest.raises(CuelineError, match="report.html exists already"):
        command(data, "--out", out)


def test_one_participants_decoder_is_saved_before_the_report(tmp_path, monkeypatch):
    analyse_in_place(monkeypatch)
    folder, model = add_run(tmp_path, "P1"), tmp_path / "model.json"
    said = command(folder, "--out", tmp_path / "out", "--save-model", model, "--jobs=1")
    assert said.index(f"Model: {model}\n") < said.index("Report: ")
    assert model.stat().st_size
