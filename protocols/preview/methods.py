"""A methods section, written from the plan's own values."""

from collections import Counter
from collections.abc import Hashable, Iterator, Sequence

from ...common.nodes import Node
from ..language.expressions import as_text, resolve
from ..planning.plan import Part, Plan
from ..planning.soundbank import SoundBank
from ..review.summary import clock_time, summarize
from ..steps.beats import Source
from . import wording
from .design import BlockDesign, Levels, listed, order_text, staircase_text, tallied
from .examples import interlude_name
from .screenshots import uses_side_screens
from .step_prose import Narrator
from .stimulus_prose import ramps
from .variation import Variation
from .wording import counted, joined, number, seconds, sentence, spelled, spoken, times

_MAX_LISTED = 12
_ROUGH_FROM_S = 300
_ORDERS = {
    "random": "was drawn at random for each participant",
    "counterbalanced": "was counterbalanced over participants with a Latin square",
}


def methods(plan: Plan, designs: list[BlockDesign], bank: SoundBank) -> list[str]:
    """Paragraphs on the design, the course of a trial, and the sound."""
    main = [design for design in designs if not design.block.practice] or designs
    sources = list({timed.source: None for beat in plan.all_beats() for timed in beat.sounds})
    courses: dict[Hashable, list[BlockDesign]] = {}
    for design in main:
        written = (*design.node.listed("steps"), *design.node.entries("variables").values())
        courses.setdefault(written, []).append(design)
    trials = [list(_course(plan, own, len(courses) == 1, sources)) for own in courses.values()]
    between = _narrator(plan, main, sources).steps(
        plan.protocol.root.listed("between_blocks"), _parts(plan, "between")
    )
    trials[-1] += _told("Between blocks", between)
    paragraphs = [
        [*_run(plan, designs, main), *_conditions(main), *_breaks(plan, main)],
        *trials,
        _apparatus(plan, sources, bank),
    ]
    return [text for sentences in paragraphs if (text := " ".join(sentences))]


def _blocks(designs: Sequence[BlockDesign]) -> str:
    return f"block{'s' * (len(designs) > 1)} {joined(str(d.block.number) for d in designs)}"


def _run(plan: Plan, designs: list[BlockDesign], main: list[BlockDesign]) -> Iterator[str]:
    sizes = [len(design.trials) for design in main]
    up_to = "up to " * any(design.block.staircase for design in main)
    text = f"the experiment had {up_to}{counted(sum(sizes), 'trial')}"
    if len(main) > 1:
        text += f" in {counted(len(main), 'block')}"
        text += f" of {up_to}{counted(sizes[0], 'trial')}" * (len(set(sizes)) == 1)
    if n_practice := sum(len(design.trials) for design in designs) - sum(sizes):
        text += f", plus {counted(n_practice, 'practice trial')},"
    length_s = summarize(plan).estimated_s
    length = clock_time(60 * round(length_s / 60) if length_s > _ROUGH_FROM_S else length_s)
    yield sentence(f"{text} and took {up_to}about {length}")
    yield from _block_order(plan, main)


def _block_order(plan: Plan, main: list[BlockDesign]) -> Iterator[str]:
    constants = [dict(design.constants) for design in main]
    names = list({name: None for own in constants for name in own})
    if varying := [name for name in names if len({own.get(name) for own in constants}) > 1]:
        labels = [_label(tuple((n, own[n]) for n in varying if n in own)) for own in constants]
        text = f"the blocks differed in {joined(wording.quoted(spoken(name)) for name in varying)}"
        if len(labels) <= _MAX_LISTED:
            text += f", and for this participant their order was: {', '.join(labels)}"
        yield sentence(text)
    if len(orders := plan.settings.block_orders) > 1:
        yield sentence(
            f"participants were assigned in turn to {counted(len(orders), 'order')} of blocks"
        )
    crossed: dict[Node, list[BlockDesign]] = {}
    for design in main:
        if values := design.node.get("for_each"):
            crossed.setdefault(values, []).append(design)
    for own in crossed.values():
        written = own[0].node.get("for_each_order")
        how = resolve(written, own[0].trials[0].scope).value if written else "random"
        if len(own) > 1 and how in _ORDERS:
            names = joined(wording.quoted(spoken(name)) for name in own[0].node.entries("for_each"))
            which = names + f" within {_blocks(own)}" * (len(own) < len(main))
            yield f"The order of {which} {_ORDERS[how]}."


def _label(constants: Levels) -> str:
    if not constants:
        return "none"
    return constants[0][1] + f" ({listed(constants[1:])})" * (len(constants) > 1)


def _conditions(main: list[BlockDesign]) -> Iterator[str]:
    alike: dict[str, list[BlockDesign]] = {}
    for design in main:
        alike.setdefault(_layout(design), []).append(design)
    for text, designs in alike.items():
        if text:
            where = f"in {_blocks(designs)}, " if len(alike) > 1 else "in each block, "
            yield sentence(where * (len(main) > 1) + text)
    for stairs in {d.block.staircase: None for d in main if d.block.staircase}:
        own = [design for design in main if design.block.staircase == stairs]
        yield (f"The following held in {_blocks(own)}. " * (own != main)) + staircase_text(stairs)


def _layout(design: BlockDesign) -> str:
    layout, counts, factors = design.layout, design.conditions, []
    for name in design.factors:
        levels = sorted({dict(c)[name] for c in counts}, key=lambda v: design.rank(((name, v),)))
        shown = joined(map(spoken, levels), "or")
        if len(levels) > 1:
            shown = shown if len(levels) <= _MAX_LISTED else f"{len(levels)} values"
            factors.append(f"{wording.quoted(spoken(name))} ({shown})")
    sentences = (
        [f"the trials were read from the table {wording.quoted(layout.table.name)}"]
        if layout.table
        else []
    )
    if factors:
        low, high = min(counts.values()), max(counts.values())
        each = (
            f"each of the {spelled(len(counts))} {'combination' if len(factors) > 1 else 'value'}s"
        )
        text = f"trials varied in {joined(factors)}"
        if high - low > 1 and len(counts) <= _MAX_LISTED // 2:
            text += f": {tallied(counts)}"
        else:
            verb = "was planned" if design.block.staircase else "occurred"
            text += f", and {each} {verb} {times(low, high)}"
        sentences.append(text)
    for name in (n for n in design.node.entries("factors") if n not in design.block.factors):
        uses = Counter(as_text(trial.scope[name].value) for trial in design.trials)
        each = times(min(uses.values()), max(uses.values()))
        sentences.append(
            f"each of {counted(len(uses), 'clip')} served {each} as {wording.quoted(spoken(name))}"
        )
    if sentences and len(design.trials) > 1:
        repeats = (
            layout.order == "listed" and factors and not layout.table and min(counts.values()) > 1
        )
        verb = "the trials cycled through these" if repeats else "the trials came"
        sentences.append(f"{verb} {order_text(layout.order, layout.rules, 'trial')}")
    return " ".join([*(s + "." for s in sentences[:1]), *map(sentence, sentences[1:])])


def _breaks(plan: Plan, main: list[BlockDesign]) -> Iterator[str]:
    resting = {part.block for part in plan.parts if interlude_name(part) == "break"}
    for rest in {d.layout.rest: None for d in main if d.layout.rest and d.block.number in resting}:
        own = [design for design in main if design.layout.rest == rest]
        where = _blocks(own) if own != main else "each block" if len(main) > 1 else ""
        when = (
            f"every {counted(rest.every, 'trial')}"
            if rest.every
            else f"after {number(100 * (rest.after or 0))} % of the trials"
        )
        limits = joined(
            [
                f"at least {seconds(rest.at_least)}" * bool(rest.at_least),
                f"at most {seconds(rest.at_most or 0)}" * (rest.at_most is not None),
            ]
        )
        text = f"a break of {limits}" if limits else "a self-paced break"
        yield sentence(f"{text} came {when}{f' in {where}' * bool(where)}")


def _narrator(plan: Plan, designs: list[BlockDesign], sources: Sequence[Source]) -> Narrator:
    first = designs[0]
    return Narrator(
        plan,
        Variation([*dict(first.constants), *first.factors, "block_name"]),
        first.node.entries("variables"),
        with_level=len({source.sound.level for source in sources}) > 1,
        with_ramps=len({ramps(source.sound) for source in sources}) > 1,
        name_screens=uses_side_screens(plan),
    )


def _course(
    plan: Plan, designs: list[BlockDesign], is_only: bool, sources: Sequence[Source]
) -> Iterator[str]:
    narrator = _narrator(plan, designs, sources)

    def around(name: str) -> Iterator[str]:
        alike: dict[Hashable, list[BlockDesign]] = {}
        for design in designs:
            alike.setdefault(tuple(design.node.listed(name)), []).append(design)
        for own in alike.values():
            numbers = {design.block.number for design in own}
            parts = [part for part in _parts(plan, name) if part.block in numbers]
            which = "each block’s trials" if len(designs) > 1 else "the trials"
            if len(alike) > 1 or not is_only:
                which = f"the trials of {_blocks(own)}"
            passages = narrator.steps(own[0].node.listed(name), parts)
            yield from _told(f"{name.capitalize()} {which}", passages)

    yield from around("before")
    trials = [trial for design in designs for trial in design.trials]
    passages = narrator.steps(designs[0].node.listed("steps"), trials)
    each = "trial" + f" of {_blocks(designs)}" * (not is_only)
    length, _, rest = "".join(passages).partition(", participants ")
    if len(passages) == 1 and length.startswith("for ") and rest:
        yield f"Each {each} lasted {length.removeprefix('for ')}, during which participants {rest}"
    else:
        yield from _told(
            f"{'At the start of' if len(passages) > 1 else 'In'} each {each}", passages
        )
    yield from around("after")


def _parts(plan: Plan, name: str) -> list[Part]:
    return [part for part in plan.parts if part.trial is None and interlude_name(part) == name]


def _told(opening: str, passages: Sequence[str]) -> Iterator[str]:
    for index, passage in enumerate(passages):
        if index == 0:
            lead = opening
        else:
            lead = (
                "Finally" if index == len(passages) - 1 > 1 else ("After that", "Next")[index % 2]
            )
        yield f"{lead}, {passage}"


def _apparatus(plan: Plan, sources: Sequence[Source], bank: SoundBank) -> Iterator[str]:
    for name, pool in plan.compiler.pools.items():
        n_talkers = len({clip.talker for clip in pool.clips})
        sex = plan.settings.pools[name].sex
        yield sentence(
            f"the pool {wording.quoted(name)} held {counted(len(pool.clips), 'clip')} of "
            f"{counted(n_talkers, f'{sex} talker' if sex else 'talker')} from the "
            f"{'synthetic ' * pool.corpus.synthetic}corpus {wording.quoted(pool.corpus.name)}"
        )
    if not sources:
        return
    levels = {source.sound.level for source in sources}
    edges = {ramps(source.sound) for source in sources}
    shared = [f"a level of {wording.quantity(level)}" for level in levels if len(levels) == 1]
    if shared := shared + [text for text in edges if len(edges) == 1]:
        yield sentence(f"every sound had {joined(shared)}")
    if any(level.unit == "dB SL" for level in levels):
        yield "Levels in dB SL were relative to the participant’s threshold for that sound and ear."
    if any(source.azimuth_deg is not None for source in sources):
        hrtf = bank.hrtf()
        cited = f" ({hrtf.citation.rstrip('.')})" if hrtf.citation else ""
        yield (
            "Sounds were placed with the head-related transfer functions "
            f"{wording.quoted(hrtf.name)}{cited}. Negative azimuths are to the left, and a placed "
            "sound’s level is the one that it would have at the ears from straight ahead."
        )
    yield f"Sound was generated at a sample rate of {wording.hertz(bank.rate)}."
