"""Answers as variables for later steps, and as events."""

from collections.abc import Mapping, Sequence
from typing import Any

from ...common.nodes import Node
from ..design.layout import within
from ..language.expressions import Scope
from .markers import code_of
from .prompts import Decoded, DecoderPrompt, Prompt, Reply

RESULT_SUFFIXES = ("_response", "_rt", "_correct")
DECODER_SUFFIXES = ("_response", "_probability", "_stamp", "_hit")
DECODER_SCORE = "decoder_score"
SCORES = ("score", DECODER_SCORE)
RESPONSE_VARIABLES = ("question", "response", "outcome")


def result_names(prompt: Prompt) -> list[str]:
    suffixes = DECODER_SUFFIXES if isinstance(prompt, DecoderPrompt) else RESULT_SUFFIXES
    return [f"{prompt.name}{suffix}" for suffix in suffixes]


def results(replies: Mapping[str, Reply]) -> dict[str, Any]:
    """The replies as variables, with `correct` if any of the participant's is scored.

    A decoder gets no `_rt` or `_correct`: analyses take those for the participant's behaviour.
    """
    values: dict[str, Any] = {}
    scored = []
    for name, reply in replies.items():
        if isinstance(reply, Decoded):
            values |= _decoder_results(name, reply)
            continue
        values |= {f"{name}_response": reply.response, f"{name}_rt": reply.rt_s}
        if reply.correct is not None:
            values[f"{name}_correct"] = reply.correct
            scored.append(reply.correct)
    return values | ({"correct": all(scored)} if scored else {})


def _decoder_results(name: str, reply: Decoded) -> dict[str, Any]:
    values = {"response": reply.response, "probability": reply.probability, "stamp": reply.stamp_s}
    if reply.correct is not None:
        # No decision gives None, not False, so that feedback does not report it as a miss.
        values["hit"] = None if reply.response is None else reply.correct
    return {f"{name}_{key}": value for key, value in values.items()}


def hits_in(outcome: Mapping[str, Any]) -> list[bool]:
    """Whether each scored decision of a decoder was right, from a part's `results`."""
    return [hit for name, hit in outcome.items() if name.endswith("_hit") and hit is not None]


def with_results(
    scope: Scope, replies: Mapping[str, Reply], history: Sequence[bool], hits: Sequence[bool]
) -> Scope:
    """`scope` with the replies' results and the block's scores so far.

    `history` tells which trials were correct, and `hits` which of a decoder's decisions. Shares are
    percentages, which serve as text and as the size of a picture.
    """
    values = results(replies)
    for name, own in zip(SCORES, (history, hits), strict=True):
        values[name] = _percent(sum(own) / len(own)) if own else None
    for name, reply in replies.items():
        if isinstance(reply, Decoded) and reply.probability is not None:
            values[f"{name}_probability"] = _percent(reply.probability)
    return within(scope, {name: Node(value, "the answers") for name, value in values.items()})


def _percent(share: float) -> str:
    return f"{round(100 * share)} %"


def reply_event(
    prompt: Prompt, reply: Reply, markers: Mapping[str, Node], scope: Scope
) -> tuple[str, int | None]:
    """The name and code of the event that ends a prompt."""
    if prompt.name is None:
        return "continue", code_of("continue", markers, scope)
    name = "timeout" if reply.rt_s is None else "response"
    outcome = {True: "right", False: "wrong", None: "given"}[reply.correct]
    values = zip(RESPONSE_VARIABLES, (prompt.name, reply.response, outcome), strict=True)
    scope = within(scope, {key: Node(value, "the answers") for key, value in values})
    return name, code_of(name, markers, scope)
