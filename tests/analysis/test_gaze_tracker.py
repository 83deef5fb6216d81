"""An eye tracker's stream beside the EEG in an XDF file."""

import numpy as np
import pytest

from cueline.analysis import decode
from cueline.analysis.reading import read_recording
from planted.eeg import Planted

from .test_reading_xdf import header, samples

START_S, TRACKER_HZ = 500.0, 30
DESCRIBED = [("a", "Confidence"), ("b", "Diameter"), ("c", "ScreenY"), ("d", "ScreenX")]
LABELLED = [("valid", ""), ("pupil", ""), ("left_gaze_y", ""), ("left_gaze_x", "")]


def channels(described):
    each = (f"<channel><label>{n}</label><type>{kind}</type></channel>" for n, kind in described)
    return f"<desc><channels>{''.join(each)}</channels></desc>"


def recorded(folder, described=DESCRIBED, pixels=300, lost=None):
    """The tracker starts a second after the amplifier. It can lose the eyes on the right."""
    planted = Planted((12, 12), 64, names=["Cz", "Pz", "Oz"])
    times_s = np.arange(planted.data_uv.shape[1]) / planted.rate
    looks_s = np.arange(1, times_s[-1], 1 / TRACKER_HZ)
    gaze = planted.rng.normal((1, 4, 540, 960), (0, 0.1, 20, 20), (len(looks_s), 4))
    for onset_s, label in zip(planted.onsets_s, planted.labels, strict=True):
        during = (looks_s > onset_s + 0.3) & (looks_s < onset_s + 2)
        gaze[during, 3] += pixels * (2 * label - 1)
        if lost and label:
            gaze[during] = lost
    eeg = channels((name, "EEG") for name in planted.names)
    content = b"XDF:" + header(1, "amp", "EEG", 64, "float32", 3, eeg)
    content += header(2, "cues", "Markers", 0)
    content += header(3, "tracker", "Gaze", 0, "float32", 4, channels(described))
    content += samples(1, START_S + times_s, planted.data_uv.T.astype("<f4"))
    content += samples(2, START_S + planted.onsets_s, [str(n + 1) for n in planted.labels])
    content += samples(3, START_S + looks_s, gaze.astype("<f4"))
    (folder / "a.xdf").write_bytes(content)
    return read_recording(folder / "a.xdf")


def decoded(recording):
    settings = {"permutations": 19, "repeats": 1, "time_course": False, "bands": "alpha"}
    return decode(
        "fbcsp", recording, {"left": 1, "right": 2}, (0.5, 1.5), settings=settings, jobs=1
    )


@pytest.mark.parametrize("described", [DESCRIBED, LABELLED])
def test_gaze_is_found_in_a_trackers_stream(tmp_path, described):
    recording = recorded(tmp_path, described)
    gaze = recording.read_gaze()
    assert gaze.times_s[0] == pytest.approx(1)
    assert np.median(gaze.position, axis=1) == pytest.approx([960, 540], abs=10)
    results = decoded(recording)
    assert 'gaze differed by class: decoding from the eye tracker "tracker"' in results.warnings[0]
    assert results.values["eyes"]["gaze"]["accuracy"] == 1


def test_a_tracker_that_sees_the_eyes_stay_ahead_has_checked_them(tmp_path):
    assert decoded(recorded(tmp_path, pixels=0)).values["gaze_verdict"] == "not above chance"


@pytest.mark.parametrize("lost", [(1, 0, np.nan, np.nan), (1, 0, -1, -1), (0.1, 4, 540, 960)])
def test_a_tracker_that_loses_the_eyes_in_one_class_has_not(tmp_path, lost):
    warning = decoded(recorded(tmp_path, lost=lost)).warnings[0]
    assert "the eyes were not checked" in warning
    assert "no signal in most trials of a class" in warning


def test_a_stream_whose_channels_mean_nothing_is_named(tmp_path):
    recording = recorded(tmp_path, [(name, "") for name in "abcd"])
    assert recording.read_gaze is None
    assert 'the eye tracker "tracker" is not used' in " ".join(recording.notes)
