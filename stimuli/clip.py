"""One clip of a corpus: an utterance, its talker and its files."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Clip:
    """One utterance. `video` and `face` are None in a corpus of sounds."""

    name: str
    talker: str
    transcript: str
    duration_s: float
    audio: Path
    video: Path | None = None
    face: Path | None = None
    sex: str | None = None

    def __hash__(self) -> int:
        # A plan looks clips up many times, and paths are slow to hash.
        return hash(self.name)

    @property
    def files(self) -> tuple[Path, ...]:
        return tuple(path for path in (self.audio, self.video, self.face) if path)
