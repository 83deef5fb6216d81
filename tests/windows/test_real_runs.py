"""Sessions on Windows, judged by what reaches the sound card, the trigger box and the network."""

import itertools
import json
import uuid

import numpy as np
import pytest
import pyxdf
import soundfile

from scenarios.booth import journal_of
from scenarios.faults import AMPLIFIER, start_amplifier, write_recording_rig
from support import RATE, codes_of, db_spl, only_session, write_protocol
from virtual_lab import Command, MarkerInlet, Monitors, read_tsv

pytestmark = pytest.mark.real_time

PATIENCE_S = 600
PARTICIPANT, STUDY, DATA = "Юля", "課題 один.yaml", "данные 1"
RUN = ["run", STUDY, f"--participant={PARTICIPANT}", "--rig=rig.yaml", f"--out={DATA}"]
LEFT, RIGHT, TRIGGER, SPARE = range(4)
TONES = {"left": (LEFT, 500, "низкий 音.wav"), "right": (RIGHT, 2000, "высокий 音.wav")}
CODES = {"left": 10, "right": 200}
# Every trial waits for a key, so the test sets the pace, however busy the machine is.
PROTOCOL = """
    name: ears
    factors: {side: [left, right]}
    repeat: 2
    steps:
      - {duration: 0.5 s}
      - mark: tone
        when: {side: left}
        play: {file: низкий 音.wav, ear: left, level: 70 dB SPL}
      - mark: tone
        when: {side: right}
        play: {file: высокий 音.wav, ear: right, level: 70 dB SPL}
      - {duration: 0.3 s}
      - ask: {name: heard, mark: asked, text: Где звук, choices: [left, right], answer: $side}
    markers: {tone: {by: side, left: 10, right: 200}, asked: 13}
    """


class Booth:
    """One screen, a WASAPI card, a trigger box on COM5, and an amplifier on LSL."""

    def __init__(self, desk, screen, box, name):
        self.desk, self.screen, self.box, self.name = desk, screen, box, name
        desk.pc.plug("COM5", box.path)
        write_protocol(desk.folder, PROTOCOL, STUDY)
        for _, hertz, file in TONES.values():
            tone = 0.5 * np.sin(2 * np.pi * hertz * np.arange(RATE) / RATE)
            soundfile.write(desk.folder / file, tone, RATE)

    def write_rig(self, backend):
        write_recording_rig(
            self.desk.folder,
            f"amp-{self.name}",
            display="{layout: single}",
            audio=f"{{backend: {backend}, device: Card, trigger_channel: 3, buffer: 4096}}",
            markers=[
                "{type: serial, port: COM5, device: biosemi}",
                f"{{type: lsl, name: {self.name}}}",
            ],
        )

    @property
    def session(self):
        return only_session(self.desk.folder / DATA)

    def wait_for_picture(self, run, n, name="asked"):
        """Until the session's nth event of that name is shown: an earlier key would not count."""

        def is_shown():
            records = journal_of(self.desk.folder)
            events = [r["id"] for r in records if r["type"] == "event" and r["name"] == name]
            shown = {r["event"] for r in records if r["type"] == "picture"}
            return len(events) >= n and events[n - 1] in shown

        run.wait_for(is_shown, PATIENCE_S, f"picture {n} of {name}")

    def answer(self, run, n, key, name="asked"):
        self.wait_for_picture(run, n, name)
        self.screen.press(key)

    def recorded(self, sitting):
        """The amplifier's counts, and the markers' codes."""
        streams = pyxdf.load_xdf(self.session / f"recording-{sitting}.xdf")[0]
        by_type = {stream["info"]["type"][0]: stream["time_series"] for stream in streams}
        return by_type["EEG"][:, 0], [int(code) for (code,) in by_type["Markers"]]


@pytest.fixture
def screen():
    with Monitors(count=1) as monitors:
        yield monitors


@pytest.fixture
def booth(screen, wasapi, serial_port, open_desk, tmp_path):
    name = uuid.uuid4().hex[:8]
    with Command(tmp_path, AMPLIFIER) as python:
        start_amplifier(python, f"amp-{name}")
        yield Booth(open_desk(screen, wasapi), screen, serial_port, name)


def check_sound(played, sides):
    """A busy machine leaves gaps in the sound, so it is judged in pieces of 10 ms."""
    assert not played[:, SPARE].any()
    pieces = played[: len(played) // 480 * 480].reshape(-1, 480, 4)
    heard = []
    for side, (channel, hertz, _) in TONES.items():
        sounding = pieces[:, :, channel].any(axis=1)
        own = pieces[sounding, :, channel]
        assert np.median([db_spl(piece) for piece in own]) == pytest.approx(70, abs=0.1)
        assert np.abs(np.fft.rfft(own)).sum(axis=0).argmax() * 100 == hertz
        assert abs(own).max() < 0.02, "no pulse reaches an ear"
        heard += [(index, side) for index in np.flatnonzero(sounding)]
    turns = [side for side, _ in itertools.groupby(side for _, side in sorted(heard))]
    assert turns == [side for side, _ in itertools.groupby(sides)]
    assert played[:, TRIGGER].max() > 0.5
    assert not ((played[:, TRIGGER] != 0) & (played[:, TRIGGER] < 0.5)).any(), "only pulses"


def back_ends(quick, other):
    return pytest.mark.parametrize("backend", [quick, pytest.param(other, marks=pytest.mark.slow)])


@back_ends("ptb", "pyo")
def test_a_session_reaches_each_device_and_takes_real_keys(booth, wasapi, backend):
    booth.write_rig(backend)
    keys = {"1": "left", "2": "right"}
    with MarkerInlet(booth.name) as inlet:
        run = booth.desk.start(*RUN)
        for n, key in enumerate("1221", 1):
            booth.answer(run, n, key)
        assert run.wait(PATIENCE_S) == 0, run.output

    trials = read_tsv(booth.session / "trials.tsv")
    assert [trial["heard_response"] for trial in trials] == [keys[key] for key in "1221"]
    sides = [trial["side"] for trial in trials]
    check_sound(wasapi.played(), sides)
    codes = [code for side in sides for code in (CODES[side], 13)]
    assert list(booth.box.data) == codes == codes_of(read_tsv(booth.session / "events.tsv"))
    assert booth.box.baud == 115200
    # An outside recorder misses what is sent before it has connected.
    sent = [int(code) for _, code in inlet.markers]
    assert sent and sent == codes[-len(sent) :]
    counts, recorded = booth.recorded(1)
    assert set(np.diff(counts)) == {1} and recorded == codes
    record = json.loads((booth.session / "session.json").read_bytes())
    assert (record["participant"], record["status"]) == (PARTICIPANT, "complete")
    assert "Windows" in json.dumps(record["sittings"])


@back_ends("pyo", "ptb")
def test_a_killed_session_leaves_no_process_and_is_resumed(booth, wasapi, backend):
    booth.write_rig(backend)
    run = booth.desk.start(*RUN)
    booth.answer(run, 1, "1")
    booth.wait_for_picture(run, 2)
    run.wait_for(lambda: booth.box.data.count(13) == 2, PATIENCE_S, "the question's marker")
    run.kill()
    run.wait(PATIENCE_S)

    resumed = booth.desk.start("resume", booth.session.relative_to(booth.desk.folder))
    booth.answer(resumed, 1, "space", name="pause")
    for n in (3, 4, 5):
        booth.answer(resumed, n, "2")
    assert resumed.wait(PATIENCE_S) == 0, resumed.output

    trials = read_tsv(booth.session / "trials.tsv")
    assert [trial["heard_response"] for trial in trials] == ["left", "right", "right", "right"]
    sides = [trials[n]["side"] for n in (0, 1, 1, 2, 3)]
    check_sound(wasapi.played(), sides)
    codes = [code for side in sides for code in (CODES[side], 13)]
    assert list(booth.box.data) == codes
    (before, first), (after, second) = booth.recorded(1), booth.recorded(2)
    assert set(np.diff(before)) == set(np.diff(after)) == {1} and before[-1] < after[0]
    assert (first, second) == (codes[:4], codes[4:])
