"""LabRecorder's remote control, on a free loopback port. It says OK to anything."""

import re
import socket
import threading
from contextlib import suppress
from pathlib import Path

from .isolation import import_pylsl_on_loopback


class MockLabRecorder:
    """Once started, one that `works` takes the stream called `markers`, and grows its file.

    `codes` is complete once `finished` is set.
    """

    def __init__(self, markers, works=True):
        self.lines, self.codes = [], []
        self._markers, self._works = markers, works
        self._stopped = threading.Event()
        self.finished = threading.Event()

    def __enter__(self):
        self._server = socket.create_server(("127.0.0.1", 0))
        self.port = self._server.getsockname()[1]
        threading.Thread(target=self._serve, daemon=True).start()
        return self

    def __exit__(self, *exception):
        self._stopped.set()
        self._server.close()

    def hang_up(self):
        self._client.shutdown(socket.SHUT_RDWR)

    def _serve(self):
        with suppress(OSError):
            self._client = self._server.accept()[0]
            with self._client, self._client.makefile(encoding="utf-8") as lines:
                for line in lines:
                    self.lines.append(line.strip())
                    if line == "start\n" and self._works:
                        threading.Thread(target=self._record, daemon=True).start()
                    elif line == "stop\n":
                        self._stopped.set()
                    self._client.sendall(b"OK")

    def _record(self):
        pylsl = import_pylsl_on_loopback()
        options = dict(re.findall(r"{(\w+?):([^}]*)}", " ".join(self.lines)))
        name = options["template"].lower()
        for letter, key in zip("psbn", ("participant", "session", "task", "run"), strict=True):
            name = name.replace(f"%{letter}", options[key].zfill(3 * (key == "run")))
        path = Path(options["root"], name)
        path.parent.mkdir(parents=True, exist_ok=True)
        (info,) = pylsl.resolve_byprop("name", self._markers, timeout=60)
        inlet = pylsl.StreamInlet(info)
        with path.open("wb", buffering=0) as file:
            while not self._stopped.is_set():
                file.write(b".")
                self.codes += map(int, inlet.pull_sample(0.05)[0] or ())
        while sample := inlet.pull_sample(0.0)[0]:
            self.codes += map(int, sample)
        self.finished.set()
