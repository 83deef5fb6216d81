"""Telling which runs a study rests on, which it does not, and what to beware of."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

import pandas as pd

from ..findings import Part, Section, Table
from .jobs import Job
from .roster import FAILED, PARTICIPANT, Roster

_MAX_SHOWN = 40


def run_table(roster: Roster) -> pd.DataFrame:
    rows = [(r.participant, r.name, r.fate, r.why, str(r.folder)) for r in roster.runs]
    return pd.DataFrame(rows, columns=pd.Index(["participant", "run", "status", "why", "folder"]))


def failed_participants(roster: Roster) -> dict[str, str]:
    """Those who have no result because of a fault, with every cause."""
    analysed, causes = roster.by_participant(), defaultdict(list)
    for run in roster.runs:
        if run.fate == FAILED and run.participant not in analysed:
            causes[run.participant].append(run.why)
    return {name: "\n".join(dict.fromkeys(own)) for name, own in causes.items()}


def twins(jobs: Mapping[str, Job]) -> dict[str, str]:
    """For each participant whose recording is an earlier one's too, that earlier one."""
    owners: dict[str, str] = {}
    found = {}
    for name, job in jobs.items():
        for recording in (own for run in job.runs for own in run.recordings):
            if (owner := owners.setdefault(recording.samples, name)) != name:
                found[name] = owner
    return found


def cautions(roster: Roster, jobs: Mapping[str, Job]) -> Iterator[str]:
    yield from roster.warnings
    analysed = roster.by_participant()
    lost = (run.participant for run in roster.runs if run.fate == FAILED)
    if partly := [name for name in dict.fromkeys(lost) if name in analysed]:
        yield f"A run of {', '.join(partly)} failed, and only their other runs are analysed."
    if pooled := [name for name, runs in analysed.items() if len({r.session for r in runs}) > 1]:
        yield f"Several visits of {', '.join(pooled)} are pooled; --session chooses one."
    for name, owner in twins(jobs).items():
        yield f"{name} has the same recording as {owner}, so the two are not independent."
    users = defaultdict(list)
    for name, job in jobs.items():
        for setting, own in job.named.items():
            users[setting, own.path].append(name)
    for (setting, _), names in users.items():
        if len(names) > 1:
            yield (
                f"{', '.join(names)} share one {setting}. In --set, {PARTICIPANT} stands for each "
                "one's ID."
            )


def runs_section(roster: Roster) -> Section:
    rows = run_table(roster).drop(columns="folder")
    remarked = rows.loc[rows["why"] != ""]
    text = f"Of {len(rows)} runs of {roster.protocol}, {len(roster.used)} were analysed."
    parts: list[Part] = [" ".join([text, *roster.notes])]
    if len(remarked):
        parts.append(
            Table("run_remarks", "Runs that failed, were left out or unfinished.", remarked)
        )
    return Section("Runs", [*parts, Table("runs", "Every run.", rows, len(rows) <= _MAX_SHOWN)])
