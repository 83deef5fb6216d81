"""`cueline spatialize`: building a stimulus set."""

import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from ...common.allocator import reuse_freed_memory
from ...common.errors import CuelineError
from ...common.text import parse_number
from ...common.units import require_quantity
from ...common.wording import count
from .shared import options
from .shared.terminal import note

SOME_FAILED = 1

Shape = Literal["sine", "transposed"]
Format = Literal["wav24", "wav16", "float", "flac"]


def spatialize(
    inputs: Annotated[list[str], typer.Argument(help="Sound or video files, folders or patterns.")],
    azimuth: Annotated[
        str, typer.Option(metavar="DEG,...", help="Negative is left: --azimuth=-45,0,45")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write to.")],
    hrtf: Annotated[str, typer.Option(metavar="SET", help="kemar, cipic:003 or a path.")] = "kemar",
    elevation: Annotated[str, typer.Option(metavar="DEG,...", help="Positive is up.")] = "0",
    level: Annotated[
        str | None, typer.Option(metavar='"-25 dB FS"', help="Bring every file to this RMS level.")
    ] = None,
    modulate: Annotated[
        str | None, typer.Option(metavar='"7 Hz"', help="Modulate before the filter.")
    ] = None,
    shape: Annotated[Shape, typer.Option(help="The modulation's envelope.")] = "sine",
    phase: Annotated[
        str, typer.Option(metavar="DEG,...", help="Its phase: one, or one for each azimuth.")
    ] = "0",
    depth: Annotated[str, typer.Option(metavar='"100 %"', help="Its depth.")] = "100 %",
    channel: Annotated[options.Channel, typer.Option(help="What to take of stereo.")] = "mix",
    rate: Annotated[int | None, typer.Option(help="By default each input's own.")] = None,
    encoding: Annotated[Format, typer.Option("--format", help="Of sound files.")] = "wav24",
    aac: Annotated[bool, typer.Option("--aac", help="Give videos lossy AAC sound.")] = False,
    flip_ears: options.FlipEars = False,
    diffuse_field: options.DiffuseField = False,
    headphones: options.Headphones = None,
    jobs: Annotated[int | None, typer.Option(min=1, max=256, help="By default all cores.")] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace files that spatialize did not make.")
    ] = False,
) -> None:
    """Place sounds, or the sound of videos, at directions: one gain for all, and a manifest."""
    from ...hrtf import load_hrtf
    from ...stimuli.spatialize import Recipe
    from ...stimuli.spatialize import spatialize as build
    from ...stimuli.spatialize.finished_files import is_unfinished

    recipe = Recipe(
        load_hrtf(hrtf, flip_ears=flip_ears, diffuse_field=diffuse_field, headphones=headphones),
        _angles("azimuth", azimuth),
        _angles("elevation", elevation),
        channel=channel,
        rate=rate,
        level_db_fs=None if level is None else _quantity("level", level, "dB FS"),
        modulation_hz=None if modulate is None else _quantity("modulate", modulate, "Hz"),
        modulation_shape=shape,
        modulation_depth=_quantity("depth", depth, "%") / 100,
        phases_deg=_angles("phase", phase),
        encoding=encoding,
        aac=aac,
    )
    reuse_freed_memory()
    try:
        report = build(inputs, recipe, out, jobs=jobs, overwrite=overwrite)
    finally:
        if is_unfinished(out):
            note(f"the set in {out} is unfinished, and its levels may differ; build it again")
    note(*report.notes)
    kept = f", and kept {report.n_kept} that were finished" if report.n_kept else ""
    print(
        f"Wrote {count(report.n_written, 'file')}{kept}. The set's gain is {report.gain_db:g} dB."
    )
    print(f"Manifest: {out / report.manifest.name}", flush=True)
    if report.failures:
        print(
            f"{count(len(report.failures), 'input')} failed:",
            *report.failures,
            sep="\n  ",
            file=sys.stderr,
        )
        raise typer.Exit(SOME_FAILED)


def _quantity(option: str, text: str, unit: str) -> float:
    try:
        return require_quantity(text, (unit,), (unit,)).value
    except ValueError as error:
        raise CuelineError(f"--{option} {error}") from None


def _angles(option: str, text: str) -> tuple[float, ...]:
    numbers = [(word, parse_number(word)) for word in text.split(",")]
    return tuple(_quantity(option, word, "deg") if n is None else n for word, n in numbers)
