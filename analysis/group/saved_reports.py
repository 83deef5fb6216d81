"""The participants' saved reports, which are all that the group's is made from."""

import json
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from ...common.errors import CuelineError
from ...common.files import read_json
from ..report.saving import FORMAT, RESULTS

T = TypeVar("T")

_GUARD = "^'(?=['\\s]*[-=+@\uff1d\uff0b\uff0d\uff20])"
# These are expected to differ from one participant to the next.
_PERSONAL = ("seed", "eog_calibration")


class _NoSuchTable(Exception):
    pass


class DamagedReport(CuelineError):
    participant: str


@dataclass(frozen=True, eq=False)
class Report:
    """`values` is the participant's results.json."""

    participant: str
    folder: Path
    values: Mapping[str, Any]

    @property
    def method(self) -> str:
        return self.values["method"]

    @property
    def parameters(self) -> dict[str, Any]:
        return {k: v for k, v in (self.get("parameters") or {}).items() if k not in _PERSONAL}

    def get(self, *keys: str) -> Any:
        """A value inside results.json, or None."""
        value: Any = self.values
        for key in keys:
            value = value.get(key) if isinstance(value, Mapping) else None
        return value

    def read(self, reader: Callable[["Report"], T]) -> T | None:
        """None if it asks for a table that this analysis did not make."""
        try:
            return reader(self)
        except _NoSuchTable:
            return None

    def table(self, name: str, labels: Sequence[str], numbers: Sequence[str]) -> Any:
        """These columns, of which the labels stay text. To be called within `read`."""
        kinds: Any = dict.fromkeys(labels, str) | dict.fromkeys(numbers, float)
        if f"tables/{name}.tsv" not in (self.get("files") or ()):
            raise _NoSuchTable
        path = self.folder / "tables" / f"{name}.tsv"
        options: Any = {"keep_default_na": False, "na_values": dict.fromkeys(numbers, "n/a")}
        try:
            rows = pd.read_csv(path, sep="\t", usecols=[*kinds], dtype=kinds, **options)
        except (OSError, ValueError) as error:
            damaged = DamagedReport(f"{path}: the table is missing or damaged ({error}); remake it")
            damaged.participant = self.participant
            raise damaged from None
        # A spreadsheet would take some labels for formulas, so they were written behind a '.
        return rows.assign(**{c: rows[c].str.replace(_GUARD, "", regex=True) for c in labels})


def read_reports(reports: Mapping[str, Path | str], failed: dict[str, str]) -> list[Report]:
    """Those of the commonest method. The others, and the unreadable, are added to `failed`."""
    read = []
    for participant, folder in reports.items():
        path = Path(folder) / RESULTS
        try:
            values = read_json(path, FORMAT)
        except CuelineError as error:
            failed[participant] = str(error)
            continue
        if isinstance(values.get("method"), str) and "n_participants" not in values:
            read.append(Report(participant, Path(folder), values))
        else:
            failed[participant] = f"{path}: this is not one participant's analysis"
    for method, _ in Counter(saved.method for saved in read).most_common(1):
        for saved in (saved for saved in read if saved.method != method):
            failed[saved.participant] = f'analysed by "{saved.method}", and the group by "{method}"'
        return [saved for saved in read if saved.method == method]
    return []


def typical(group: Sequence[Report]) -> Report:
    """The first of those who have the commonest parameters."""
    keys = [json.dumps(saved.parameters, sort_keys=True) for saved in group]
    return group[keys.index(Counter(keys).most_common(1)[0][0])]


def differing_parameters(group: Sequence[Report]) -> Iterator[tuple[str, list[str]]]:
    """Each parameter that is not the same for all, and who has another value than is typical."""
    for name, value in typical(group).parameters.items():
        if others := [s.participant for s in group if s.get("parameters", name) != value]:
            yield name, others
