"""A whole study: each participant's report, and the group's."""

import json
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from ...common.errors import CuelineError
from ...common.files import cache_folder
from ...common.locks import WriterLock
from ...protocols.language.analyses import Dct
from ...sessions.folder import participant_folder
from ..dct.across_participants import across_section, decode_across, with_flaw
from ..dct.stored_features import Features
from ..group import GroupResults, summarise_group
from ..group.saved_reports import read_reports
from ..group.validity import group_flaw
from ..parallel import working
from ..report.saving import REPORT, RESULTS, saved_files
from . import included_runs
from .cache import Cache, features_in, report_in
from .cluster import Cluster
from .jobs import Job, key_of
from .report_folders import ReportFolders
from .roster import FAILED, Roster, make_roster, most_common
from .scheduling import LocalCores, Outcome, Scheduler

ACROSS = "across_participants"


@dataclass(frozen=True, eq=False)
class StudyResults:
    """`reports` has each participant's folder, and `failed` the cause for each who has none.

    `computed` names those who were not in the cache. `runs` has a row for each run that was found.
    """

    report: Path
    group: GroupResults
    reports: dict[str, Path]
    computed: list[str]
    failed: dict[str, str]
    runs: pd.DataFrame
    notes: list[str]


def analyze_study(
    folders: str | Path | Sequence[str | Path],
    out: str | Path,
    *,
    protocol: str | None = None,
    sessions: str | Sequence[str] = (),
    settings: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    cache: str | Path | None = None,
    overwrite: bool = False,
    progress: bool = False,
    **reading: Any,
) -> StudyResults:
    """Writes each participant's report to `out`/sub-ID, and the group's to `out`.

    `folders` are data folders, participants' folders or sessions. `sessions` are the visits to
    keep, such as "1". `scheduler` is the address of a Dask cluster. The rest is as for `analyze`.
    A participant who cannot be analysed is listed, and it is an error only if nobody can.
    """
    paths = [Path(f) for f in ([folders] if isinstance(folders, (str, Path)) else folders)]
    visits, out = [sessions] if isinstance(sessions, str) else list(sessions), Path(out)
    reading = {key: own for key, own in reading.items() if own is not None and own is not False}
    roster = make_roster(paths, protocol, visits, settings or {})
    _require_anybody(roster)
    asked = {"protocol": roster.protocol, "visits": sorted(visits), "settings": settings or {}}
    asked = json.loads(json.dumps(asked | {"reading options": reading}, default=str))
    delivery, everybody = (
        ReportFolders(asked, overwrite),
        [*{r.participant: 0 for r in roster.runs}],
    )
    delivery.require_room(out, everybody)
    for name in roster.by_participant():
        delivery.require_room(participant_folder(out, name))
    kept = Cache(Path(cache) if cache else cache_folder() / "results")

    def deliver(job: Job, bundle: bytes) -> None:
        delivery.write(participant_folder(out, job.participant), report_in(bundle, job.paths))

    lock = WriterLock(out / ".lock", "another analysis is writing here; let it end first")
    with (
        working(jobs, progress),
        closing(LocalCores(jobs) if scheduler is None else Cluster(scheduler)) as workers,
        lock,
    ):
        outcome = Scheduler(roster, workers, kept, deliver).run(reading)
        workers.close()
        _require_anybody(roster)
        results = _summarise(roster, outcome, kept, out)
        delivery.write(out, saved_files(results.group.save), everybody)
    kept.forget_unused()
    return results


def _require_anybody(roster: Roster) -> None:
    if roster.used:
        return
    causes = {run.why for run in roster.runs if run.fate == FAILED}
    if len(causes) == 1 and sum(run.fate == FAILED for run in roster.runs) > 1:
        raise CuelineError(*causes)
    lines = (f"{run.participant}, {run.name}: {run.why}" for run in roster.runs)
    raise CuelineError(f"no run of {roster.protocol} could be analysed:", *lines)


def _summarise(roster: Roster, outcome: Outcome, cache: Cache, out: Path) -> StudyResults:

    jobs = {name: outcome.jobs[name] for name in roster.by_participant()}
    reports = {name: participant_folder(out, name) for name in jobs}
    failed, runs = included_runs.failed_participants(roster), included_runs.run_table(roster)
    warnings = list(included_runs.cautions(roster, jobs))
    there = (path.parent for path in sorted(out.glob(f"sub-*/{RESULTS}")))
    if earlier := [folder.name for folder in there if folder not in reports.values()]:
        warnings.append(f"The reports in {', '.join(earlier)} are earlier ones, and do not count.")
    about = {"protocol": roster.protocol, "notes": roster.notes}
    values: dict[str, Any] = {"study": about | {"runs": runs.to_dict("records")}}
    sections = [included_runs.runs_section(roster)]
    usual = most_common(job.settings for job in jobs.values())
    if isinstance(usual, Dct):
        twins = included_runs.twins(jobs)
        keys = {name: outcome.keys[name] for name in jobs if name not in twins}
        flaw = group_flaw(read_reports({name: reports[name] for name in keys}, {}))
        values[ACROSS] = with_flaw(_across(keys, usual, cache), flaw)
        sections.insert(0, across_section(values[ACROSS]))
    group = summarise_group(reports, failed, sections, values, usual.seed)
    group = replace(group, values=group.values | {"warnings": [*warnings, *group.warnings]})
    computed = [name for name in jobs if name in outcome.computed]
    return StudyResults(out / REPORT, group, reports, computed, failed, runs, roster.notes)


def _across(keys: Mapping[str, str], settings: Dct, cache: Cache) -> dict[str, Any]:

    def load(name: str) -> Features:
        if bundle := cache.get(keys[name]):
            return Features.from_bytes(features_in(bundle))
        raise CuelineError(f"the result of {name} has just gone from the cache; analyse again")

    key = key_of(ACROSS, keys, settings.model_dump(mode="json"))
    if not (found := cache.get(key)):
        cache.put(key, found := json.dumps(decode_across([*keys], load, settings)).encode())
    return json.loads(found)
