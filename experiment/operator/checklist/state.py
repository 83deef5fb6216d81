"""One pass through the list: what has been found, what the operator has said, and the verdict."""

from dataclasses import replace

from ..remote.run_request import RunRequest
from .client import CheckProcess, Task
from .ear_check import UNCHECKED, EarCheck, Heard
from .items import TITLES, Item


class Checklist:
    """No method waits, so a window may ask as often as it likes.

    It takes over from `before`. The ear check holds while listener and rig stay the same, but
    consents are given anew for each run.
    """

    def __init__(self, request: RunRequest, before: "Checklist | None" = None) -> None:
        self.request = request
        self.consents: set[str] = set()
        """The keys of the items whose `consent` the operator has given."""
        self._listener = request.participant, request.session, request.rig, _saved_ns(request)
        self._ears = before._ears if before and before._listener == self._listener else None
        self._checks = self._work = CheckProcess(Task(request), before._work if before else None)
        self._ear_check: EarCheck | None = None

    @property
    def is_busy(self) -> bool:
        """A child process has the devices."""
        return not self._work.is_over.is_set()

    @property
    def items(self) -> dict[str, Item]:
        """Those that have been checked so far."""
        items = {item.key: item for item in self._checks.items}
        if self._ear_check and self._work.items:
            (self._ears,), self._ear_check = self._work.items, None
        if self._ears and items.get("ears") == UNCHECKED:
            items["ears"] = self._ears
        return items

    @property
    def can_check_ears(self) -> bool:
        return UNCHECKED in self._checks.items and not self.is_busy

    @property
    def tone_number(self) -> int | None:
        """Of the tone that is playing or awaits its answer, during an ear check."""
        return self._ear_check.number if self._ear_check else None

    def play_tone(self) -> None:
        """Begins the ear check, or plays its tone again."""
        self._ear_check = self._ear_check or EarCheck()
        self._work = CheckProcess(Task(self.request, self._ear_check.to_play[0]), self._work)

    def answer(self, heard: Heard) -> None:
        assert self._ear_check
        if verdict := self._ear_check.answer(heard):
            self._ears, self._ear_check = verdict, None
        else:
            self.play_tone()

    def cancel(self) -> None:
        self._work.cancel()

    @property
    def obstacles(self) -> list[str]:
        """The titles of the items that keep the run from starting."""
        passed = {
            key
            for key, item in self.items.items()
            if item.light != "red" and (not item.consent or key in self.consents)
        }
        return [title for key, title in TITLES.items() if key not in passed]

    def approved_request(self) -> RunRequest | None:
        """With the operator's consents, if the run may start."""
        if self.is_busy or self.obstacles or self._ear_check:
            return None
        loud, uncalibrated = "level" in self.consents, "calibration" in self.consents
        return replace(self.request, confirm_loud=loud, uncalibrated=uncalibrated)


def _saved_ns(request: RunRequest) -> int | None:
    try:
        return request.rig.stat().st_mtime_ns if request.rig else None
    except OSError:
        return None
