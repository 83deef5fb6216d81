"""`cueline plan`: a participant's trials as a table."""

import sys

from .shared import options
from .shared.terminal import note


@options.with_groups
def plan(
    protocol: options.ProtocolName,
    participant: options.Participant,
    *,
    planning: options.PlanOptions,
) -> None:
    """Print a participant's trials as a TSV table."""
    from ...common.tables import format_tsv
    from ...protocols import load_protocol, make_plan
    from ...protocols.planning.thresholds import choose_thresholds, threshold_notes

    request = planning.request(participant)
    planned = make_plan(load_protocol(protocol), request)
    note(*planned.warnings, *threshold_notes(choose_thresholds(planned, [])))
    sys.stdout.buffer.write(format_tsv(*planned.table()).encode())
