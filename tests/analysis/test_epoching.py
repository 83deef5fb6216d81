"""Epochs of an aligned recording."""

import numpy as np
import pytest

from cueline.analysis import align
from cueline.common import CuelineError
from planted.markers import recorded, session_of, true_times


def test_epochs_carry_the_trial_table_and_sit_on_their_markers():
    session = session_of("trials")
    epochs = align(session, recorded(session, true_times(session), dropped=0.1)).epochs(
        "cue", -0.03, 0.5
    )
    assert epochs.metadata["side"].tolist() == [t["side"] for t in session.trials]
    assert epochs.metadata["correct"].tolist() == [t["correct"] for t in session.trials]
    marked = epochs[epochs.metadata["matched"].to_numpy()]
    assert 70 < len(marked) < len(epochs) == 90
    assert np.abs(marked.times[marked.get_data()[:, 0].argmax(axis=1)]).max() <= 0.002
    assert len(epochs["side == 'left' and correct"]) == sum(
        t["side"] == "left" and t["correct"] for t in session.trials
    )


def test_events_on_one_sample_both_get_an_epoch_and_a_wrong_name_gets_a_hint():
    session = session_of("dichotic")
    alignment = align(session, recorded(session, true_times(session), rate=50))
    assert len(alignment.epochs(["left", "right"], 0, 0.1)) == 800
    with pytest.raises(CuelineError, match='no event "lft"; did you mean "left"'):
        alignment.epochs("lft")
