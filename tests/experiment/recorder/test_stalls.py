"""A stalled stream on a rig with a keyboard, in virtual time."""

from cueline.experiment.recorder.messages import Notice
from cueline.experiment.recorder.stalls import Stalls
from cueline.experiment.run.runner import Runner
from cueline.experiment.run.virtual_stage import VirtualStage
from cueline.experiment.state.controls import Controls
from cueline.experiment.state.logbook import Logbook
from support import RATE, planned


def test_the_space_bar_ends_no_pause_while_a_stream_is_away():
    plan, records, presses = planned("trials: 2\nsteps: {mark: tone, wait: space}"), [], []
    stalls = Stalls(Controls(), engine=None, has_keyboard=True)

    def press(placed):
        presses.append(placed.take.part.key)
        if len(presses) in (1, 4):
            stalls.take(Notice("amp", "stalled" if len(presses) == 1 else "back", ""))
        return 1.0, "space"

    logbook = Logbook(records.append, plan.compiler.markers)
    Runner(plan, VirtualStage(logbook, RATE, press), logbook, {}, stalls=stalls).run()
    first, second = (part.key for part in plan.trials)
    assert presses == [first, "pause", "pause", "pause", second]
