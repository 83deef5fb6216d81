"""Which of the runs in a data folder make up the study, and why the others do not."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from ...common.errors import CuelineError, suggest
from ...common.names import folded
from ...protocols.language.analyses import Analysis
from ...protocols.planning.plan import label
from ...sessions import read_session
from ...sessions.attachments import find_recordings
from ...sessions.listing import sessions_in
from ...sessions.record import SessionRecord
from ..pipeline import settings_of
from .jobs import RECORDING_SETTINGS

T = TypeVar("T")
USED, LEFT_OUT, FAILED = "analysed", "left out", "failed"
PARTICIPANT = "{participant}"

_PREPARATORY = ("behaviour", "eog")
_MUST_AGREE = ("method", "classes")


@dataclass(eq=False)
class Run:
    """`why` is the cause if it is not analysed, and otherwise a remark or nothing."""

    folder: Path
    participant: str
    session: str
    protocol: str
    fate: str = USED
    why: str = ""
    number: int = 0
    is_complete: bool = False
    is_simulated: bool = False
    started: str = ""
    written_method: str = ""
    settings: Analysis | None = None

    @property
    def name(self) -> str:
        return f"ses-{self.session}/{self.folder.name}"

    def drop(self, fate: str, why: str) -> None:
        self.fate, self.why = fate, why


@dataclass
class Roster:
    """`runs` are those of the protocol and the visits that were asked for, in order."""

    protocol: str
    runs: list[Run]
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def used(self) -> list[Run]:
        return [run for run in self.runs if run.fate == USED]

    def by_participant(self) -> dict[str, list[Run]]:
        """The runs that are used."""
        found = defaultdict(list)
        for run in self.used:
            found[run.participant].append(run)
        return dict(found)


def make_roster(
    paths: Sequence[Path], protocol: str | None, visits: Sequence[str], changes: Mapping[str, Any]
) -> Roster:
    runs = sorted(map(_found, _folders(paths)), key=_in_order)
    labels = [*dict.fromkeys(run.session for run in runs)]
    wanted = [label("session", visit) for visit in visits]
    for visit in (visit for visit in wanted if visit not in labels):
        raise CuelineError(f'--session: no run is of the visit "{visit}"; {suggest(visit, labels)}')
    roster = _of_one_protocol([r for r in runs if not wanted or r.session in wanted], protocol)
    for run in roster.used:
        _look_into(run, changes)
    _drop_twins(roster)
    if any(not run.is_simulated for run in roster.used):
        for run in (run for run in roster.runs if run.is_simulated and run.fate != LEFT_OUT):
            run.drop(LEFT_OUT, "it is dry or simulated, and the study has real runs")
    _agree_on_settings(roster)
    return roster


def _folders(paths: Sequence[Path]) -> list[Path]:
    if not paths:
        raise CuelineError("no folder is given; name the data folder")
    found: dict[Path, None] = {}
    for path in paths:
        if not (inside := sessions_in(path)):
            raise CuelineError(
                f"{path}: there is no session in it; name the folder that holds the sub-... folders"
            )
        found |= dict.fromkeys(folder.resolve() for folder in inside)
    return list(found)


def _found(folder: Path) -> Run:
    try:
        record = SessionRecord.load(folder)
        participant = label("participant", record.participant)
    except (CuelineError, OSError) as error:
        visit, person = folder.parent.name, folder.parent.parent.name
        names = person.removeprefix("sub-"), visit.removeprefix("ses-")
        return Run(folder, *names, re.sub(r"_run-\d+$", "", folder.name), FAILED, str(error))
    section = record.protocol.resolved.get("analysis")
    return Run(
        folder,
        participant,
        record.session,
        record.protocol.name,
        number=record.run,
        is_complete=record.status == "complete",
        is_simulated=record.simulated or record.dry,
        started=record.sittings[0].started if record.sittings else "",
        written_method=str(section.get("method")).lower() if isinstance(section, dict) else "",
    )


def _in_order(run: Run) -> tuple[Any, ...]:
    """P2 before P10, and the same in whatever order the folders were named."""

    def natural(text: str) -> list[Any]:
        return [int(w) if n % 2 else w for n, w in enumerate(re.split(r"(\d{1,18})", text))]

    who = natural(run.participant), run.participant
    return *who, natural(run.session), run.number, run.folder


def _of_one_protocol(runs: list[Run], wanted: str | None) -> Roster:
    readable = [run for run in runs if run.fate == USED]
    counts = Counter(run.protocol for run in readable or runs)
    tasks = {run.protocol for run in readable if run.written_method not in _PREPARATORY}
    if wanted is not None:
        if not (fitting := [name for name in counts if _plain(name) == _plain(wanted)]):
            raise CuelineError(f'--protocol: no run is of "{wanted}"; {suggest(wanted, counts)}')
        chosen = wanted if wanted in fitting else fitting[0]
    elif len(counts) == 1 or len(tasks) == 1:
        chosen = next(iter(tasks or counts))
    else:
        raise CuelineError(
            f"the runs are of several protocols: {_counted(counts)}; choose one with --protocol"
        )
    # Of a run that cannot be read, only the folder's name tells the protocol.
    others = {_plain(name) for name in counts} - {_plain(chosen)}
    own = [
        run
        for run in runs
        if (run.protocol == chosen if run.fate == USED else _plain(run.protocol) not in others)
    ]
    roster = Roster(chosen, own)
    if rest := Counter(run.protocol for run in runs if run not in own):
        roster.notes.append(
            f"The study is of {chosen}. Runs of other protocols are passed over: {_counted(rest)}."
        )
    return roster


def _plain(name: str) -> str:
    return re.sub(r"\W+", "-", folded(name)).strip("-")[:60]


def _counted(counts: Counter[str]) -> str:
    return ", ".join(f"{name} ({n})" for name, n in sorted(counts.items()))


def _look_into(run: Run, changes: Mapping[str, Any]) -> None:
    own = {
        key: value.replace(PARTICIPANT, run.participant) if isinstance(value, str) else value
        for key, value in changes.items()
    }
    try:
        session = read_session(run.folder)
        practice = {block.block for block in session.record.blocks if block.practice}
        n_trials = sum(trial["block"] not in practice for trial in session.trials)
        if not n_trials:
            return run.drop(LEFT_OUT, "no trial was finished, beyond any practice")
        run.settings = settings_of(session, own, False)
        if not run.is_complete:
            if run.settings.needs_recording and not find_recordings(run.folder):
                return run.drop(LEFT_OUT, "it is unfinished, and has no recording")
            run.why = f"it is unfinished, with {n_trials} trials"
    except (CuelineError, OSError) as error:
        run.drop(FAILED, str(error))


def _drop_twins(roster: Roster) -> None:
    firsts: dict[tuple[str, str, int, str], Run] = {}
    spellings: dict[str, str] = {}
    for run in roster.used:
        first = firsts.setdefault((run.participant, run.session, run.number, run.started), run)
        spelt = spellings.setdefault(folded(run.participant), run.participant)
        if first is not run:
            run.drop(LEFT_OUT, f"it is a copy of {first.folder}")
        elif spelt != run.participant:
            run.drop(
                FAILED,
                f'{run.folder}: "{run.participant}" differs from the participant "{spelt}" only in '
                'letter case; correct "participant" in its session.json',
            )
        elif (person := run.folder.parent.parent.name).startswith("sub-") and folded(
            person
        ) != folded(f"sub-{run.participant}"):
            roster.warnings.append(
                f"{run.name} lies in {person}, but its session.json says {run.participant}, and "
                "it is counted so."
            )


def _agree_on_settings(roster: Roster) -> None:
    """Participants may differ, as in a counterbalanced ear. Trials that are pooled may not."""
    dumps = {
        run: run.settings.model_dump(mode="json", exclude=set(RECORDING_SETTINGS))
        for run in roster.used
        if run.settings
    }
    if not dumps:
        return
    usual = most_common(dumps.values())
    for run, own in dumps.items():
        if keys := [key for key in _MUST_AGREE if own[key] != usual[key]]:
            run.drop(FAILED, _disagreement(run, keys, "most runs"))
    for runs in roster.by_participant().values():
        own = [dumps[run] for run in runs]
        kept = usual if usual in own else most_common(own)
        for run in runs:
            if keys := _differing(dumps[run], kept):
                run.drop(FAILED, _disagreement(run, keys, "the participant's other runs"))


def most_common(settings: Iterable[T]) -> T:
    every = list(settings)
    counts = Counter(map(repr, every))
    return max(every, key=lambda own: counts[repr(own)])


def _differing(one: Mapping[str, Any], other: Mapping[str, Any]) -> list[str]:
    return [key for key in one if one[key] != other[key]]


def _disagreement(run: Run, keys: Sequence[str], others: str) -> str:
    return (
        f"{run.folder}: its analysis differs from that of {others} in {', '.join(keys)}; give all "
        "the same with --set"
    )
