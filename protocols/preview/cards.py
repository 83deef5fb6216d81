"""Examples as the page shows them: a timeline, pictures of the screens and a player."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...stimuli.levels import peak_db_fs
from ...stimuli.pictures import Canvas
from ..planning.plan import Plan
from ..planning.soundbank import SoundBank
from .chart import close_up, timeline
from .drawing import Drawing
from .examples import Example
from .excerpt import Excerpt, excerpt_of
from .screenshots import Camera, Frame, frames_of, uses_side_screens
from .sound import PAGE_PEAK, flac, mixed
from .wording import seconds

_MAX_PICTURES = 12
_AUDIO_BUDGET_BYTES = 9 * 2**20


@dataclass(frozen=True)
class Figure:
    uri: str
    size_px: tuple[int, int]
    label: str
    duration: str
    zoom: int


@dataclass(frozen=True)
class Card:
    example: Example
    notes: list[str]
    timeline: Drawing
    close_up: tuple[str, Drawing] | None
    figures: list[Figure]
    audio_uri: str | None
    peak_db_fs: float | None


def make_cards(
    examples: Sequence[Example], plan: Plan, bank: SoundBank, canvas: Canvas
) -> list[Card]:
    """Their sounds share one gain, so that levels can be compared by ear."""
    excerpts = [excerpt_of(example.parts) for example in examples]
    sounds = [mixed(excerpt, bank) for excerpt in excerpts]
    peak = max((float(np.abs(ears).max()) for ears in sounds if ears is not None), default=0.0)
    camera, cards, n_bytes = Camera(canvas, uses_side_screens(plan)), [], 0
    for example, excerpt, ears in zip(examples, excerpts, sounds, strict=True):
        notes, audio_uri = _notes(example, excerpt), None
        if ears is not None and n_bytes < _AUDIO_BUDGET_BYTES:
            content = flac(ears, PAGE_PEAK / (peak or 1), bank.rate)
            audio_uri, n_bytes = _uri("audio/flac", content), n_bytes + len(content)
        elif ears is not None:
            notes.append("It has no player, to keep the page small; cueline render has all sound.")
        frames = frames_of(excerpt)
        distinct: dict[object, list[Frame]] = {}
        for frame in frames:
            distinct.setdefault((frame.visuals, frame.prompt), []).append(frame)
        pictured = list(distinct.values())[:_MAX_PICTURES]
        if len(distinct) > len(pictured):
            notes.append(f"Of its {len(distinct)} pictures, the first {len(pictured)} are shown.")
        numbers = {frame: n for n, alike in enumerate(pictured, 1) for frame in alike}
        numbered = [(numbers.get(frame), frame) for frame in frames]
        cards.append(
            Card(
                example,
                notes,
                timeline(excerpt, numbered, ears, plan.compiler.markers),
                None if ears is None else close_up(excerpt, ears, bank.rate),
                _figures(pictured, camera),
                audio_uri,
                None if ears is None else peak_db_fs(ears),
            )
        )
    return cards


def _figures(pictured: Sequence[Sequence[Frame]], camera: Camera) -> list[Figure]:
    figures = []
    for alike, shot in zip(pictured, camera.shots([alike[0] for alike in pictured]), strict=True):
        lengths = [seconds(f.duration_s) if f.duration_s else "until the response" for f in alike]
        duration = ", then ".join(lengths) if len(alike) <= 3 else f"{len(alike)} times"
        uri = _uri(shot.media_type, shot.content)
        figures.append(Figure(uri, shot.size_px, alike[0].label(), duration, shot.zoom))
    return figures


def _notes(example: Example, excerpt: Excerpt) -> list[str]:
    notes, steps = [], [step for part in example.parts for step in part.steps]
    if excerpt.cuts:
        left_out = seconds(round(sum(cut.left_out_s for cut in excerpt.cuts), 1))
        notes.append(f"This is an excerpt, with {left_out} left out.")
    if any(step.reads_answers for step in steps):
        notes.append("It is drawn for right answers.")
    if any(step.live and not step.reads_answers for step in steps):
        notes.append("The staircase is at its first level.")
    return notes


def _uri(media_type: str, content: bytes) -> str:
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"
