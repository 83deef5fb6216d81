"""A self-test's report: one page, its figures and tables, and timing.json."""

from collections.abc import Mapping
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ...common.files import write_json, write_text
from ..findings import Part, Plot, Section, Table, plot_and_table
from ..report.page import Heading, render_sections
from ..report.saving import REPORT, drawn, part_files, require_room
from ..report.style import FAINT, colour, new_figure
from .edges import BEFORE_S
from .lags import Spread, probes
from .stored_reports import FORMAT, VALUES
from .summary import LAGS, Timing, in_ms, listed

_N_SWEEPS, _N_POINTS = 12, 900
_REFERENCES = {
    "clock": "the event's time on this computer's clock, which is when its markers are due",
    "stream": "the LSL marker's time stamp",
    "codes": "the trigger box's code, less its logged delay and the rig's latency for the box",
    "pulses": "the trigger pulse, plus the rig's trigger lead",
}


def save_report(
    timing: Timing, out: Path, before: Mapping[str, float], after: Mapping[str, float]
) -> Path:
    """`before` has the rig's compensations in the test, and `after` those that would be right."""
    values = {"format": FORMAT, **timing.values(), "compensated": before, "to_store": after}
    sections = [
        Section("Lags", _lag_parts(timing, before, after)),
        Section("Frames", _frame_parts(timing)),
        Section("The presenter's own log", _log_parts(timing)),
        Section("The rig", _rig_parts(timing)),
    ]
    sections = [section for section in sections if section.parts]
    svgs = drawn(sections, values["simulated"])
    started = datetime.fromisoformat(values["started"]).astimezone()
    heading = Heading(
        kind=f"rig selftest · {started:%Y-%m-%d %H:%M}",
        title="Timing self-test",
        statement=" ".join([*timing.statements, listed(timing.unmeasured)]),
        simulated=values["simulated"],
        cards=_cards(timing),
        warnings=timing.warnings,
    )
    files = part_files(sections, svgs) | {REPORT: render_sections(heading, sections, svgs)}
    require_room(out, False, (VALUES, *files))
    for name, text in files.items():
        write_text(out / name, text)
    write_json(out / VALUES, values)
    return out / REPORT


def _cards(timing: Timing) -> list[tuple[str, str, str]]:
    def card(title: str, found: Spread | None) -> tuple[str, str, str]:
        if found is None:
            return title, "–", "not measured"
        return title, in_ms(found.median_ms), f"jitter {in_ms(found.jitter_ms)}"

    is_unsynced = timing.frames and not timing.is_synced
    return [
        card("Sound lag", timing.lags.get("sound")),
        card("Picture lag", timing.lags.get("picture")),
        card("Time to draw a frame" if is_unsynced else "Frame interval", timing.frames),
    ]


def _table(name: str, caption: str, rows: Mapping[str, Spread]) -> Table:
    columns = [{"what": what, **vars(found)} for what, found in rows.items()]
    return Table(name, caption, pd.DataFrame(columns).rename(columns={"n": "n_events"}).round(3))


def _lag_parts(
    timing: Timing, before: Mapping[str, float], after: Mapping[str, float]
) -> list[Part]:
    if not (loopback := timing.loopback):
        return []
    parts: list[Part] = [
        f"Measured in {loopback.name}. A marker here is {_REFERENCES[loopback.reference]}. A sound "
        "or a flash begins where it reaches half its height. Each lag is what is left after the "
        "compensation that the rig had during the test.",
        loopback.caveat,
        *(f"Note: {note}." for note in loopback.notes),
    ]
    if timing.lags:
        rows = {LAGS[name]: lag for name, lag in timing.lags.items()}
        parts.append(_table("lags", "Positive is later. Jitter is the standard deviation.", rows))
    if "picture" in timing.lags:
        parts.append(
            "A picture appears at the refresh nearest to its marker, which spreads its light by up "
            "to a frame. That wait is logged for each picture, so the picture's lag counts from "
            "the logged time. It holds where the photodiode sat: a monitor draws from top to "
            "bottom in nearly a frame."
        )
    if after:
        rows = [{"setting": k, "in_the_test_ms": before[k], "to_store_ms": after[k]} for k in after]
        caption = "The settings that cancel these lags. Storing the lags writes them to the rig."
        parts.append(Table("settings", caption, pd.DataFrame(rows).astype({"setting": str})))
    if timing.lags.keys() & {"sound", "picture", "trigger"}:
        caption = "Each event's lag. A step is a lost buffer, and a slope of over a sample drift."
        parts.append(Plot("lags", caption, lambda: _draw_lags(timing)))
    if any(len(edges.sweeps) for edges in timing.edges.values()):
        caption = "What was recorded around the first markers. The dashed line is the median onset."
        parts.append(Plot("sweeps", caption, lambda: _draw_sweeps(timing)))
    return parts


def _frame_parts(timing: Timing) -> list[Part]:
    if not timing.frames:
        return []
    intervals_ms = np.round(1000 * timing.frame_intervals_s, 4)
    rows = pd.DataFrame({"frame": np.arange(len(intervals_ms)) + 1, "interval_ms": intervals_ms})
    caption = "From one flip to the next, with a new picture on every screen each time."
    return plot_and_table("frames", caption, lambda: _draw_frames(timing), rows)


def _log_parts(timing: Timing) -> list[Part]:
    session = timing.session
    events = {"onset": probes(session, "onset")}
    events |= {f"{n}_delay_ms": 1000 * probes(session, f"{n}_delay") for n in ("marker", "picture")}
    events |= {f"{name}_ms": 1000 * lags_s for name, lags_s in timing.lags_s.items()}
    parts: list[Part] = [
        f"Events: {len(events['onset'])}. Audio underruns: {timing.count('underruns')}. Pictures "
        f"a frame or more late: {timing.count('dropped_frames')}."
    ]
    rows = {
        "Pictures" if name == "picture" else f"Markers on {name}": delay
        for name, delay in timing.delays.items()
    }
    if rows:
        caption = (
            "How long after its event each left the presenter. Cables, boxes and monitors come on "
            "top. An LSL marker carries its event's own time, however late it leaves."
        )
        parts.append(_table("delays", caption, rows))
    parts += filter(None, [timing.uncertainty])
    return [*parts, Table("events", "Every event.", pd.DataFrame(events).round(4), shown=False)]


def _rig_parts(timing: Timing) -> list[Part]:
    record, devices = timing.session.record, timing.devices
    audio, card = record.rig["audio"], devices.get("audio", {})
    facts = {
        "sound": f"{card.get('device')} through {audio['backend']}, {audio['rate']} Hz, buffer "
        f"{card.get('buffer')}",
        "clicks": record.protocol.overrides.get("level", "")
        + ", nominal" * (not record.calibrated),
        "display layout": record.rig["display"]["layout"],
    }
    for name, screen in devices.get("display", {}).get("screens", {}).items():
        rate = f"{screen['refresh_hz']:.2f} Hz" if screen["refresh_hz"] else "no vertical sync"
        facts[f"{name} screen"] = "{} × {}, {}".format(*screen["size_px"], rate)
    outputs = (f"{o['type']} {o.get('port') or o.get('name')}" for o in record.rig["markers"])
    facts["markers"] = ", ".join(outputs) or "none"
    facts |= {name: record.versions.get(name, "") for name in ("cueline", "python", "system")}
    rows = pd.DataFrame({"part": list(facts), "as tested": list(facts.values())})
    return [Table("rig", f"{VALUES} has the whole rig, and every version.", rows)]


def _draw_lags(timing: Timing) -> Figure:
    names = [name for name in ("sound", "picture", "trigger") if name in timing.lags]
    figure, onsets_s = new_figure(2.1), probes(timing.session, "onset")
    for number, name in enumerate(names):
        axes = figure.add_subplot(1, len(names), number + 1)
        axes.plot(onsets_s - onsets_s[0], 1000 * timing.lags_s[name], ".", color=colour(number))
        axes.set(title=name.capitalize(), xlabel="Time in the test (s)", ylabel="Lag (ms)")
        lag = timing.lags[name]
        axes.set_ylim(lag.min_ms - 0.25, lag.max_ms + 0.25)
    return figure


def _draw_sweeps(timing: Timing) -> Figure:
    figure = new_figure(2.1)
    for number, (role, edges) in enumerate(timing.edges.items()):
        axes = figure.add_subplot(1, len(timing.edges), number + 1)
        times_ms = 1000 * (np.arange(edges.sweeps.shape[1]) / edges.rate - BEFORE_S)
        step = max(len(times_ms) // _N_POINTS, 1)
        for sweep in edges.sweeps[:_N_SWEEPS]:
            axes.plot(times_ms[::step], sweep[::step], color=colour(number), lw=0.6, alpha=0.5)
        if not edges.fault:
            axes.axvline(1000 * float(np.nanmedian(edges.lags_s)), color=FAINT, lw=0.8, ls="--")
        title = role.capitalize() + ": not usable" * bool(edges.fault)
        axes.set(title=title, xlabel="After the marker (ms)")
    return figure


def _draw_frames(timing: Timing) -> Figure:
    figure, intervals_ms = new_figure(1.9), 1000 * timing.frame_intervals_s
    axes = figure.add_subplot()
    axes.plot(np.arange(len(intervals_ms)) + 1, intervals_ms, ".", markersize=3)
    axes.set(xlabel="Frame", ylabel="Interval (ms)", ylim=(0, 1.15 * intervals_ms.max()))
    return figure
