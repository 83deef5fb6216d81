"""The main experiment on real talking faces, watched and answered from outside."""

import json
import uuid

import av
import numpy as np
import pytest
from PIL import Image, ImageOps
from scipy import signal

from support import (
    RATE,
    codes_of,
    db_spl,
    only_session,
    right_lead_s,
    rising_edges,
    serial_output,
    write_rig,
)
from virtual_lab import MarkerInlet, read_tsv

SMALL = ["--set=corpus=grid", "--set=target_talkers=2", "--set=masker_talkers=6"]
PLAN = [
    "av-cue-eeg",
    "--participant=P01",
    "--seed=3",
    "--trials=4",
    *SMALL,
    "--set=clips_per_talker=1",
]
THUMBNAIL = (24, 24)


def thumbnail(pixels):
    return np.asarray(ImageOps.fit(Image.fromarray(pixels), THUMBNAIL), float)


@pytest.fixture(scope="module")
def grid(shared_data):
    """For each clip, a thumbnail and the sound, decoded here from the original."""
    clips = {}
    for path in (shared_data / "speech" / "grid_video").glob("*.mpg"):
        with av.open(path) as video, av.open(path) as audio:
            frames = [thumbnail(f.to_ndarray(format="rgb24")) for f in video.decode(video=0)]
            sound = np.concatenate([f.to_ndarray() for f in audio.decode(audio=0)], axis=1)
        clips[path.stem] = (
            np.mean(frames, axis=0),
            signal.resample_poly(sound.mean(axis=0), 160, 147),
        )
    return clips


def is_lit(screen):
    # NumPy's own maximum along so short an axis is some twenty times slower.
    return np.maximum(np.maximum(screen[..., 0], screen[..., 1]), screen[..., 2]) > 30


def lit_part(screen):
    lit = is_lit(screen)
    rows, columns = (np.flatnonzero(lit.any(axis=axis)) for axis in (1, 0))
    return screen[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1] if rows.size else None


def who_is(pixels, grid):
    seen = thumbnail(pixels)
    return min(grid, key=lambda name: np.abs(grid[name][0] - seen).mean())


def what_shows(screen, grid):
    """None, "cross", "text", or the name of the clip whose talker it is."""
    part = lit_part(screen)
    if part is None:
        return None
    if part.shape[0] > 0.9 * len(screen) and part.mean() > 60:
        return who_is(part, grid)
    middle = len(part) // 2
    square = part.shape[0] == part.shape[1]
    return "cross" if square and part[middle].min() == part[:, middle].min() == 255 else "text"


def faces_offered(screen, grid):
    """The row of five portraits, found by its bright columns."""
    rows = np.flatnonzero(is_lit(screen).mean(axis=1) > 0.8)
    if rows.size < 50:
        return None
    band = screen[rows[0] : rows[-1] + 1]
    edges = np.flatnonzero(np.diff(is_lit(band).any(axis=0), prepend=False, append=False))
    return [who_is(band[:, left:right], grid) for left, right in edges.reshape(-1, 2)]


def heard_from(ears, speech):
    """Which side a clip comes from in a mixture, by each ear's response to it."""
    n = 2**18
    source = np.fft.rfft(speech, n)
    regularised = np.abs(source) ** 2 + 0.01 * np.mean(np.abs(source) ** 2)
    responses = np.fft.irfft(np.fft.rfft(ears, n, axis=0).T * source.conj() / regularised)[:, :400]
    lead_s = right_lead_s(np.pad(responses.T, ((400, 400), (0, 0))))
    return "center" if abs(lead_s) < 150e-6 else "right" if lead_s > 0 else "left"


def talkers_by_place(trial):
    places = dict.fromkeys(("left", "center", "right")) | {trial["location"]: trial["target"]}
    if trial["condition"] == "TM":
        places |= {trial[f"masker{n}_location"]: trial[f"masker{n}"] for n in (1, 2)}
    return places


@pytest.mark.parametrize(("backend", "layout"), [("ptb", "separate"), ("pyo", "span")])
def test_trials_are_seen_heard_marked_and_scored_as_planned(
    cueline, monitors, card, serial_port, shared_data, grid, tmp_path, backend, layout
):
    imported = cueline.run("corpus", "import", shared_data / "speech" / "grid_video", "--out=grid")
    assert "Imported 10 clips of 10 talkers" in imported.stdout
    trials = read_tsv(cueline.run("plan", *PLAN).stdout)
    assert {(t["location"], t["condition"]) for t in trials} >= {("left", "TA"), ("right", "TM")}
    stream = uuid.uuid4().hex
    rig = write_rig(
        tmp_path,
        f"{{layout: {layout}}}",
        f"{{backend: {backend}, device: jack, rate: 48000, trigger_channel: 3}}",
        [serial_output(serial_port), f"{{type: lsl, name: x{stream}, wait_s: 30}}"],
    )
    mistakes = {2: "face", 3: "transcript"}

    with MarkerInlet(f"x{stream}") as inlet, card.record() as recording:
        run = cueline.start("run", *PLAN, "--rig", rig, "--out=data", env=monitors.env | card.env)

        def see(**expected):
            wanted = dict.fromkeys(("left", "center", "right")) | expected
            run.wait_for(
                lambda: {n: what_shows(s, grid) for n, s in monitors.screens().items()} == wanted,
                timeout=90,
                what=f"screens that show {wanted}",
            )

        def answer(trial, question, right_key):
            wrong = mistakes.get(int(trial["trial"])) == question
            before = monitors.screenshot()
            monitors.press(str(right_key % 5 + 1 if wrong else right_key))
            run.wait_for(lambda: (monitors.screenshot() != before).any(), what="the next screen")

        see(center="text")
        monitors.press("space")
        for trial in trials:
            see(**{trial["location"]: "cross"})
            see(**talkers_by_place(trial))
            # A key pressed before the question must not answer it.
            monitors.press("1")
            see(center="text")
            offered = faces_offered(monitors.screens()["center"], grid)
            assert len(set(offered)) == 5
            assert set(talkers_by_place(trial).values()) - {None} <= set(offered)
            answer(trial, "face", offered.index(trial["target"]) + 1)
            answer(trial, "transcript", int(trial["transcript_answer"]))
            monitors.press("space")
        assert run.wait(60) == 0, run.output

    folder = only_session(tmp_path / "data")
    events, results = read_tsv(folder / "events.tsv"), read_tsv(folder / "trials.tsv")
    assert [(t["face_correct"], t["transcript_correct"], t["correct"]) for t in results] == [
        ("true", "true", "true"),
        ("false", "true", "false"),
        ("true", "false", "false"),
        ("true", "true", "true"),
    ]
    assert all(0 < float(t[rt]) < 20 for t in results for rt in ("face_rt", "transcript_rt"))

    assert len(codes_of(events)) == 24
    assert list(serial_port.data) == [int(code) for _, code in inlet.markers] == codes_of(events)
    offsets_s = [
        s - float(e["onset"])
        for (s, _), e in zip(inlet.markers, [e for e in events if e["code"] != "n/a"], strict=True)
    ]
    assert np.ptp(offsets_s) < 1e-5, "each LSL stamp is its event's own time"
    assert (inlet.info.type, inlet.info.channel_count, inlet.info.rate) == ("Markers", 1, 0)

    sound = recording.samples
    for trial, (cue, scene, question, _) in zip(
        trials, rising_edges(sound[:, 2]).reshape(4, 4), strict=True
    ):
        assert (scene - cue, question - scene) == (2 * RATE, 3 * RATE)
        assert not sound[cue - 1000 : cue, :2].any()
        left, right = sound[cue:scene, :2].T
        sign = {"left": -1, "center": 0, "right": 1}[trial["location"]]
        assert np.sign(round((db_spl(right) - db_spl(left)) / 5)) == sign
        first_left, first_right = (np.flatnonzero(np.abs(ear) > 1e-5)[0] for ear in (left, right))
        assert np.sign(first_left - first_right) == sign
        for place, name in talkers_by_place(trial).items():
            assert name is None or heard_from(sound[scene:question, :2], grid[name][1]) == place

    record = json.loads((folder / "session.json").read_text("utf-8"))
    assert (record["status"], record["simulated"]) == ("complete", False)
    assert record["sittings"][0]["devices"]["display"]["vertical_sync"] is False
    assert any("paced itself" in note for note in record["sittings"][0]["notes"])
