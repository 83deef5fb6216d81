import hashlib
import shutil
import tracemalloc

import av
import numpy as np
import pytest
import soundfile
from scipy import signal

from cueline.common import CuelineError
from cueline.hrtf import load_hrtf
from cueline.hrtf.convolve import Convolver
from cueline.stimuli.audiofile import read_mono
from cueline.stimuli.spatialize import Recipe, spatialize
from cueline.stimuli.spatialize.writers import open_writer
from cueline.stimuli.video import read_frames
from planted.media import grey_steps, write_video
from support import RATE, db_spl, envelope, right_lead_s
from virtual_lab import read_tsv, wait_for


def noise(seconds=1.0, rate=RATE, amplitude=0.05, seed=0):
    return np.random.default_rng(seed).uniform(-amplitude, amplitude, round(seconds * rate))


def put(path, samples, rate=RATE, subtype="FLOAT"):
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, samples, rate, subtype if path.suffix == ".wav" else None)
    return path


def build(inputs, out, azimuths=(-45, 45), overwrite=False, jobs=None, **options):
    recipe = Recipe(load_hrtf("kemar"), azimuths, **options)
    return spatialize(inputs, recipe, out, jobs=jobs, overwrite=overwrite)


def outputs(out):
    return {row["file"]: row for row in read_tsv(out / "manifest.tsv")}


def direct(mono, azimuth, rate=RATE):
    ears = load_hrtf("kemar").impulse_response(azimuth, 0, rate)
    return np.stack([signal.convolve(mono, ear, method="direct") for ear in ears], axis=1)


def test_a_stream_in_uneven_blocks_equals_the_direct_convolution():
    mono, hrtf = noise(0.5).astype(np.float32), load_hrtf("kemar")
    convolver = Convolver(np.array([hrtf.impulse_response(a, 0, RATE) for a in (-30, 80)]))
    *blocks, last = np.split(mono, [1, 5, 400, 401, 9000])
    placed = np.concatenate([*map(convolver.push, blocks), convolver.push(last, last=True)], axis=2)
    for ears, azimuth in zip(placed, (-30, 80), strict=True):
        np.testing.assert_allclose(ears.T, direct(mono, azimuth), atol=1e-6, rtol=0)


@pytest.mark.parametrize("subtype", ["PCM_16", "PCM_24"])
def test_a_wav_file_has_the_bytes_that_libsndfile_writes(tmp_path, subtype):
    edges = [1, -1, 0, 1e-10, -1e-10, 2**-15, -(2**-15), 2**-23 - 1e-10, -(2**-23)]
    ears = np.array([np.r_[edges, noise(0.1, amplitude=1, seed=n)] for n in (0, 1)], np.float32)
    ears[1] *= -1
    with open_writer(tmp_path / "in.wav", tmp_path / "ours.wav", subtype, RATE) as write:
        for block in np.split(ears, [1, 1000], axis=1):
            write(block)
    theirs = put(tmp_path / "theirs.wav", ears.T, subtype=subtype)
    assert (tmp_path / "ours.wav").read_bytes() == theirs.read_bytes()


@pytest.mark.parametrize("level_db_fs", [None, -12])
def test_a_set_is_the_same_whether_its_loudest_file_comes_first_or_last(tmp_path, level_db_fs):
    loud = noise(0.3, amplitude=0.01)
    loud[5000:5020] = 0.99 * (-1) ** (np.arange(20) // 8)
    files = [put(tmp_path / "loud.wav", loud), put(tmp_path / "long.wav", noise(12))]
    files += [put(tmp_path / f"{n}.wav", noise(0.2, seed=n)) for n in range(2)]
    for name, inputs in (("first", files), ("last", files[::-1])):
        report = build(inputs, tmp_path / name, jobs=1, level_db_fs=level_db_fs)
        assert (report.n_written, report.n_kept, report.gain_db < -1) == (8, 0, True)
        assert not any("changed" in note for note in report.notes)
    assert outputs(tmp_path / "first") == outputs(tmp_path / "last")
    for file, row in outputs(tmp_path / "last").items():
        assert float(row["gain_db"]) == report.gain_db
        assert (tmp_path / "last" / file).read_bytes() == (tmp_path / "first" / file).read_bytes()


def test_a_batch_stopped_before_its_gain_was_known_ends_with_one_gain(tmp_path, monkeypatch):
    files = [put(tmp_path / f"{a}.wav", noise(0.2, amplitude=a)) for a in (0.01, 0.99)]

    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("cueline.stimuli.spatialize.batch.notes_on_gain", interrupt)
        build(files, tmp_path / "o", jobs=1)
    assert not (tmp_path / "o" / "manifest.tsv").exists()
    report = build(files, tmp_path / "o")
    assert (report.n_written, report.n_kept) == (2, 2)
    build(files[::-1], tmp_path / "whole")
    assert outputs(tmp_path / "o") == outputs(tmp_path / "whole")


def test_a_stopped_rerun_leaves_the_set_as_its_manifest_describes_it(tmp_path, monkeypatch):
    files = [put(tmp_path / f"{a}.wav", noise(0.2, amplitude=a)) for a in (0.01, 0.99)]
    build(files, tmp_path / "o")
    put(files[0], noise(0.2, amplitude=0.01, seed=1))

    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("cueline.stimuli.spatialize.batch.notes_on_gain", interrupt)
    with pytest.raises(KeyboardInterrupt):
        build(files, tmp_path / "o", jobs=1)
    for file, row in outputs(tmp_path / "o").items():
        assert row["sha256"] == hashlib.sha256((tmp_path / "o" / file).read_bytes()).hexdigest()


def test_a_rebuild_that_stops_half_way_leaves_no_manifest(tmp_path, monkeypatch):
    files = [put(tmp_path / f"{n}.wav", noise(0.2, seed=n)) for n in range(2)]
    build(files, tmp_path / "o", level_db_fs=-30)

    def open_first(source, *rest):
        if source.name != "0.wav":
            raise KeyboardInterrupt
        return open_writer(source, *rest)

    monkeypatch.setattr("cueline.stimuli.spatialize.batch.open_writer", open_first)
    with pytest.raises(KeyboardInterrupt):
        build(files, tmp_path / "o", level_db_fs=-20, jobs=1)
    assert not (tmp_path / "o" / "manifest.tsv").exists()


def test_directions_added_at_another_level_are_said_not_to_match(tmp_path):
    files = [put(tmp_path / "a.wav", noise(0.2))]
    build(files, tmp_path / "o", level_db_fs=-30)
    assert not build(files, tmp_path / "o", (10,), level_db_fs=-30).notes
    (note,) = build(files, tmp_path / "o", (0,), level_db_fs=-20).notes
    assert note.startswith("3 files from an earlier run") and "do not match" in note


def test_a_pattern_that_ends_in_a_separator_takes_folders_only(tmp_path):
    for name in ("snd/ann/1.wav", "snd/loose.wav"):
        put(tmp_path / name, noise(0.1))
    build([f"{tmp_path}/snd/*/"], tmp_path / "o", (0,))
    assert [file.split("/")[0] for file in outputs(tmp_path / "o")] == ["ann"]


def test_every_output_is_the_direct_convolution_under_one_gain_and_none_clips(tmp_path):
    sounds = {"loud": (noise(1.5, amplitude=0.99), RATE), "soft": (noise(1, 16000, 0.01), 16000)}
    for name, (samples, rate) in sounds.items():
        put(tmp_path / "in" / f"{name}.wav", samples, rate)
    report = build([tmp_path / "in"], tmp_path / "out", (-90, 0, 45))
    rows = outputs(tmp_path / "out")
    assert len(rows) == report.n_written == 6
    peaks = []
    for file, row in rows.items():
        samples, rate = sounds[file[:4]]
        ears, written_rate = soundfile.read(tmp_path / "out" / file)
        expected = direct(samples, float(row["azimuth"]), rate) * 10 ** (report.gain_db / 20)
        np.testing.assert_allclose(ears, expected, atol=1e-6, rtol=0)
        assert written_rate == rate
        assert row["sha256"] == hashlib.sha256((tmp_path / "out" / file).read_bytes()).hexdigest()
        peaks.append(20 * np.log10(np.abs(ears).max()))
        assert float(row["peak_db_fs"]) == pytest.approx(peaks[-1], abs=0.01)
    assert -2 < max(peaks) <= -1


def test_the_command_reads_each_format_and_puts_the_right_on_the_right(cueline, tmp_path):
    stereo = np.stack([noise(), noise(seed=1)], axis=1)
    put(tmp_path / "a" / "x.wav", stereo, subtype="PCM_16")
    put(tmp_path / "a" / "x.flac", noise())
    put(tmp_path / "a" / "deep" / "=café [1].OGG", noise())
    put(tmp_path / "b" / "short.mp3", stereo)
    put(tmp_path / "b" / "long.mp3", noise(7))
    (tmp_path / "a" / "notes.txt").write_text("not a sound")
    done = cueline.run(
        "spatialize", "a", "b/*.mp3", "--hrtf", "kemar", "--azimuth=-45,45", "--out", "o"
    )
    assert done.returncode == 0, done.stderr
    rows = outputs(tmp_path / "o")
    stems = ("x", "x_2", "deep/=café [1]", "short", "long")
    assert rows.keys() == {
        f"{stem}_az{azimuth}.wav" for stem in stems for azimuth in ("-45", "+45")
    }
    for file, row in rows.items():
        ears, sign = soundfile.read(tmp_path / "o" / file)[0], np.sign(float(row["azimuth"]))
        assert sign * right_lead_s(ears) == pytest.approx(425e-6, abs=25e-6)
        assert sign * (db_spl(ears[:, 1]) - db_spl(ears[:, 0])) == pytest.approx(10.6, abs=0.7)


def test_a_long_mp3_is_read_in_step_with_its_original(tmp_path):
    wave = 0.3 * np.sin(
        2 * np.pi * 440 * np.arange(8 * RATE) / RATE + np.arange(8 * RATE) ** 2 / 4e7
    )
    samples = read_mono(put(tmp_path / "long.mp3", wave), RATE)
    assert len(samples) == len(wave)
    assert np.abs(samples - wave)[2000:-2000].max() < 0.03


def test_levels_are_matched_after_modulation_and_each_side_has_its_phase(tmp_path):
    t = np.arange(3 * 44100) / 44100
    for name, hz, amplitude in (("low", 400, 0.5), ("high", 3000, 0.002)):
        put(tmp_path / "in" / f"{name}.wav", amplitude * np.sin(2 * np.pi * hz * t), 44100)
    options = {"modulation_hz": 7, "modulation_shape": "transposed", "phases_deg": (0, 90, 180)}
    build([tmp_path / "in"], tmp_path / "o", (-60, 0, 60), level_db_fs=-30, rate=RATE, **options)
    for file, row in outputs(tmp_path / "o").items():
        ears, rate = soundfile.read(tmp_path / "o" / file)
        assert rate == RATE
        # The last second comes after several blocks, and the head's delay is taken off.
        power = envelope(ears[:, int(row["azimuth"] == "60")])[2 * RATE + 40 : 3 * RATE + 40] ** 2
        tag = 1j * np.sum(power * np.exp(-2j * np.pi * 7 * np.arange(RATE) / RATE))
        assert (
            abs(np.angle(tag * np.exp(-1j * np.radians(float(row["modulation_phase"]))), deg=True))
            < 2
        )
        if row["azimuth"] == "0":
            assert db_spl(ears[: 3 * RATE]) - 110 == pytest.approx(-30, abs=0.01)


def test_a_level_that_would_clip_lowers_the_whole_set_and_says_so(tmp_path):
    report = build([put(tmp_path / "a.wav", noise())], tmp_path / "o", level_db_fs=-3)
    assert report.notes == (
        f"at -3 dB FS some files would clip, so all are at {report.gain_db - 3:g} dB FS",
    )


def test_a_rerun_makes_only_what_is_missing_damaged_or_changed(tmp_path):
    for seed, name in enumerate("abcd"):
        put(tmp_path / "in" / f"{name}.wav", noise(0.2, seed=seed))
    out = tmp_path / "in" / "out"
    build([tmp_path / "in"], out)
    first, times = outputs(out), {p.name: p.stat().st_mtime_ns for p in out.glob("*.wav")}
    assert build([tmp_path / "in"], out).n_written == 0

    (out / "a_az-45.wav").unlink()
    (out / "b_az+45.wav").write_bytes(b"RIFF")
    put(tmp_path / "in" / "c.wav", noise(0.2, seed=9))
    report = build([tmp_path / "in"], out)
    assert (report.n_written, report.n_kept) == (4, 4)
    remade = {p.name for p in out.glob("*.wav") if p.stat().st_mtime_ns != times[p.name]}
    assert remade == {"a_az-45.wav", "b_az+45.wav", "c_az-45.wav", "c_az+45.wav"}
    assert {f for f, row in outputs(out).items() if row != first[f]} == {
        "c_az-45.wav",
        "c_az+45.wav",
    }
    assert build([tmp_path / "in"], out, modulation_hz=40).n_written == 8


def test_a_louder_newcomer_changes_the_gain_of_all_or_the_mismatch_is_told(tmp_path):
    soft, loud = (
        put(tmp_path / "soft.wav", noise()),
        put(tmp_path / "loud.wav", noise(amplitude=0.9)),
    )
    build([soft], tmp_path / "o")
    assert (
        "2 files from an earlier run in this folder have another gain"
        in build([loud], tmp_path / "o").notes[0]
    )
    assert build([soft, loud], tmp_path / "o").n_written == 2
    assert len({row["gain_db"] for row in outputs(tmp_path / "o").values()}) == 1


@pytest.mark.slow
def test_a_killed_batch_goes_on_where_it_was(cueline, tmp_path):
    for n in range(60):
        put(tmp_path / "in" / f"{n}.wav", noise(3, seed=n))
    command = ["spatialize", "in", "--azimuth=-45,0,45", "--out=o"]
    run = cueline.start(*command)
    wait_for(lambda: len(list(tmp_path.glob("o/[0-9]*.wav"))) >= 9, timeout=90)
    run.crash()
    n_finished = len(list(tmp_path.glob("o/[0-9]*.wav")))
    done = cueline.run(*command)
    assert f"kept {n_finished} that were finished" in done.stdout
    assert len(outputs(tmp_path / "o")) == len(list(tmp_path.glob("o/*.wav"))) == 180


def test_bad_files_are_listed_at_the_end_and_the_rest_is_made(cueline, tmp_path):
    put(tmp_path / "in" / "good.wav", noise())
    put(tmp_path / "in" / "nan.wav", np.r_[noise(), np.nan])
    put(tmp_path / "in" / "inverted.wav", np.outer(noise(), [1, -1]))
    put(tmp_path / "in" / "silent.wav", np.zeros(100))
    (tmp_path / "in" / "broken.mp3").write_bytes(b"not a sound" * 50)
    write_video(tmp_path / "in" / "mute.mp4")
    done = cueline.run(
        "spatialize", "in", "gone.wav", "--azimuth=30", "--level=-30 dB FS", "--out=o"
    )
    assert done.returncode == 1
    failures = done.stderr.partition("6 inputs failed:")[2]
    for words in (
        "gone.wav: no sound",
        "nan.wav: the sample at 1.000 s",
        "inverted.wav: its channels cancel",
        "silent.wav: it is silent",
        "broken.mp3: the file is damaged",
        "mute.mp4: the file has no sound track",
    ):
        assert words in failures
    assert (
        list(outputs(tmp_path / "o"))
        == [path.name for path in (tmp_path / "o").glob("*.wav")]
        == ["good_az+30.wav"]
    )


def test_inputs_and_strangers_files_are_never_overwritten(tmp_path):
    files = [
        put(tmp_path / name, noise(0.1, seed=n)) for n, name in enumerate(("a.wav", "a_az+45.wav"))
    ]
    before = files[1].read_bytes()
    assert "is an input" in build(files, tmp_path, (45,), overwrite=True).failures[0]
    assert "was not made by spatialize" in build(files[:1], tmp_path, (45,)).failures[0]
    assert files[1].read_bytes() == before
    (tmp_path / "o").mkdir()
    (tmp_path / "o" / "manifest.tsv").write_text("mine")
    with pytest.raises(CuelineError, match=r"manifest.tsv was not made by spatialize"):
        build(files, tmp_path / "o")


def picture_packets(path):
    with av.open(path) as container:
        return b"".join(bytes(packet) for packet in container.demux(video=0))


def track(path):
    """Left and right, with sample 0 at the first picture."""
    with av.open(path) as video, av.open(path) as audio:
        first_picture_s = next(video.decode(video=0)).time
        frames = list(audio.decode(audio=0))
    planar = av.AudioResampler("fltp")
    ears = np.concatenate(
        [f.to_ndarray() for frame in frames for f in planar.resample(frame)], axis=1
    ).T
    n_late = round((frames[0].time - first_picture_s) * frames[0].rate)
    return np.pad(ears, ((max(n_late, 0), 0), (0, 0)))[max(-n_late, 0) :], frames[0].rate


@pytest.mark.parametrize(
    ("name", "codec", "picture_ms", "sound_s", "aac"),
    [
        ("v.mp4", "aac", 0, 0, False),
        ("v.mp4", "aac", 0, 0, True),
        ("v.mov", "pcm_s16le", 0, 0.25, False),
        ("v.mkv", "pcm_s16le", 400, 0.1, False),
        ("v.ts", "mp2", 0, 0, False),
    ],
)
def test_a_video_keeps_its_picture_and_its_click_stays_on_its_frame(
    tmp_path, name, codec, picture_ms, sound_s, aac
):
    sound = np.zeros(2 * RATE, np.float32)
    click = round((0.8 + picture_ms / 1000 - sound_s) * RATE)
    sound[click : click + 480] = noise(0.01, amplitude=0.3)
    times_ms = [picture_ms + 40 * n for n in range(40)]
    source = write_video(
        tmp_path / name,
        grey_steps(40),
        times_ms=times_ms,
        sounds=[(sound_s, sound)],
        sound_codec=codec,
    )
    assert not build([source], tmp_path / "o", (45,), aac=aac).failures
    (output,) = (tmp_path / "o" / file for file in outputs(tmp_path / "o"))
    for before, after in zip(read_frames(source), read_frames(output), strict=True):
        assert after.time_s == pytest.approx(before.time_s, abs=1e-3)
        np.testing.assert_array_equal(after.pixels, before.pixels)
    ears, _ = track(output)
    expected = direct(sound[click : click + 480], 45)[:, 1]
    assert signal.correlate(ears[:, 1], expected, "valid").argmax() / RATE == pytest.approx(
        0.8, abs=1e-3
    )
    assert db_spl(ears[:, 1]) - db_spl(ears[:, 0]) > 8


def test_a_phone_video_stays_upright(tmp_path):
    source = write_video(
        tmp_path / "v.mp4", sounds=[(0, noise().astype("f4"))], sound_codec="aac", rotation_deg=90
    )
    build([source], tmp_path / "o", (0,))
    assert next(read_frames(tmp_path / "o" / "v_az0.mp4")).pixels.shape == (64, 48, 3)


def test_real_talking_faces_keep_every_frame_and_their_sound_in_step(shared_data, tmp_path):
    source = shutil.copy(shared_data / "speech" / "grid_video" / "bbaf2n.mpg", tmp_path)
    report = build([source], tmp_path / "o", (-45,))
    output = tmp_path / "o" / "bbaf2n_az-45.mkv"
    assert picture_packets(output) == picture_packets(source)
    assert [frame.time_s for frame in read_frames(output)] == pytest.approx(
        np.arange(75) / 25, abs=1e-3
    )
    (original, rate), (ears, _) = track(source), track(output)
    expected = direct(original.mean(axis=1), -45, rate) * 10 ** (report.gain_db / 20)
    np.testing.assert_allclose(ears, expected, atol=1e-6, rtol=0)


@pytest.mark.slow
def test_a_file_ten_times_as_long_takes_no_more_memory(tmp_path):
    peaks = []
    for seconds in (1, 20, 200):
        source = put(tmp_path / f"{seconds}.wav", noise(seconds, 44100), 44100, "PCM_16")
        tracemalloc.start()
        build([source], tmp_path / f"o{seconds}", (45,))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.1 * peaks[1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--azimuth=315", "315 must be from -180 to 180, negative to the left"),
        ("--azimuth=left", '--azimuth "left" is not a number'),
        ("--azimuth=45,45", "give each angle once"),
        ("--azimuth=0 --level=-20", '--level "-20" has no unit; write "-20 dB FS"'),
        ("--azimuth=0 --phase=180", "need a modulation"),
        ("--azimuth=0 --hrtf=kemmar", "kemar"),
    ],
)
def test_a_bad_option_is_refused_before_anything_is_made(cueline, tmp_path, options, message):
    put(tmp_path / "a.wav", noise(0.1))
    done = cueline.run("spatialize", "a.wav", "--out=o", *options.split())
    assert (done.returncode, message in done.stderr) == (2, True)
    assert not (tmp_path / "o").exists()


@pytest.mark.slow
def test_the_exported_sounds_played_by_their_list_are_the_rendered_run(cueline, tmp_path):
    plan = ["phase-tag-matching", "--participant=P01", "--trials=2"]
    assert cueline.run("render", *plan, "--out=r", "--sounds").returncode == 0
    whole, _ = soundfile.read(tmp_path / "r" / "audio.wav")
    playlist, rebuilt = read_tsv(tmp_path / "r" / "playlist.tsv"), np.zeros((len(whole), 2))
    for row in playlist:
        sound, start = (
            soundfile.read(tmp_path / "r" / row["file"])[0],
            round(float(row["onset"]) * RATE),
        )
        rebuilt[start : start + len(sound)] += sound
    assert len(playlist) == 16
    np.testing.assert_allclose(rebuilt, whole[:, :2], atol=1e-8)

    cueline.run(
        "render", "dichotic-tones", "--participant=1", "--set=bursts=10", "--out=d", "--sounds"
    )
    described = {
        (row["sound"], row["ear"], row["level"]) for row in read_tsv(tmp_path / "d" / "sounds.tsv")
    }
    assert len(described) == len(list((tmp_path / "d" / "sounds").iterdir())) == 4
    assert ("tone 1560 Hz", "right", "60") in described
