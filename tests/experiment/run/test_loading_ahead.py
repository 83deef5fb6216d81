"""What the next trial needs is loaded while the participant is waited for."""

from types import SimpleNamespace

import pytest

from cueline.experiment.devices.display import video_sprites
from cueline.experiment.devices.display.picture_schedule import PictureSchedule
from cueline.experiment.devices.display.screens import canvas_for
from cueline.experiment.devices.display.sprite_maker import SpriteMaker
from cueline.experiment.rig.display import DisplayRig
from cueline.experiment.run.sound_feeder import SoundFeeder
from cueline.protocols.planning.timeline import Segment, Take
from planted.media import write_video
from support import RATE, checked, db_spl, planned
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
    paths, reader = [], video_sprites.VideoReader
    monkeypatch.setattr(
        video_sprites, "VideoReader", lambda *a, **k: paths.append(a[0]) or reader(*a, **k)
    )
    return paths


def test_a_trials_first_frame_is_on_the_display_before_its_segment_begins(tmp_path, opened):
    write_video(tmp_path / "clip.mp4")
    plan = planned(
        "steps: [{wait: space}, {duration: 1 s, show: {video: clip.mp4}}]", folder=tmp_path
    )
    (part,) = plan.trials
    wait, scene = part.beats
    maker = SpriteMaker({"center": canvas_for((64, 48), DisplayRig(), plan.settings)})
    screen = Screen()

    waiting = PictureSchedule(segment_of(part, [wait]), maker, screen, None)
    waiting.look_beyond([scene])
    wait_for(lambda: waiting.look_ahead(0.0) or screen.loaded)
    waiting.close()

    playing = PictureSchedule(segment_of(part, [scene]), maker, screen, None)
    playing.prepare()
    playing.advance(0.0)
    (shown,) = playing.sprites(0.0)
    assert (shown.key, shown.version) == (screen.loaded[0].key, 0)
    assert shown.pixels[..., :3].mean() == pytest.approx(20, abs=2)
    assert len(opened) == 1
    playing.close()
    maker.close()


def test_a_long_sound_is_rendered_once_and_during_the_wait(monkeypatch):
    ready = checked(
        "steps: [{wait: space}, {duration: 40 s, play: {tone: 1 kHz, level: 60 dB SPL}}]"
    )
    (part,) = ready.plan.trials
    wait, scene = part.beats
    calls, render, ahead = [], ready.bank.render, {}
    monkeypatch.setattr(ready.bank, "render", lambda source: calls.append(source) or render(source))
    engine = SimpleNamespace(start_s=0.0, send=lambda message: None)

    waiting = SoundFeeder(segment_of(part, [wait], (scene,)), ready.bank, engine, ahead)
    waiting.start()
    wait_for(lambda: ahead)
    waiting.stop()
    playing = SoundFeeder(segment_of(part, [scene]), ready.bank, engine, ahead)
    assert len(calls) == 1
    assert db_spl(playing.first_chunk[RATE // 10 :, :2]) == pytest.approx(60, abs=0.05)
