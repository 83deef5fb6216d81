"""`cueline corpus info`: what a corpus holds."""

from collections import Counter
from collections.abc import Collection
from typing import TYPE_CHECKING, Annotated

import typer

from ..shared import options
from ..shared.corpus_fit import FALLS_SHORT, ForProtocol, load_wanted, print_fit
from ..shared.terminal import print_columns

if TYPE_CHECKING:
    from ....stimuli.corpus import Corpus


def info(
    corpus: Annotated[str, typer.Argument(help="A corpus folder, demo or demo-short.")],
    protocol: ForProtocol = None,
    overrides: options.Overrides = None,
) -> None:
    """Describe a corpus, and say whether it is large enough for a protocol."""
    from ....stimuli.corpus import BUILT_IN, ensure_media, open_corpus

    wanted, opened = load_wanted(protocol, overrides), open_corpus(corpus)
    if corpus not in BUILT_IN:
        ensure_media(opened.clips)
    _print_corpus(opened)
    if wanted and not print_fit(corpus, *wanted):
        raise typer.Exit(FALLS_SHORT)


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
