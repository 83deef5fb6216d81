"""Whether a decoder can answer a plan's questions."""

from collections.abc import Iterator

from ...common.decisions import DecisionFormat
from ...common.errors import Problems
from ...protocols.language.expressions import as_text
from ...protocols.planning.plan import Plan
from ...protocols.steps.prompts import DecoderPrompt


def asks_decoder(plan: Plan) -> bool:
    return any(isinstance(beat.prompt, DecoderPrompt) for beat in plan.all_beats())


def misfit(prompt: DecoderPrompt, form: DecisionFormat) -> str:
    """As `cause; cure`, or empty."""
    if prompt.fits(form.classes):
        return ""
    return (
        f'the decoder chooses among {", ".join(form.classes)}, but the question "{prompt.name}" '
        f"among {', '.join(map(as_text, prompt.classes))}; start cueline live with a model of "
        "these classes"
    )


def require_fit(plan: Plan, form: DecisionFormat) -> None:
    problems = Problems()
    for where, prompt, most_s in _questions(plan):
        if problem := misfit(prompt, form):
            problems.add(f"{where}: {problem}")
        if most_s is not None and most_s < form.window_s:
            problems.add(
                f"{where}: the decoder's window of {form.window_s:g} s does not fit in the trial "
                f'before "{prompt.name}" times out; lengthen the trial, or train a shorter window'
            )
    problems.raise_any()


def _questions(plan: Plan) -> Iterator[tuple[str, DecoderPrompt, float | None]]:
    """Each with the longest time from its part's start to its time-out, if that is known."""
    for part in plan.parts:
        most_s: float | None = 0.0
        for step in part.steps:
            for beat in step.alternatives:
                if isinstance(beat.prompt, DecoderPrompt):
                    yield beat.where, beat.prompt, None
            for beat in step.beats:
                length_s = beat.duration_s
                if length_s is None and beat.prompt:
                    length_s = beat.prompt.timeout_s
                most_s = None if most_s is None or length_s is None else most_s + length_s
                if isinstance(beat.prompt, DecoderPrompt):
                    yield beat.where, beat.prompt, most_s
            most_s = None if step.alternatives else most_s
