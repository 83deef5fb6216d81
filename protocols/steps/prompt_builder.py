"""Turning a question into a prompt: choosing foils, placing the right answer, counting items."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import singledispatch
from typing import Any

from ...common.errors import suggest
from ...common.nodes import Node
from ...stimuli.clip import Clip
from ..design.pools import DrawnPool, find_pool
from ..language import questions
from ..language.expressions import Scope, as_text, comparable, matches
from ..language.questions import Question
from ..language.seeded_random import SeededRandom
from .prompts import DecoderPrompt, ListPrompt, NumberPrompt, Prompt, SliderPrompt, class_key


@dataclass(frozen=True)
class QuestionContext:
    """What a question may need to know of its trial."""

    node: Node
    pools: Mapping[str, DrawnPool]
    rng: SeededRandom
    items: Sequence[Scope]
    balanced_position: Callable[[str, int], int]


def make_prompt(question: Question, context: QuestionContext) -> Prompt:
    prompt = _prompt(question, context)
    withholding = isinstance(question, questions.Keys) and prompt.is_right(None)
    if prompt.answer is not None and prompt.ideal_response() is None and not withholding:
        answer = as_text(prompt.answer)
        is_listed = prompt.keys or isinstance(prompt, DecoderPrompt)
        cure = suggest(answer, map(as_text, prompt.responses())) if is_listed else "widen it"
        raise context.node.error(f'the answer "{answer}" is outside what can be given; {cure}')
    return prompt


def _shared(question: Question, answer: Any) -> dict[str, Any]:
    return {
        "name": question.name,
        "text": question.text,
        "screen": question.screen,
        "answer": answer,
    }


def _numbered(responses: Sequence[Any]) -> dict[str, Any]:
    return {str(number): response for number, response in enumerate(responses, 1)}


@singledispatch
def _prompt(question: Question, context: QuestionContext) -> Prompt:
    raise NotImplementedError


@_prompt.register
def _keys(question: questions.Keys, context: QuestionContext) -> Prompt:
    keys = {key: key if meaning is None else meaning for key, meaning in question.keys.items()}
    return Prompt(keys=keys, **_shared(question, question.answer))


@_prompt.register
def _rating(question: questions.Rating, context: QuestionContext) -> Prompt:
    keys = _numbered(range(1, len(question.rating) + 1))
    return ListPrompt(keys=keys, options=question.rating, **_shared(question, question.answer))


@_prompt.register
def _choices(question: questions.Choices, context: QuestionContext) -> Prompt:
    options = list(question.choices)
    if None in options:
        raise context.node.error("one of the choices is empty; fill it in, or take it out")
    if question.shuffle:
        options = context.rng.shuffled(options)
        for option in [o for o in options if comparable(o) == comparable(question.answer)][:1]:
            options.remove(option)
            options.insert(context.balanced_position(question.name, len(options) + 1), option)
    return ListPrompt(
        keys=_numbered([o.name if isinstance(o, Clip) else o for o in options]),
        options=tuple(options),
        shuffled=question.shuffle,
        **_shared(question, question.answer),
    )


@_prompt.register
def _lineup(question: questions.Lineup, context: QuestionContext) -> Prompt:
    target, as_faces = question.answer, question.lineup == "faces"
    named = [target, *(foil for foil in question.foils if foil is not None)]
    if not all(isinstance(clip, Clip) for clip in named):
        raise context.node.error('a lineup\'s "answer" and "foils" must be clips, such as $target')
    if as_faces and target.face is None:
        raise context.node.error("the corpus has sounds but no faces; use a corpus of videos")

    def candidates() -> Iterator[Clip]:
        yield from named
        for name in question.fill_from:
            yield from context.rng.shuffled(find_pool(name, context.pools, context.node).clips)
        for pool in context.pools.values():
            if target in pool.clips:
                yield from context.rng.shuffled(pool.corpus.clips)

    distinct: dict[Any, Clip] = {}
    for clip in candidates():
        if clip.face or not as_faces:
            distinct.setdefault(clip.talker if as_faces else comparable(clip.transcript), clip)
        if len(distinct) == question.options:
            break
    else:
        raise context.node.error(
            f"the lineup needs {question.options} different {question.lineup}, but the corpus has "
            f'{len(distinct)}; lower "options", or import more clips'
        )
    options = context.rng.shuffled(list(distinct.values())[1:])
    position = context.balanced_position(question.name, question.options)
    options.insert(position, target)
    return ListPrompt(
        keys=_numbered(range(1, len(options) + 1)),
        options=tuple(options),
        as_faces=as_faces,
        shuffled=True,
        **_shared(question, position + 1),
    )


@_prompt.register
def _decoder(question: questions.DecoderQuestion, context: QuestionContext) -> Prompt:
    keys = set(map(class_key, question.decoder))
    if class_key(None) in keys:
        raise context.node.error('an empty class, or "none", stands for no decision; rename it')
    if len(keys) < len(question.decoder):
        raise context.node.error("the decoder has a class twice; list each once")
    return DecoderPrompt(classes=question.decoder, **_shared(question, question.answer))


def _numeric_answer(question: Question, node: Node) -> float | None:
    if question.answer is None:
        return None
    answer = comparable(question.answer)
    answer = getattr(answer, "value", answer)
    if not isinstance(answer, (int, float)):
        raise node.error(f'the answer "{as_text(question.answer)}" must be a number')
    return answer


@_prompt.register
def _number(question: questions.TypedNumber, context: QuestionContext) -> Prompt:
    answer = _numeric_answer(question, context.node)
    if question.count is not None:
        if not context.items:
            raise context.node.error(
                'there is nothing to count; ask after a step with "sequences", or in "after"'
            )
        answer = sum(matches(question.count, item, context.node) for item in context.items)
    prompt = NumberPrompt(
        scale=question.number, tolerance=question.tolerance, **_shared(question, answer)
    )
    if answer is None and not prompt.responses():
        raise context.node.error("only whole numbers from 0 up can be typed; widen the range")
    return prompt


@_prompt.register
def _slider(question: questions.SliderQuestion, context: QuestionContext) -> Prompt:
    shared = _shared(question, _numeric_answer(question, context.node))
    return SliderPrompt(scale=question.slider, tolerance=question.tolerance, **shared)
