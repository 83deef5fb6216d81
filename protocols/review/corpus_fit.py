"""Whether a corpus is large enough for a protocol, found out by planning with it."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache
from itertools import product
from pathlib import Path

from ...common.errors import CuelineError
from ...common.nodes import Node
from ...common.validation import validate
from ...stimuli.clip import Clip
from ...stimuli.corpus import BUILT_IN, Corpus, open_corpus
from ..design.layout import within
from ..language.document import Pool
from ..language.expressions import Scope, names_read, resolve
from ..language.fields import Reading
from ..language.loading import Protocol, parameter_values
from ..language.visuals import Video
from ..planning.plan import Plan, PlanRequest
from ..planning.planner import make_plan
from ..steps.prompts import ListPrompt

# Each participant draws other talkers, so one plan that works may be luck.
PARTICIPANTS = ("P01", "P02", "P03")

_MAX_COMBINATIONS = 20_000
_MAX_TRIED = 12
_NOTICEABLE_S = 0.05


@dataclass(frozen=True)
class PoolNeed:
    """What a pool asks for, and how many talkers of the corpus have enough clips that suit it."""

    name: str
    pool: Pool
    n_suitable: int


@dataclass(frozen=True)
class Fit:
    """Whether a corpus suffices for a protocol: `problems` is empty if it does as asked.

    If it does not, `smaller` holds parameter values with which it does, where there are any.
    `n_trials` and `warnings` are those of the plan that works.
    """

    needs: tuple[PoolNeed, ...]
    problems: tuple[str, ...] = ()
    smaller: Mapping[str, str] | None = None
    n_trials: int = 0
    warnings: tuple[str, ...] = ()


def check_fit(protocol: Protocol, corpus: str | Path, overrides: Mapping[str, str]) -> Fit:
    """Tries to plan with `corpus` for every pool. A protocol without pools has no `needs`."""
    opened = open_corpus(corpus)
    source = str(corpus) if corpus in BUILT_IN else str(Path(corpus).resolve())
    pools = read_pools(protocol, overrides)
    needs = tuple(
        PoolNeed(name, pool, len(_suitable(_clip_counts(opened, pool), pool.clips)))
        for name, pool in pools.items()
    )
    if not needs:
        return Fit(needs)
    try:
        return _planned(Fit(needs), protocol, source, overrides)
    except CuelineError as error:
        problems = error.problems
    further: tuple[str, ...] = ()
    for sizes in _smaller_sizes(protocol, pools, opened)[:_MAX_TRIED]:
        try:
            return _planned(Fit(needs, problems, sizes), protocol, source, {**overrides, **sizes})
        except CuelineError as error:
            further = further or error.problems
    return Fit(needs, tuple(dict.fromkeys(problems + further)))


def read_pools(protocol: Protocol, overrides: Mapping[str, str]) -> dict[str, Pool]:
    reading = Reading(protocol.folder, Path.cwd(), 60.0)
    nodes = _pool_nodes(protocol, PlanRequest(PARTICIPANTS[0], overrides=overrides))
    return {name: validate(Pool, node, reading) for name, node in nodes.items()}


def _pool_nodes(protocol: Protocol, request: PlanRequest) -> dict[str, Node]:
    parameters = parameter_values(protocol, request.overrides)
    scope: Scope = within({"participant": Node(request.participant, "--participant")}, parameters)
    nodes = resolve(protocol.root.only("pools"), scope).entries("pools")
    return {name: node for name, node in nodes.items() if node.value is not None}


def _planned(fit: Fit, protocol: Protocol, source: str, overrides: Mapping[str, str]) -> Fit:
    """Plans for each of `PARTICIPANTS`, and returns `fit` with the first's trials and warnings."""
    for participant in PARTICIPANTS:
        request = PlanRequest(participant, overrides=overrides)
        corpus = Node(source.replace("$", "$$"), "the corpus")
        pools = {
            name: Node({**node.value, "corpus": corpus}, node.where)
            for name, node in _pool_nodes(protocol, request).items()
        }
        root = protocol.root
        root = Node({**root.value, "pools": Node(pools, root.value["pools"].where)}, root.where)
        plan = make_plan(replace(protocol, root=root), request)
        if participant == PARTICIPANTS[0]:
            _require_pictures(plan)
            fit = replace(fit, n_trials=len(plan.trials), warnings=tuple(_length_warnings(plan)))
    return fit


def _clip_counts(corpus: Corpus, pool: Pool) -> Counter[str]:
    return Counter(clip.talker for clip in corpus.clips if pool.admits(clip))


def _suitable(counts: Counter[str], n_clips: int) -> frozenset[str]:
    return frozenset(talker for talker, n in counts.items() if n >= n_clips)


def _drawable(plan: Plan) -> dict[Clip, tuple[Clip, ...]]:
    """For each clip of this plan's pools, all that another participant could get in its place."""
    drawable = {}
    for name, drawn in plan.compiler.pools.items():
        pool = plan.settings.pools[name]
        talkers = _suitable(_clip_counts(drawn.corpus, pool), pool.clips)
        clips = (c for c in drawn.corpus.clips if c.talker in talkers and pool.admits(c))
        drawable |= dict.fromkeys(drawn.clips, tuple(clips))
    return drawable


def _require_pictures(plan: Plan) -> None:
    """Refuses to show a pool that has sound-only clips. The planner objects only on drawing one."""
    drawable = _drawable(plan)
    for beat in plan.all_beats():
        shown = [timed.visual.media for timed in beat.visuals]
        if isinstance(prompt := beat.prompt, ListPrompt) and prompt.as_faces:
            shown.append(prompt.options[prompt.answer - 1])
        for clip in (item for item in shown if isinstance(item, Clip)):
            if bare := [other for other in drawable.pop(clip, ()) if other.face is None]:
                raise CuelineError(
                    f"{beat.where}: this step shows clips, but {len(bare)} that a participant "
                    f'could draw, such as "{bare[0].name}", are sounds; import only the videos'
                )


def _played(plan: Plan) -> Iterator[tuple[str, float, Clip]]:
    """(The step's line, the time allowed, the clip) for each clip that is given a fixed time."""
    for step in (step for part in plan.parts for step in part.steps):
        is_fixed = step.template.get("duration") is not None
        for beat in step.beats:
            for timed in beat.sounds:
                sound = timed.source.sound
                if isinstance(sound.media, Clip) and sound.natural_duration_s() is not None:
                    if sound.duration:
                        yield beat.where, sound.duration, sound.media
                    elif is_fixed and beat.duration_s and not beat.items:
                        yield beat.where, beat.duration_s - timed.start_s, sound.media
            for shown in beat.visuals:
                video = shown.visual
                if isinstance(video, Video) and isinstance(video.media, Clip):
                    is_timed = video.duration or (is_fixed and not beat.items)
                    if is_timed and shown.duration_s:
                        yield beat.where, shown.duration_s, video.media


def _length_warnings(plan: Plan) -> Iterator[str]:
    drawable = _drawable(plan)
    times_s: dict[str, list[float]] = {}
    choices: dict[str, dict[int, tuple[Clip, ...]]] = {}
    for where, time_s, clip in _played(plan):
        times_s.setdefault(where, []).append(time_s)
        others = drawable.get(clip, ())
        choices.setdefault(where, {})[id(others)] = others
    for where, times in times_s.items():
        lengths_s = [clip.duration_s for clip in set().union(*choices[where].values())]
        if short := [s for s in lengths_s if s < max(times) - _NOTICEABLE_S]:
            yield (
                f"{where}: {len(short)} of {len(lengths_s)} clips are shorter than the "
                f"{max(times):g} s of this step (down to {min(short):.2f} s), so it ends in "
                "silence; shorten the step, or import with --duration"
            )
        if long := [s for s in lengths_s if s > min(times) + _NOTICEABLE_S]:
            yield (
                f"{where}: {len(long)} of {len(lengths_s)} clips are longer than the "
                f"{min(times):g} s of this step (up to {max(long):.2f} s), so words may be cut "
                "off; lengthen the step, or trim the clips"
            )


def _smaller_sizes(
    protocol: Protocol, pools: Mapping[str, Pool], corpus: Corpus
) -> list[dict[str, str]]:
    """Values of the size parameters for which the talkers suffice, the largest product first."""
    written = protocol.root.entries("pools")
    counts = {name: _clip_counts(corpus, pool) for name, pool in pools.items()}
    parameters: dict[tuple[str, str], str] = {}
    asked: dict[str, int] = {}
    highest: dict[str, int] = {}
    for (name, pool), key in product(pools.items(), ("talkers", "clips")):
        node = written[name].get(key) if name in written else None
        if node and isinstance(node.value, str) and len(read := names_read(node)) == 1:
            parameter = parameters[name, key] = read.pop()
            asked[parameter] = getattr(pool, key)
            most = len(counts[name]) if key == "talkers" else max(counts[name].values(), default=0)
            highest[parameter] = min(highest.get(parameter, most), most, asked[parameter])

    @cache
    def suitable(name: str, n_clips: int) -> frozenset[str]:
        return _suitable(counts[name], n_clips)

    def suffices(values: Mapping[str, int]) -> bool:
        def size(name: str, key: str) -> int:
            return values.get(parameters.get((name, key), ""), getattr(pools[name], key))

        needs = [(size(name, "talkers"), suitable(name, size(name, "clips"))) for name in pools]
        # No talker is in two pools, so each pool shares with all whose talkers are among its own.
        groups = [*(own for _, own in needs), frozenset().union(*(own for _, own in needs))]
        return all(sum(n for n, own in needs if own <= group) <= len(group) for group in groups)

    if not highest or suffices(asked):
        return []
    steps = dict.fromkeys(highest, 1)
    while math.prod(-(-highest[p] // steps[p]) for p in steps) > _MAX_COMBINATIONS:
        steps[max(steps, key=lambda p: highest[p] / steps[p])] += 1
    ranges = [range(highest[p], 0, -steps[p]) for p in steps]
    options = (dict(zip(steps, values, strict=True)) for values in product(*ranges))
    best = sorted(filter(suffices, options), key=lambda values: -math.prod(values.values()))
    return [{p: str(n) for p, n in values.items() if n != asked[p]} for values in best]
