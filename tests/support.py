"""Short ways to plan and render a protocol, and measurements that owe nothing to Cueline."""

import tempfile
import textwrap
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy import signal

from cueline.common import CuelineError
from cueline.experiment.offline.rendering import render
from cueline.experiment.rig.loading import Rig
from cueline.experiment.run.launch import run_session
from cueline.experiment.run.preflight import preflight
from cueline.experiment.run.sitting import Conduct
from cueline.protocols import PlanRequest, Protocol, load_protocol, make_plan
from virtual_lab import read_tsv

RATE = 48000
FULL_SCALE_DB_SPL = 110


def protocol_of(source, folder=Path()):
    """A shipped name, a path, or the text below `format: 1`, whose first line is then line 2."""
    if isinstance(source, Path) or ":" not in source:
        return load_protocol(source)
    return Protocol.from_text(with_format(source), "study.yaml", folder)


def with_format(text):
    return "format: 1\n" + textwrap.dedent(text).lstrip("\n")


def planned(source, participant="P01", folder=Path(), **request):
    return make_plan(protocol_of(source, folder), PlanRequest(participant, **request))


def trials_of(source, **options):
    return planned(source, **options).table()[1]


def checked(source, participant="P01", folder=Path(), rig=None, **request):
    protocol = protocol_of(source, folder)
    return preflight(protocol, PlanRequest(participant, **request), rig or Rig())


def problems_of(source, **options):
    with pytest.raises(CuelineError) as caught:
        checked(source, **options)
    return list(caught.value.problems)


@dataclass
class Rendered:
    audio: np.ndarray
    events: list

    def named(self, event, **values):
        wanted = {"event": event, **{name: str(value) for name, value in values.items()}}
        return [row for row in self.events if wanted.items() <= row.items()]

    def during(self, row, start_s=0.0, stop_s=None):
        """Left and right, from the event's onset to its end or to `stop_s` after the onset."""
        onset = round(float(row["onset"]) * RATE)
        stop_s = float(row["duration"]) if stop_s is None else stop_s
        return self.audio[onset + round(start_s * RATE) : onset + round(stop_s * RATE), :2]


def rendered(source, **options):
    with tempfile.TemporaryDirectory() as out:
        render(checked(source, **options), Path(out))
        audio, rate = soundfile.read(Path(out, "audio.wav"), dtype="float32")
        assert rate == RATE
        return Rendered(audio, read_tsv(Path(out, "events.tsv")))


def db_spl(samples):
    """Of the mean power over all channels, with a full-scale sine at 110 dB SPL."""
    return FULL_SCALE_DB_SPL + 10 * np.log10(2 * np.mean(np.square(samples, dtype=float)))


def frequency_hz(samples):
    spectrum = np.abs(np.fft.rfft(samples * np.hanning(len(samples)), 4 * RATE))
    return spectrum.argmax() / 4


def envelope(samples):
    return np.abs(signal.hilbert(samples.astype(float)))


def rising_edges(trigger):
    return np.flatnonzero(np.diff((trigger > 0.5).astype(int), prepend=0) == 1)


def right_lead_s(ears):
    """How much earlier the right ear is, by cross-correlation below 1.5 kHz."""
    low = signal.sosfiltfilt(signal.butter(4, 1500, fs=RATE, output="sos"), ears, axis=0)
    lags = signal.correlation_lags(len(low), len(low))
    near = np.abs(lags) <= RATE // 1000
    return lags[near][signal.correlate(low[:, 0], low[:, 1])[near].argmax()] / RATE


def write_rig(folder, display="{layout: none}", audio="{backend: none}", markers=()):
    path = Path(folder, "rig.yaml")
    path.write_text(
        f"format: 1\ndisplay: {display}\naudio: {audio}\nmarkers: [{', '.join(markers)}]\n"
        "calibration: {full_scale_db_spl: 110, max_db_spl: 100}\n",
        encoding="utf-8",
    )
    return path


def write_protocol(folder, text, name="study.yaml"):
    path = Path(folder, name)
    path.write_text(with_format(text), encoding="utf-8")
    return path


def serial_output(port, device="biosemi"):
    return f"{{type: serial, port: {port.path}, device: {device}}}"


def only_session(out):
    (folder,) = Path(out).glob("sub-*/ses-*/*_run-*")
    return folder


def codes_of(events):
    return [int(row["code"]) for row in events if row["code"] != "n/a"]


def dry_session(source, out, participant="P01", **request):
    request = PlanRequest(participant, **request)
    return run_session(protocol_of(source), request, Rig(), out, Conduct(simulate=True, dry=True))
