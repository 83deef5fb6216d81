"""Which pieces train, choose and test. Splits never see a label."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...common.errors import CuelineError
from ...protocols.language.analyses import Dct
from ..arrays import Labels
from ..decoding.folds import Scheme

TRAIN, CHOOSE, TEST, UNUSED = range(4)
_N_STRETCHES = 20


def draw_roles(units: NDArray[Any], shares: Sequence[float], n_splits: int, seed: int) -> Labels:
    """Shape (splits, pieces). Pieces with the same value in `units` have the same role.

    The roles turn round a shuffled ring of the units, so that each is tested about equally often.
    """
    rng, places = np.random.default_rng(seed), np.unique(units, return_inverse=True)[1]
    n_units = int(places.max()) + 1
    n_choose = max(int(shares[CHOOSE] * n_units + 0.5), 1)
    n_test = min(int(np.ceil(shares[TEST] * n_units - 1e-9)), n_units - n_choose - 1)
    ring = np.repeat([TEST, CHOOSE, TRAIN], [n_test, n_choose, n_units - n_test - n_choose])
    n_turns = min(max(5, -(-n_units // n_test)), n_units, n_splits)
    orders = [rng.permutation(n_units) for _ in range(-(-n_splits // n_turns))]
    turned = (np.roll(ring, n % n_turns * n_units // n_turns) for n in range(n_splits))
    return np.array([roles[orders[n // n_turns][places]] for n, roles in enumerate(turned)])


def roles_in(scheme: Scheme, trial: Labels, settings: Dct) -> tuple[Labels, str]:
    """The roles that keep the design's units whole, and what those units are called."""
    design, units, name = scheme.design, trial, "trial"
    if scheme.groups is not None:
        units, name = scheme.groups, str(settings.hold_out)
    elif scheme.whole is not None:
        units, name = scheme.whole, design.noun.removesuffix("s")
    elif scheme.holds_stretches:
        stretches = np.arange(len(trial)) * _N_STRETCHES // len(trial)
        _, firsts, place = np.unique(trial, return_index=True, return_inverse=True)
        units, name = stretches[firsts][place], "stretch of trials"
    if (n_units := len(set(units))) < 3:
        raise CuelineError(
            f'training, choosing and testing need three values of "{name}", and there are '
            f'{n_units}; add recordings, or change "hold_out"'
        )
    roles = draw_roles(units, settings.shares, settings.repeats, settings.seed)
    if not (roles == TEST).any(axis=0).all():
        raise CuelineError('some trials would never be tested; raise "repeats"')
    roles[scheme.near(roles == TEST) & (roles != TEST)] = UNUSED
    return roles, name
