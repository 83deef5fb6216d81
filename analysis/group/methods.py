"""What the group's report takes from each method's."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...common.errors import CuelineError
from ..trials import ALL
from . import decoders, description
from .decoders import time_from
from .description import Course, Description, Headline, Items, Levels, Measure
from .saved_reports import Report

CORRECT = Measure("share of right answers", "%")
_VOLTAGE = Measure("voltage", "µV")


def habituation(typical: Report) -> Description:
    def change_of(column: str, saved: Report) -> Any:
        if column == "response_uv" and saved.get("verdict") is None:
            return None
        rows = description.columns(
            "windows", {"curve": "group"}, first="first", last="last", y=column
        )(saved)
        # With no change over the train, every window has the same expected value.
        own_mean = rows.groupby("curve")["y"].transform("mean")
        return rows.assign(x=(rows["first"] + rows["last"]) / 2, y=rows["y"] - own_mean, null=0.0)

    score, scores = Measure("decline score"), description.entries("groups", "score")
    about = (
        "The decline score is the fall of the phase-locked response over a train, in standard "
        "deviations of what chance gives, averaged over the trains."
    )
    factor = typical.get("parameters", "split_by") or "group"
    trial, time, latency_s = (
        Measure("trial"),
        time_from(typical),
        typical.get("parameters", "latency"),
    )
    tracked = description.columns("trials", {"curve": "group"}, x="number", y="kappa")
    coherence = description.columns("latency", {"curve": "group"}, x="latency_s", y="coherence")
    response = _from_zero(
        description.columns("latency", {"curve": "group"}, x="latency_s", y="mean_uv")
    )
    return Description(
        Headline("score", score, lambda s: _mean(scores(s).values()), lambda _: 0, about=about),
        Levels("groups", factor, score, scores, True),
        [
            Levels(
                f"kappa_{end}",
                factor,
                Measure(f"κ in the {end} quarter"),
                description.entries("groups", f"kappa_{end}"),
            )
            for end in ("first", "last")
        ],
        [
            Course(
                "response_change",
                "The phase-locked response in moving windows, less each participant's mean.",
                trial,
                Measure("change of response", "µV"),
                partial(change_of, "response_uv"),
            ),
            Course("concentration", "Tracked phase concentration.", trial, Measure("κ"), tracked),
            Course(
                "coherence_change",
                "Phase coherence in moving windows, less each participant's mean over the train. "
                "Growing noise lowers it too, so a fall does not show habituation.",
                trial,
                Measure("change of coherence"),
                partial(change_of, "coherence"),
            ),
            Course(
                "coherence",
                "Phase coherence over all trials.",
                time,
                Measure("coherence"),
                coherence,
                shaded=latency_s,
            ),
            Course(
                "responses", "The averaged response.", time, _VOLTAGE, response, shaded=latency_s
            ),
        ],
    )


def effort(typical: Report) -> Description:
    phases = typical.get("parameters", "phases")

    def states(measure: str) -> Callable[[Report], dict[str, Any]]:
        return lambda s: {
            state: s.get("contrasts", measure, state) for state in ("attended", "ignored")
        }

    def lengths(saved: Report) -> Any:
        labels = {"phases": "phases", "panel": "ear", "curve": "state"}
        rows = description.columns("effort", labels, x="n_phases", y="lambda")(saved)
        return rows[rows["phases"] == phases]

    def responses(saved: Report) -> Any:
        rows = description.columns(
            "responses", {"panel": "ear", "curve": "state"}, x="time_s", y="mean_uv"
        )(saved)
        return rows.assign(null=np.where(rows["curve"] == "attended − ignored", 0, np.nan))

    symbol = "R²" if phases == "sounds" else "Λ"
    gain = Measure(f"gain in {symbol} with attention")
    about = f"The gain is {symbol} of the attended sounds' phases less that of the ignored ones'."
    split_by = typical.get("parameters", "split_by") or "condition"
    leak = (
        "As published, each filter was tuned on the blocks that are reported, so the gain is above "
        '0 even with no effect, and its group tests are not valid. Set "tuning" to held-out.'
    )
    return Description(
        Headline(
            "difference",
            gain,
            lambda s: s.get("contrasts", phases, "difference"),
            lambda _: 0,
            "two-sided",
            about=about,
        ),
        Levels("splits", split_by, gain, description.entries("splits", "difference"), True),
        [
            Levels(
                "states",
                "state",
                Measure("Λ at the sounds"),
                description.column_means("groups", "state", "lambda"),
            ),
            Levels("n1", "state", Measure("N1", "µV"), states("n1")),
        ],
        [
            Course(
                "effort",
                "Λ against length, for each ear.",
                Measure("number of phases"),
                Measure("Λ"),
                lengths,
                is_log=True,
            ),
            Course(
                "responses",
                "Averaged responses for each ear, of which the difference is tested.",
                time_from(typical),
                _VOLTAGE,
                responses,
                shaded=typical.get("parameters", "n1"),
            ),
        ],
        warnings=[leak] * (typical.get("parameters", "tuning") == "published"),
    )


def laminar(typical: Report) -> Description:
    responses = _from_zero(
        description.columns("responses", {"panel": "channel"}, x="time_s", y="mean_uv")
    )
    bits, keys = Measure("mutual information", "bit"), ["band", "first", "second"]
    pairs = partial(description.columns, "pairs", {key: key for key in keys})
    about = (
        "Mutual information is averaged over pairs of channels and bands. It has no null value, so "
        "the group's test is of how many participants show coupling with a delay."
    )
    return Description(
        Headline("mean_mi_bits", bits, lambda s: s.get("mean_mi_bits"), about=about),
        Levels("splits", "subset", bits, description.entries("splits", "mean_mi_bits")),
        [Levels("bands", "band", bits, description.entries("bands", "mean_mi_bits"))],
        [
            Course(
                "responses",
                "Each channel's averaged response.",
                time_from(typical),
                _VOLTAGE,
                responses,
            )
        ],
        [
            Items(
                "pair_delays",
                "How far the second channel is behind the first.",
                keys,
                Measure("delay", "ms"),
                pairs(value="delay_ms"),
            ),
            Items(
                "pair_information",
                "Each pair in each band.",
                keys,
                bits,
                pairs(value="mi_bits"),
                False,
            ),
        ],
    )


def eog(_: Report) -> Description:
    def deflections(saved: Report) -> dict[str, float]:
        rows = saved.table("movements", ["movement"], ["trial", "peak_uv"])
        largest = rows["peak_uv"].abs().groupby([rows["movement"], rows["trial"]], sort=False).max()
        return dict(largest.groupby(level=0, sort=False).mean())

    clear, explained = Measure("share of clear movements", "%"), Measure("explained variance", "%")
    fits = description.columns("weights", {"channel": "channel"}, value="explained")
    return Description(
        Headline("share_clear", clear, lambda s: s.get("n_clear") / s.get("n_trials")),
        levels=[Levels("movements", "movement", Measure("largest deflection", "µV"), deflections)],
        items=[
            Items(
                "explained",
                "What the EOG explains of each channel.",
                ["channel"],
                explained,
                fits,
                False,
            )
        ],
    )


def behaviour(typical: Report) -> Description:
    def questions(saved: Report) -> dict[str, float]:
        rows = saved.get("questions") or ()
        return {row["question"]: row["accuracy"] for row in rows if row["subset"] == ALL}

    if found := typical.get("thresholds"):
        return _thresholds(found[0]["unit"])
    if typical.get("accuracy") is None:
        count = Measure("number of finished trials")
        return Description(Headline("mean_trials", count, lambda s: s.get("n_trials")))
    about = f'The scores are those of the question "{typical.get("questions")[0]["question"]}".'
    return Description(
        replace(decoders.HEADLINE, measure=CORRECT, about=about),
        levels=[Levels("questions", "question", CORRECT, questions)],
    )


def _thresholds(unit: str) -> Description:
    def levels(saved: Report) -> dict[str, float]:
        found: dict[str, list[float]] = {}
        for row in (row for row in saved.get("thresholds") or () if row["unit"] == unit):
            name = ", ".join(filter(None, (row["sound"], row["ear"]))) or f"block {row['block']}"
            found.setdefault(name, []).append(row["level"])
        return {name: _mean(own) for name, own in found.items()}

    level, about = Measure("threshold", unit), "Each participant's thresholds are averaged."
    headline = Headline(
        "threshold", level, lambda s: _mean(levels(s).values()), own_p=lambda _: None, about=about
    )
    return Description(headline, Levels("staircases", "staircase", level, levels))


def answers(typical: Report) -> Iterator[Levels]:
    """The scores and response times that any method's report may have, by class and condition."""

    def read(question: str, variable: str, column: str, saved: Report) -> dict[str, float]:
        rows = saved.table("behaviour", ["question", "trials"], [column])
        rows = rows[(rows["question"] == question) & rows["trials"].str.startswith(f"{variable} ")]
        return dict(zip(rows["trials"].str.removeprefix(f"{variable} "), rows[column], strict=True))

    settings = typical.parameters
    variables = dict.fromkeys(
        filter(None, [settings.get("split_by"), *(settings.get("classes") or ())])
    )
    asked = typical.read(lambda s: [*s.table("behaviour", ["question"], [])["question"]])
    questions = dict.fromkeys(asked or ())
    for number, question in enumerate(questions, 1):
        to = f' to "{question}"' * (len(questions) > 1)
        measures = {
            "correct": Measure(CORRECT.name + to, "%"),
            "median_rt_s": Measure(f"median response time{to}", "s"),
        }
        for variable in variables:
            for column, measure in measures.items():
                kind = "split" if variable == settings.get("split_by") else "class"
                name = f"{kind}_{column.removesuffix('_s')}" + f"_{number}" * bool(to)
                yield Levels(name, variable, measure, partial(read, question, variable, column))


def _from_zero(read: Callable[[Report], Any]) -> Callable[[Report], Any]:
    """Reads a course that is tested against 0."""
    return lambda saved: read(saved).assign(null=0.0)


def _mean(values: Any) -> float:
    return float(pd.Series([*values], dtype=float).mean())


_METHODS: dict[str, Callable[[Report], Description]] = {
    "fbcsp": decoders.fbcsp,
    "fnirs": decoders.fnirs,
    "phase-tag": decoders.tagging,
    "frequency-tag": decoders.tagging,
    "dct": decoders.dct,
    "habituation": habituation,
    "effort": effort,
    "laminar": laminar,
    "eog": eog,
    "behaviour": behaviour,
}


def describe(typical: Report) -> Description:
    if typical.method not in _METHODS and typical.get("accuracy") is None:
        raise CuelineError(
            f'{typical.folder}: this version has no group report for "{typical.method}"; '
            "update Cueline"
        )
    return _METHODS.get(typical.method, decoders.decoder)(typical)
