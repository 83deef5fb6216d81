import pytest

from cueline.common import CuelineError
from cueline.experiment.devices.markers.output import Marker
from cueline.experiment.devices.markers.serial import SerialOutput
from cueline.experiment.rig.markers import SerialRig
from virtual_lab import wait_for


def send_together(port, codes, **settings):
    """All codes fall due at once, in virtual time. Returns the delay of each."""
    now_s, sent = [0.0], []
    output = SerialOutput(SerialRig(type="serial", port=port.path, **settings), lambda: now_s[0])
    now_s[0] = 1.0
    for event_id, code in enumerate(codes):
        output.submit(Marker(event_id, code, 1.0))
    while (due_s := output.due_s()) is not None:
        now_s[0] = max(now_s[0], due_s)
        sent += output.service()
    output.close()
    return [receipt.delay_s for receipt in sent]


@pytest.mark.parametrize(
    ("settings", "baud", "expected", "busy_ms"),
    [
        ({"device": "biosemi"}, 115200, b"\x01\x01\xc8\xff", 8),
        ({"device": "mmbt-s"}, 9600, b"\x01\x01\xc8\xff", 8),
        ({"device": "mmbt-s", "switch": "S"}, 9600, b"\0\x01\0\x01\0\xc8\0\xff\0", 10),
        ({"device": "triggerbox"}, 2_000_000, b"\0\x01\0\x01\0\xc8\0\xff\0", 10),
        ({"device": "cedrus"}, 115200, b"mp\x0a\0\0\0mh\x01\0mh\x01\0mh\xc8\0mh\xff\0", 10),
        ({"baud": 57600, "pulse_ms": 4}, 57600, b"\0\x01\0\x01\0\xc8\0\xff\0", 4),
        ({"pulse_ms": 4, "clears_itself": True}, 115200, b"\x01\x01\xc8\xff", 4),
    ],
)
def test_each_box_gets_its_own_bytes_and_time_for_each_code(
    serial_port, settings, baud, expected, busy_ms
):
    delays_s = send_together(serial_port, [1, 1, 200, 255], **settings)
    wait_for(lambda: len(serial_port.data) >= len(expected))
    assert (serial_port.data, serial_port.baud) == (expected, baud)
    assert delays_s[0] == 0
    for turn, delay_s in enumerate(delays_s[1:], 1):
        assert busy_ms < 1000 * delay_s / turn < busy_ms + 4.5


def test_every_code_arrives_as_its_own_raw_byte(serial_port):
    send_together(serial_port, range(1, 256), device="biosemi")
    wait_for(lambda: len(serial_port.data) >= 255)
    assert serial_port.data == bytes(range(1, 256))


def test_closing_in_mid_pulse_clears_the_lines(serial_port):
    now_s = [0.0]
    rig = SerialRig(type="serial", port=serial_port.path, device="triggerbox")
    output = SerialOutput(rig, lambda: now_s[0])
    now_s[0] = 1.0
    output.submit(Marker(1, 9, 1.0))
    output.service()
    output.close()
    wait_for(lambda: len(serial_port.data) >= 3)
    assert serial_port.data == b"\0\x09\0"


def test_a_port_that_is_in_use_is_refused(serial_port):
    rig = SerialRig(type="serial", port=serial_port.path)
    first = SerialOutput(rig)
    with pytest.raises(CuelineError, match=r"does not open .* no other program has it"):
        SerialOutput(rig)
    first.close()


def test_a_write_that_windows_aborts_without_an_error_is_a_failure(serial_port, monkeypatch):
    now_s = [0.0]
    output = SerialOutput(SerialRig(type="serial", port=serial_port.path), lambda: now_s[0])
    monkeypatch.setattr("serial.Serial.write", lambda *_: 0)
    now_s[0] = 1.0
    output.submit(Marker(1, 9, 1.0))
    with pytest.raises(CuelineError, match=r"has failed \(the write was aborted\)"):
        output.service()
    output.close()


def test_settings_that_the_driver_refuses_are_a_plain_error(serial_port, monkeypatch):
    termios = pytest.importorskip("termios")

    def refuse(*_):
        raise termios.error(22, "Invalid argument")

    monkeypatch.setattr(termios, "tcsetattr", refuse)
    with pytest.raises(CuelineError, match=r"does not open .*Invalid argument"):
        SerialOutput(SerialRig(type="serial", port=serial_port.path))
