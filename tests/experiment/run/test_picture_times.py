"""A session says how uncertain each picture's time is."""

import json

import pytest

from cueline.experiment import Conduct, run_session
from cueline.experiment.devices.display.screens import NoDisplay, canvas_for
from cueline.experiment.devices.responses.client import Responses
from cueline.experiment.rig.loading import Rig
from cueline.experiment.run import rig_devices
from cueline.protocols.planning.plan import PlanRequest
from cueline.sessions.timing import summarise_timing
from support import protocol_of
from virtual_lab import read_tsv

STUDY = """
steps:
  - {mark: ahead, show: {cross: white}, wait: space}
  - {mark: aside, show: {cross: white, screen: left}, wait: space}
  - {mark: both, show: [{cross: red}, {cross: red, screen: right}], wait: space}
"""
UNCERTAIN_S = {"left": 0.02, "center": 0.0, "right": 0.01}


class ThreeMonitors(NoDisplay):
    def __init__(self, rig, settings):
        super().__init__(rig)
        self.canvases = dict.fromkeys(UNCERTAIN_S, canvas_for((64, 48), rig, settings))

    def uncertainty_s(self, screen):
        return UNCERTAIN_S[screen]


@pytest.mark.real_time
def test_a_picture_is_as_uncertain_as_the_worst_of_its_screens(tmp_path, monkeypatch):
    monkeypatch.setattr(rig_devices, "open_display", ThreeMonitors)
    # There is no desktop whose keyboard could be read.
    monkeypatch.setattr(Responses, "of", lambda _: Responses((), hears_operator=False))
    rig = Rig.model_validate({"audio": {"backend": "none"}})
    conduct = Conduct(simulate=True, reading_s=0.05)
    session = run_session(protocol_of(STUDY), PlanRequest("P01"), rig, tmp_path, conduct)

    rows = read_tsv(session.folder / "events.tsv")
    found = {row["event"]: row["picture_uncertainty"] for row in rows}
    assert [float(found[name]) for name in ("ahead", "aside", "both")] == [0, 0.02, 0.01]
    assert found["continue"] == "n/a"
    stored = json.loads((session.folder / "timing.json").read_text("utf-8"))
    assert (stored["n_uncertain_pictures"], stored["picture_uncertainty_ms"]) == (2, 20)
    summary = "\n".join(summarise_timing(session.events, session.trials).lines())
    assert "(2): uncertain by up to 20.0 ms" in summary
