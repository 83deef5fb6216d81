"""Steps in words: what was seen, heard and asked in each, and for how long."""

from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from ...common.nodes import Node
from ...common.units import Quantity
from ...common.validation import validate
from ...stimuli.clip import Clip
from ..language import design
from ..language.expressions import Scope, as_text, choose, comparable, resolve
from ..planning.plan import Part, Plan, PlannedStep
from ..steps.beats import Beat
from ..steps.compiler import Situation
from .design import levels_of, order_text, tallied
from .feedback_prose import feedback_words
from .stimulus_prose import Uses, picture_text, question_text, sound_words
from .variation import Variation
from .wording import counted, joined, quantity, seconds, sentence, spelled, spoken, times

_MAX_KINDS = 6
_MAX_ITEMS_READ = 400
_ORDINALS = ("the first", "the second", "the third", "the fourth")


@dataclass(frozen=True)
class Occasion:
    """One use of a step."""

    scope: Scope
    beats: Sequence[Beat]
    step: PlannedStep


@dataclass(frozen=True)
class Narrator:
    """`variables` are as written, for their ranges. Level and ramps may be told once elsewhere."""

    plan: Plan
    variation: Variation
    variables: Scope
    with_level: bool
    with_ramps: bool
    name_screens: bool
    told: set[Hashable] = field(default_factory=set)

    def steps(self, templates: Sequence[Node], parts: Sequence[Part]) -> list[str]:
        """A passage for each step that any of the parts has, to follow a word such as "Then"."""
        passages = []
        for template in templates:
            occasions, present = [], set()
            for index, part in enumerate(parts):
                for step in (step for step in part.steps if step.template is template):
                    options = [step.beats]
                    options += [[beat] for beat in step.alternatives if step.reads_answers]
                    occasions += [Occasion(part.scope, beats, step) for beats in options if beats]
                    present |= {index} if any(options) else set()
            if occasions:
                when = self.variation.condition([part.scope for part in parts], frozenset(present))
                text = self._step(template, occasions)
                if occasions[0].step.reads_answers:
                    basis, caveat = feedback_words(template, parts)
                    when, text = joined([when, f"depending on {basis}"]), text + caveat
                passages.append(", ".join(filter(None, [when, text])))
        return passages

    def _step(self, template: Node, occasions: Sequence[Occasion], is_item: bool = False) -> str:
        beats = [occasion.beats[0] for occasion in occasions]
        length = self._length(template, occasions)
        trains = list(self._sequences(template, occasions))
        together = " at the same time" * (len(trains) > 1)
        stimuli = self._stimuli([self._outside_sequences(template, o) for o in occasions])
        asked = self._questions(occasions)
        always = stimuli.pop("", "")
        during = f"for {length}, " * bool(length)
        if always:
            text = f"{during}participants {always}" + f", and {asked}" * bool(asked)
        elif asked:
            text = f"{during}participants {asked}"
        elif trains and not stimuli:
            text = f"participants were presented with {counted(len(trains), 'sequence')}{together}"
        else:
            is_empty = not any(beat.sounds or beat.visuals for beat in beats)
            noun = "a gap" if is_item else "a blank, silent interval"
            text = f"there was {noun if is_empty else 'an interval'} of {length}"
        who = "they also" if always else "participants"
        more = [f"{when}, {who} {what}" for when, what in stimuli.items()]
        if trains and (always or stimuli or asked):
            more.append(f"{counted(len(trains), 'sequence')} ran{together} in this interval")
        for index, train in enumerate(trains):
            which = _ORDINALS[index] if index < len(_ORDINALS) else "another"
            more.append(f"{which if len(trains) > 1 else 'it'} {train}")
        return " ".join([sentence(f" {text}").lstrip(), *map(sentence, more)])

    def _length(self, template: Node, occasions: Sequence[Occasion]) -> str:
        if ranges := self._ranges(template, occasions):
            return f"{ranges} (drawn uniformly)"
        cases = [(o.scope, o.beats[0].duration_s) for o in occasions]
        cases = [(scope, length_s) for scope, length_s in cases if length_s is not None]
        if cases and len({s for _, s in cases}) > 1 and occasions[0].beats[0].items:
            return f"about {seconds(round(sum(s for _, s in cases) / len(cases), 1))}"
        return self.variation.text(cases, seconds) if cases else ""

    def _ranges(self, template: Node, occasions: Sequence[Occasion]) -> str:
        """The ends of a jitter as written, which the drawn values only come near."""
        cases = []
        for scope in (occasion.scope for occasion in occasions):
            node = choose(template, scope).get("duration")
            for _ in range(len(self.variables) + 1):
                node = node and choose(node, scope)
                name = node.value.strip("${}") if node and isinstance(node.value, str) else None
                node = self.variables.get(name, node) if name else node
            if not (node and (between := node.get("between"))):
                return ""
            ends = [comparable(end) for end in resolve(between, scope).plain()]
            written = (quantity(end) for end in ends if isinstance(end, Quantity))
            cases.append((scope, " to ".join(written)))
        return self.variation.text(cases)

    def _outside_sequences(self, template: Node, occasion: Occasion) -> Occasion:
        if not occasion.beats[0].items:
            return occasion
        length_s = occasion.beats[0].duration_s
        own = choose(template, occasion.scope).without("sequences", "ask", "when", "unless")
        if length_s is not None:
            own = Node(own.value | {"duration": Node(f"{length_s:.9f} s", own.where)}, own.where)
        else:
            own = Node(own.value | {"wait": Node("space", own.where)}, own.where)
        beats = self.plan.compiler.beats(own, occasion.step.situation)
        return replace(occasion, beats=beats or [Beat(length_s)])

    @cached_property
    def _pool_of(self) -> dict[Clip, str]:
        return {c: name for name, pool in self.plan.compiler.pools.items() for c in pool.clips}

    def _stimuli(self, occasions: Sequence[Occasion]) -> dict[str, str]:
        """What participants "saw … and heard …", under each condition. "" is always."""
        slots: dict[Hashable, dict[int, tuple[Scope, Any, float | None]]] = {}
        for index, occasion in enumerate(occasions):
            beat, seen = occasion.beats[0], Counter()
            keys: list[tuple[Hashable, Any]] = [
                (("saw", type(t.visual), not getattr(t.visual, "line", None), t.where), t)
                for t in beat.visuals
            ]
            for timed in beat.sounds:
                source = timed.source
                form = type(source.sound), source.azimuth_deg is None, not source.sound.modulation
                keys.append((("heard", form, source.where), timed))
            for key, timed in keys:
                seen[key] += 1
                case = occasion.scope, timed, beat.duration_s
                slots.setdefault((key, seen[key]), {})[index] = case

        scopes = [occasion.scope for occasion in occasions]
        pictures: dict[tuple[Hashable, ...], list[list[Any]]] = {}
        phrases: dict[str, dict[str, Counter[str]]] = {"": {}}
        for slot in sorted(slots.values(), key=_line):
            cases, when = list(slot.values()), self.variation.condition(scopes, frozenset(slot))
            timed, own = cases[0][1], phrases.setdefault(when, {})
            own.setdefault("saw", Counter())
            if visual := getattr(timed, "visual", None):
                pool = self._pool_of.get(visual.media)
                timing = timed.start_s, visual.duration
                form = type(visual), not getattr(visual, "line", None), timing, pool
                pictures.setdefault((when, frozenset(slot), form), []).append(cases)
            else:
                text = self._sound(cases, occasions[min(slot)].step)
                own.setdefault("heard", Counter())[text] += 1
        for (when, *_), alike in pictures.items():
            uses = Uses([case for cases in alike for case in cases], self.variation, self._pool_of)
            text = picture_text(uses, len(alike), self.name_screens)
            if text in self.told and text.endswith(")"):
                text = self._briefly(text)
            self.told.add(text)
            phrases[str(when)]["saw"][text] += 1
        return {
            when: " and ".join(
                f"{verb} {joined(_several(text, n) for text, n in texts.items())}"
                for verb, texts in verbs.items()
                if texts
            )
            for when, verbs in phrases.items()
        }

    def _briefly(self, text: str) -> str:
        """A picture that is told again, without its details if there is no other like it."""
        name = text.partition(" (")[0]
        alike = [t for t in self.told if isinstance(t, str) and t.startswith(f"{name} (")]
        return f"the {name.removeprefix('a ')}" if len(alike) == 1 else text

    def _sound(self, cases: Sequence[Any], step: PlannedStep) -> str:
        uses, source = Uses(cases, self.variation, self._pool_of), cases[0][1].source
        level = uses.text(lambda t: t.source.sound.level, quantity) * self.with_level
        others = (t.source for beat in step.alternatives for t in beat.sounds)
        levels = {other.sound.level for other in others if other.where == source.where}
        if not step.reads_answers and len(levels) > 1:
            level = "the staircase’s level"
        name, placing, qualities, timing = sound_words(uses, level, self.with_ramps)
        if (key := (name, placing, *qualities)) in self.told:
            return f"{name} ({'; '.join(['as above', *timing])})"
        self.told.add(key)
        text = f"{name} {placing}" + f" with {joined(qualities)}" * bool(qualities)
        return text + f" ({'; '.join(timing)})" * bool(timing)

    def _questions(self, occasions: Sequence[Occasion]) -> str:
        cases: dict[str | None, dict[int, Any]] = {}
        for index, occasion in enumerate(occasions):
            for prompt in (beat.prompt for beat in occasion.beats if beat.prompt):
                cases.setdefault(prompt.name, {})[index] = occasion.scope, prompt
        texts, scopes = [], [occasion.scope for occasion in occasions]
        for own in cases.values():
            when = self.variation.condition(scopes, frozenset(own))
            texts.append(
                question_text(list(own.values()), self.variation) + f" ({when})" * bool(when)
            )
        text = ", and then ".join(texts)
        prompts = [case for own in cases.values() for case in own.values()]
        if least := [(scope, p.at_least_s) for scope, p in prompts if p.at_least_s]:
            text += f", after at least {self.variation.text(least, seconds)}"
        if limits := [(scope, p.timeout_s) for scope, p in prompts if p.timeout_s is not None]:
            text += f", within {self.variation.text(limits, seconds)}" + " in all" * (
                len(texts) > 1
            )
        return text

    def _sequences(self, template: Node, occasions: Sequence[Occasion]) -> Iterator[str]:
        """Each completes "The sequence …"."""
        uses: dict[Node, list[tuple[Occasion, design.Sequence, Sequence[Scope]]]] = {}
        for occasion in occasions:
            items, at = occasion.beats[0].items, occasion.step.situation
            for index, node in enumerate(
                choose(template, at.scope).listed("sequences") * bool(items)
            ):
                rng = at.rng.branch("sequence", index).branch("own")
                own = resolve(node.without("factors", "variables", "steps"), at.scope, rng)
                if own.value is not None:
                    train = validate(design.Sequence, own, self.plan.compiler.reading)
                    uses.setdefault(node, []).append((occasion, train, items[: train.count]))
                    items = items[train.count :]
        for node, own in uses.items():
            yield self._sequence(node, own)

    def _sequence(
        self, node: Node, uses: Sequence[tuple[Occasion, design.Sequence, Sequence[Scope]]]
    ) -> str:
        occasion, train, items = uses[0]
        names = [name for name, factor in node.entries("factors").items() if not factor.get("pool")]
        varying = [n for n in names if len({as_text(item[n].value) for item in items}) > 1]
        text = f"had {self.variation.text(((o.scope, t.count) for o, t, _ in uses), spelled)} items"
        counts = [Counter(levels_of(item, varying) for item in own) for _, _, own in uses]
        if varying and all(count == counts[0] for count in counts):
            low, high = min(counts[0].values()), max(counts[0].values())
            if low == high or len(counts[0]) > _MAX_KINDS:
                text += f", each {' by '.join(map(spoken, varying))} {times(low, high)},"
            else:
                text += f" ({tallied(counts[0])})"
        if varying or train.rules:
            text += f" {order_text(train.order, train.rules, 'item')}"

        # Items differ only by their variables, so one of each kind is compiled again.
        written = [*node.entries("factors"), *node.entries("variables")]
        scopes = {
            levels_of(item, [*written, *self.variation.names]): item
            for _, _, own in uses
            for item in own
        }
        inner = replace(
            self,
            variation=Variation([*varying, *self.variation.names]),
            variables={**self.variables, **node.entries("variables")},
        )
        at, passages = occasion.step.situation, []
        sample = list(scopes.values())[:_MAX_ITEMS_READ]
        for template in node.listed("steps"):
            situations = (Situation(scope, at.rng, at.balanced_position) for scope in sample)
            own = [
                Occasion(s.scope, beats, PlannedStep(template, s, beats))
                for s in situations
                if (beats := self.plan.compiler.beats(template, s))
            ]
            if own:
                when = "" if len(own) == len(sample) else "in some items, "
                passages.append(when + inner._step(template, own, is_item=True))
        return f"{text}. In each item, {' Then, '.join(passages)}"


def _line(slot: dict[int, tuple[Scope, Any, float | None]]) -> int:
    """Where a sound or picture is written, so that they are told in the author's order."""
    _, timed, _ = next(iter(slot.values()))
    line = getattr(timed, "source", timed).where.rpartition(":")[2]
    return int(line) if line.isdigit() else 0


def _several(text: str, n: int) -> str:
    if n == 1:
        return text
    if text.startswith(("a tone ", "a recording ")):
        _, noun, rest = text.split(" ", 2)
        return f"{counted(n, noun)} {rest}"
    return f"{text} {times(n, n)} over"
