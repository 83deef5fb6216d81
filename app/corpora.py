"""Commands for corpora of clips."""

import math
import sys
from collections import Counter
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..common.errors import CuelineError
from ..common.shell import quoted
from ..common.units import require_quantity
from .options import Overrides, plan_request
from .terminal import count, note, print_columns

if TYPE_CHECKING:
    from ..protocols.language.loading import Protocol
    from ..stimuli.corpus import Corpus
    from ..stimuli.corpus_import import ImportReport

FALLS_SHORT = 1
_MAX_PRINTED = 40

app = typer.Typer(no_args_is_help=True, help="Make corpora of a lab's own clips.")

ForProtocol = Annotated[
    str | None,
    typer.Option("--for", metavar="PROTOCOL", help="Say whether the corpus is large enough."),
]


@app.command("import")
def import_(
    folder: Annotated[Path, typer.Argument(help="Videos or sounds, with their transcripts.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new folder for the corpus.")],
    transcripts: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The transcript table, if not in FOLDER.")
    ] = None,
    start: Annotated[
        str, typer.Option(metavar="TIME", help="Where clips start, unless the table says.")
    ] = "0 s",
    duration: Annotated[
        str | None, typer.Option(metavar="TIME", help='Cut every clip to this, such as "3 s".')
    ] = None,
    slack: Annotated[
        str, typer.Option(metavar="TIME", help="Pad a clip that is this much too short.")
    ] = "50 ms",
    trim_silence: Annotated[
        bool, typer.Option("--trim-silence", help="Cut off leading and trailing silence.")
    ] = False,
    margin: Annotated[
        str, typer.Option(metavar="TIME", help="The silence that --trim-silence leaves.")
    ] = "100 ms",
    max_height: Annotated[
        int | None, typer.Option(metavar="PIXELS", help="Shrink videos that are taller.")
    ] = None,
    match_levels: Annotated[
        bool, typer.Option("--match-levels", help="Store all clips at one RMS level.")
    ] = False,
    protocol: ForProtocol = None,
    overrides: Overrides = None,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit with status 1 if a file or a row is skipped.")
    ] = False,
) -> None:
    """Import videos or sounds with their transcripts."""
    from ..stimuli.corpus_import import REPORT_FILE, ImportOptions, import_corpus

    options = ImportOptions(
        start_s=_seconds("--start", start),
        duration_s=None if duration is None else _seconds("--duration", duration),
        slack_s=_seconds("--slack", slack),
        trim_silence=trim_silence,
        margin_s=_seconds("--margin", margin),
        max_height_px=max_height,
        match_levels=match_levels,
    )
    wanted = _load(protocol, overrides)
    report = import_corpus(folder, out, transcripts, options)
    _print_report(report)
    print(f"The full report is {out / REPORT_FILE}")
    print(f'To use the clips: --set "corpus={out}"')
    fits = wanted is None or _print_fit(out, *wanted)
    if not fits or (strict and len(report.outcomes) > len(report.corpus.clips)):
        raise typer.Exit(FALLS_SHORT)


@app.command()
def info(
    corpus: Annotated[str, typer.Argument(help="A corpus folder, demo or demo-short.")],
    protocol: ForProtocol = None,
    overrides: Overrides = None,
) -> None:
    """Describe a corpus, and say whether it is large enough for a protocol."""
    from ..stimuli.corpus import BUILT_IN, ensure_media, open_corpus

    wanted, opened = _load(protocol, overrides), open_corpus(corpus)
    if corpus not in BUILT_IN:
        ensure_media(opened.clips)
    _print_corpus(opened)
    if wanted and not _print_fit(corpus, *wanted):
        raise typer.Exit(FALLS_SHORT)


def _seconds(option: str, text: str) -> float:
    try:
        return require_quantity(text, ("s",), ("s", "ms")).value
    except ValueError as error:
        raise CuelineError(f"{option}: {error}") from None


def _load(
    name: str | None, overrides: list[str] | None
) -> "tuple[Protocol, Mapping[str, str]] | None":
    if name is None:
        if overrides:
            raise CuelineError("--set changes a protocol's parameter; name the protocol with --for")
        return None
    from ..protocols.language.loading import load_protocol
    from ..protocols.review.corpus_fit import PARTICIPANTS, read_pools

    protocol = load_protocol(name)
    values = plan_request(PARTICIPANTS[0], "1", None, overrides, None, None).overrides
    # A misspelt parameter should not come to light only after a long import.
    read_pools(protocol, values)
    return protocol, values


def _print_report(report: "ImportReport") -> None:
    def figure(value: float, unit: str, digits: int) -> str:
        return "" if math.isnan(value) else f"{value:.{digits}f} {unit}"

    rows = [("file", "status", "duration", "level", "size", "frames/s")]
    for outcome in report.outcomes:
        clip, size, video = outcome.clip, outcome.size, outcome.source_video
        if not clip or len(report.outcomes) <= _MAX_PRINTED:
            rows.append(
                (
                    outcome.file,
                    outcome.status,
                    figure(clip.duration_s if clip else outcome.source_s, "s", 2),
                    figure(outcome.level_db_fs + outcome.gain_db, "dB FS", 1),
                    f"{size[0]}x{size[1]}" if size else "",
                    f"{video.frame_rate:.5g}" if video else "",
                )
            )
    if len(rows) > 1:
        print_columns(rows)
        sys.stdout.flush()
    for text in report.notes:
        note(text)
    for file, reason in report.skipped:
        note(f"skipped {file}: {reason}")
    clips = report.corpus.clips
    talkers = count(len({clip.talker for clip in clips}), "talker")
    causes = Counter(outcome.status for outcome in report.outcomes if outcome.is_skipped)
    why = f" ({', '.join(f'{n} {cause}' for cause, n in causes.items())})" if causes else ""
    print(f"Imported {count(len(clips), 'clip')} of {talkers}, and skipped {causes.total()}{why}.")


def _print_corpus(corpus: "Corpus") -> None:
    def extent(values: Collection[float]) -> str:
        return " to ".join(dict.fromkeys(f"{round(end(values), 2):g}" for end in (min, max)))

    clips = corpus.clips
    by_talker = Counter(clip.talker for clip in clips)
    sexes = Counter({clip.talker: clip.sex or "of unknown sex" for clip in clips}.values())
    print(corpus.name + (" (synthetic)" if corpus.synthetic else ""))
    rows = [
        ("talkers", f"{len(by_talker)}: {', '.join(f'{n} {sex}' for sex, n in sexes.items())}"),
        ("clips", f"{len(clips)}: {extent(by_talker.values())} of each talker"),
        ("with video", str(sum(clip.video is not None for clip in clips))),
        ("transcripts", f"{len({clip.transcript.casefold() for clip in clips})} different"),
        ("duration", f"{extent([clip.duration_s for clip in clips])} s"),
    ]
    print_columns(rows, "  ")


def _print_fit(corpus: str | Path, protocol: "Protocol", overrides: Mapping[str, str]) -> bool:
    from ..protocols.review.corpus_fit import check_fit

    fit = check_fit(protocol, corpus, overrides)
    if not fit.needs:
        print(f"\n{protocol.name} has no pools of clips, so it needs no corpus.")
        return True
    print(f"\n{protocol.name} needs {count(sum(n.pool.talkers for n in fit.needs), 'talker')}:")
    rows = [("pool", "needs", "the corpus has")]
    for need in fit.needs:
        pool = need.pool
        talkers = count(pool.talkers, f"{pool.sex} talker" if pool.sex else "talker")
        limit = f" of up to {pool.max_duration:g} s" if pool.max_duration else ""
        asked = f"{talkers} with {count(pool.clips, 'clip')}{limit}"
        rows.append((need.name, asked, count(need.n_suitable, "such talker")))
    print_columns(rows, "  ")
    if fit.problems:
        print("The corpus does not fit:", *fit.problems, sep="\n  ")
    else:
        print(f"The corpus is large enough, for {count(fit.n_trials, 'trial')}.")
    if fit.smaller:
        values = sorted({**overrides, **fit.smaller}.items())
        words = (f"{k}={v}" if v.isalnum() else quoted(f"{k}={v}") for k, v in values)
        print(f"It fits, for {count(fit.n_trials, 'trial')}, with:")
        print("  " + " ".join(f"--set {word}" for word in words))
    for warning in fit.warnings:
        print(f"Warning: {warning}")
    return not fit.problems
