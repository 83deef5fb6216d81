import threading
from fractions import Fraction

import numpy as np
import pytest
import soundfile

from cueline.common import CuelineError
from cueline.stimuli import video
from cueline.stimuli.video import VideoInfo, VideoReader, probe_video, read_frames
from planted.media import RATE, grey_steps, tone, write_video


def wait_for_frame(reader, time_s, index):
    for _ in range(5000):
        if (frame := reader.frame_at(time_s)).index == index:
            return frame
        threading.Event().wait(0.002)
    pytest.fail(f"frame {index} never came")


@pytest.mark.parametrize("suffix", [".mp4", ".mkv", ".avi", ".ts"])
def test_reordered_frames_come_in_display_order_at_their_times(tmp_path, suffix):
    path = write_video(tmp_path / f"a{suffix}")
    frames = list(read_frames(path))
    assert [frame.index for frame in frames] == list(range(25))
    assert [frame.time_s for frame in frames] == pytest.approx(np.arange(25) / 25)
    assert [frame.pixels.mean() for frame in frames] == pytest.approx(range(20, 120, 4), abs=2)
    assert probe_video(path) == VideoInfo(64, 48, pytest.approx(1), 25)


def test_uneven_time_stamps_are_kept_and_count_from_the_first_picture(tmp_path):
    path = write_video(tmp_path / "a.mkv", grey_steps(4), times_ms=[500, 530, 640, 900])
    assert [frame.time_s for frame in read_frames(path)] == [0, 0.03, 0.14, 0.4]


@pytest.mark.parametrize(
    ("rotation_deg", "shape", "corner"),
    [(90, (64, 48), (-1, 0)), (-90, (64, 48), (0, -1)), (180, (48, 64), (-1, -1))],
)
def test_a_phone_video_is_turned_upright(tmp_path, rotation_deg, shape, corner):
    picture = np.zeros((48, 64, 3), np.uint8)
    picture[:16, :16] = (255, 0, 0)
    path = write_video(tmp_path / "a.mp4", [picture], rotation_deg=rotation_deg)
    (frame,) = read_frames(path)
    assert frame.pixels.shape == (*shape, 3)
    assert frame.pixels[corner].tolist() == pytest.approx([255, 0, 0], abs=6)
    assert frame.pixels.flags.c_contiguous
    assert (probe_video(path).height, probe_video(path).width) == shape


def test_wide_pixels_are_displayed_wide(tmp_path):
    path = write_video(tmp_path / "a.mp4", pixel_aspect=Fraction(3, 2))
    assert probe_video(path).width == 96
    assert next(read_frames(path)).pixels.shape == (48, 96, 3)


@pytest.mark.parametrize(
    ("max_size", "shape"), [((32, 100), (24, 32)), ((100, 25), (25, 33)), ((999, 999), (48, 64))]
)
def test_pictures_shrink_in_proportion_and_never_grow(tmp_path, max_size, shape):
    pixels = next(read_frames(write_video(tmp_path / "a.mp4"), max_size)).pixels
    assert pixels.shape == (*shape, 3)
    assert pixels.flags.c_contiguous and pixels.dtype == np.uint8


def test_a_real_mpeg_has_its_documented_size_and_75_frames(shared_data):
    path = shared_data / "speech/grid_video/bbaf2n.mpg"
    assert probe_video(path) == VideoInfo(360, 288, pytest.approx(3, abs=0.04), 25)
    assert [frame.time_s for frame in read_frames(path)] == pytest.approx(np.arange(75) / 25)


def test_the_reader_gives_the_frame_that_is_due_and_holds_the_last(tmp_path):
    with VideoReader(write_video(tmp_path / "a.mp4", grey_steps(50))) as reader:
        reader.wait_ready()
        assert reader.frame_at(-0.01) is None
        assert reader.next_time_s == 0
        assert reader.frame_at(0.039).index == 0
        assert wait_for_frame(reader, 0.3 - 0.1, 5).time_s == 0.2
        assert reader.frame_at(0.239).index == 5
        last = wait_for_frame(reader, 60, 49)
        assert reader.frame_at(61) is last
        assert reader.next_time_s is None


def test_the_reader_decodes_only_a_little_ahead_and_closing_ends_it(tmp_path, monkeypatch):
    decoded, full, freed = [], threading.Event(), threading.Event()

    def endless(*_):
        try:
            while True:
                decoded.append(video.Frame(len(decoded), len(decoded), np.zeros((1, 1, 3))))
                if len(decoded) > video.QUEUE_FRAMES:
                    full.set()
                yield decoded[-1]
        finally:
            freed.set()

    monkeypatch.setattr(video, "read_frames", endless)
    reader = VideoReader(tmp_path / "a.mp4")
    assert full.wait(30)
    reader.close()
    assert freed.is_set()
    assert len(decoded) == video.QUEUE_FRAMES + 1


def test_the_reader_hands_on_the_decoders_error(tmp_path):
    path = tmp_path / "a.mp4"
    path.write_bytes(b"not a video" * 100)
    with VideoReader(path) as reader:
        with pytest.raises(CuelineError, match="a.mp4: the file is damaged"):
            reader.wait_ready()
        with pytest.raises(CuelineError, match="a.mp4: the file is damaged"):
            reader.frame_at(0)


def test_a_sound_is_not_a_video(tmp_path):
    soundfile.write(tmp_path / "a.wav", tone(), RATE)
    with pytest.raises(CuelineError, match="a.wav: the file has no pictures"):
        probe_video(tmp_path / "a.wav")


def test_a_playlist_is_not_followed_to_another_file(tmp_path):
    write_video(tmp_path / "real.mp4")
    (tmp_path / "list.mp4").write_text("ffconcat version 1.0\nfile real.mp4\n")
    with pytest.raises(CuelineError, match="list.mp4: .* not a sound or video"):
        probe_video(tmp_path / "list.mp4")


def test_clip_after_clip_is_decoded_on_the_same_thread(tmp_path, monkeypatch):
    path, used = write_video(tmp_path / "a.mp4"), set()

    def noting_the_thread(*arguments):
        used.add(threading.current_thread())
        yield from read_frames(*arguments)

    monkeypatch.setattr(video, "read_frames", noting_the_thread)
    for _ in range(10):
        with VideoReader(path) as reader:
            reader.wait_ready()
    assert len(used) == 1
