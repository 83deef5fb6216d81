"""`cueline hrtf info`: a description and a figure of one HRTF set."""

import itertools
import re
from pathlib import Path
from typing import Annotated

import typer

from ....common.errors import CuelineError
from ..shared import options
from ..shared.terminal import note, print_columns

_FIGURE_SUFFIXES = (".png", ".svg", ".pdf")


def info(
    name: Annotated[str, typer.Argument(metavar="SET", help="kemar, cipic:003 or a path.")],
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The figure: .png, .svg or .pdf. Default: a new file."),
    ] = None,
    flip_ears: options.FlipEars = False,
    diffuse_field: options.DiffuseField = False,
    headphones: options.Headphones = None,
) -> None:
    """Describe a set, and draw its cues, spectra and directions."""
    from ....hrtf import load_hrtf
    from ....hrtf.cues import ild_db, itd_us

    if out and (out.suffix.lower() not in _FIGURE_SUFFIXES or out.is_dir()):
        raise CuelineError(f"{out}: no figure can be written there; name a .png, .svg or .pdf file")
    hrtf = load_hrtf(name, flip_ears=flip_ears, diffuse_field=diffuse_field, headphones=headphones)
    applied = {
        "flipped": flip_ears,
        "diffuse-field equalised": diffuse_field,
        "headphones equalised": headphones,
    }
    title = ", ".join([hrtf.name, *(text for text, wanted in applied.items() if wanted)])
    n_directions, _, n_taps = hrtf.impulse_responses.shape
    lowest, highest = hrtf.elevation_deg.min(), hrtf.elevation_deg.max()
    pair = hrtf.impulse_response(45, 0, hrtf.rate)[None]
    cues = f"ITD {itd_us(pair, hrtf.rate)[0]:.0f} us, ILD {ild_db(pair)[0]:.1f} dB"
    print_columns(
        [
            ("set", title),
            ("directions", f"{n_directions}, at elevations from {lowest:.4g} to {highest:.4g} deg"),
            ("rate", f"{hrtf.rate} Hz"),
            ("taps", f"{n_taps} ({1000 * n_taps / hrtf.rate:.1f} ms)"),
            ("at +45 deg", f"{cues} (positive: the right ear is earlier, louder)"),
            ("licence", hrtf.licence),
            ("citation", hrtf.citation),
            ("fingerprint", hrtf.fingerprint),
        ]
    )
    note(*filter(None, [*hrtf.notes, hrtf.far_warning(45, 0)]))

    from ....hrtf.figure import write_figure

    out = out or _unused_path(hrtf.name)
    write_figure(hrtf, title, out)
    print(f"Wrote {out}")


def _unused_path(name: str) -> Path:
    stem = "hrtf-" + re.sub(r"\W+", "-", re.sub(r"\.(sofa|mat|zip)$", "", name)).strip("-")[:100]
    paths = (Path(f"{stem}{f'-{n}' if n > 1 else ''}.png") for n in itertools.count(1))
    return next(path for path in paths if not path.exists())
