"""What stands in for the decoder in virtual time."""

import math

from ...protocols.language.seeded_random import SeededRandom
from ...protocols.planning.timeline import Placed
from ...protocols.steps.prompts import Decoded, DecoderPrompt

_ACCURACY, _UNDECIDED = 0.8, 0.05
_DELAY_S = 0.5


def simulated_decision(
    prompt: DecoderPrompt, placed: Placed, rng: SeededRandom
) -> tuple[float, Decoded]:
    """Its delay, and a decision that is mostly right and now and then missing."""
    rng = rng.branch("decoder", placed.take.part.key, prompt.name or "")
    delay_s = min(_DELAY_S, (math.inf if placed.window_s is None else placed.window_s) / 2)
    if rng.uniform() < _UNDECIDED:
        return delay_s, prompt.reply(None, None)
    is_hit = rng.uniform() < _ACCURACY
    choices = [c for c in prompt.classes if prompt.answer is None or prompt.is_right(c) == is_hit]
    probability = round(rng.uniform(1 / len(prompt.classes), 1), 4)
    return delay_s, prompt.reply(rng.choose(choices), delay_s, probability)
