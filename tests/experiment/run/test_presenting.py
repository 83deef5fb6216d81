"""Pictures and questions with the real presenter, on a silent rig."""

import json
import sys
import time
from pathlib import Path

import av
import numpy as np
import pytest
from PIL import Image

import virtual_lab
from support import only_session, serial_output, write_protocol, write_rig
from virtual_lab import Command, Monitors, SoundCard, read_tsv
from virtual_lab.sound_card import PERIOD

pytestmark = pytest.mark.real_time

RUN = ["run", "study.yaml", "--participant=1", "--rig=rig.yaml", "--out=data"]


def results(folder, name="trials.tsv"):
    return read_tsv(only_session(folder / "data") / name)


def centre_of(screenshot, color):
    red, green, blue = (abs(screenshot[..., n] - np.int16(c)) < 40 for n, c in enumerate(color))
    rows, columns = np.nonzero(red & green & blue)
    return (columns.mean(), rows.mean()) if rows.size else None


@pytest.mark.parametrize("layout", ["separate", "span", "single"])
def test_images_keep_their_side_their_way_up_and_their_colours(cueline, monitors, tmp_path, layout):
    colors = {"left": (255, 0, 0), "center": (0, 200, 0), "right": (10, 20, 250)}
    for name, color in colors.items():
        pixels = np.full((40, 40, 3), 128, np.uint8)
        pixels[:20, :20] = color
        Image.fromarray(pixels).save(tmp_path / f"{name}.png")
    shows = ", ".join(f"{{image: {name}.png, screen: {name}, size: 50 %}}" for name in colors)
    write_protocol(tmp_path, f"steps: {{wait: space, show: [{shows}]}}")
    write_rig(tmp_path, f"{{layout: {layout}}}")
    run = cueline.start(*RUN, env=monitors.env)
    run.wait_for(lambda: all(centre_of(monitors.screenshot(), c) for c in colors.values()), 90)
    shot = monitors.screenshot()
    (left, y), (center, _), (right, _) = (centre_of(shot, color) for color in colors.values())
    assert right - center == pytest.approx(center - left, abs=1)
    assert y < 180
    if layout == "single":
        assert left < center < 320 < right < 640
    else:
        assert (center, right - center, y) == pytest.approx((960 - 45, 640, 180 - 45), abs=8)
    monitors.press("space")
    assert run.wait(30) == 0


def test_video_frames_follow_the_sound_cards_clock(cueline, monitors, tmp_path):
    with av.open(tmp_path / "count.mkv", "w") as file:
        stream = file.add_stream("ffv1", 25, width=64, height=36, pix_fmt="bgr0")
        for n in range(100):
            picture = np.full((36, 64, 3), (2 * n, 0, 255), np.uint8)
            file.mux(stream.encode(av.VideoFrame.from_ndarray(picture, "rgb24")))
        file.mux(stream.encode())
    write_protocol(
        tmp_path,
        """
        steps: [{duration: 0.5 s}, {mark: go, duration: 4 s, show: {video: count.mkv}}]
        markers: {go: 1}
        """,
    )
    write_rig(tmp_path, "{layout: separate}", "{backend: ptb, device: jack, trigger_channel: 3}")
    seen = []
    # By the wall clock the picture would end 4 frames behind this card.
    with SoundCard(drift_ppm=40_000) as card, card.record() as recording:
        run = cueline.start(*RUN, env=monitors.env | card.env)
        run.wait_for(lambda: recording.samples.any(), 90, "the video")
        while run.poll() is None:
            pixel = monitors.screens()["center"][180, 320]
            if pixel[2] == 255:
                seen.append((pixel[0] // 2, recording.n_periods * PERIOD))
            time.sleep(0.01)
    assert run.returncode == 0, run.output
    frames, samples = np.array(seen).T
    sounding = (samples - np.argmax(recording.samples[:, 2] > 0.5)) / 48000 * 25
    # A busy machine makes some drawings and some looks late, so the promptest are judged.
    assert np.quantile((sounding - frames)[frames > 70], 0.2) == pytest.approx(0.5, abs=1.5)


def test_two_questions_share_one_time_limit(cueline, monitors, serial_port, tmp_path):
    write_protocol(
        tmp_path,
        """
        trials: 2
        steps:
          - timeout: 3 s
            ask:
              - {name: first, mark: first, text: One, choices: [a, b], answer: b}
              - {name: second, mark: second, text: Two, choices: [a, b], answer: a}
        markers: {first: 1, second: 2}
        """,
    )
    write_rig(tmp_path, "{layout: separate}", markers=[serial_output(serial_port)])
    run = cueline.start(*RUN, env=monitors.env)
    run.wait_for(lambda: serial_port.data and monitors.screenshot().any(), 90)
    monitors.press("7")
    monitors.press("KP_2")
    assert run.wait(30) == 0
    answered, missed = results(tmp_path)
    assert (answered["first_response"], answered["second_response"]) == ("b", "n/a")
    assert (answered["first_correct"], answered["correct"]) == ("true", "false")
    (second,) = [e for e in results(tmp_path, "events.tsv") if e["event"] == "second"]
    assert float(answered["first_rt"]) + float(second["duration"]) == pytest.approx(3, abs=0.05)
    assert (missed["first_correct"], missed["second_correct"]) == ("false", "false")
    assert list(serial_port.data) == [1, 2, 1]


def test_a_break_cannot_be_ended_early_and_the_patch_flashes_for_marked_pictures(
    cueline, monitors, serial_port, tmp_path
):
    write_protocol(
        tmp_path,
        """
        trials: 24
        break: {after: 50 %, at_least: 2 s}
        steps: {mark: cross, duration: 200 ms, show: {cross: red}}
        markers: {cross: 1, break: 2}
        """,
    )
    display = "{layout: span, photodiode: {screens: left, corner: top-left}}"
    write_rig(tmp_path, display, markers=[serial_output(serial_port)])
    run = cueline.start(*RUN, env=monitors.env)
    run.wait_for(lambda: serial_port.data, 90)
    corners = set()
    while run.poll() is None:
        screens = monitors.screens()
        corners.add(tuple(int(screens[name][5, 5, 0]) for name in ("left", "center", "right")))
        if serial_port.data.endswith(b"\x02"):
            monitors.press("space")
        time.sleep(0.03)
    assert corners == {(0, 0, 0), (255, 0, 0)}
    assert list(serial_port.data) == [1] * 12 + [2] + [1] * 12
    (rest,) = [e for e in results(tmp_path, "events.tsv") if e["event"] == "break"]
    assert float(rest["duration"]) >= 1.99


@pytest.mark.parametrize("layout", ["separate", "span"])
def test_on_a_desktop_the_screens_take_their_monitors_and_leave_the_operators(
    cueline, tmp_path, layout
):
    colors = {"left": "red", "center": "lime", "right": "blue"}
    shows = [f"{{rectangle: {c}, size: [300 %, 300 %], screen: {s}}}" for s, c in colors.items()]
    write_protocol(tmp_path, f"steps: {{wait: space, show: [{', '.join(shows)}]}}")
    write_rig(tmp_path, f"{{layout: {layout}, screens: {{left: 4, center: 3, right: 2}}}}")
    with Monitors(count=4) as state:
        state.start_window_manager()
        run = cueline.start(*RUN, env=state.env)
        expected = [[0, 0, 0], [0, 0, 255], [0, 255, 0], [255, 0, 0]]
        run.wait_for(
            lambda: [s.mean(axis=(0, 1)).tolist() for s in state.screens().values()] == expected, 60
        )
        state.press("space")
        assert run.wait(30) == 0


def test_with_vertical_sync_one_window_waits_and_three_frames_are_three(monitors, tmp_path):
    write_protocol(
        tmp_path,
        """
        trials: 25
        instructions: Ready?
        steps:
          - duration: {between: [100 ms, 200 ms]}
          - duration: 3 frames
            show: [{cross: red}, {cross: red, screen: left}, {cross: red, screen: right}]
        """,
    )
    write_rig(tmp_path, "{layout: separate, refresh_hz: 30}")
    program = (sys.executable, "-P", Path(virtual_lab.__file__).with_name("synced_cueline.py"))
    with Command(tmp_path, program) as synced:
        done = synced.run(*RUN, "--simulate", env=monitors.env)
    assert done.returncode == 0, done.stderr
    record = json.loads((only_session(tmp_path / "data") / "session.json").read_text("utf-8"))
    display = record["sittings"][0]["devices"]["display"]
    assert display["vertical_sync"]
    assert display["screens"]["center"]["refresh_hz"] == pytest.approx(30, rel=0.03)

    refresh, waited, red = np.loadtxt(tmp_path / "flips.txt", int).T
    crosses = np.flatnonzero(red == 255)
    assert 3 * waited[crosses].sum() == len(crosses)
    refresh, red = (column[crosses[0] :][waited[crosses[0] :] == 1] for column in (refresh, red))
    assert np.median(np.diff(refresh)[red[:-1] == 255]) == 3
