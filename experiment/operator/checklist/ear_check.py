"""The ear check: a tone in each ear, in an order that the operator does not know."""

import random
from dataclasses import dataclass, field
from typing import Literal

from ...devices.probe.messages import EARS, Ear
from .items import Item

Heard = Literal["left", "right", "both", "nothing"]

_SWAPPED = 'Turn the earphones round, or swap their plugs or "ear_channels" in the rig.'
_CURES = {
    "both": "Switch off mono and spatial sound in the system's settings, and push the plug home.",
    "nothing": "Check the plug, the ear tip and the sound device. Leave the volume as calibrated.",
}
UNCHECKED = Item(
    "ears",
    "amber",
    "Not checked yet.",
    "With the earphones on, play two quiet tones, and ask which ear each was in.",
)


@dataclass
class EarCheck:
    """Both ears are tried, because one that is right says nothing of a dead earphone."""

    to_play: list[Ear] = field(default_factory=lambda: random.sample(EARS, 2))

    @property
    def number(self) -> int:
        """Of the tone that is due, from 1."""
        return len(EARS) - len(self.to_play) + 1

    def answer(self, heard: Heard) -> Item | None:
        """The verdict, or None if another tone is due."""
        played = self.to_play.pop(0)
        if heard != played:
            where = {"both": "in both ears", "nothing": "in neither"}.get(heard, f"on the {heard}")
            finding = f"The tone for the {played} ear was heard {where}."
            return Item("ears", "red", finding, _CURES.get(heard, _SWAPPED))
        return (
            None if self.to_play else Item("ears", "green", "Each tone was heard in its own ear.")
        )
