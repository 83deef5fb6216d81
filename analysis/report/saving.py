"""Writing the files of an analysis, without ever replacing anything unasked."""

import io
import math
import tempfile
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...common.errors import CuelineError
from ...common.files import read_json, write_json, write_text
from ...common.tables import format_tsv
from ...common.text import printable

if TYPE_CHECKING:
    from ..findings import Plot, Section

FORMAT = 1
RESULTS, REPORT = "results.json", "report.html"


def require_room(out: Path, overwrite: bool, names: tuple[str, ...] = (RESULTS, REPORT)) -> None:
    """Raises if `out` is a file, or has one of `names` unless `overwrite`. Call it early too."""
    if taken := next((path for path in (out, *out.parents) if path.is_file()), None):
        raise CuelineError(f"{taken} is a file; give --out a folder")
    if not overwrite and (there := [out / name for name in names if (out / name).exists()]):
        raise CuelineError(f"{there[0]} exists already; choose another --out, or add --overwrite")


def save_report(
    out: Path,
    overwrite: bool,
    sections: Sequence["Section"],
    simulated: bool,
    values: Mapping[str, Any],
    render: Callable[[Mapping[str, str]], str],
) -> Path:
    """Writes all files and returns the page's path. `render` makes the page from the SVGs."""
    svgs = drawn(sections, simulated)
    files = part_files(sections, svgs)
    files[REPORT] = printable(render(svgs))
    require_room(out, overwrite, (RESULTS, *files))
    stale = set(_earlier_files(out)) - files.keys()
    # results.json is removed first and written last, so it never stands beside another's files.
    (out / RESULTS).unlink(missing_ok=True)
    for name, text in files.items():
        write_text(out / name, text)
    for name in stale:
        (out / name).unlink(missing_ok=True)
    write_json(out / RESULTS, _plain(values) | {"files": sorted(files)})
    return out / REPORT


def saved_files(save: Callable[[Path], Path]) -> dict[str, bytes]:
    """What `save` writes into an empty folder, by the paths inside it."""
    with tempfile.TemporaryDirectory(prefix="cueline-") as folder:
        save(Path(folder))
        paths = (path for path in Path(folder).rglob("*") if path.is_file())
        return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def drawn(sections: Sequence["Section"], simulated: bool) -> dict[str, str]:
    """Each plot as SVG, by its name."""
    from ..findings import Plot

    parts = (part for section in sections for part in section.parts)
    return {part.name: _svg(part, simulated) for part in parts if isinstance(part, Plot)}


def part_files(sections: Sequence["Section"], svgs: Mapping[str, str]) -> dict[str, str]:
    """The text of each figure and table, by the path that the page links to."""
    import pandas as pd

    from .parts import tables_of

    files = {f"figures/{name}.svg": svg for name, svg in svgs.items()}
    for name, rows in tables_of(sections).items():
        cells: Any = rows.astype(object).where(pd.notna(rows), None)
        for column in (c for c in cells if str(c).startswith("p_")):
            cells[column] = cells[column].map(_never_zero).astype(object)
        files[f"tables/{name}.tsv"] = format_tsv(list(rows.columns), cells.to_dict("records"))
    return files


def _never_zero(p_value: Any) -> Any:
    """A tiny p-value in exponent form, since a table's six decimals would round it to 0."""
    return f"{p_value:.3e}" if isinstance(p_value, float) and 0 < p_value < 1e-4 else p_value


def _earlier_files(out: Path) -> list[str]:
    """The figures and tables that the results.json in `out` lists, and no other files."""
    try:
        listed = read_json(out / RESULTS, FORMAT).get("files")
    except CuelineError:
        return []
    ours = (*out.glob("figures/*.svg"), *out.glob("tables/*.tsv"))
    names = (path.relative_to(out).as_posix() for path in ours)
    return [name for name in names if isinstance(listed, list) and name in listed]


def _svg(plot: "Plot", simulated: bool) -> str:
    from .style import FAINT, report_style

    with report_style(), io.StringIO() as text, warnings.catch_warnings():
        # The text stays text, and the browser finds a font for it.
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        figure = plot.draw()
        if simulated:
            figure.text(1, 0, "simulated data", ha="right", va="top", size=7, color=FAINT)
        metadata = {"Date": None, "Creator": None}
        figure.savefig(text, format="svg", dpi=200, metadata=metadata, bbox_inches="tight")
        # XML cannot hold the control characters that a marker or a channel may have in its name.
        return printable(text.getvalue())


def _plain(value: Any) -> Any:
    """The value for strict JSON: no NumPy types, and None for NaN and infinity."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, str):
        return printable(value)
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    if isinstance(value, (list, tuple)):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
