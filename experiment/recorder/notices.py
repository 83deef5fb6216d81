"""Keeping what a recorder has to say: for the operator, in the journal and in session.json."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress

from ...common.errors import CuelineError
from ...sessions.folder import SessionWriter
from ..devices.engine.client import Engine
from ..state.logbook import Logbook
from .interface import Recorder, RecordingRequest
from .messages import Notice
from .stalls import Stalls


def start_recording(
    recorder: Recorder,
    engine: Engine,
    writer: SessionWriter,
    logbook: Logbook,
    origin_s: float,
    tell: Callable[[str], None],
    stalls: Stalls,
) -> None:
    """A recorder's failure stops the run as that of any device does, through the engine."""
    sitting = writer.record.sittings[-1]
    saving = threading.Lock()

    def save() -> None:
        with saving:
            writer.save("running")

    def keep(stream: str | None, state: str, text: str) -> None:
        time_s = time.perf_counter() - origin_s
        sitting.notes.append(f"at {time_s:.1f} s: {text}")
        try:
            tell(text)
            logbook.write("recording", time=time_s, stream=stream, state=state, note=text)
            # A program that holds session.json open must not stop the run.
            with suppress(CuelineError, OSError):
                save()
        except (CuelineError, OSError) as error:
            engine.fail(error)

    def notify(notice: Notice) -> None:
        keep(notice.stream, notice.state, stalls.take(notice))

    def fail(error: BaseException) -> None:
        engine.fail(error)
        # After the last event nothing looks at the engine, so it must be said here too.
        keep(None, "failed", f"the recording ends here: {str(error).partition('; ')[0]}")

    sitting.devices["recording"] = recorder.start(
        RecordingRequest(writer.folder, writer.record, notify, fail)
    )
    save()
