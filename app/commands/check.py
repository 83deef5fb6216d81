"""`cueline check`: the problems of a protocol, or else its trials, duration, levels and markers."""

from typing import TYPE_CHECKING

from ...common.allocator import collect_garbage_seldom, reuse_freed_memory
from ...common.wording import count
from .shared import options
from .shared.terminal import print_columns

if TYPE_CHECKING:
    from ...experiment.run.preflight import CheckedRun
    from ...protocols.review.summary import BlockSummary

_MAX_CONDITIONS = 24


@options.with_groups
def check(
    protocol: options.ProtocolName,
    rig: options.RigFile = None,
    participant: options.Participant = "1",
    *,
    planning: options.PlanOptions,
) -> None:
    """Find every problem in a protocol, or else show its trials, duration, levels and markers."""
    collect_garbage_seldom()
    reuse_freed_memory()
    print_report(planning.checked_run(protocol, participant, rig))


def print_report(checked: "CheckedRun") -> None:
    from ...protocols.review.summary import SECONDS_A_WAIT, clock_time, summarize

    plan, exposure, rig = checked.plan, checked.exposure, checked.rig
    summary = summarize(plan)
    print(": ".join(filter(None, [plan.protocol.name, plan.protocol.heading("title")])))

    at_most = "at most " * any(block.adaptive for block in summary.blocks)
    print(f"\nTrials: {at_most}{summary.n_trials} in {count(len(summary.blocks), 'block')}")
    for block in summary.blocks:
        _print_block(block)

    print(f"\nDuration: {at_most or 'about '}{clock_time(summary.estimated_s)}")
    if summary.n_waits:
        waits = f"{count(summary.n_waits, 'wait')} for the participant"
        print(f"  {clock_time(summary.fixed_s)} fixed, and {waits} at {SECONDS_A_WAIT:g} s each")

    if exposure.is_silent:
        print("\nSound: none")
    else:
        print(f"\nSound at the louder ear{'' if rig.calibration else ' (nominal calibration)'}:")
        rows = [
            (
                "peak level",
                f"{exposure.level_db_spl:.1f} dB SPL; the cap is {rig.levels.max_db_spl:g}",
            ),
            ("highest sample", f"{exposure.peak_db_fs:.1f} dB FS"),
            ("noise dose", f"{100 * exposure.dose:.2f} % of the NIOSH daily limit"),
        ]
        print_columns(rows, "  ")
        if exposure.hazard():
            print("  The operator must confirm this run.")

    print("\nMarkers:" if plan.markers else "\nMarkers: none")
    rows = [
        (row.code, row.event, row.meaning, summary.event_counts.get((row.event, row.code), ""))
        for row in sorted(plan.markers, key=lambda row: row.code)
    ]
    if rows:
        print_columns([("code", "event", "meaning", "planned"), *rows], "  ")

    print()
    for warning in checked.warnings:
        print(f"Warning: {warning}")
    n_warnings = len(checked.warnings)
    but = f" that stop a run, but {count(n_warnings, 'warning')} above" * bool(n_warnings)
    print(f"No problems found{but}.")


def _print_block(block: "BlockSummary") -> None:
    about = "; ".join(filter(None, [block.name, block.constants]))
    name = f" ({about})" if about else ""
    print(f"  block {block.number}{name}: {count(block.n_trials, 'trial')}")
    rows = [(n, condition) for condition, n in block.conditions.items() if condition]
    rows += [(n, f"items: {kind}" if kind else "items") for kind, n in block.items.items()]
    if len(rows) > _MAX_CONDITIONS:
        counts = [n for n, _ in rows]
        low, high = min(counts), max(counts)
        print(f"    {len(rows)} conditions, {low if low == high else f'{low} to {high}'} of each")
    elif rows:
        print_columns(rows, "    ")
