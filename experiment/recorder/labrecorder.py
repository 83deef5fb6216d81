"""LabRecorder, by its remote control. It says OK to anything, so other evidence is sought."""

import re
import select
import socket
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...common.errors import CuelineError
from ..devices.engine.client import Engine
from ..rig.record import LabRecorderRig, RecordRig, fits_labrecorder
from .interface import RecordingRequest
from .messages import Notice

_ANSWER_S = 15.0
_POLL_S = 0.1
# LabRecorder buffers its file, so that of a slow stream grows in rare steps.
_LEAST_STALL_S = 30.0


class LabRecorder:
    def __init__(self, rig: RecordRig, engine: Engine, out: Path) -> None:
        assert rig.labrecorder
        self._rig, self._remote, self._engine, self._out = rig, rig.labrecorder, engine, out
        self._who = name_of(self._remote)
        self._socket: socket.socket | None = None
        self._request: RecordingRequest | None = None
        self._watcher: threading.Thread | None = None
        self._closing = threading.Event()

    def connect(self) -> None:
        if self._remote.root is None:
            _checked(self._out.absolute())
        self._socket = reach(self._remote, _ANSWER_S)
        self._command("update")
        self._command("select all")

    def start(self, request: RecordingRequest) -> dict[str, Any]:
        record, root = request.record, self._remote.root or _checked(request.folder.absolute())
        participant, session, task = (
            re.sub(r"[^\w-]+", "-", label)[:60]
            for label in (record.participant, record.session, record.protocol.name)
        )
        # LabRecorder puts a template in lower case, but not what it fills in.
        template = name = request.file_name
        if self._remote.root:
            template = f"sub-%p/ses-%s/%b_run-%n_{name}"
            name = f"sub-{participant}/ses-{session}/{task}_run-{record.run:03}_{name}"
        path = Path(root, name) if self._remote.is_here else None
        if path and path.exists():
            raise CuelineError(f"{path}: LabRecorder would displace this file; move it away")
        self._command(
            f"filename {{root:{root}}} {{template:{template}}} {{participant:{participant}}} "
            f"{{session:{session}}} {{task:{task}}} {{run:{record.run}}}"
        )
        was_heard = self._is_heard()
        self._request = request
        self._command("start")
        self._await_evidence(path)
        unverified = ["which streams it records"]
        unverified += [] if path else ["that it writes its file"]
        unverified += ["that it takes the markers, as another program already did"] * was_heard
        text = f"{self._who} was started. Not verified: {'; '.join(unverified)}"
        request.notify(Notice("LabRecorder", "unverified", text))
        self._watcher = threading.Thread(target=self._watch, args=(request, path), daemon=True)
        self._watcher.start()
        file = str(path or f"{root}/{name}") if self._remote.root else name
        return {"recorder": "labrecorder", "file": file, "unverified": unverified}

    def finish(self) -> None:
        self._closing.set()
        time.sleep(self._rig.after_s)
        self.close()

    def close(self) -> None:
        self._closing.set()
        if self._watcher:
            self._watcher.join()
        request, self._request = self._request, None
        if request:
            try:
                self._command("stop")
            except CuelineError:
                text = f"{self._who} did not confirm the stop; stop it by hand, and check its file"
                request.notify(Notice("LabRecorder", "unverified", text))
        if self._socket:
            self._socket.close()

    def _command(self, line: str) -> None:
        """One at a time: some versions read a single line of what arrives together."""
        assert self._socket
        answer = b""
        with suppress(OSError):
            self._socket.sendall(line.encode(errors="replace") + b"\n")
            while len(answer.strip()) < 2 and (more := self._socket.recv(64)):
                answer += more
        if answer.strip() != b"OK":
            raise CuelineError(
                f'record: {self._who} does not answer "{line.partition(" {")[0]}" with OK; close '
                "any dialog that it shows, and check the port"
            )

    def _is_heard(self) -> bool:
        return all(stream.has_consumers for stream in self._engine.marker_streams.values())

    def _await_evidence(self, path: Path | None) -> None:
        deadline_s, first_size = time.perf_counter() + self._rig.wait_s, None
        while True:
            size = _size(path)
            first_size = size if first_size is None else first_size
            if path and size is None:
                cause = f"has not made {path}; stop any recording that it is still making"
            elif not self._is_heard():
                cause = 'does not take the markers; see that it lists them, and check "scope"'
            elif path and size == first_size:
                cause = f'writes nothing to {path}; check its streams, or raise "wait_s"'
            else:
                return
            if time.perf_counter() > deadline_s:
                if path and size is None:
                    # Whatever it may be recording is not ours to stop.
                    self._request = None
                raise CuelineError(f"record: {self._who} {cause}")
            time.sleep(_POLL_S)

    def _watch(self, request: RecordingRequest, path: Path | None) -> None:
        size, grown_s, is_stalled = _size(path), time.perf_counter(), False
        while not self._closing.wait(_POLL_S):
            if self._has_hung_up():
                request.fail(CuelineError(f"record: {self._who} has gone; start it again"))
                return
            if not path:
                continue
            if size != (size := _size(path)):
                if is_stalled:
                    request.notify(Notice("LabRecorder", "back", f"{path} is growing again"))
                grown_s, is_stalled = time.perf_counter(), False
            elif not is_stalled and time.perf_counter() - grown_s > max(
                self._rig.stall_s, _LEAST_STALL_S
            ):
                is_stalled = True
                text = f"{path} has stopped growing; check LabRecorder"
                request.notify(Notice("LabRecorder", "stalled", text))

    def _has_hung_up(self) -> bool:
        assert self._socket
        try:
            return bool(select.select([self._socket], [], [], 0)[0]) and not self._socket.recv(64)
        except OSError:
            return True


def name_of(remote: LabRecorderRig) -> str:
    return f"LabRecorder at {remote.host}:{remote.port}"


def reach(remote: LabRecorderRig, timeout_s: float) -> socket.socket:
    try:
        return socket.create_connection((remote.host, remote.port), timeout_s)
    except (OSError, UnicodeError) as error:
        cause = f"{name_of(remote)} cannot be reached ({error})"
        raise CuelineError(f'record: {cause}; start it, and tick "Enable RCS"') from None


def _checked(folder: Path) -> str:
    try:
        return fits_labrecorder(str(folder))
    except ValueError as error:
        raise CuelineError(f"record: the folder {str(folder)!r} {error}") from None


def _size(path: Path | None) -> int | None:
    try:
        return path.stat().st_size if path else None
    except OSError:
        return None
