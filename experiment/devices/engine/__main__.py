"""The engine as a process. It ends when its standard input closes, however the presenter went."""

import gc
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress

from ....common.errors import CuelineError
from ....common.parent import Parent, serve
from ...rig.loading import Rig
from ..audio.player import Player
from ..markers.kinds import OUTPUTS
from ..markers.lsl import LslOutput
from ..priority import go_real_time, raise_priority
from .loop import Loop
from .messages import Opened

_FADE_OUT_S = 0.1
_LAST_RESORT_S = 5.0


def main(parent: Parent) -> None:
    rig = Rig.model_validate(parent.brief)
    with suppress(CuelineError), ExitStack() as devices:
        try:
            loop = _open(rig, devices, parent.report)
            parent.report(Opened())
            loop.run(parent.inbox)
        except CuelineError as error:
            # Told before the devices are closed, which may hang.
            parent.report(error)


def _open(rig: Rig, devices: ExitStack, report: Callable[[object], None]) -> Loop:
    raise_priority()
    # Entered first to be left last: closing a card that has gone may never return.
    card = devices.enter_context(ExitStack())
    outputs = []
    for kind, make in OUTPUTS.items():
        for output in (make(output) for output in rig.outputs if isinstance(output, kind)):
            devices.callback(output.close)
            outputs.append(output)
            if isinstance(output, LslOutput):
                report(output.stream)
                if rig.record and rig.record.labrecorder:
                    output.watch(report)
    player = Player(rig.audio)
    card.callback(player.card.close)
    card.callback(time.sleep, _FADE_OUT_S)
    loop = Loop(player, outputs, report)
    devices.callback(loop.wind_down)
    gc.collect()
    gc.freeze()
    sys.setswitchinterval(0.0005)
    go_real_time()
    return loop


if __name__ == "__main__":
    serve(main, _LAST_RESORT_S)
