import datetime
from dataclasses import replace

import pytest

from cueline.common.errors import CuelineError
from cueline.experiment.devices.probe.client import Inventory
from cueline.experiment.devices.probe.messages import Monitor
from cueline.experiment.rig.editing import Whole, update_rig
from cueline.experiment.rig.loading import Rig, load_rig
from cueline.experiment.setup import rig_setup
from cueline.experiment.setup.calibration import Calibrator, from_readings, parse_reading
from cueline.experiment.setup.rig_setup import answers_of, save_setup, suggest

WRITTEN = """\
# Booth 2
format: 1
display:
  screens:
    center: 2
    right: 3  # the old one
# Do not touch the knob.
audio: {device: "Scarlett", buffer: 512}  # USB
markers:
  - {type: serial, port: COM3, baud: 9600}  # grey box
calibration: {full_scale_db_spl: 105, max_db_spl: 85}
"""


@pytest.fixture
def path(tmp_path):
    (tmp_path / "rig.yaml").write_text(WRITTEN, encoding="utf-8")
    return tmp_path / "rig.yaml"


def test_a_change_leaves_the_rest_of_the_file_and_a_backup(path):
    update_rig(path, {"audio": {"latency_ms": 1.5}})
    assert path.read_text() == WRITTEN.replace("512} ", "512, latency_ms: 1.5}")
    update_rig(path, {"audio": {"latency_ms": 2}})
    assert path.with_name("rig.yaml.1.bak").read_text() == WRITTEN


def test_set_up_recommends_joined_monitors_until_they_are(path):
    found = Inventory(tuple(Monitor(n, 1920 * n, 0, 1920, 1080) for n in (1, 2, 3, 4)))
    apart = rig_setup.suggest(None, found)
    joined = replace(apart, layout="span", screens=dict.fromkeys(apart.screens, 2))
    assert 'choose the layout "span"' in " ".join(rig_setup.cautions(apart, found))
    rig_setup.check_answers(joined, "screens")
    with pytest.raises(CuelineError, match="same monitor"):
        rig_setup.check_answers(replace(joined, layout="separate"), "screens")
    assert "span" not in " ".join(rig_setup.cautions(joined, found))
    assert rig_setup.save_setup(path, joined, keep_calibration=True).display.joined_monitor() == 2


def test_span_suggests_the_joined_monitor_for_every_screen():
    found = Inventory((Monitor(1, 0, 0, 3440, 1440), Monitor(2, 3440, 0, 5760, 1080)))
    answers = replace(rig_setup.suggest(None, found), layout="span")
    assert rig_setup.spanning(answers, found).screens == {"left": 2, "center": 2, "right": 2}
    missing = rig_setup.cautions(replace(answers, screens={}), found)
    assert "monitor 3, the right screen, was not found" in " ".join(missing)


def test_a_latency_that_was_measured_with_another_device_is_questioned(path):
    rig = update_rig(path, {"audio": {"latency_ms": 7}})
    same = rig_setup.answers_of(rig)
    assert "latency_ms" not in " ".join(rig_setup.cautions(same, Inventory(), rig))
    other = replace(same, backend="pyo")
    assert '"latency_ms: 7"' in " ".join(rig_setup.cautions(other, Inventory(), rig))


def test_comment_lines_outlive_the_entry_above_them(path):
    rig = update_rig(path, {"display": {"screens": Whole(center=1)}})
    assert rig.display.screens == {"center": 1}
    assert "# Do not touch the knob." in path.read_text()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"audio": {"trigger_channel": 1}}, "never reach the ears"),
        ({"calibration": {"left": {1000: 100}}}, "only one ear"),
        ({"calibration": {"left": {"1k": 100}, "right": {1000: 100}}}, "is no frequency"),
        ({"calibration": {"date": "31.3.26"}}, "write it as 2026-03-31"),
    ],
)
def test_a_faulty_change_writes_nothing(path, changes, message):
    with pytest.raises(CuelineError, match=message):
        update_rig(path, changes)
    assert [file.read_text() for file in path.parent.iterdir()] == [WRITTEN]


def test_the_set_up_keeps_what_it_does_not_ask_for(path):
    rig = save_setup(path, replace(answers_of(load_rig(path)), port="COM4", lsl=True))
    assert (rig.audio.buffer, rig.markers[0].baud, rig.levels.max_db_spl) == (512, 9600, 85)
    assert [output.address for output in rig.markers] == ["COM4", "LSL stream cueline"]
    assert "# grey box" in path.read_text()


@pytest.mark.parametrize("keep", [False, True])
def test_another_sound_device_voids_the_calibration_unless_it_is_kept(path, keep):
    rig = save_setup(path, replace(answers_of(load_rig(path)), device="RME"), keep)
    assert (rig.calibration is not None) == keep


def test_of_four_monitors_the_first_is_left_to_the_operator():
    found = Inventory(tuple(Monitor(n, 800 * n, 0, 800, 600) for n in (1, 2, 3, 4)))
    assert suggest(None, found).screens == {"left": 2, "center": 3, "right": 4}


def loudest_db_fs(calibrator):
    with pytest.raises(CuelineError, match="could pass the cap"):
        while True:
            calibrator.louder()
    return calibrator.level_db_fs


def test_each_tone_starts_quietly_and_stops_short_of_the_cap_as_far_as_it_is_known():
    calibrator = Calibrator(Rig(), max_db_spl=90)
    assert (calibrator.level_db_fs, loudest_db_fs(calibrator)) == (-50, -20)
    calibrator.go_to(calibrator.point)
    calibrator.accept(calibrator.reading("78"))
    assert calibrator.level_db_fs + 128 == 60
    assert 85 < loudest_db_fs(calibrator) + 128 <= 90


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("right:1000:-60:45", "room's noise"),
        ("right:1000:-40:78", "from the other ear"),
        ("left:2000:-40:86", "from 1000 Hz"),
        ("right:500:-40:99", "unusual for earphones"),
    ],
)
def test_an_implausible_reading_is_questioned(path, text, doubt):
    readings = [parse_reading(own.split(":")) for own in ("left:1000:-40:66", text)]
    assert from_readings(load_rig(path), readings[:1])[1] == []
    assert doubt in " ".join(from_readings(load_rig(path), readings)[1])


def test_a_table_of_readings_becomes_the_calibration(cueline, path):
    table = path.with_name("meter.csv")
    rows = "Ear;Frequency Hz;Level dB FS;Reading dB SPL\nL;1000;-40;66,5\nR;1000;-30;{}\n"
    table.write_text(rows.format("56"))
    refused = cueline.run("rig", "calibrate", "--table", table)
    assert refused.returncode == 2 and "from the other ear" in refused.stderr
    assert path.read_text() == WRITTEN
    table.write_text(rows.format("74,5"))
    assert cueline.run("rig", "calibrate", "--table", table).returncode == 0
    rig = load_rig(path)
    assert (rig.levels.left, rig.levels.right) == ({1000: 106.5}, {1000: 104.5})
    assert (rig.levels.full_scale_db_spl, rig.levels.max_db_spl) == (105.5, 85)
    assert abs(rig.levels.date - datetime.date.today()).days <= 1
    assert Rig.model_validate(rig.as_dict()) == rig


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["init", "--center", "1"], "add --overwrite"),
        (["calibrate"], "no terminal"),
        (["calibrate", "--reading", "left:1000:-40:65"], "no reading for the right ear"),
        (["calibrate", "--reading", "left:1000:40:65"], "cannot have 40 dB FS"),
    ],
)
def test_a_command_that_cannot_ask_refuses_and_changes_nothing(cueline, path, words, message):
    done = cueline.run("rig", *words)
    assert done.returncode == 2 and message in done.stderr
    assert path.read_text() == WRITTEN
