"""What the group's report takes from a decoder's. Any method with an `accuracy` is one."""

import re
from dataclasses import replace
from functools import partial
from itertools import combinations, islice
from typing import Any

import pandas as pd

from ..dct.validation import NAMES
from ..trials import ALL
from . import description
from .description import Course, Description, Headline, Items, Levels, Measure
from .headline import raised_by
from .saved_reports import Report

ACCURACY = Measure("accuracy", "%")
HEADLINE = Headline("accuracy", ACCURACY, lambda s: s.get("accuracy"), lambda s: s.get("chance"))
_ENTRIES = {"bands": "band", "eyes": "input", "chromophores": "chromophore", "decoders": "decoder"}
_WINDOWS = {
    "time_course": "Accuracy in sliding windows, each at its middle. Ning (2023) plots its end.",
    "growing": "Accuracy in windows that grow from the event.",
    "latency": "Accuracy in windows that grow from the event, with little low-pass filtering.",
    "bands_over_time": "Each band alone, in sliding windows.",
}


def decoder(typical: Report) -> Description:
    split_by = typical.get("parameters", "split_by") or "condition"
    levels = [
        Levels(key, name, ACCURACY, description.entries(key, "accuracy"), True)
        for key, name in _ENTRIES.items()
    ]
    levels += [
        Levels(
            "classifiers",
            "classifier",
            ACCURACY,
            description.column_means("classifiers", "classifier", "accuracy"),
            True,
        ),
        Levels("regions", "region", ACCURACY, _regions, True),
    ]
    return Description(
        replace(HEADLINE, subject=_subject(typical)),
        Levels("splits", split_by, ACCURACY, description.entries("splits", "accuracy"), True),
        levels,
        [_over_windows(typical, name, caption) for name, caption in _WINDOWS.items()],
    )


def fbcsp(typical: Report) -> Description:
    def losses(saved: Report) -> Any:
        rows = description.columns("channels_left_out", {"channel": "without"}, value="accuracy")(
            saved
        )
        return rows.assign(value=100 * (saved.get("accuracy") - rows["value"]))

    loss = Measure("loss", "percentage points")
    items = Items("channel_losses", "What is lost without each channel.", ["channel"], loss, losses)
    return replace(decoder(typical), items=[items])


def dct(typical: Report) -> Description:
    def subsets(saved: Report) -> dict[str, float]:
        rows = saved.table("subsets", ["features", "classifier"], ["accuracy"])
        rows = rows[rows["classifier"] == NAMES[saved.get("parameters", "classifier")]]
        return dict(zip(rows["features"], rows["accuracy"], strict=True))

    base = decoder(typical)
    return replace(
        base, levels=[*base.levels, Levels("subsets", "subset", ACCURACY, subsets, True)]
    )


def tagging(typical: Report) -> Description:
    def listening(saved: Report) -> Any:
        rows = description.columns("listening", {"curve": "decoder"}, x="eeg_s", y="accuracy")(
            saved
        )
        return rows.assign(null=saved.get("chance") + raised_by(saved))

    base, eeg = decoder(typical), Measure("EEG in one decision", "s")
    rate = Measure("information transfer rate", "bit/min")
    bits = description.columns("listening", {"curve": "decoder"}, x="eeg_s", y="bits_per_minute")
    leak = (
        "The published procedure chose each best channel on all trials, so its accuracy is above "
        'chance even with no effect, and its group tests are not valid. Leave "procedure" out.'
    )
    return replace(
        base,
        courses=[
            Course(
                "listening",
                "Accuracy against listening time.",
                eeg,
                ACCURACY,
                listening,
                "greater",
                True,
            ),
            Course(
                "bit_rate",
                "Bits per minute, with no time between trials.",
                eeg,
                rate,
                bits,
                is_log=True,
            ),
        ],
        warnings=[leak] * (typical.get("procedure") == "published"),
    )


def fnirs(typical: Report) -> Description:
    base, name, unit = decoder(typical), typical.get("chromophore"), typical.get("unit")

    def responses(saved: Report) -> Any:
        labels = {"panel": "chromophore", "channel": "channel", "curve": "class"}
        rows = description.columns("responses", labels, x="time_s", y="response")(saved)
        before = rows["y"].where(rows["x"] <= 0).groupby([rows[key] for key in labels])
        rows = rows.assign(y=rows["y"] - before.transform("mean").fillna(0), null=0.0)
        return rows if saved.get("unit") == unit else rows[:0]

    def by_channel(saved: Report) -> Any:
        rows = responses(saved)
        rows = rows[rows["panel"] == name]
        wide = rows.pivot(index=["channel", "x"], columns="curve", values="y")
        wide = wide.reindex(rows["channel"].unique(), level=0)
        pairs = islice(combinations(rows["curve"].unique(), 2), 3)
        wide = pd.DataFrame({f"{a} − {b}": wide[a] - wide[b] for a, b in pairs} or wide)
        rows = wide.melt(var_name="curve", value_name="y", ignore_index=False).reset_index()
        return rows.rename(columns={"channel": "panel"}).assign(null=0.0)

    def contrasts(saved: Report) -> Any:
        labels = {key: key for key in ("chromophore", "channel", "contrast")}
        rows = description.columns("contrasts", labels, value="sum_of_weights")(saved)
        return rows[(rows["chromophore"] == name) & (saved.get("unit") == unit)]

    time = time_from(typical)
    about_mean = "Haemodynamic responses from their level before the event, over all long channels."
    about_each = f"The difference between the classes' {name} responses in each long channel."
    about_sums = f"The summed {name} weights of each channel and contrast."
    return replace(
        base,
        courses=[
            *base.courses,
            Course("responses", about_mean, time, Measure("change", unit), responses),
            Course("channel_responses", about_each, time, Measure(f"Δ{name}", unit), by_channel),
        ],
        items=[
            Items(
                "channel_contrasts",
                about_sums,
                ["channel", "contrast"],
                Measure("sum", unit),
                contrasts,
            )
        ],
    )


def _subject(saved: Report) -> str:
    classes, window_s = " against ".join(saved.get("classes") or ()), saved.get("window_s")
    signal = saved.get("chromophore") or "EEG"
    event = event_of(saved) if saved.get("sessions") else "marker"
    when = " at {:g} to {:g} s after the {}".format(*window_s, event) if window_s else ""
    return f" of decoding {classes}, from {signal}{when}," * bool(classes)


def event_of(saved: Report) -> str:
    return (saved.get("parameters", "event") or "event").replace("_", " ")


def time_from(saved: Report) -> Measure:
    return Measure(f"time from the {event_of(saved)}", "s")


def _over_windows(typical: Report, name: str, caption: str) -> Course:
    grows = name in ("growing", "latency")
    axis = f"{'end' if grows else 'middle'} of the window, from the {event_of(typical)}"
    read, shaded = partial(_windows, name, grows), None if grows else typical.get("window_s")
    return Course(name, caption, Measure(axis, "s"), ACCURACY, read, "greater", shaded=shaded)


def _windows(name: str, grows: bool, saved: Report) -> Any:
    numbers = {"start": "start_s", "stop": "stop_s", "y": "accuracy", "null": "chance"}
    rows = description.columns(name, {"curve": "curve"}, **numbers)(saved)
    if split_by := saved.get("parameters", "split_by"):
        named = {
            level: f"{split_by} {level}" for level in saved.get("splits") or () if level != ALL
        }
        rows["curve"] = rows["curve"].replace(named)
    rows["null"] += raised_by(saved)
    return rows.assign(x=rows["stop"] if grows else (rows["start"] + rows["stop"]) / 2)


def _regions(saved: Report) -> dict[str, float]:
    """Without each one's number of channels, which pruning changes."""
    scores = description.column_means("regions", "region", "accuracy")(saved)
    return {re.sub(r" \(\d+\)$", "", name): score for name, score in scores.items()}
