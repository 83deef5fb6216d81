"""The gaze-controlled form of the audio-visual protocols."""

import pytest

from cueline.protocols import PlanRequest, load_protocol, make_plan
from cueline.protocols.language.visuals import Cross, Writing

ARROWS = {-45: "←", 0: "↑", 45: "→"}


@pytest.mark.slow
@pytest.mark.parametrize("name", ["av-cue-eeg", "av-cue-fnirs"])
def test_with_fixation_the_cross_stays_ahead_and_an_arrow_points_to_the_tone(name):
    request = PlanRequest("P01", overrides={"fixation": "true"}, trials=12)
    parts = make_plan(load_protocol(name), request).parts
    trials = [part for part in parts if any(beat.sounds for beat in part.beats)]
    assert len(trials) == 12
    for trial in trials:
        beats = list(trial.beats)
        cue, scene = ([timed.visual for timed in beat.visuals] for beat in beats[:2])
        assert {visual.screen for visual in cue} == {"center"}
        (arrow,) = (visual.text for visual in cue if isinstance(visual, Writing))
        assert arrow == ARROWS[beats[0].sounds[0].source.azimuth_deg]
        assert (type(scene[-1]), scene[-1].screen) == (Cross, "center")
        assert "face" not in [beat.prompt.name for beat in beats if beat.prompt]
