"""Each shipped protocol, shortened, with the real presenter, sound card and serial port."""

import numpy as np
import pytest
import soundfile

from cueline.experiment.devices.markers.output import Marker
from cueline.experiment.devices.markers.serial import SerialOutput
from cueline.experiment.rig.markers import SerialRig
from cueline.protocols import shipped_protocols
from support import (
    RATE,
    codes_of,
    only_session,
    planned,
    rising_edges,
    serial_output,
    write_protocol,
    write_rig,
)
from virtual_lab import read_tsv, wait_for

# These have tests of their own: one with real faces and keys, and one in a closed loop.
APART = ("av-cue-eeg", "attention-feedback")
SHORTENED = {
    "av-cue-fnirs": ["--trials=1", "--set=blank=0.2 s, 0.4 s"],
    "click-train": ["--trials=3", "--set=interval=0.3 s"],
    "contingent-capture": ["--trials=3", "--set=rest=0.3 s"],
    "dichotic-tones": ["--block=1", "--set=bursts=20", "--set=gap=20 ms, 150 ms"],
    "eog-calibration": ["--set=interval=0.5 s", "--set=hold=0.3 s"],
    "habituation-levels": ["--trials=4", "--set=tones=2", "--set=interval=0.2 s"],
    "habituation-soft-loud": ["--set=tones=2", "--set=rest=0.2 s"],
    "hearing-thresholds": ["--trials=1"],
    "phase-tag-dichotic": [
        "--trials=2",
        "--set=mode=control",
        "--set=mixture_duration=1 s",
        "--set=silence=1 s",
    ],
    "phase-tag-matching": ["--trials=1", "--set=mixture_duration=1 s"],
    "phase-tag-speech": ["--trials=1", "--set=mixture_duration=1 s", "--set=silence=0.2 s"],
    "phase-tag-virtual": ["--trials=2", "--set=mixture_duration=1 s", "--set=silence=0.2 s"],
}


@pytest.mark.parametrize("name", [name for name in shipped_protocols() if name not in APART])
def test_what_is_played_and_sent_is_what_was_rendered(
    cueline, monitors, card, serial_port, tmp_path, name
):
    backend = ["ptb", "pyo"][list(SHORTENED).index(name) % 2]
    audio = f"{{backend: {backend}, device: jack, trigger_channel: 3}}"
    write_rig(tmp_path, "{layout: separate}", audio, [serial_output(serial_port)])
    plan = [name, "--participant=P01", "--rig=rig.yaml", *SHORTENED[name]]
    assert cueline.run("render", *plan, "--out=rendered").returncode == 0
    with card.record() as recording:
        done = cueline.run("run", *plan, "--out=data", "--simulate", env=monitors.env | card.env)
    assert done.returncode == 0, done.stderr

    events = read_tsv(only_session(tmp_path / "data") / "events.tsv")
    assert list(serial_port.data) == codes_of(events)
    cued = [e for e in events if e["code"] != "n/a" and e["event"] not in ("response", "timeout")]
    expected = [e for e in read_tsv(tmp_path / "rendered" / "events.tsv") if e["code"] != "n/a"]
    assert codes_of(cued) == codes_of(expected)

    sound, _ = soundfile.read(tmp_path / "rendered" / "audio.wav")
    pulses = zip(rising_edges(recording.samples[:, 2]), rising_edges(sound[:, 2]), strict=True)
    for played, rendered in pulses:
        np.testing.assert_allclose(
            recording.samples[played : played + RATE // 4, :2],
            sound[rendered : rendered + RATE // 4, :2],
            atol=2e-6,
        )
    np.testing.assert_allclose(
        np.square(recording.samples[:, :2], dtype=float).sum(axis=0),
        np.square(sound[:, :2]).sum(axis=0),
        rtol=1e-4,
    )


def test_a_full_dichotic_block_loses_no_marker_on_a_box_that_needs_8_ms_a_code(serial_port):
    (beat, *_) = planned("dichotic-tones", block=1).trials[0].beats
    now_s, latched, receipts = [-1.0], [], []
    output = SerialOutput(
        SerialRig(type="serial", port=serial_port.path, device="biosemi"), lambda: now_s[0]
    )

    def serve(until_s):
        """In virtual time. The model of the box misses a code that comes while it is busy."""
        while (due_s := output.due_s()) is not None and max(due_s, now_s[0]) <= until_s:
            now_s[0] = max(due_s, now_s[0])
            for receipt in output.service():
                receipts.append(receipt)
                if not latched or now_s[0] - latched[-1] > 0.008:
                    latched.append(now_s[0])

    for n, event in enumerate(beat.events):
        serve(event.start_s)
        now_s[0] = event.start_s
        output.submit(Marker(n, event.code, event.start_s))
    serve(np.inf)
    output.close()

    onsets_s = np.array([event.start_s for event in beat.events])
    assert (np.diff(onsets_s) < 0.008).sum() >= 5, "sent unqueued, these would be lost"
    assert len(latched) == len(onsets_s) == 1 + 2 * 560
    np.testing.assert_allclose(
        np.subtract(latched, [r.delay_s for r in receipts]), onsets_s, atol=1e-9
    )
    wait_for(lambda: len(serial_port.data) >= len(onsets_s))
    assert list(serial_port.data) == [event.code for event in beat.events]


@pytest.mark.real_time
def test_the_engine_sends_all_of_a_dichotic_block_at_twelve_times_its_pace(
    cueline, serial_port, tmp_path
):
    write_rig(tmp_path, markers=[serial_output(serial_port)])
    dense = ["--set=gap=0 ms, 80 ms", "--set=burst_duration=25 ms", "--block=1"]
    done = cueline.run(
        "run",
        "dichotic-tones",
        "--participant=1",
        *dense,
        "--rig=rig.yaml",
        "--out=.",
        "--simulate",
    )
    assert done.returncode == 0, done.stderr
    events = [e for e in read_tsv(only_session(tmp_path) / "events.tsv") if e["code"] != "n/a"]
    assert len(events) == 1122
    assert list(serial_port.data) == codes_of(events)
    written_s = [float(e["onset"]) + float(e["marker_delay"]) for e in events]
    assert np.diff(written_s).min() > 0.008


def test_counts_sliders_ratings_and_feedback_work_with_real_keys(
    cueline, monitors, serial_port, tmp_path
):
    write_protocol(
        tmp_path,
        """
        steps:
          - ask: {name: n, mark: a, text: How many?, number: {max: 99}, answer: 56, tolerance: 1}
          - ask: {name: s, mark: b, text: How hard?, slider: {min: 0, max: 10, step: 1}}
          - ask: {name: r, mark: c, text: How loud?, rating: [soft, middling, loud]}
          - {mark: d, duration: 3 s, show: {cross: red}, ask: {name: k, keys: {f: x}, answer: none}}
          - mark: feedback
            duration: 2 s
            show: {circle: {by: correct, true: lime, false: blue}, size: 50 %}
        markers: {a: 1, b: 2, c: 3, d: 4, feedback: {by: correct, true: 8, false: 9}}
        """,
    )
    write_rig(tmp_path, "{layout: separate}", markers=[serial_output(serial_port)])
    run = cueline.start(
        "run", "study.yaml", "--participant=1", "--rig=rig.yaml", "--out=.", env=monitors.env
    )
    before = np.zeros_like(monitors.screenshot())
    for code, keys in enumerate(
        ["Return 5 8 8 BackSpace 7 Return", "Left Right Right Right Return", "4 3", "f"], 1
    ):
        run.wait_for(
            lambda code=code, before=before: (
                code in serial_port.data and (monitors.screenshot() != before).any()
            ),
            90,
        )
        for key in keys.split():
            before = monitors.screenshot()
            monitors.press(key)
    run.wait_for(lambda: tuple(monitors.screenshot()[180, 960]) == (0, 0, 255), what="the feedback")
    assert run.wait(30) == 0
    (trial,) = read_tsv(only_session(tmp_path) / "trials.tsv")
    assert [trial[f"{name}_response"] for name in "nsrk"] == ["57", "7", "3", "x"]
    assert (trial["n_correct"], trial["k_correct"], trial["correct"]) == ("true", "false", "false")
    assert list(serial_port.data) == [1, 2, 3, 4, 9]
