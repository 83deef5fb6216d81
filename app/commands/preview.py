"""`cueline preview`: a protocol as a page to look at and listen to."""

from pathlib import Path
from typing import Annotated

import typer

from ...common.errors import CuelineError
from .shared import options
from .shared.terminal import note


@options.with_groups
def preview(
    protocol: options.ProtocolName,
    participant: options.Participant,
    out: Annotated[Path, typer.Option(metavar="FILE.html", help="The page to write.")],
    rig: options.RigFile = None,
    *,
    planning: options.PlanOptions,
    overwrite: options.Overwrite = False,
) -> None:
    """Write one offline page with a run's design, timelines, screens, sounds and methods."""
    from ...common.files import write_text
    from ...experiment.devices.display.screens import NOMINAL_SIZE_PX, canvas_for
    from ...protocols.preview import Setup, is_preview, preview_page

    if out.is_dir():
        raise CuelineError(f"{out} is a folder; name a file, such as {out / 'preview.html'}")
    if out.exists() and not (overwrite or is_preview(out)):
        raise CuelineError(
            f"{out} exists already, and is not a preview; choose another --out, or add --overwrite"
        )
    checked = planning.checked_run(protocol, participant, rig)
    note(*checked.warnings)
    setup = Setup(
        checked.bank,
        canvas_for(NOMINAL_SIZE_PX, checked.rig.display, checked.plan.settings),
        checked.exposure,
        checked.rig.levels.max_db_spl,
        checked.rig.calibration is not None,
        checked.warnings,
    )
    write_text(out, preview_page(checked.plan, setup))
    print(f"Wrote {out} ({out.stat().st_size / 1e6:.1f} MB). Open it in a browser.")
