"""A segment's pictures in time: which sprites belong on the screens at each moment."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ....protocols.language.visuals import Video
from ....protocols.planning.timeline import Placed, Segment
from ....protocols.steps.beats import Beat, TimedVisual
from ...rig.display import Photodiode
from .screens import Display, Sprite
from .sprite_maker import Drawing, SpriteMaker
from .video_sprites import VideoSprites

_HORIZON_S = 2.5
_FIRST_S = 0.5
_FLASH_S = 0.1
_N_BEYOND = 8
_EPSILON_S = 1e-6


@dataclass(eq=False)
class Showing:
    """One thing on a screen for a time."""

    start_s: float
    stop_s: float
    placed: Placed
    screen: str | None = None

    def prepare(self, maker: SpriteMaker) -> None:
        """Starts the slow work, drawing or decoding, in the background."""

    def is_ready(self) -> bool:
        return True

    def sprite(self, time_s: float) -> Sprite | None:
        """The sprite at this time in the segment, waiting for it if it is not ready."""

    def close(self) -> None:
        """Frees what `prepare` took."""


class _Flash(Showing):
    """The time for which the photodiode's patch is lit."""


@dataclass(eq=False, kw_only=True)
class _Still(Showing):
    """A still picture, or the beat's prompt if `timed` is None."""

    timed: TimedVisual | None
    drawing: Drawing | None = None

    def prepare(self, maker: SpriteMaker, entered: str = "") -> None:
        if self.timed:
            self.drawing = maker.visual(self.timed.visual)
        elif self.placed.beat.prompt:
            self.drawing = maker.prompt(self.placed.beat.prompt, entered)

    def is_ready(self) -> bool:
        return self.drawing is not None and self.drawing.done()

    def sprite(self, time_s: float) -> Sprite | None:
        return self.drawing.result() if self.drawing else None


@dataclass(eq=False, kw_only=True)
class _Moving(Showing):
    video: Video
    frame_s: float

    def prepare(self, maker: SpriteMaker) -> None:
        self._maker, self._frames = maker, maker.open_video(self.video)

    def is_ready(self) -> bool:
        return self._frames.is_ready()

    def sprite(self, time_s: float) -> Sprite | None:
        last, sprite = self._frames.frame, self._frames.sprite(time_s - self.start_s)
        if last and (frame := self._frames.frame) and frame.index > last.index + 1:
            # A video with more frames than the monitor has refreshes must leave some out.
            n_refreshes = round((frame.time_s - last.time_s) / self.frame_s)
            self.placed.take.dropped_frames += max(
                min(frame.index - last.index, n_refreshes) - 1, 0
            )
        return sprite

    def close(self) -> None:
        self._maker.release(self._frames)


class PictureSchedule:
    """Prepares a segment's pictures ahead of time, and gives the sprites that are due."""

    def __init__(
        self, segment: Segment, maker: SpriteMaker, display: Display, photodiode: Photodiode | None
    ) -> None:
        self._maker, self._display, self._photodiode = maker, display, photodiode
        showings = list(self._showings(segment)) if maker.canvases else []
        self._order = {showing: index for index, showing in enumerate(showings)}
        self._later = deque(sorted(showings, key=lambda showing: showing.start_s))
        self._soon: deque[Showing] = deque()
        self._unloaded: deque[Showing] = deque()
        self._now: list[Showing] = []
        self._cued: deque[VideoSprites] = deque()

    def _showings(self, segment: Segment) -> Iterator[Showing]:
        for placed in segment.placed:
            beat, start_s = placed.beat, placed.start_s
            end_s = math.inf if beat.duration_s is None else start_s + beat.duration_s
            onsets = {}
            for timed in beat.visuals:
                stop_s = (
                    start_s
                    + timed.start_s
                    + (math.inf if timed.duration_s is None else timed.duration_s)
                )
                times = (start_s + timed.start_s, stop_s, placed, timed.visual.screen)
                onsets[timed.start_s] = stop_s
                if isinstance(timed.visual, Video):
                    yield _Moving(*times, video=timed.visual, frame_s=self._display.frame_s)
                else:
                    yield _Still(*times, timed=timed)
            if beat.prompt and beat.prompt.is_visible:
                onsets[0.0] = end_s
                yield _Still(start_s, end_s, placed, beat.prompt.screen, timed=None)
            marked = {event.start_s for event in beat.events if event.code and self._photodiode}
            for at_s in marked & onsets.keys():
                # It goes dark within the picture's own time, so that the next can flash too.
                flash_s = max(
                    min(_FLASH_S, (onsets[at_s] - start_s - at_s) / 2), self._display.frame_s
                )
                yield _Flash(start_s + at_s, start_s + at_s + flash_s, placed)

    def prepare(self) -> None:
        """Waits until the first pictures are ready."""
        self.look_ahead(0.0)
        while self._unloaded and self._unloaded[0].start_s < _FIRST_S:
            self._load_next()

    def look_ahead(self, time_s: float) -> None:
        """Starts preparing pictures that are due soon, and uploads at most one that is ready."""
        while self._later and self._later[0].start_s < time_s + _HORIZON_S:
            showing = self._later.popleft()
            showing.prepare(self._maker)
            self._soon.append(showing)
            self._unloaded.append(showing)
        if self._unloaded and self._unloaded[0].is_ready():
            self._load_next()
        elif self._cued and self._cued[0].is_ready() and (first := self._cued.popleft().sprite(0)):
            self._display.load(first)

    def look_beyond(self, beats: Sequence[Beat]) -> None:
        """Starts preparing the pictures of the beats that are likely to open the next segment."""
        videos = []
        for beat in beats if self._maker.canvases else ():
            if beat.prompt and beat.prompt.is_visible:
                self._maker.prompt(beat.prompt, "")
            for timed in beat.visuals[:_N_BEYOND]:
                if isinstance(timed.visual, Video):
                    videos.append(timed.visual)
                else:
                    self._maker.visual(timed.visual)
        self._cued = deque(self._maker.cue(videos[:_N_BEYOND]))

    def _load_next(self) -> None:
        if sprite := self._unloaded.popleft().sprite(0.0):
            self._display.load(sprite)

    @property
    def next_change_s(self) -> float:
        starts = [queue[0].start_s for queue in (self._soon, self._later) if queue]
        return min([*starts, *(showing.stop_s for showing in self._now)], default=math.inf)

    def advance(self, time_s: float) -> list[Showing]:
        """Moves on to this time, and returns what has just appeared."""
        time_s += _EPSILON_S
        new = []
        while self._soon and self._soon[0].start_s <= time_s:
            new.append(self._soon.popleft())
            if self._unloaded and self._unloaded[0] is new[-1]:
                self._unloaded.popleft()
        showings, self._now = sorted(self._now + new, key=self._order.__getitem__), []
        for showing in showings:
            if showing.stop_s > time_s:
                self._now.append(showing)
            else:
                showing.placed.take.dropped_frames += showing in new and not isinstance(
                    showing, _Flash
                )
                showing.close()
        return [showing for showing in new if showing in self._now]

    def enter(self, placed: Placed, entered: str) -> None:
        """Draws a prompt again with what has been typed or moved."""
        for showing in self._now:
            if isinstance(showing, _Still) and showing.placed is placed and not showing.timed:
                showing.prepare(self._maker, entered)

    def sprites(self, time_s: float) -> list[Sprite]:
        sprites = [sprite for showing in self._now if (sprite := showing.sprite(time_s))]
        if patch := self._photodiode:
            lit = any(isinstance(showing, _Flash) for showing in self._now)
            screens = (screen for screen in patch.screens if screen in self._maker.canvases)
            sprites += [self._maker.patch(patch, screen, lit) for screen in screens]
        return sprites

    def close(self) -> None:
        for showing in (*self._now, *self._soon):
            showing.close()
