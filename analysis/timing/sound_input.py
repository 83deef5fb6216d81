"""A self-test as a sound input heard it."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from ...common.errors import CuelineError
from ..arrays import Floats
from .edges import Trace
from .lags import Loopback


def from_sound_input(
    name: str,
    samples: NDArray[np.float32],
    rate: int,
    due: Floats,
    channels: Mapping[str, int],
    *,
    reported_ms: float,
    given_ms: float,
    n_overflows: int,
) -> Loopback:
    """`due` has each event's sample, less the input's latency: as reported, and as given."""
    traces = {}
    for role, number in channels.items():
        if number > samples.shape[1]:
            raise CuelineError(
                f"--{role}: channel {number} was not recorded; use one up to {samples.shape[1]}, "
                "or run the test again"
            )
        traces[role] = Trace(f"input channel {number}", samples[:, number - 1], rate, due, 1.0)
    given = f", and so are the {given_ms:g} ms that you gave" if given_ms else ""
    caveat = (
        f"The latency that the input's driver reports (about {reported_ms:.1f} ms) is taken "
        f"off{given}. Any more that the input has makes sound and picture seem late by as much, "
        "and would be stored with them. Lags between two channels are free of it."
    )
    notes = (f"the input lost samples {n_overflows} times",) * bool(n_overflows)
    return Loopback(f'the sound input "{name}" at {rate} Hz', "clock", traces, caveat, notes=notes)
