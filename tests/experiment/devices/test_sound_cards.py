"""One contract for every audio back end, judged by what a JACK server was given to play."""

import numpy as np
import pytest
import soundfile
from scipy import stats

from scenarios.faults import TRIAL_S, Bench
from support import RATE, only_session, rising_edges, write_protocol, write_rig
from virtual_lab import SoundCard, read_tsv

pytestmark = pytest.mark.real_time

BACKENDS = pytest.mark.parametrize("backend", ["ptb", "pyo"])

# Longer than the tape, so that the tape is refilled and wraps round.
TRAIN = """
    factors: {ear: [left, right]}
    trials: 70
    steps:
      - mark: tone
        duration: 251.3 ms
        play: {noise: [200 Hz, 12 kHz], level: 80 dB SPL, duration: 200 ms, ear: $ear}
    markers: {tone: 1}
    """
RUN = ["study.yaml", "--participant=1"]


def audio_rig(folder, backend, rest="device: jack, trigger_channel: 3"):
    return write_rig(folder, audio=f"{{backend: {backend}, {rest}}}")


@BACKENDS
def test_the_card_plays_the_rendered_stream_sample_for_sample(cueline, card, tmp_path, backend):
    write_protocol(tmp_path, TRAIN)
    cueline.run("render", *RUN, "--out=rendered")
    expected, _ = soundfile.read(tmp_path / "rendered" / "audio.wav")
    with card.record() as recording:
        done = cueline.run(
            "run", *RUN, "--rig", audio_rig(tmp_path, backend), "--out=.", env=card.env
        )
    assert done.returncode == 0, done.stderr
    start = rising_edges(recording.samples[:, 2])[0]
    played = recording.samples[start : start + len(expected)]
    np.testing.assert_allclose(played, expected, atol=2e-6)
    assert not recording.samples[:start].any()
    assert not recording.samples[start + len(expected) :].any()


@BACKENDS
def test_a_device_is_reached_by_name_with_the_ears_on_chosen_channels(cueline, tmp_path, backend):
    write_protocol(
        tmp_path, "steps: {duration: 1 s, play: {tone: 1 kHz, level: 80 dB SPL, ear: left}}"
    )
    rig = audio_rig(tmp_path, backend, "device: lab, ear_channels: [4, 3], buffer: 1024")
    with SoundCard(channels=4) as card, card.record() as recording:
        done = cueline.run("run", *RUN, "--rig", rig, "--out=.", env=card.env)
    assert done.returncode == 0, done.stderr
    np.testing.assert_allclose(
        np.abs(recording.samples).max(axis=0), [0, 0, 0, 10**-1.5], atol=1e-5
    )


@BACKENDS
@pytest.mark.parametrize(
    ("rest", "message"),
    [
        ("device: jack, rate: 44100", "44100 Hz"),
        ("device: lab, rate: 44100", "44100 Hz"),
        ("device: jack, trigger_channel: 4", "has 3 output channels, but the rig needs 4"),
        ("device: Fireface", 'no sound device matches "Fireface"'),
    ],
)
def test_a_device_that_does_not_fit_stops_the_run_before_it_starts(
    cueline, card, tmp_path, backend, rest, message
):
    write_protocol(tmp_path, TRAIN)
    rig = audio_rig(tmp_path, backend, rest)
    done = cueline.run("run", *RUN, "--trials=1", "--rig", rig, "--out=data", env=card.env)
    assert done.returncode == 2
    assert message in done.stderr
    assert not (tmp_path / "data").exists()


@BACKENDS
def test_event_times_follow_a_card_that_runs_fast(cueline, tmp_path, backend):
    write_protocol(
        tmp_path, "trials: 60\nsteps: {mark: tick, duration: 100 ms}\nmarkers: {tick: 1}"
    )
    with SoundCard(drift_ppm=30_000) as card, card.record() as recording:
        done = cueline.run(
            "run", *RUN, "--rig", audio_rig(tmp_path, backend), "--out=.", env=card.env
        )
    assert done.returncode == 0, done.stderr
    onsets_s = [float(e["onset"]) for e in read_tsv(only_session(tmp_path) / "events.tsv")]
    # A busy machine holds the card up, so its true pace is measured.
    played_s = recording.times_s(rising_edges(recording.samples[:, 2]))
    assert len(onsets_s) == len(played_s) == 60
    assert stats.theilslopes(onsets_s, played_s).slope == pytest.approx(1, abs=0.01)


@BACKENDS
def test_a_card_that_vanishes_stops_the_run_with_its_data(cueline, serial_port, tmp_path, backend):
    with SoundCard(patience_s=1) as card:
        bench = Bench(cueline, tmp_path, serial_port, card, n_trials=10)
        bench.rig(backend)
        with bench.fault("audio: "):
            card.stop()
    n_whole = np.flatnonzero(bench.sound[:, 0])[-1] - rising_edges(bench.sound[:, 2])[0]
    assert len(read_tsv(bench.session / "trials.tsv")) <= n_whole / RATE / TRIAL_S + 0.5
    with SoundCard() as bench.card:
        bench.finish()


def test_a_response_ends_the_sound_that_was_still_playing(cueline, card, tmp_path):
    write_protocol(
        tmp_path,
        """
        steps:
          - {wait: space, play: {tone: 1 kHz, level: 80 dB SPL, duration: 20 s}}
          - {mark: after, duration: 1 s}
        markers: {after: 1}
        """,
    )
    with card.record() as recording:
        cueline.run(
            "run", *RUN, "--rig", audio_rig(tmp_path, "ptb"), "--out=.", "--simulate", env=card.env
        )
    (after,) = rising_edges(recording.samples[:, 2])
    assert recording.samples[after - RATE // 2 : after, 0].any()
    assert not recording.samples[after:, :2].any()
