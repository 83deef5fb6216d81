"""A simulated participant."""

import math
from dataclasses import dataclass

from ...protocols.language.seeded_random import SeededRandom
from ...protocols.planning.timeline import Placed

ACCURACY = 0.88
_SLOPE_DB = 1.5


@dataclass(frozen=True)
class Action:
    """The keys to press, and when. With no keys, the prompt times out."""

    delay_s: float
    keys: tuple[str, ...]


@dataclass(frozen=True)
class SimulatedParticipant:
    """Answers rightly with probability `accuracy`, and in a staircase hears what is above
    `threshold_db`.

    It reads each page for `reading_s`, which also scales how long it thinks.
    """

    rng: SeededRandom
    threshold_db: float
    reading_s: float = 1.0
    accuracy: float = ACCURACY

    def act(self, placed: Placed) -> Action:
        prompt, take = placed.beat.prompt, placed.take
        assert prompt is not None
        if prompt.name is None:
            return Action(self.reading_s, tuple(prompt.keys))
        rng = self.rng.branch(take.part.key, prompt.name)
        delay_s = self.reading_s * rng.uniform(0.5, 1.3)
        delay_s = min(delay_s, rng.uniform(0.4, 0.8) * (placed.window_s or math.inf))
        if prompt.answer is None:
            response = rng.choose(prompt.responses())
        elif take.level is not None:
            heard = (1 + math.tanh((take.level.value - self.threshold_db) / _SLOPE_DB / 2)) / 2
            guess = rng.choose(prompt.responses())
            response = prompt.ideal_response() if rng.uniform() < heard else guess
        else:
            wrong = [r for r in prompt.responses() if not prompt.is_right(r)] or [None]
            right = rng.uniform() < self.accuracy or (wrong == [None] and not prompt.can_lapse)
            response = prompt.ideal_response() if right else rng.choose(wrong)
        return Action(delay_s, () if response is None else tuple(prompt.keys_for(response)))
