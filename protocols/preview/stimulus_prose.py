"""Sounds, pictures and questions in words, each over all the trials that have it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...common.units import Quantity
from ...stimuli.clip import Clip
from ..language import sounds, visuals
from ..language.expressions import Scope, as_text
from ..steps.beats import TimedSound, TimedVisual
from ..steps.prompts import DecoderPrompt, ListPrompt, NumberPrompt, Prompt, SliderPrompt
from .variation import Variation
from .wording import counted, degrees, hertz, joined, number, quantity, quoted, seconds, spelled

_SHAPES = {"sine": "sinusoidal", "transposed": "transposed"}


@dataclass(frozen=True)
class Uses:
    """One sound or picture as written, with each scope in which it came and its step's length."""

    cases: Sequence[tuple[Scope, Any, float | None]]
    variation: Variation
    pool_of: Mapping[Clip, str]

    def text(self, read: Callable[[Any], Any], write: Callable[[Any], str] = str) -> str:
        return self.variation.text(((scope, read(timed)) for scope, timed, _ in self.cases), write)

    def any(self, read: Callable[[Any], Any]) -> bool:
        return any(read(timed) for _, timed, _ in self.cases)

    def origin(self, read: Callable[[Any], Any]) -> str:
        def name(media: Clip | Path) -> str:
            pool = self.pool_of.get(media) if isinstance(media, Clip) else None
            return f"the pool {quoted(pool)}" if pool else f"the file {quoted(media.name)}"

        return self.text(lambda timed: name(read(timed)))

    def timing(self, length: Callable[[Any], float | None]) -> list[str]:
        """Nothing for one that fills its step."""
        words = []
        if any(
            (own := length(timed)) is not None and (step_s is None or own < step_s - 1e-6)
            for _, timed, step_s in self.cases
        ):
            words.append(f"lasting {self.text(lambda t: round(length(t) or 0, 6), seconds)}")
        if self.any(lambda timed: timed.start_s):
            words.append(f"after a delay of {self.text(lambda timed: timed.start_s, seconds)}")
        return words


def ramps(sound: sounds.Sound) -> str:
    if sound.rise == sound.fall:
        return f"{sound.ramp} ramps of {seconds(sound.rise)}" if sound.rise else "no ramps"
    return f"a {sound.ramp} rise of {seconds(sound.rise)} and a fall of {seconds(sound.fall)}"


def sound_words(uses: Uses, level: str, with_ramps: bool) -> tuple[str, str, list[str], list[str]]:
    """What it is, how loud and where, its other qualities, and its timing."""

    def of(key: str, write: Callable[[Any], str] = str) -> str:
        return uses.text(lambda timed: getattr(timed.source.sound, key), write)

    first: TimedSound = uses.cases[0][1]
    sound, words = first.source.sound, []
    timing = uses.timing(lambda timed: timed.source.duration_s)
    if isinstance(sound, sounds.Tone):
        name = f"a tone of {of('tone', hertz)}"
    elif isinstance(sound, sounds.Noise):
        band = of("noise", lambda band: f"{hertz(band[0])} to {hertz(band[1])}")
        name = f"{'frozen ' * sound.frozen}Gaussian noise of {band}"
    elif isinstance(sound, sounds.Click):
        name = f"a rectangular {of('polarity')} click of {of('click', seconds)}"
        timing = uses.timing(lambda _: None)
    elif isinstance(sound, sounds.Recording):
        name = f"a recording from {uses.origin(lambda timed: timed.source.sound.file)}"
        is_cut = uses.any(lambda timed: timed.source.sound.duration)
        timing = timing if is_cut else uses.timing(lambda _: None)
        timing += ["looped"] * uses.any(lambda timed: timed.source.sound.loop)
    else:
        name = of("identity")
    if sound.modulation:

        def am(key: str, write: Callable[[Any], str]) -> str:
            return uses.text(lambda timed: getattr(timed.source.sound.modulation, key), write)

        depth = am("depth", lambda share: f"{number(100 * share)} %")
        words.append(
            f"{am('shape', _SHAPES.__getitem__)} amplitude modulation at {am('rate', hertz)} "
            f"(phase {am('phase', degrees)}{f', depth {depth}' * (depth != '100 %')})"
        )
    if with_ramps:
        words.append(uses.text(lambda timed: ramps(timed.source.sound)))
    return name, f"at {level} " * bool(level) + _place(uses), words, timing


def _place(uses: Uses) -> str:
    if uses.cases[0][1].source.azimuth_deg is None:
        ear = uses.text(lambda timed: timed.source.sound.ear or "both")
        return "in both ears" if ear == "both" else f"in the {ear} ear{'s' * ('both' in ear)}"
    place = f"at azimuth {uses.text(lambda timed: timed.source.azimuth_deg, degrees)}"
    if uses.any(lambda timed: timed.source.sound.elevation):
        place += f" and elevation {uses.text(lambda timed: timed.source.sound.elevation, degrees)}"
    return place


def _length(length: Quantity) -> str:
    return quantity(length) + " of the screen’s height" * (length.unit == "%")


def picture_text(uses: Uses, n: int, name_screens: bool) -> str:
    """`n` pictures of one kind that are shown together."""

    def of(key: str, write: Callable[[Any], str] = str) -> str:
        return uses.text(lambda timed: getattr(timed.visual, key), write)

    def some(noun: str) -> str:
        return f"a {noun}" if n == 1 else counted(n, noun).replace("crosss", "crosses")

    first: TimedVisual = uses.cases[0][1]
    visual, words = first.visual, []
    if isinstance(visual, visuals.Cross):
        name, words = some("cross"), [of("cross"), of("size", _length)]
    elif isinstance(visual, visuals.Writing):
        texts = uses.variation.wording([(scope, t.visual.text) for scope, t, _ in uses.cases])
        name = f"the text {texts}" if n == 1 else f"{some('text')}, each {texts}"
    elif isinstance(visual, visuals.Circle):
        name = some("ring" if visual.line else "disc")
        words = [of("circle"), f"diameter {of('size', _length)}"]
    elif isinstance(visual, visuals.Rectangle):
        name = some("frame" if visual.line else "rectangle")
        words = [of("rectangle"), of("size", lambda s: f"{quantity(s[0])} by {_length(s[1])}")]
        if uses.any(lambda timed: timed.visual.rotation):
            words.append(f"rotated by {of('rotation', degrees)}")
    elif isinstance(visual, visuals.Slider):
        name = f"{some('slider')} pointing to {of('slider', degrees)}"
    else:
        noun = "video" if isinstance(visual, visuals.Video) else "picture"
        name = f"{some(noun)} from {uses.origin(lambda timed: timed.visual.media)}"
    words += [*_offsets(uses), *uses.timing(lambda timed: timed.duration_s)]
    if words:
        name += f" ({'; '.join(words)})"
    if name_screens:
        screens = [(scope, timed.visual.screen) for scope, timed, _ in uses.cases]
        name += f" on the {of('screen')} screen {uses.variation.according_to(screens)}"
    return name.rstrip()


def _offsets(uses: Uses) -> list[str]:
    offsets = []
    for axis, (less, more) in enumerate([("left", "right"), ("down", "up")]):
        lengths = [(scope, timed.visual.at[axis]) for scope, timed, _ in uses.cases]
        values = {length.value for _, length in lengths}
        if sides := [less] * (min(values) < 0) + [more] * (max(values) > 0):
            sizes = ((scope, Quantity(abs(at.value), at.unit)) for scope, at in lengths)
            offsets.append(f"{uses.variation.text(sizes, _length)} {' or '.join(sides)}")
    return [f"{' and '.join(offsets)} from the middle"] if offsets else []


def question_text(cases: Sequence[tuple[Scope, Prompt]], variation: Variation) -> str:
    """Completes "Participants …"."""
    prompt = cases[0][1]
    if prompt.name is None:
        return f"pressed {joined(map(_key, prompt.keys), 'or')} to go on"
    asked = variation.wording([(scope, own.text) for scope, own in cases])
    how = variation.text((scope, _means(own)) for scope, own in cases)
    if isinstance(prompt, DecoderPrompt):
        return f"read {asked} and " * bool(prompt.text) + f"waited for {how}"
    return f"answered {asked} by {how}" if prompt.text else f"responded by {how}"


def _means(prompt: Prompt) -> str:
    if isinstance(prompt, DecoderPrompt):
        classes = joined(quoted(as_text(own)) for own in prompt.classes)
        return f"a live decoder to choose between {classes} from their signals"
    if isinstance(prompt, NumberPrompt):
        return "typing a number"
    if isinstance(prompt, SliderPrompt):
        return f"moving a slider from {number(prompt.scale.min)} to {number(prompt.scale.max)}"
    if isinstance(prompt, ListPrompt):
        n, labels = spelled(len(prompt.options)), prompt.labels
        if prompt.as_faces or isinstance(prompt.options[0], Clip):
            return f"choosing among {n} {'faces' if prompt.as_faces else 'transcripts'}"
        if prompt.shuffled:
            return f"choosing among {n} options in shuffled order"
        return f"choosing among {n} options, from {quoted(labels[0])} to {quoted(labels[-1])}"
    keys = (
        _key(key) + f" for {quoted(as_text(meant))}" * (as_text(meant) != key)
        for key, meant in prompt.keys.items()
    )
    return f"pressing {joined(keys, 'or')}"


def _key(key: str) -> str:
    if len(key) == 1:
        return key.upper()
    is_arrow = key in ("left", "right", "up", "down")
    return "the space bar" if key == "space" else f"the {key} {'arrow ' * is_arrow}key"
