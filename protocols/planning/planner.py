"""Protocol, participant and seed in; plan out. The same on every machine."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ...common.errors import CuelineError, Problems
from ...common.nodes import Node
from ...common.validation import validate
from ..design.blocks import BlockDraft, arrange_blocks, participant_number
from ..design.layout import within
from ..design.pools import draw_pools
from ..language.document import Settings
from ..language.expressions import Scope, as_text, names_read, resolve
from ..language.fields import MAX_TRIALS, Reading
from ..language.loading import Protocol, parameter_values
from ..language.seeded_random import SeededRandom
from ..steps.compiler import Compiler
from ..steps.markers import MarkerRow, report_shared_codes, written_codes
from .lint import lint, lint_analysis
from .parts import GOODBYE, BlockBuilder, interlude, pages, step_node
from .plan import Part, Plan, PlanRequest
from .size_limits import PastLimit, SizeLimits, check_trials

_AS_WRITTEN = ("title", "description", "citation", "instructions", "goodbye", "analysis")


def make_plan(protocol: Protocol, request: PlanRequest, refresh_hz: float = 60.0) -> Plan:
    """The plan, or a `CuelineError` with every problem found.

    `refresh_hz` gives a length to durations that are written in frames.
    """
    problems = Problems()
    plan = draft_plan(protocol, request, refresh_hz, problems)
    problems.raise_any()
    return plan


def draft_plan(
    protocol: Protocol, request: PlanRequest, refresh_hz: float, problems: Problems
) -> Plan:
    """Plans what it can, for further checks. Faults go to `problems`; a fatal one raises all."""
    reading = Reading(protocol.folder, request.working_folder, refresh_hz)
    warnings = lint(protocol.root, reading, problems)
    with problems.gather():
        return _plan(protocol, request, reading, problems, warnings)
    problems.raise_any()
    raise AssertionError("a fault was gathered")


def _plan(
    protocol: Protocol,
    request: PlanRequest,
    reading: Reading,
    problems: Problems,
    warnings: list[str],
) -> Plan:
    root, rng = protocol.root, SeededRandom(request.participant, request.seed or 0)
    parameters = parameter_values(protocol, request.overrides)
    scope = within({"participant": Node(request.participant, "--participant")}, parameters)
    lint_analysis(root, parameters, reading, problems)
    markers = root.entries("markers")
    rows = written_codes(markers, parameters, problems)
    report_shared_codes(rows, problems)

    written = resolve(root.only(*Settings.model_fields).without(*_AS_WRITTEN), scope)
    settings = validate(Settings, written, reading)
    pools = draw_pools(settings.pools, written.entries("pools"), reading, rng.branch("pools"))
    compiler = Compiler(settings, pools, markers, reading, problems)
    drafts = arrange_blocks(root, settings, scope, reading, request.participant, rng)
    if not drafts:
        raise root.error('no block applies, so there is nothing to present; check each "when"')
    if request.block is not None and not 1 <= request.block <= len(drafts):
        raise CuelineError(
            f"--block {request.block}: the blocks of this run are 1 to {len(drafts)}"
        )
    if _counterbalances(root) and participant_number(request.participant) is None:
        warnings.append(
            f'the participant "{request.participant}" has no number, so the order of blocks is '
            "drawn by chance; use IDs such as P01, P02 to counterbalance"
        )

    scope = within({"block_count": Node(len(drafts), root.where)}, scope)
    parts = interlude(compiler, "instructions", pages(root), scope, rng)
    blocks, n_trials, limits = {}, 0, SizeLimits()
    builders = list(_builders(compiler, drafts, scope))
    if request.block is None and request.trials is None:
        check_trials(sum(builder.stated_trials for builder in builders), drafts[-1].node)
    for builder in builders:
        room = (request.trials or MAX_TRIALS + 1) - n_trials
        if room <= 0 or request.block not in (None, builder.number):
            continue
        if blocks:
            key, steps = f"{builder.number}/between", root.listed("between_blocks")
            parts += interlude(compiler, key, steps, builder.scope, builder.draft.rng)
        try:
            blocks[builder.number], own = builder.build(n_trials + 1, room, limits)
        except PastLimit:
            raise
        except CuelineError as error:
            for problem in error.problems:
                problems.add(problem)
            continue
        parts += own
        n_trials += sum(part.trial is not None for part in own)
    if goodbye := root.get("goodbye"):
        step = step_node(goodbye.where, show={"text": goodbye}, duration=GOODBYE)
        parts += interlude(compiler, "goodbye", [step], scope, rng)

    rows += _codes_from_variables(parts, rows, markers)
    report_shared_codes(rows, problems)
    warnings += problems.warnings
    strict = replace(compiler, problems=Problems())
    return Plan(
        protocol, request, parameters, strict, blocks, tuple(parts), tuple(rows), tuple(warnings)
    )


def _builders(
    compiler: Compiler, drafts: Sequence[BlockDraft], scope: Scope
) -> Iterator[BlockBuilder]:
    names_differ = len({draft.name for draft in drafts}) > 1
    for number, draft in enumerate(drafts, 1):
        name = {"block_name": Node(draft.name or None, draft.node.where)}
        own = within({"block": Node(number, draft.node.where), **name}, scope)
        variables = (name if names_differ else {}) | draft.values
        yield BlockBuilder(compiler, draft, number, within(own, draft.values), variables)


def _counterbalances(root: Node) -> bool:
    orders = (block.get("for_each_order") for block in root.listed("blocks"))
    return bool(root.get("block_orders")) or any(o and o.value == "counterbalanced" for o in orders)


def _codes_from_variables(
    parts: Sequence[Part], known: Sequence[MarkerRow], markers: Scope
) -> list[MarkerRow]:
    """Codes that come from a variable, such as a column of a trial table."""
    seen, rows = {(row.event, row.code) for row in known}, []
    for part in parts:
        for event in (event for beat in part.beats for event in beat.events):
            if event.code and (event.name, event.code) not in seen:
                seen.add((event.name, event.code))
                scope, written = within(part.scope, event.variables), markers[event.name]
                names = sorted(names_read(written) & scope.keys())
                meaning = ", ".join(f"{name} {as_text(scope[name].value)}" for name in names)
                rows.append(MarkerRow(event.name, meaning, event.code, written.where))
    return rows
