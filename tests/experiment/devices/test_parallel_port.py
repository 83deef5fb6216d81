"""The parallel port, through PsychoPy's and pyparallel's own code down to the system call."""

import sys

import pytest

from cueline.common import CuelineError
from cueline.experiment.devices.probe.client import Inventory
from cueline.experiment.rig.loading import Rig, load_rig
from cueline.experiment.setup import rig_setup
from support import checked, codes_of, only_session, write_protocol, write_rig
from virtual_lab import read_tsv

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="ppdev is Linux's")

# The port is a file, which gets each byte that is put on its data lines.
PPDEV = """
import fcntl, os
WRITE_DATA, READ_DATA, real, lines = 0x40017086, 0x80017085, fcntl.ioctl, [b"\\0"]
def ioctl(fd, request, *rest):
    if request >> 8 & 0xFF != ord("p"):
        return real(fd, request, *rest)
    if request == WRITE_DATA:
        os.lseek(fd, 0, os.SEEK_END)
        os.write(fd, rest[0])
        lines[0] = rest[0]
    return lines[0] if request & 0xFFFFFFFF == READ_DATA else 0
fcntl.ioctl = ioctl
"""
STUDY = """
    factors: {side: [left, right]}
    trials: 6
    steps:
      - {mark: cue, duration: 50 ms}
      - {mark: end, duration: 50 ms}
    markers: {cue: 1, end: 255}
    """


def parallel_rig(folder, port, more=""):
    return write_rig(folder, markers=[f"{{type: parallel, port: {port}{more}}}"])


@on_linux
@pytest.mark.real_time
def test_each_code_of_a_run_is_put_on_the_lines_and_taken_off(cueline, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(PPDEV)
    (port := tmp_path / "parport0").touch()
    write_protocol(tmp_path, STUDY)
    arguments = "study.yaml", "--participant=1", "--out=.", "--rig", parallel_rig(tmp_path, port)
    done = cueline.run("run", *arguments, env={"PYTHONPATH": str(tmp_path)})
    assert done.returncode == 0, done.stderr
    assert port.read_bytes().lstrip(b"\0") == b"\x01\0\xff\0" * 6
    events = [e for e in read_tsv(only_session(tmp_path) / "events.tsv") if e["code"] != "n/a"]
    assert codes_of(events) == [1, 255] * 6
    assert all(float(event["marker_delay"]) >= 0 for event in events)


@on_linux
@pytest.mark.slow
@pytest.mark.parametrize(
    ("port", "message"),
    [("{}/parport9", "No such file"), ("0x378", "an address serves on Windows only")],
)
def test_a_port_that_does_not_open_stops_the_run_before_it_starts(cueline, tmp_path, port, message):
    write_protocol(tmp_path, STUDY)
    rig = parallel_rig(tmp_path, port.format(tmp_path))
    done = cueline.run("run", "study.yaml", "--participant=1", "--out=data", "--rig", rig)
    assert (done.returncode, (tmp_path / "data").exists()) == (2, False)
    assert "markers: the parallel port" in done.stderr and message in done.stderr


@pytest.mark.parametrize("port", ["378", "0378", "888", "D050", "LPT1", "0x60", "0x379", "0x10000"])
def test_an_address_that_could_be_another_devices_is_refused(tmp_path, port):
    with pytest.raises(CuelineError, match=r"rig.yaml:4: .* is no parallel port. On Windows write"):
        load_rig(parallel_rig(tmp_path, port))


def test_an_address_is_read_in_any_spelling_of_hex(tmp_path):
    spellings = ("0xd050", "0XD050", '"0x0000D050"')
    assert {load_rig(parallel_rig(tmp_path, port)).ports[0].port for port in spellings} == {
        "0xD050"
    }


def test_check_foresees_codes_that_are_closer_than_a_pulse(tmp_path):
    rig = load_rig(parallel_rig(tmp_path, "0x378", ", pulse_ms: 70"))
    assert "on 0x378, which takes 72 ms a code" in " ".join(checked(STUDY, rig=rig).warnings)


def test_set_up_tells_the_kind_of_port_from_its_name(tmp_path):
    path = write_rig(tmp_path, markers=["{type: serial, port: COM3, device: cedrus, baud: 9600}"])

    def save(**changes):
        answers = rig_setup.Answers(**vars(rig_setup.answers_of(load_rig(path))) | changes)
        (port,) = rig_setup.save_setup(path, answers).ports
        return port.model_dump(exclude_unset=True), [*rig_setup.cautions(answers, Inventory())]

    port, cautions = save(port="0xD050")
    assert port == {"type": "parallel", "port": "0xD050"}
    assert bool(cautions) == (sys.platform != "win32")
    with pytest.raises(CuelineError, match="is no parallel port"):
        save(port="LPT1")
    port, (caution,) = save(port="COM7")
    assert port == {"type": "serial", "port": "COM7", "device": "generic"}
    assert "COM7 was not found" in caution
    assert not rig_setup.answers_of(Rig()).has_box
