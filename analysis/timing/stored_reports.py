"""The reports in a self-test's folder. Each measurement gets a new one, and none is replaced."""

from datetime import datetime
from pathlib import Path

from pydantic import BaseModel, ValidationError

from ...common.errors import CuelineError
from ...common.files import read_json
from ..report.saving import REPORT

FORMAT = 1
VALUES = "timing.json"


class StoredReport(BaseModel):
    """The words of a report, and the rig's settings that would cancel its lags."""

    page: Path
    started: datetime
    statements: list[str]
    warnings: list[str]
    limits: list[str]
    to_store: dict[str, float]

    @property
    def when(self) -> str:
        return f"{self.started.astimezone():%Y-%m-%d %H:%M}"


def next_report_folder(folder: Path) -> Path:
    return folder / f"report-{_last_number(folder) + 1}"


def read_report(folder: Path) -> StoredReport | None:
    """The latest report of the self-test in `folder`."""
    path = folder / f"report-{_last_number(folder)}" / VALUES
    if not path.is_file():
        return None
    try:
        return StoredReport.model_validate(
            read_json(path, FORMAT) | {"page": path.with_name(REPORT)}
        )
    except ValidationError:
        raise CuelineError(f"{path} is damaged; measure again with --from") from None


def _last_number(folder: Path) -> int:
    endings = (path.name.removeprefix("report-") for path in folder.glob("report-*"))
    return max((int(ending) for ending in endings if ending.isdecimal()), default=0)
