"""What the next trial needs is loaded while the participant is waited for."""

from types import SimpleNamespace

import pytest
from planted_media import write_video

from cueline.experiment.devices.display import film
from cueline.experiment.devices.display.artist import Artist
from cueline.experiment.devices.display.reel import Reel
from cueline.experiment.devices.display.screens import canvas_for
from cueline.experiment.rig.display import DisplayRig
from cueline.experiment.run.feeder import Feeder
from cueline.protocols.planning.timeline import Segment, Take
from support import RATE, cleared, db_spl, planned
from virtual_lab import wait_for


def segment_of(part, beats, upcoming=()):
    segment, take = Segment(upcoming=upcoming), Take(part)
    for beat in beats:
        segment.add(beat, take)
    return segment


class Screen:
    frame_s = 1 / 60

    def __init__(self):
        self.loaded = []

    def load(self, sprite):
        self.loaded.append(sprite)


@pytest.fixture
def opened(monkeypatch):
    paths, reader = [], film.VideoReader
    monkeypatch.setattr(film, "VideoReader", lambda *a: paths.append(a[0]) or reader(*a))
    return paths


def test_a_trials_first_frame_is_on_the_display_before_its_segment_begins(tmp_path, opened):
    write_video(tmp_path / "clip.mp4")
    plan = planned(
        "steps: [{wait: space}, {duration: 1 s, show: {video: clip.mp4}}]", folder=tmp_path
    )
    (part,) = plan.trials
    wait, scene = part.beats
    artist = Artist({"center": canvas_for((64, 48), DisplayRig(), plan.settings)})
    screen = Screen()

    waiting = Reel(segment_of(part, [wait]), artist, screen, None)
    waiting.look_beyond([scene])
    wait_for(lambda: waiting.look_ahead(0.0) or screen.loaded)
    waiting.close()

    playing = Reel(segment_of(part, [scene]), artist, screen, None)
    playing.prepare()
    playing.advance(0.0)
    (shown,) = playing.sprites(0.0)
    assert (shown.key, shown.version) == (screen.loaded[0].key, 0)
    assert shown.pixels.mean() == pytest.approx(20, abs=2)
    assert len(opened) == 1
    playing.close()
    artist.close()


def test_a_long_sound_is_rendered_once_and_during_the_wait(monkeypatch):
    ready = cleared(
        "steps: [{wait: space}, {duration: 40 s, play: {tone: 1 kHz, level: 60 dB SPL}}]"
    )
    (part,) = ready.plan.trials
    wait, scene = part.beats
    calls, render, ahead = [], ready.bank.render, {}
    monkeypatch.setattr(ready.bank, "render", lambda source: calls.append(source) or render(source))
    engine = SimpleNamespace(start_s=0.0, send=lambda message: None)

    waiting = Feeder(segment_of(part, [wait], (scene,)), ready.bank, engine, ahead)
    waiting.start()
    wait_for(lambda: ahead)
    waiting.stop()
    playing = Feeder(segment_of(part, [scene]), ready.bank, engine, ahead)
    assert len(calls) == 1
    assert db_spl(playing.first_chunk[RATE // 10 :, :2]) == pytest.approx(60, abs=0.05)
