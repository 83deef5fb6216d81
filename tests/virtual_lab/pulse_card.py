"""A sound card for Wine, whose output is recorded: a PulseAudio server with no hardware."""

import tempfile
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from .processes import Process, require_program

RATE = 48000
# Under any other map PulseAudio would mix Windows' channels into each other.
_CHANNELS = ["front-left", "front-right", "rear-left", "rear-right"]
_FORMAT = {"format": "float32le", "rate": RATE, "channels": 4, "channel_map": ",".join(_CHANNELS)}


class PulseCard:
    """Windows programs on a PC given `env` find it as the WASAPI device "Card"."""

    def __enter__(self):
        require_program("pulseaudio", "pulseaudio")
        require_program("parec", "pulseaudio-utils")
        with ExitStack() as stack:
            home = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="cueline-pulse-")))
            socket, self._samples = home / "socket", home / "samples"
            self.env = {"PULSE_SERVER": f"unix:{socket}"}
            own = self.env | {name: str(home) for name in ("HOME", "XDG_RUNTIME_DIR")}
            own["DBUS_SESSION_BUS_ADDRESS"] = f"unix:path={home}/none"
            sink = " ".join(f"{key}={value}" for key, value in _FORMAT.items())
            command = [
                *("pulseaudio", "-n", "--exit-idle-time=-1", "--use-pid-file=no", "--disable-shm"),
                # Without `norewinds` it takes back sound that the recorder has already been given.
                f"--load=module-null-sink sink_name=card {sink} norewinds=1 "
                "sink_properties=device.description=Card",
                f"--load=module-native-protocol-unix socket={socket} auth-anonymous=1",
            ]
            server = Process(command, home / "server.log", own)
            stack.callback(server.end)
            server.wait_for(socket.exists, 120, "the sound server")
            options = [f"--{key.replace('_', '-')}={value}" for key, value in _FORMAT.items()]
            command = ["parec", "--device=card.monitor", "--latency-msec=50", "--raw", *options]
            self._samples.touch()
            self._recorder = Process([*command, self._samples], home / "recorder.log", own)
            stack.callback(self._recorder.end)
            self._wait_for_more()
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *exception):
        self._stack.close()

    def played(self):
        """All that has been played so far, as float32 of shape (n, 4)."""
        self._wait_for_more()
        values = np.fromfile(self._samples, np.float32)
        return values[: len(values) // 4 * 4].reshape(-1, 4)

    def _wait_for_more(self):
        n_bytes = self._samples.stat().st_size + RATE // 2 * 16
        self._recorder.wait_for(
            lambda: self._samples.stat().st_size > n_bytes, 120, "the recording"
        )
