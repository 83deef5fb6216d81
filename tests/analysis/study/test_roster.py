"""Which runs of a lab's data folder make up a study."""

import shutil

import pytest

from cueline.analysis.study.roster import make_roster
from cueline.common import CuelineError
from cueline.sessions.listing import is_study
from scenarios.small_study import PROTOCOL, add_run, edit_record

SHORT = PROTOCOL.replace("trials: 12", "trials: 2")


def run_of(data, participant, protocol=SHORT, **request):
    return add_run(data, participant, None, protocol, **request)


def fates(*paths, protocol=None, visits=(), **changes):
    roster = make_roster(paths, protocol, visits, changes)
    return {run.folder: f"{run.fate}: {run.why}" for run in roster.runs}


def test_the_task_is_found_beside_what_prepares_for_it_and_two_tasks_need_a_choice(tmp_path):
    tenth, second = run_of(tmp_path, "P10"), run_of(tmp_path, "P2")
    eyes = run_of(tmp_path, "P2", "eog-calibration", trials=1)
    roster = make_roster([tmp_path], None, (), {})
    assert [run.folder for run in roster.used] == [second, tenth]
    assert "passed over: eog-calibration (1)" in roster.notes[0]
    assert [*fates(tmp_path, protocol="EOG-calibration")] == [eyes]
    run_of(tmp_path, "P2", SHORT.replace("name: sides", "name: other"))
    with pytest.raises(CuelineError, match=r"other \(1\), sides \(2\); choose one with --protocol"):
        fates(tmp_path)
    with pytest.raises(CuelineError, match='no run is of "sids"; did you mean "sides"'):
        fates(tmp_path, protocol="sids")


def test_a_study_is_whatever_is_more_than_the_sessions_of_one_participant(tmp_path):
    first, later = run_of(tmp_path, "P1"), run_of(tmp_path, "P1", session="2")
    other = run_of(tmp_path, "P2")
    assert not is_study([first, later / "session.json"])
    assert all(map(is_study, [[tmp_path], [first.parent.parent], [first.parent], [first, other]]))
    assert [*fates(other, tmp_path, first)] == [first, later, other]
    assert [*fates(tmp_path, visits=["ses-2"])] == [later]
    with pytest.raises(CuelineError, match='no run is of the visit "3"; use one of 1, 2'):
        fates(tmp_path, visits=["3"])
    with pytest.raises(CuelineError, match="absent: there is no session in it"):
        fates(tmp_path, tmp_path / "absent")


def test_dry_empty_unfinished_copied_and_damaged_runs_each_get_their_reason(tmp_path):
    data = tmp_path / "data"
    dry, *real = (run_of(data, "P1") for _ in range(7))
    whole, empty, bare, aborted, torn, lost = real
    for folder in real:
        edit_record(folder, dry=False, simulated=False)
    (empty / "journal.jsonl").write_text("")
    for folder in (bare, aborted):
        edit_record(folder, status="aborted")
    (aborted / "eeg.bdf").touch()
    (torn / "session.json").write_text("{")
    (lost / "session.json").unlink()
    copy = shutil.copytree(whole, tmp_path / "spare" / "run")
    found = fates(data, tmp_path / "spare")
    assert found[whole] == "analysed: "
    assert found[aborted] == "analysed: it is unfinished, with 2 trials"
    assert found[dry] == "left out: it is dry or simulated, and the study has real runs"
    assert found[empty].startswith("left out: no trial was finished")
    assert found[bare] == "left out: it is unfinished, and has no recording"
    assert found[copy] == f"left out: it is a copy of {whole}"
    for folder in (torn, lost):
        assert found[folder].startswith(f"failed: {folder / 'session.json'}: ")


def test_an_id_that_would_name_another_folder_is_refused(tmp_path):
    upper, lower, astray, renamed = (run_of(tmp_path, name) for name in ("P1", "P2", "P3", "P4"))
    edit_record(lower, participant="p1")
    edit_record(astray, participant="../../P3")
    renamed.parent.parent.rename(tmp_path / "sub-P5")
    found = fates(tmp_path)
    assert found[upper] == "analysed: "
    assert "only in letter case" in found[lower]
    assert "cannot name a folder" in found[astray]
    (warning,) = make_roster([tmp_path], None, (), {}).warnings
    assert "lies in sub-P5, but its session.json says P4" in warning


def test_runs_that_ask_for_different_analyses_are_never_pooled(tmp_path):
    later = SHORT.replace("[0.5 s, 1.5 s]", "[0.6 s, 1.5 s]")
    early, *usual = run_of(tmp_path, "P1", later), *(run_of(tmp_path, f"P{n}") for n in (1, 2, 3))
    alone = run_of(tmp_path, "P4", later)
    mirrored = run_of(
        tmp_path, "P5", SHORT.replace("{side: [left, right]}", "{side: [right, left]}")
    )
    found = fates(tmp_path)
    assert {found[folder] for folder in (*usual, alone)} == {"analysed: "}
    assert "differs from that of the participant's other runs in window" in found[early]
    assert "differs from that of most runs in classes" in found[mirrored]
    same = fates(tmp_path, window="0.5,1.5", **{"classes.side": "left,right"})
    assert set(same.values()) == {"analysed: "}
    runs = make_roster([tmp_path], None, (), {"eog_calibration": "{participant}/eyes.bdf"}).used
    assert runs[-1].settings.eog_calibration == "P4/eyes.bdf"
