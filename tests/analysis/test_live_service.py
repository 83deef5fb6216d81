"""`cueline live` over real LSL on this machine. Signal is sent faster than real time."""

import signal
import sys
import threading
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from types import SimpleNamespace

import numpy as np
import pytest

from cueline.analysis import analyze
from cueline.analysis.live import LiveDecoder, replay
from cueline.analysis.live.service import Service, serve
from cueline.analysis.live.source import choose_stream
from cueline.analysis.session_model import train_on_session
from cueline.analysis.simulation import simulate
from cueline.common import CuelineError
from cueline.common.decisions import DecisionFormat
from cueline.experiment.decoder.client import DecisionFeed
from cueline.experiment.decoder.messages import Follow
from planted.live import WINDOWS_S, eeg_outlet, trained
from support import dry_session, only_session
from virtual_lab.waiting import wait_for

PATIENCE_S = 60


@pytest.fixture
def name():
    return f"live-{uuid.uuid4().hex}"


@contextmanager
def serving(model, name, **options):
    """The service in a thread, with all that it has told and shown."""
    said, shown, stop = [], [], threading.Event()
    names = {"stream": name, "name": f"{name}-out", "markers": f"{name}-run"}
    service = Service(**names, **options, stop=stop, tell=said.append, show=shown.append)
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(serve, model, service)

        def until(predicate):
            wait_for(lambda: predicate() or (running.done() and running.result()), PATIENCE_S)

        def has_said(words):
            until(lambda: any(words in text for text in [*said, *(v.reason for v in shown)]))

        try:
            yield SimpleNamespace(said=said, shown=shown, until=until, has_said=has_said)
        finally:
            stop.set()
        running.result()


def connect(lsl, name):
    (info,) = lsl.resolve_byprop("name", name, timeout=PATIENCE_S)
    inlet = lsl.StreamInlet(info)
    inlet.open_stream(PATIENCE_S)
    return inlet


def send(outlet, made, start_s, from_s, to_s, data=None):
    at = np.arange(from_s * made.rate, to_s * made.rate)
    data = made.data_uv if data is None else data
    outlet.push_chunk(np.ascontiguousarray(data[:, at].T), (start_s + at / made.rate).tolist())


@pytest.mark.real_time
@pytest.mark.parametrize("method", WINDOWS_S)
def test_a_replay_over_lsl_gives_the_decisions_of_the_offline_path(lsl, name, method, monkeypatch):
    """The stream has other spellings, another order, another unit, and a channel more."""
    made, model = trained(method)
    offline, marked, mark = replay(model, made.recording())[:240], [], LiveDecoder.mark
    monkeypatch.setattr(LiveDecoder, "mark", lambda *args: marked.append(mark(*args)))
    markers = lsl.StreamOutlet(lsl.StreamInfo(f"{name}-run", "Markers", 1, 0, "string", name))
    labels = [*(f"EEG {label.upper()}" for label in made.names[::-1]), "Status"]
    data = np.vstack([made.data_uv[::-1] / 1000, np.full(made.data_uv.shape[1], np.nan)])
    outlet, start_s = eeg_outlet(lsl, name, labels, made.rate, "mV"), lsl.local_clock()
    with serving(model, name) as live:
        inlet = connect(lsl, f"{name}-out")
        form = DecisionFormat.of_stream(inlet.info(PATIENCE_S))
        if method == "phase-tag":
            live.has_said("Following the markers")
        received = []

        def has_received(n_updates):
            while (pulled := inlet.pull_sample(0))[0]:
                received.append(form.decision(*pulled))
            return len(received) >= n_updates

        for onset_s, label in zip(made.recording().markers.times_s, made.labels, strict=True):
            markers.push_sample(["99"], start_s + onset_s - 0.3)
            markers.push_sample([str(label + 1)], start_s + onset_s)
        # At this speed the signal could overtake its markers.
        live.until(lambda: method == "fbcsp" or len(marked) == len(made.onsets_s))
        for from_s in range(0, 60, 10):
            send(outlet, made, start_s, from_s, from_s + 10, data)
        live.until(lambda: has_received(240))
    assert form == DecisionFormat(("left", "right"), model.length_s, 0.25)
    assert sum("Deciding" in text for text in live.said) == 1
    assert sum(bool(verdict.probabilities) for verdict in offline) > 100
    for ours, expected in zip(received[:240], offline, strict=True):
        assert ours.time_s - start_s == pytest.approx(expected.time_s, abs=1e-6)
        if expected.probabilities:
            assert ours.choice == model.classes[np.argmax(expected.probabilities)]
            assert ours.probability == pytest.approx(max(expected.probabilities), abs=1e-6)
        else:
            assert ours.choice is None


@pytest.mark.real_time
def test_it_outlasts_a_stall_a_backlog_and_a_restart_and_tells_of_each(lsl, name):
    made, model = trained("fbcsp")
    outlet, start_s = eeg_outlet(lsl, name, made.names, made.rate, ""), lsl.local_clock() - 100

    def decided_after(time_s):
        return [v for v in live.shown if v.probabilities and v.time_s > start_s + time_s]

    with serving(model, name, stall_s=0.5) as live:
        live.until(outlet.have_consumers)
        live.has_said("µV is assumed")
        send(outlet, made, start_s, 0, 5)
        live.until(lambda: decided_after(4.9) and "has stalled" in live.shown[-1].reason)
        live.has_said("s behind the clock")
        send(outlet, made, start_s, 5, 8)
        live.until(lambda: decided_after(7.9))
        live.has_said("flows again")
        assert len(decided_after(5)) == 12, "late samples are not lost ones"
        del outlet
        live.has_said("has ended")
        outlet = eeg_outlet(lsl, name, made.names[::-1], made.rate)
        live.has_said("has started again")
        send(outlet, made, start_s, 20, 30, made.data_uv[::-1])
        live.until(lambda: decided_after(29.9))
    assert decided_after(8)[0].time_s > start_s + 22
    expected = replay(model, made.recording())[119].probabilities
    assert decided_after(29.9)[0].probabilities == pytest.approx(expected, abs=1e-3)


@pytest.mark.real_time
def test_a_run_learns_the_models_warnings_and_which_electrode_has_failed(lsl, name):
    made, model = trained("fbcsp", 0.0)
    data = made.data_uv.copy()
    data[2, 5 * made.rate :] *= 0.2
    outlet, start_s = eeg_outlet(lsl, name, made.names, made.rate), lsl.local_clock() - 100
    feed = DecisionFeed(Follow(f"{name}-out", "machine"))
    with closing(feed), serving(model, name, stall_s=PATIENCE_S) as live:
        feed.connect(PATIENCE_S)
        send(outlet, made, start_s, 0, 10, data)
        live.until(lambda: len(feed.arrived) == 40)
    assert [own.reason for own in feed.arrived] == [verdict.reason for verdict in live.shown]
    assert "weaker than in training on Pz" in feed.latest.reason
    assert "The model is not above chance" in feed.latest.warnings


@pytest.mark.real_time
def test_a_stream_that_does_not_fit_is_refused_with_every_cause(lsl, name):
    _outlet = eeg_outlet(lsl, name, ["O1", "Pz", "Cz", "Cz", "Fz"], 500)
    with pytest.raises(CuelineError) as caught:
        serve(trained("fbcsp")[1], Service(name, f"{name}-out"))
    lacking, doubled, rate = caught.value.problems
    assert f'"{name}" lacks the model\'s O2, HEOG;' in lacking
    assert "has Cz twice" in doubled
    assert "has a rate of 500 Hz, and the model needs 128 Hz" in rate


@pytest.mark.real_time
def test_a_missing_stream_and_a_name_that_is_taken_are_refused(lsl, name):
    model, _outlet = trained("fbcsp")[1], eeg_outlet(lsl, name, ["O1"], 128, kind="Other")
    with pytest.raises(CuelineError, match=f'no LSL stream "{name}-x" answers; start the amp'):
        serve(model, Service(f"{name}-x", f"{name}-out", wait_s=0))
    with pytest.raises(CuelineError, match="already; end its program, or choose another --name"):
        serve(model, Service(f"{name}-x", name))


def test_with_no_name_the_only_eeg_stream_is_taken():
    def stream(name, kind):
        return SimpleNamespace(name=lambda: name, type=lambda: kind, uid=lambda: name)

    a, b, marks = stream("a", "EEG"), stream("b", "eeg"), stream("m", "Markers")
    assert choose_stream([marks, b, b], None) is b
    assert choose_stream([marks], None) is None
    assert choose_stream([a, b], "a") is a
    with pytest.raises(CuelineError, match='2 EEG streams; choose with --stream among "a"'):
        choose_stream([a, b, marks], None)


@pytest.mark.parametrize(
    ("option", "cause"),
    [
        ({"interval_s": 0}, "--interval 0: give from 0.01 to 60"),
        ({"interval_s": np.nan}, "--interval nan"),
        ({"duration_s": -1}, "--duration -1"),
        ({"name": " "}, "--name: give a name"),
        ({"unit": "ohm"}, '"ohm" is no unit of voltage'),
    ],
)
def test_a_faulty_option_is_refused(option, cause):
    with pytest.raises(CuelineError, match=cause):
        Service(**option)


@pytest.mark.real_time
@pytest.mark.skipif(sys.platform == "win32", reason="Ctrl+C cannot be sent to one process")
def test_the_command_prints_its_accuracy_and_decisions_and_ends_on_ctrl_c(
    cueline, tmp_path, lsl, name
):
    made, model = trained("fbcsp")
    model.save(tmp_path / "model.json")
    outlet = eeg_outlet(lsl, name, made.names, made.rate)
    process = cueline.start("live", "model.json", "--stream", name, "--name", f"{name}-out")
    process.wait_for(outlet.have_consumers, PATIENCE_S)
    send(outlet, made, lsl.local_clock() - 6, 0, 6)
    process.wait_for(lambda: "5.74 s" in process.output, PATIENCE_S)
    process.send_signal(signal.SIGINT)
    assert process.wait(PATIENCE_S) == 0
    text = " ".join(process.output.split())
    assert "on 40 trials. Chance is 50.0 %" in text
    assert f"5.24 s {model.classes[made.labels[0]]} 9" in text
    assert "Ended after 15 decisions" in text
    assert "Traceback" not in text


@pytest.mark.slow
def test_a_session_trains_the_model_that_its_analysis_saves(tmp_path):
    dry_session("phase-tag-dichotic", tmp_path, overrides={"trials": "12", "silence": "1 s"})
    session, file = only_session(tmp_path), tmp_path / "eeg.xdf"
    simulate(session, file, effect=1, channels=4)
    settings = {"permutations": 20, "repeats": 1, "draws": 2, "split_halves": 10}
    saved = analyze(session, file, settings=settings, jobs=1).save_model(tmp_path / "m", jobs=1)
    assert train_on_session(session, [file], settings) == saved
    assert (saved.features.codes, saved.features.timed_by_lsl) == ((1, 2), True)
    assert saved.statement.startswith("Simulated data.")
    with pytest.raises(CuelineError, match='"behaviour" has no live decoder'):
        train_on_session(session, [], {"method": "behaviour"})
