"""Putting the page together."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import jinja2

from ...stimuli.pictures import Canvas
from ..planning.plan import Plan
from ..planning.soundbank import SoundBank
from ..review.exposure import Exposure
from ..review.summary import SECONDS_A_WAIT, clock_time, summarize
from . import drawing, tables
from .cards import make_cards
from .design import block_designs
from .examples import choose_interludes, choose_trials
from .methods import methods
from .wording import counted, number, quoted, sentence

_SIGNATURE = b'<meta name="generator" content="Cueline preview">'


@dataclass(frozen=True)
class Setup:
    """What the rig makes of a plan."""

    bank: SoundBank
    canvas: Canvas
    exposure: Exposure
    max_db_spl: float
    is_calibrated: bool
    warnings: Sequence[str]


def is_preview(path: Path) -> bool:
    """Whether this is a page that `preview_page` made."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return _SIGNATURE in file.read(256)


def preview_page(plan: Plan, setup: Setup) -> str:
    """HTML that refers to nothing outside itself."""
    designs, summary = block_designs(plan), summarize(plan)
    trials, interludes = choose_trials(plan, designs), choose_interludes(plan)
    cards = make_cards([*trials.examples, *interludes.examples], plan, setup.bank, setup.canvas)
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"clock": clock_time, "number": number}
    return environment.get_template("page.html").render(
        protocol=plan.protocol,
        request=plan.request,
        setup=setup,
        summary=summary,
        seconds_a_wait=SECONDS_A_WAIT,
        warnings=[*_notices(plan, setup), *map(_as_sentence, setup.warnings)],
        blocks=tables.block_rows(designs, summary),
        staircases=tables.staircases(designs),
        parameters=tables.parameter_rows(plan),
        first_trials=tables.first_trials(plan),
        markers=tables.marker_rows(plan, summary),
        trials=trials,
        interludes=interludes,
        trial_cards=cards[: len(trials.examples)],
        interlude_cards=cards[len(trials.examples) :],
        methods=methods(plan, designs, setup.bank),
        chart_width=drawing.WIDTH,
    )


def _as_sentence(warning: str) -> str:
    """One that starts with a file and line keeps its case."""
    return warning if ":" in warning else sentence(warning)


def _notices(plan: Plan, setup: Setup) -> Iterator[str]:
    request = plan.request
    if request.block or request.trials:
        first = f"the first {counted(request.trials, 'trial')}" if request.trials else ""
        part = " of ".join(filter(None, [first, f"block {request.block}" * bool(request.block)]))
        yield f"This page covers only {part}. So do its figures and its methods."
    if not setup.is_calibrated and not setup.exposure.is_silent:
        yield (
            "The calibration is nominal: levels assume that full scale is "
            f"{setup.bank.full_scale_db_spl:g} dB SPL. Give a calibrated rig with --rig."
        )
    corpora = {pool.corpus.name: pool.corpus for pool in plan.compiler.pools.values()}
    for name, corpus in corpora.items():
        if corpus.synthetic:
            yield sentence(f"the corpus {quoted(name)} is synthetic: its talkers are not people")
