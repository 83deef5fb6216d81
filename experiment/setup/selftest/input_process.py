"""The process that records a sound input. It ends when its standard input closes.

It reports its facts once when the input is open, and again when it has ended well.
"""

import gc
import sys
import time
from collections import deque
from dataclasses import replace
from typing import Any

import numpy as np
import soundfile

from ....common.errors import CuelineError
from ....common.files import write_text
from ....common.parent import Parent, serve
from ....stimuli.synthesis import Samples
from ...devices import win32
from ...devices.audio.card import PREFERRED_HOSTS, Device, find_device
from ...devices.audio.jack import cycle_age
from ...devices.priority import raise_priority
from .input_client import SAMPLES, STAMPS, InputFacts, InputRequest

_PATIENCE_S = 20.0
_NAP_S = 0.05
# The last click may still be on its way when the presenter has finished.
_TAIL_S = 0.3


def main(parent: Parent) -> None:
    try:
        _record(parent.brief, parent)
    except CuelineError as error:
        # Told before PortAudio is ended, which may hang.
        parent.report(error)
    if portaudio := sys.modules.get("sounddevice"):
        # Leaving skips its exit handler, and JACK stands still for a client that just vanishes.
        portaudio._terminate()


def _record(request: InputRequest, parent: Parent) -> None:
    blocks: deque[tuple[float, bool, Samples]] = deque()

    def take(block: Samples, n_samples: int, stamps: Any, status: Any) -> None:
        now_s = time.perf_counter() - waited_s()
        age_s = stamps.currentTime - stamps.inputBufferAdcTime
        # Some host APIs leave the stamps at zero.
        is_stamped = stamps.inputBufferAdcTime > 0 and 0 < age_s < 1
        at_s = now_s - (age_s if is_stamped else latency_s)
        blocks.append((at_s, bool(status.input_overflow), block.copy()))

    stream, name, host = _open(request, take)
    # A JACK port that states no latency is reported with one of hours.
    latency_s = float(stream.latency) if 0 < stream.latency < 1 else 0.0
    facts = InputFacts(f"{name} ({host})", round(stream.samplerate), 1000 * latency_s)
    raise_priority()
    win32.keep_time()
    gc.disable()
    sys.setswitchinterval(0.0005)
    # JACK calls its clients in turn, and the wait for the others is no part of the sound's lag.
    waited_s = cycle_age() if "JACK" in host else lambda: 0.0
    with stream:
        parent.report(facts)
        while not parent.inbox:
            blocks.clear()
            time.sleep(_NAP_S)
        if parent.inbox[0] is None:
            parent.report(facts)
            return
        # Nothing is written meanwhile: a slow disk would hold up the stamps.
        while None not in list(parent.inbox):
            time.sleep(_NAP_S)
        time.sleep(_TAIL_S)
    if not blocks:
        raise CuelineError(f'--input: "{name}" delivered no samples; check its cable and driver')
    times_s, overflows, pieces = zip(*blocks, strict=True)
    soundfile.write(request.folder / SAMPLES, np.concatenate(pieces), facts.rate, "FLOAT")
    starts = np.cumsum([0, *map(len, pieces[:-1])])
    rows = (f"{start}\t{at_s:.7f}\n" for start, at_s in zip(starts, times_s, strict=True))
    write_text(request.folder / STAMPS, "sample\ttime\n" + "".join(rows))
    parent.report(replace(facts, n_overflows=sum(overflows)))


def _open(request: InputRequest, take: object) -> tuple[Any, str, str]:
    try:
        import sounddevice
    except (ImportError, OSError) as error:
        raise CuelineError(f"--input: PortAudio does not load ({error}); install it") from None
    portaudio: Any = sounddevice
    hosts = [host["name"] for host in portaudio.query_hostapis()]
    # `Device` counts outputs; here they are the channels that it puts out to us.
    devices = [
        Device(d["index"], d["name"], hosts[d["hostapi"]], n_inputs, d["default_samplerate"])
        for d in portaudio.query_devices()
        if (n_inputs := d["max_input_channels"])
    ]
    try:
        device = find_device(request.device, devices, PREFERRED_HOSTS)
    except CuelineError:
        listing = "; ".join(f'{d.index}: "{d.name}" ({d.host})' for d in devices)
        cure = f"name one of: {listing}" if devices else "connect one, as none was found"
        raise CuelineError(f'--input: "{request.device}" is not one sound input; {cure}') from None
    if device.n_outputs < request.n_channels:
        raise CuelineError(
            f'--input: "{device.name}" has no channel {request.n_channels}; use channels from 1 to '
            f"{device.n_outputs}"
        )
    fault = None
    for rate in (request.rate, device.rate):
        try:
            stream = portaudio.InputStream(
                rate, 0, device.index, request.n_channels, "float32", "low", callback=take
            )
        except portaudio.PortAudioError as error:
            fault = error
        else:
            return stream, device.name, device.host
    raise CuelineError(
        f'--input: "{device.name}" does not open ({fault}); close other programs that use it'
    )


if __name__ == "__main__":
    serve(main, _PATIENCE_S)
