"""Drawing a participant's pools of clips, and dealing clips out to trials."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ...common.errors import CuelineError, suggest
from ...common.nodes import Node
from ...common.wording import count
from ...stimuli.clip import Clip
from ...stimuli.corpus import BUILT_IN, Corpus, open_corpus
from ..language.document import Pool
from ..language.fields import Reading
from ..language.seeded_random import SeededRandom

_MAX_REDEALS = 30


@dataclass(frozen=True)
class DrawnPool:
    """A participant's clips of a pool. Talkers take turns, so any slice uses them evenly."""

    corpus: Corpus
    clips: tuple[Clip, ...]


def draw_pools(
    pools: Mapping[str, Pool], nodes: Mapping[str, Node], reading: Reading, rng: SeededRandom
) -> dict[str, DrawnPool]:
    corpora: dict[object, Corpus] = {}
    taken: set[tuple[object, str]] = set()
    drawn = {}
    # The strictest pools draw first, or others could take the only talkers that suit them.
    for name, pool in sorted(pools.items(), key=lambda p: (p[1].sex is None, -p[1].clips)):
        source = pool.corpus if pool.corpus in BUILT_IN else reading.locate(pool.corpus).resolve()
        try:
            corpus = corpora[source] = corpora.get(source) or open_corpus(source)
        except CuelineError as error:
            raise nodes[name].value["corpus"].error(str(error)) from None
        suitable = _suitable_talkers(corpus, pool)
        free = [talker for talker in suitable if (source, talker) not in taken]
        if len(free) < pool.talkers:
            rest = f", of whom other pools leave {len(free)}" if len(free) < len(suitable) else ""
            raise nodes[name].error(
                f'pool "{name}" needs {count(pool.talkers, "talker")} with '
                f"{pool.clips} or more clips, but "
                f'corpus "{corpus.name}" has {len(suitable)} that suit it{rest}; lower "talkers" '
                'or "clips" (through their parameters, with --set), or import more clips'
            )
        own = rng.branch(name)
        talkers = own.shuffled(free)[: pool.talkers]
        taken |= {(source, talker) for talker in talkers}
        by_talker = [own.shuffled(suitable[talker])[: pool.clips] for talker in talkers]
        drawn[name] = DrawnPool(
            corpus, tuple(c for turn in zip(*by_talker, strict=True) for c in turn)
        )
    return drawn


def _suitable_talkers(corpus: Corpus, pool: Pool) -> dict[str, list[Clip]]:
    talkers: dict[str, list[Clip]] = {}
    for clip in sorted(corpus.clips, key=lambda clip: (clip.talker, clip.name)):
        if pool.admits(clip):
            talkers.setdefault(clip.talker, []).append(clip)
    return {talker: clips for talker, clips in talkers.items() if len(clips) >= pool.clips}


def find_pool(name: object, pools: Mapping[str, DrawnPool], reader: Node) -> DrawnPool:
    if not isinstance(name, str) or name not in pools:
        raise reader.error(f'there is no pool "{name}"; {suggest(str(name), pools)}')
    return pools[name]


def deal_clips(
    pool: DrawnPool, trials: Sequence[int], present: Mapping[int, set[str]], rng: SeededRandom
) -> list[Clip] | None:
    """A clip for each entry of `trials`, all used evenly, with no talker twice in a trial.

    `present` holds the talkers that each trial has already. None if there is no such deal.
    """
    slots: dict[int, list[int]] = {}
    for slot, trial in enumerate(trials):
        slots.setdefault(trial, []).append(slot)

    def clashes(slot: int) -> bool:
        talker, trial = hand[slot].talker, trials[slot]
        others = (hand[other].talker for other in slots[trial] if other != slot)
        return talker in present[trial] or talker in others

    def swap_away(slot: int) -> bool:
        offset = rng.below(len(hand))
        for other in ((offset + step) % len(hand) for step in range(len(hand))):
            hand[slot], hand[other] = hand[other], hand[slot]
            if not clashes(slot) and not clashes(other):
                return True
            hand[slot], hand[other] = hand[other], hand[slot]
        return False

    for _ in range(_MAX_REDEALS):
        start = rng.below(len(pool.clips))
        hand = rng.shuffled(pool.clips[(start + n) % len(pool.clips)] for n in range(len(trials)))
        if all(not clashes(slot) or swap_away(slot) for slot in range(len(hand))):
            return hand
    return None
