"""The checks before a run: their lights, their cures, and what they let through."""

import ctypes
import datetime
import json
import os
import shutil
from contextlib import suppress
from dataclasses import replace

import numpy as np
import psutil
import pytest

from cueline.experiment.operator.checklist import device_checks, file_checks
from cueline.experiment.operator.checklist.__main__ import check_all
from cueline.experiment.operator.checklist.ear_check import EarCheck
from cueline.experiment.operator.checklist.items import TITLES
from cueline.experiment.operator.checklist.state import Checklist
from cueline.experiment.operator.remote.run_request import RunRequest
from cueline.experiment.rig.loading import Rig
from cueline.experiment.run.launch import run_session
from cueline.experiment.run.sitting import Conduct
from cueline.protocols import PlanRequest
from cueline.protocols.language.loading import load_protocol
from support import FULL_SCALE_DB_SPL, write_protocol, write_rig
from virtual_lab import wait_for

TONE = """
    parameters: {level: 60 dB SPL}
    steps: [{mark: tone, play: {tone: 1 kHz, duration: 50 ms, level: $level}}]
    markers: {tone: 255}
    """


def order_in(folder, level="60 dB SPL", **rig):
    protocol = str(write_protocol(folder, TONE))
    rig = write_rig(folder, **rig)
    return RunRequest(protocol, "P01", folder / "data", rig, overrides={"level": level})


def checked(order):
    items = {item.key: item for item in check_all(order)}
    assert list(items) == list(TITLES)
    return items


def settled(checklist):
    wait_for(lambda: not checklist.is_busy, 180)
    return checklist.items


def test_each_fault_is_red_on_its_own_line_with_a_cure(tmp_path):
    port = f"{{type: serial, port: {tmp_path / 'unplugged'}}}"
    order = order_in(tmp_path, "105 dB SPL", display="{layout: single}", markers=[port])
    (tmp_path / "data").touch()
    text = order.rig.read_text("utf-8") + "record: {streams: [{name: absent}], wait_s: 0.1}\n"
    order.rig.write_text(text, "utf-8")
    red = {key: item for key, item in checked_apart(order).items() if item.light == "red"}
    assert set(red) == {"level", "disk", "monitors", "triggers", "streams"}
    assert all(item.cure for item in red.values())
    assert "above the rig's cap" in red["level"].finding
    cause = ctypes.FormatError(2)[:-1] if os.name == "nt" else "No such file or directory"
    assert red["triggers"].finding.endswith(f"does not open ({cause}).")


def test_a_protocol_that_this_visit_has_completed_is_warned_of(tmp_path):
    def media(**changes):
        request = replace(order, **changes)
        checked = file_checks.check_plan(request, file_checks.rig_of(request))
        return file_checks.check_media(request, checked)

    order = order_in(tmp_path)
    wanted = PlanRequest("P01", overrides=order.overrides)
    session = run_session(
        load_protocol(order.protocol), wanted, Rig(), order.out, Conduct(dry=True)
    )
    assert media().light == "green", "a rehearsal does not count"
    path = session.folder / "session.json"
    real = json.loads(path.read_bytes()) | {"simulated": False, "dry": False}
    path.write_text(json.dumps(real))
    assert media().light == "amber" and "1 of P01 already has a complete run" in media().finding
    assert "other parameters" not in media().finding
    assert "other parameters" in media(overrides={"level": "50 dB SPL"}).finding
    other = str(write_protocol(tmp_path, TONE, "other.yaml"))
    for change in ({"session": "2"}, {"participant": "P02"}, {"protocol": other}):
        assert media(**change).light == "green"
    path.write_text(json.dumps(real | {"status": "running"}))
    assert media().light == "green"


def checked_apart(order):
    checklist = Checklist(order)
    items = settled(checklist)
    assert checklist.approved_request() is None
    return items


def test_a_missing_file_or_a_broken_rig_is_named(tmp_path):
    order = order_in(tmp_path)
    write_protocol(
        tmp_path, "parameters: {level: 1}\nsteps: [{duration: 1 s, show: {image: a.png}}]"
    )
    assert "a.png" in checked(order)["media"].finding
    order.rig.write_text("format: 1\naudio: {rate: fast}", "utf-8")
    assert "rig.yaml:2" in checked(order)["media"].finding


def test_the_test_code_is_none_of_the_protocols_and_the_lines_are_cleared(tmp_path, serial_port):
    port = f"{{type: serial, port: {serial_port.path}, device: triggerbox}}"
    assert "254" in checked(order_in(tmp_path, markers=[port]))["triggers"].finding
    wait_for(lambda: serial_port.data == bytes([0, 254, 0]))


@pytest.mark.parametrize(
    ("date", "light"),
    [("2026-03-01", "green"), ("2025-03-01", "amber"), ("2027-01-01", "amber"), (None, "amber")],
)
def test_a_calibration_ages(date, light):
    rig = Rig.model_validate({"calibration": {"full_scale_db_spl": 100, "date": date}})
    item = file_checks.check_calibration(rig, None, datetime.date(2026, 4, 1))
    assert (item.light, item.consent) == (light, "")


def test_sound_on_an_uncalibrated_rig_needs_consent():
    assert file_checks.check_calibration(Rig(), None, datetime.date.today()).consent


@pytest.mark.parametrize(
    ("n_free", "recorded_s", "light"), [(1e8, 0, "red"), (3e9, 3600, "amber"), (3e9, 0, "green")]
)
def test_disk_space_allows_for_the_recording(tmp_path, monkeypatch, n_free, recorded_s, light):
    usage = shutil.disk_usage(tmp_path)._replace(free=n_free)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    assert file_checks.check_disk(tmp_path / "new" / "data", recorded_s).light == light


@pytest.mark.parametrize("heard", ["right", "both", "nothing"])
def test_one_good_ear_does_not_pass_the_ear_check(heard):
    check = EarCheck(["right", "left"])
    assert check.answer("right") is None
    verdict = check.answer(heard)
    assert verdict.light == "red" and verdict.cure


@pytest.mark.parametrize(
    ("calibration", "level_db_fs"),
    [
        ({"full_scale_db_spl": 110, "max_db_spl": 50}, -70),
        ({"full_scale_db_spl": 100, "left": {1000: 100}, "right": {1000: 125}}, -70),
        ({"full_scale_db_spl": 50}, -20),
    ],
)
def test_the_ear_tone_is_quiet_on_any_rig(calibration, level_db_fs):
    assert (
        device_checks.tone_level_db_fs(Rig.model_validate({"calibration": calibration}))
        == level_db_fs
    )


def test_a_loud_run_waits_for_consent_and_each_tone_reaches_one_ear(tmp_path, card, monkeypatch):
    for name, value in card.env.items():
        monkeypatch.setenv(name, value)
    audio = "{backend: pyo, device: jack, trigger_channel: 3}"
    checklist = Checklist(order_in(tmp_path, "95 dB SPL", audio=audio))
    assert settled(checklist)["sound"].light == "green"
    assert checklist.obstacles == ["Level and noise dose", "Recording"]
    checklist.consents.add("amplifier")
    assert not checklist.approved_request()
    checklist.consents.add("level")
    assert checklist.approved_request().confirm_loud

    heard = []
    for _ in range(2):
        with card.record() as recording:
            checklist.answer(heard[-1]) if heard else checklist.play_tone()
            settled(checklist)
        peaks = np.abs(recording.samples).max(axis=0)
        (channel,) = np.flatnonzero(peaks)
        assert FULL_SCALE_DB_SPL + 20 * np.log10(peaks[channel]) < 55.1
        heard.append(["left", "right"][channel])
    checklist.answer(heard[-1])
    assert checklist.items["ears"].light == "green" and set(heard) == {"left", "right"}


def test_a_check_that_crashes_is_red_and_forbids_the_run(tmp_path):
    order = order_in(tmp_path)
    order.rig.write_text(
        "format: 1\naudio: {backend: none}\nrecord: {streams: [{name: absent}], wait_s: 600}",
        "utf-8",
    )
    others = set(psutil.Process().children(recursive=True))
    checklist = Checklist(order)

    def started():
        # On Windows the check runs behind a launcher. Once it has started it has several threads.
        family = set(psutil.Process().children(recursive=True)) - others
        with suppress(psutil.NoSuchProcess):
            return [p for p in family if p.num_threads() > 1 and not p.children()]

    (child,) = wait_for(started, 120, "the check to start")
    child.kill()
    assert any("unexpectedly" in item.finding for item in settled(checklist).values())
    assert checklist.approved_request() is None
