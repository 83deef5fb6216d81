"""Alignment against planted truth."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cueline.analysis import align
from cueline.analysis.recording import Markers
from cueline.common import CuelineError
from cueline.experiment import resume_session
from planted.markers import DESIGNS, recorded, session_of, true_times
from support import dry_session


def assert_true_within_a_sample(alignment, truth_s, rate=500, least=1.0):
    placed = alignment.events["time"].notna().to_numpy()
    assert placed.mean() >= least
    assert np.abs(alignment.events["time"].to_numpy()[placed] - truth_s[placed]).max() <= 1 / rate


@pytest.mark.slow
@settings(deadline=None, derandomize=True, max_examples=120)
@given(
    st.sampled_from(["trials", "jittered", "oddball", "dichotic"]),
    st.integers(0, 10**6),
    st.sampled_from([-200, 200]),
    st.sampled_from([10, 250, 1000]),
    st.floats(0, 0.3),
    st.floats(0.7, 1.1),
)
def test_lost_and_false_markers_drift_and_cut_ends_misplace_no_event(
    design, seed, ppm, rate, start, stop
):
    session = session_of(design)
    truth_s = true_times(session, ppm)
    span_s = (round(start * truth_s[-1]), stop * truth_s[-1])
    file = recorded(session, truth_s, rate, span_s=span_s, seed=seed, dropped=0.1, spurious=0.05)
    alignment = align(session, file)
    inside = (truth_s > span_s[0] + 1 / rate) & (truth_s < span_s[1] - 1 / rate)
    assert alignment.events["time"].notna().to_numpy()[inside].all()
    assert_true_within_a_sample(alignment, truth_s - span_s[0], rate, least=0.3)
    if rate > 100:
        (fit,) = alignment.fits
        assert fit.drift_ppm == pytest.approx(ppm, abs=10)


@pytest.mark.slow
@settings(deadline=None, derandomize=True, max_examples=80)
@given(
    st.sampled_from(["regular", "two trains"]),
    st.integers(0, 10**6),
    st.floats(0, 0.2),
    st.floats(0.8, 1.1),
)
def test_a_spoiled_regular_train_is_placed_rightly_or_called_ambiguous(design, seed, start, stop):
    session = session_of(design)
    truth_s = true_times(session, 200)
    span_s = (round(start * truth_s[-1]), stop * truth_s[-1])
    try:
        alignment = align(
            session,
            recorded(session, truth_s, span_s=span_s, seed=seed, dropped=0.1, spurious=0.05),
        )
    except CuelineError as error:
        assert "ambiguous" in str(error)
    else:
        assert_true_within_a_sample(alignment, truth_s - span_s[0], least=0.5)


@pytest.mark.parametrize("n_steps", [1, 3, 6, 14])
def test_a_false_marker_that_falls_in_step_beyond_a_train_does_not_shift_it(n_steps):
    session = session_of("two trains")
    truth_s = true_times(session)
    file = recorded(session, truth_s)
    real = file.markers
    times_s = np.insert(real.times_s, 300, real.times_s[299] + 0.75 * n_steps)
    markers = replace(real, times_s=times_s, codes=np.insert(real.codes, 300, real.codes[299]))
    assert_true_within_a_sample(align(session, replace(file, markers=markers)), truth_s)


@pytest.mark.parametrize("span_s", [(0, 500), (100, 500), (0, 440)], ids=["whole", "late", "early"])
def test_an_intact_regular_train_is_placed_by_either_of_its_ends(span_s):
    session = session_of("regular")
    truth_s = true_times(session, -80)
    assert_true_within_a_sample(
        align(session, recorded(session, truth_s, span_s=span_s)), truth_s - span_s[0], least=0.7
    )


def test_a_regular_train_with_neither_end_or_a_lost_first_marker_is_not_guessed():
    session = session_of("regular")
    truth_s = true_times(session)
    for file in (
        recorded(session, truth_s, span_s=(100, 300)),
        recorded(session, np.r_[np.nan, truth_s[1:]]),
    ):
        with pytest.raises(CuelineError, match=r"ambiguous.*shifted by .*does not guess"):
            align(session, file)


def test_the_counts_and_the_jitter_are_reported():
    session = session_of("jittered")
    truth_s = true_times(session, 50)
    noisy_s = truth_s + np.random.default_rng(0).normal(0, 0.002, len(truth_s))
    noisy_s[[10, 20, 30]] = np.nan
    noisy_s[40] += 0.15
    alignment = align(session, recorded(session, noisy_s, 5000))
    (fit,) = alignment.fits
    assert (fit.n_matched, fit.n_missing, fit.n_spurious) == (396, 4, 1)
    assert fit.jitter_ms == pytest.approx(2, abs=0.2)
    assert_true_within_a_sample(alignment, truth_s, rate=2000)


@pytest.mark.parametrize("design", ["trials", "oddball", "two trains"])
@pytest.mark.parametrize(
    ("wiring", "note"),
    [
        (lambda c: c | 128, "value 128 is stuck high"),
        (lambda c: c & ~2, "value 2 is stuck low"),
        (lambda c: c | 2, "value 2 is stuck high"),
    ],
)
def test_a_stuck_or_missing_line_is_survived_and_named(design, wiring, note):
    session = session_of(design)
    truth_s = true_times(session, 100)
    alignment = align(session, recorded(session, truth_s, wiring=wiring))
    assert_true_within_a_sample(alignment, truth_s)
    assert any(note in text for text in alignment.notes)


@pytest.mark.parametrize("design", ["trials", "jittered", "dichotic"])
def test_pulses_with_no_code_are_matched_by_their_intervals(design):
    session = session_of(design)
    truth_s = true_times(session, 200)
    cued_s = np.where([e["event"] == "response" for e in session.events], np.nan, truth_s)
    file = recorded(
        session, cued_s, kind="pulses", wiring=np.zeros_like, dropped=0.1, spurious=0.05
    )
    assert_true_within_a_sample(align(session, file), truth_s)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["codes", "pulses"])
@pytest.mark.parametrize("design", ["trials", "jittered", "dichotic"])
@pytest.mark.parametrize("participant", ["P02", "P03", "P04"])
def test_another_participants_recording_is_refused(design, participant, kind):
    other = session_of(design, participant)
    file = recorded(other, true_times(other), kind=kind, wiring=lambda c: c * (kind == "codes"))
    with pytest.raises(CuelineError, match=r"planted.fif is not a recording of this run"):
        align(session_of(design), file)


@pytest.mark.parametrize("participant", ["P02", "P03", "P04"])
def test_another_order_of_codes_at_the_same_pace_is_refused(participant):
    other = session_of("oddball", participant)
    with pytest.raises(CuelineError, match=r"not a recording of this run.*wrong code"):
        align(session_of("oddball"), recorded(other, true_times(other)))


@pytest.mark.parametrize("participant", [f"P{number:02}" for number in range(2, 14)])
def test_another_run_with_nearly_the_same_intervals_is_refused(participant):
    session, other = session_of("nearly regular"), session_of("nearly regular", participant)
    assert align(session, recorded(session, true_times(session))).events["matched"].all()
    with pytest.raises(CuelineError, match="not a recording of this run"):
        align(session, recorded(other, true_times(other)))


def test_a_run_inside_a_longer_recording_is_found_but_not_if_it_is_there_twice():
    session, other = session_of("jittered"), session_of("trials")
    truth_s = true_times(session) + 700

    def after(earlier):
        a, b = recorded(earlier, true_times(earlier)).markers, recorded(session, truth_s)
        both = Markers(
            "", "codes", np.r_[a.times_s, b.markers.times_s], np.r_[a.codes, b.markers.codes], ()
        )
        return replace(b, markers=both)

    assert_true_within_a_sample(align(session, after(other)), truth_s)
    with pytest.raises(CuelineError, match="there twice"):
        align(session, after(session))


def test_a_recording_in_several_files_gives_each_event_its_file():
    session = session_of("trials")
    truth_s, spans_s = true_times(session, 150), [(300, 600), (0, 280)]
    alignment = align(session, *(recorded(session, truth_s, span_s=span) for span in spans_s))
    starts_s = np.where(truth_s >= 300, 300, 0)
    assert_true_within_a_sample(alignment, truth_s - starts_s, least=0.9)
    assert (
        alignment.events["file"].fillna(-1).tolist()
        == np.select([truth_s >= 300, truth_s < 280], [0, 1], -1).tolist()
    )
    assert any("trials are not wholly in the recording" in note for note in alignment.notes)
    epochs = alignment.epochs("cue", -0.01, 0.01)
    assert epochs.get_data()[:, 0].max(axis=1).tolist() == epochs.metadata["code"].tolist()


def test_files_whose_measured_rates_differ_slightly_give_one_set_of_epochs():
    session = session_of("trials")
    truth_s = true_times(session)
    files = (
        recorded(session, truth_s, 500, span_s=(0, 280)),
        recorded(session, truth_s, 500.04, span_s=(280, 600)),
    )
    epochs = align(session, *files).epochs("cue", -0.004, 0.004)
    assert epochs.get_data()[:, 0].max(axis=1).tolist() == epochs.metadata["code"].tolist()


def test_a_pause_is_accepted_if_the_file_declares_it_or_the_user_does():
    session = session_of("jittered")
    truth_s = true_times(session)
    truth_s = np.where(truth_s < 150, truth_s, np.where(truth_s < 190, np.nan, truth_s - 40))
    with pytest.raises(CuelineError, match=r"jump by -40.0 s.*--allow-gaps"):
        align(session, recorded(session, truth_s))
    for alignment in (
        align(session, recorded(session, truth_s, breaks_s=(150.0,))),
        align(session, recorded(session, truth_s), allow_gaps=True),
    ):
        assert alignment.events["time"].isna().tolist() == np.isnan(truth_s).tolist()
        assert_true_within_a_sample(alignment, truth_s, least=0.8)


@pytest.mark.parametrize("lost_s", [0.012, 0.2])
def test_samples_that_the_amplifier_lost_move_the_later_events(lost_s):
    session = session_of("jittered")
    truth_s = true_times(session, 30)
    truth_s[170:] -= lost_s
    assert_true_within_a_sample(align(session, recorded(session, truth_s)), truth_s)


def test_queue_delays_and_measured_lags_are_taken_off():
    session = session_of("dichotic")
    delays_s = np.random.default_rng(0).choice(
        [0, 0.01, 0.04], len(session.events), p=[0.6, 0.3, 0.1]
    )
    rig = {"audio": {"trigger_lead_ms": 9}, "markers": [{"type": "serial", "latency_ms": 15}]}
    record = session.record.model_copy(
        update={"sittings": [session.record.sittings[0].model_copy(update={"rig": rig})]}
    )
    session = replace(
        session,
        record=record,
        events=[e | {"marker_delay": d} for e, d in zip(session.events, delays_s, strict=True)],
    )
    truth_s = true_times(session)
    for kind, lags_s in (("codes", delays_s + 0.015), ("stream", 0), ("pulses", -0.009)):
        assert_true_within_a_sample(
            align(session, recorded(session, truth_s + lags_s, kind=kind)), truth_s
        )


@pytest.mark.slow
@pytest.mark.parametrize("design", ["trials", "dichotic", "regular"])
@pytest.mark.parametrize("in_one_file", [True, False])
def test_a_resumed_run_gives_each_finished_trial_one_epoch(tmp_path, design, in_one_file):
    folder = dry_session(DESIGNS[design], tmp_path).folder
    journal, record = folder / "journal.jsonl", folder / "session.json"
    whole = journal.read_bytes()
    journal.write_bytes(
        whole[: whole.index(b"\n", whole.index(b'"event"', int(0.7 * len(whole)))) + 1]
    )
    record.write_text(record.read_text("utf-8").replace('"complete"', '"running"'), "utf-8")
    session = resume_session(folder)
    second = np.array([e["sitting"] == 2 for e in session.events])
    truth_s = true_times(session, 100) + 77.7 * second
    seam_s = round(truth_s[second][0] - 30)
    spans_s = [None] if in_one_file else [(0, seam_s), (seam_s, truth_s[-1] + 5)]
    alignment = align(session, *(recorded(session, truth_s, span_s=span) for span in spans_s))
    assert_true_within_a_sample(alignment, truth_s - seam_s * second * (not in_one_file))
    assert alignment.events["interrupted"].any()
    first = session.record.markers[0].event
    per_trial = alignment.epochs(first, 0, 0.1).metadata["trial"].value_counts()
    assert per_trial.to_dict() == dict.fromkeys(
        range(1, len(session.trials) + 1), 200 if design == "dichotic" else 1
    )
