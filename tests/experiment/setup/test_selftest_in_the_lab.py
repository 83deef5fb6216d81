"""The self-test through the real presenter, on the virtual lab's card, monitors and port."""

import json

import numpy as np
import pytest

from cueline.analysis.timing.amplifier import read_amplifier
from cueline.analysis.timing.summary import Timing
from cueline.experiment.rig.loading import load_rig
from cueline.experiment.setup.selftest.presenting import read_selftest
from planted.loopback import RATE, amplifier_file
from virtual_lab import read_tsv

SELFTEST = ("rig", "selftest", "--rig", "rig.yaml")


def measured(folder):
    return json.loads((folder / "report-1" / "timing.json").read_text("utf-8"))


def test_a_delay_planted_in_a_loopback_is_recovered_and_stored(cueline, card, tmp_path):
    (tmp_path / "rig.yaml").write_text(
        "format: 1\ndisplay: {layout: none}\n"
        "audio: {backend: pyo, device: jack, trigger_channel: 3, latency_ms: 3}\n"
    )
    wiring = ("--input", "cable", "--sound", 1, "--trigger", 2)
    with card.cable((1, 351), (3, 0)):
        done = cueline.run(
            *SELFTEST, "--out", "t", "--clicks", 10, *wiring, "--store", env=card.env
        )
    assert done.returncode == 0, done.stderr
    assert "seem late" in " ".join(done.stdout.split())
    values, audio = measured(tmp_path / "t"), load_rig(tmp_path / "rig.yaml").audio
    assert values["lags"]["sound_after_trigger"]["median_ms"] == pytest.approx(351 / 48, abs=0.02)
    assert audio.trigger_lead_ms == pytest.approx(351 / 48, abs=0.02)
    sound = values["lags"]["sound"]
    assert audio.latency_ms == pytest.approx(3 + sound["median_ms"], abs=0.01)
    # A busy machine stalls the virtual card, and then the lag truly varies. The test must say so.
    assert abs(sound["median_ms"] - (351 / 48 - 3)) < 0.1 or sound["jitter_ms"] > 0.1


def test_frames_and_markers_need_no_loopback_and_a_photodiode_adds_the_lag(
    cueline, monitors, serial_port, tmp_path
):
    (tmp_path / "rig.yaml").write_text(
        "format: 1\ndisplay: {screens: {center: 2}}\naudio: {backend: none}\n"
        f"markers: [{{type: serial, port: {serial_port.path}, device: biosemi}}]\n"
    )
    done = cueline.run(*SELFTEST, "--out", "t", "--clicks", 10, env=monitors.env)
    assert done.returncode == 0, done.stderr
    assert "Not measured: the sound's lag" in done.stdout
    assert "no vertical sync" in done.stdout
    values = measured(tmp_path / "t")
    assert (values["lags"], values["to_store"], values["frames"]["n_late"]) == ({}, {}, None)
    assert serial_port.data == b"\x01" * 10
    assert values["delays"][str(serial_port.path)]["n"] == 10
    assert len(read_tsv(tmp_path / "t" / "report-1" / "tables" / "frames.tsv")) == 120

    session = read_selftest(tmp_path / "t").session
    path = amplifier_file(session, tmp_path, sound_ms=0, picture_ms=23.4, box_ms=0)
    loopback = read_amplifier(session, path, {"photodiode": "erg2"}, {})
    picture = Timing(session, np.empty(0), loopback).lags["picture"]
    assert picture.median_ms == pytest.approx(23.4, abs=1000 / RATE)
