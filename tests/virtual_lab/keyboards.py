"""The two keyboards and two mice of a virtual X server, worked through XTEST.

Xvfb has a keyboard and a mouse of its own beside XTEST's, which is what xdotool uses. All feed the
same focus and pointer, as two that are plugged into one PC do.
"""

import sys
import time

OPERATORS, PARTICIPANTS = "Virtual core XTEST keyboard", "Xvfb keyboard"
OPERATORS_MOUSE, PARTICIPANTS_MOUSE = "Virtual core XTEST pointer", "Xvfb mouse"
_KEY, _BUTTON = 1, 3

# Elsewhere Xlib is not installed, and `monitors` skips the tests that would use it.
if sys.platform == "linux":
    from Xlib import XK, X
    from Xlib.display import Display
    from Xlib.ext import xinput
    from Xlib.protocol import rq

    class _FakeDeviceInput(rq.Request):
        """XTestFakeInput with an event of XInput 1, which names its device."""

        _request = rq.Struct(
            rq.Card8("opcode"),
            rq.Opcode(2),
            rq.RequestLength(),
            rq.Card8("type"),
            rq.Card8("detail"),
            rq.Pad(29),
            rq.Card8("device"),
        )


class InputDevice:
    """A key has its X name, such as "space", "F9" or "a". A mouse button is a number from 1."""

    def __init__(self, monitors, name):
        self.name = name
        self._display = Display(monitors.env["DISPLAY"])
        devices = self._display.xinput_query_device(xinput.AllDevices).devices
        (self._id,) = (device.deviceid for device in devices if device.name == name)
        self._first_event = self._display.query_extension("XInputExtension").first_event

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self._display.close()

    def down(self, key):
        """Returns the time on `perf_counter` at which it was sent."""
        return self._send(key, 0)

    def up(self, key):
        return self._send(key, 1)

    def press(self, *keys):
        for key in keys:
            self.down(key)
            self.up(key)

    def type(self, text):
        self.press(*({" ": "space", "\n": "Return"}.get(letter, letter) for letter in text))

    def click(self, x, y, button=1):
        """A device that has been grabbed has a pointer of its own, which this does not move."""
        self._display.screen().root.warp_pointer(x, y)
        self.press(button)

    def plug(self, is_in):
        atom, integer = (self._display.intern_atom(name) for name in ("Device Enabled", "INTEGER"))
        value = 8, bytes([is_in])
        self._display.xinput_change_device_property(
            self._id, atom, integer, X.PropModeReplace, value
        )
        self._display.sync()

    def _send(self, key, is_up):
        is_button = isinstance(key, int)
        code = key if is_button else self._display.keysym_to_keycode(XK.string_to_keysym(key))
        assert code, f"there is no key {key}"
        _FakeDeviceInput(
            display=self._display.display,
            opcode=self._display.display.get_extension_major("XTEST"),
            type=self._first_event + (_BUTTON if is_button else _KEY) + is_up,
            detail=code,
            device=self._id,
        )
        sent_s = time.perf_counter()
        self._display.sync()
        return sent_s


class OtherProgram:
    """A window that takes the focus, as an amplifier's program would, and counts its keys."""

    def __init__(self, monitors):
        self._display = Display(monitors.env["DISPLAY"])
        mask = X.KeyPressMask | X.StructureNotifyMask
        self._window = self._display.screen().root.create_window(
            0, 0, 80, 80, 0, 0, event_mask=mask
        )
        self._keys = []

    def __enter__(self):
        self._window.map()
        while self._display.next_event().type != X.MapNotify:
            pass
        self._window.set_input_focus(X.RevertToParent, X.CurrentTime)
        self._display.sync()
        return self

    def __exit__(self, *exception):
        self._display.close()

    @property
    def keys(self):
        self._display.sync()
        for _ in range(self._display.pending_events()):
            if (event := self._display.next_event()).type == X.KeyPress:
                keysym = self._display.keycode_to_keysym(event.detail, 0)
                self._keys.append(XK.keysym_to_string(keysym))
        return self._keys
