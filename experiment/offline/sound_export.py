"""Each distinct sound of a run as a file of its own, for labs that present with other software."""

import hashlib
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import soundfile

from ...common.errors import CuelineError
from ...common.files import atomic_path, sha256, write_text
from ...common.tables import format_tsv
from ...protocols.planning.soundbank import SoundBank
from ...protocols.planning.timeline import Take
from ...protocols.steps.beats import Source

FOLDER, SOUNDS, PLAYLIST = "sounds", "sounds.tsv", "playlist.tsv"
_COLUMNS = ("file", "sound", "duration", "level", "level_unit", "ear", "azimuth", "elevation")
_COLUMNS += ("modulation_hz", "modulation_phase", "sha256")

Use = tuple[float, Take, Source]
"""A sound's onset in the rendered run, its trial, and the sound."""


def export_sounds(uses: list[Use], spare: Iterable[Source], bank: SoundBank, out: Path) -> None:
    """Writes each distinct sound as a WAV file, with sounds.tsv and playlist.tsv.

    `spare` are sounds that other answers would bring. Equal samples make one file.
    """
    rows: dict[bytes, dict[str, Any]] = {}
    files: dict[Source, str] = {}
    for source in dict.fromkeys([*(source for _, _, source in uses), *spare]):
        samples = bank.render(source)
        content = hashlib.sha256(samples.tobytes()).digest()
        if content not in rows:
            row = _describe(source, bank, len(rows) + 1)
            with atomic_path(out / row["file"]) as temporary:
                try:
                    soundfile.write(temporary, samples, bank.rate, "FLOAT")
                except (soundfile.SoundFileError, AssertionError) as error:
                    raise CuelineError(f"{out / FOLDER} cannot be written ({error})") from None
            rows[content] = row | {"sha256": sha256(out / row["file"])}
        files[source] = rows[content]["file"]
    write_text(out / SOUNDS, format_tsv(_COLUMNS, rows.values()))
    playlist = [
        {"onset": onset_s, "block": take.part.block, "trial": take.trial, "file": files[source]}
        for onset_s, take, source in sorted(uses, key=lambda use: use[0])
    ]
    write_text(out / PLAYLIST, format_tsv(("onset", "block", "trial", "file"), playlist))


def _describe(source: Source, bank: SoundBank, number: int) -> dict[str, Any]:
    sound, level, is_placed = (
        source.sound,
        bank.absolute_level(source),
        source.azimuth_deg is not None,
    )
    where = f"az{source.azimuth_deg:+g}" if is_placed else sound.ear or "both"
    words = re.sub(r"[^\w.+-]+", "-", f"{sound.identity[:60]} {level.value:g}dB")
    return {
        "file": f"{FOLDER}/{number:04}_{words}_{where}.wav",
        "sound": sound.identity,
        "duration": source.duration_s,
        "level": level.value,
        "level_unit": level.unit,
        "ear": None if is_placed else where,
        "azimuth": source.azimuth_deg,
        "elevation": sound.elevation if is_placed else None,
        "modulation_hz": sound.modulation and sound.modulation.rate,
        "modulation_phase": sound.modulation and sound.modulation.phase,
    }
