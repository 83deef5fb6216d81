"""The rig's `record` section, and LabRecorder's remote control against a mock."""

import json
import re
import uuid

import pytest

from cueline.common import CuelineError
from cueline.experiment.rig.loading import load_rig
from support import codes_of, only_session, write_protocol, write_rig
from virtual_lab import read_tsv
from virtual_lab.mock_labrecorder import MockLabRecorder

pytestmark = pytest.mark.real_time

RUN = ["run", "study.yaml", "--participant=P1", "--rig=rig.yaml"]
NUMBERED = f"""
    factors: {{number: {list(range(1, 251))}}}
    steps: [{{mark: start, duration: 200 ms}}]
    markers: {{start: $number}}
    """


def rig_with(folder, record, markers=()):
    path = write_rig(folder, markers=markers)
    path.write_text(path.read_text("utf-8") + f"record: {record}\n", "utf-8")
    return path


@pytest.fixture
def labrecorder(tmp_path):
    def make(works=True, wait_s=60, root="null", file="study.yaml"):
        name = f"marks-{uuid.uuid4().hex[:8]}"
        mocks.append(mock := MockLabRecorder(name, works).__enter__())
        remote = f"{{host: 127.0.0.1, port: {mock.port}, root: {root}}}"
        record = f"{{labrecorder: {remote}, wait_s: {wait_s}, after_s: 0.5}}"
        rig_with(tmp_path, record, [f"{{type: lsl, name: {name}, required: true}}"])
        write_protocol(tmp_path, NUMBERED, file)
        return mock

    mocks = []
    yield make
    for mock in mocks:
        mock.__exit__()


def sitting_of(tmp_path):
    path = only_session(tmp_path / "data") / "session.json"
    return json.loads(path.read_text("utf-8"))["sittings"][0]


def test_labrecorder_is_started_before_the_first_marker_and_stopped(cueline, labrecorder, tmp_path):
    mock = labrecorder()
    done = cueline.run(*RUN, "--out=data", "--trials=2")
    assert done.returncode == 0, done.stderr
    folder = only_session(tmp_path / "data")
    assert mock.lines == [
        "update",
        "select all",
        f"filename {{root:{folder}}} {{template:recording-1.xdf}} {{participant:P1}} "
        "{session:1} {task:study} {run:1}",
        "start",
        "stop",
    ]
    assert mock.finished.wait(60)
    assert mock.codes == codes_of(read_tsv(folder / "events.tsv"))
    assert "Not verified: which streams it records" in sitting_of(tmp_path)["notes"][-1]


def test_an_ok_with_no_file_stops_the_run_before_its_first_event(cueline, labrecorder, tmp_path):
    mock = labrecorder(works=False, wait_s=0.3)
    assert cueline.run(*RUN, "--out=data").returncode == 2
    assert "has not made" in sitting_of(tmp_path)["stopped_by"]
    assert read_tsv(only_session(tmp_path / "data") / "events.tsv") == []
    assert "stop" not in mock.lines


def test_an_odd_name_stays_one_value_and_a_labrecorder_that_goes_stops_the_run(
    cueline, labrecorder, tmp_path
):
    mock = labrecorder(root=tmp_path / "elsewhere", file="a} {run:9.yaml")
    run = cueline.start("run", "a} {run:9.yaml", *RUN[2:], "--out=data")
    run.wait_for(lambda: mock.codes, timeout=120)
    mock.hang_up()
    assert run.wait(60) == 2
    assert re.findall(r"{(?:task|run):(.*?)}", mock.lines[2]) == ["a-run-9", "1"]
    sitting = sitting_of(tmp_path)
    assert "has gone" in sitting["stopped_by"]
    (file,) = (tmp_path / "elsewhere").rglob("*.xdf")
    assert sitting["devices"]["recording"]["file"] == str(file)


def test_a_data_folder_that_labrecorder_would_misread_is_refused(cueline, labrecorder, tmp_path):
    mock = labrecorder()
    done = cueline.run(*RUN, "--out=a}b")
    assert (done.returncode, mock.lines) == (2, [])
    assert "misread" in done.stderr
    assert not (tmp_path / "a}b").exists()


@pytest.mark.parametrize(
    ("record", "cause"),
    [
        ("{wait_s: 3}", 'either "streams"'),
        ("{streams: {type: EEG}, labrecorder: {port: 1}}", 'either "streams"'),
        ("{streams: [{}]}", 'needs a "name"'),
        ("{streams: {type: EEG}, scope: network}", '"scope: network" too'),
        ('{labrecorder: {root: "/a\\nstop"}}', "would misread"),
        ("{labrecorder: {root: here}}", "not a full path"),
        ("{labrecorder: {host: other.invalid}}", 'give "root"'),
        ("{labrecorder: {host: other.invalid, root: /a}}", 'add "scope: network"'),
    ],
)
def test_a_faulty_record_section_is_refused_on_loading(tmp_path, record, cause):
    with pytest.raises(CuelineError, match=cause):
        load_rig(rig_with(tmp_path, record, ["{type: lsl}"]))
