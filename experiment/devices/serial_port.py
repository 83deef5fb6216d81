"""Opening a serial port, for trigger boxes and button boxes alike."""

import re

import serial

from ...common.errors import CuelineError

_WRITE_TIMEOUT_S = 0.5
# On Windows pyserial words a failure as Python code: PermissionError(13, 'Access is denied.', ...).
_WINDOWS_ERROR = re.compile(r"""Error\(\d+, (['"])(?P<cause>.+?)\.?\1, None, \d+\)""")


def open_port(section: str, port: str, baud: int, timeout_s: float | None = None) -> serial.Serial:
    """`section` is the rig's, and `timeout_s` is for reading."""
    try:
        # pyserial raises DTR as it opens, which an MMBT-S needs.
        return serial.Serial(
            port, baud, timeout=timeout_s, write_timeout=_WRITE_TIMEOUT_S, exclusive=True
        )
    except Exception as error:
        # Settings that a driver refuses come as termios.error, which is no OSError.
        from serial.tools.list_ports import comports

        present = ", ".join(other.device for other in comports()) or "none"
        cause = found["cause"] if (found := _WINDOWS_ERROR.search(str(error))) else error
        raise CuelineError(
            f'{section}: the serial port "{port}" does not open ({cause}); check its cable, '
            f'"port" in the rig, and that no other program has it. Ports here: {present}'
        ) from None
