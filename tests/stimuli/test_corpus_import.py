import errno
import shutil

import numpy as np
import openpyxl
import pytest
import soundfile
from PIL import Image

from cueline.common import CuelineError
from cueline.stimuli.audiofile import read_mono
from cueline.stimuli.corpus import ensure_media, open_corpus
from cueline.stimuli.corpus_import import import_corpus
from planted.media import RATE, tone, write_video


@pytest.fixture
def raw(tmp_path):
    (tmp_path / "raw").mkdir()
    return tmp_path / "raw"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "ours"


def add_sounds(folder, *names, side_files=False):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(folder / name, tone(0.05), RATE)
        if side_files:
            (folder / name).with_suffix(".txt").write_text("Some\nwords.\n")


def test_a_video_is_copied_with_its_sound_in_sync_and_its_middle_picture(raw, out):
    source = write_video(raw / "a.mkv", sounds=[(0.2, tone(0.5))])
    (raw / "a.txt").write_text("Hello.")
    (clip,) = import_corpus(raw, out).corpus.clips
    assert clip.video.read_bytes() == source.read_bytes()
    assert clip.duration_s == 1
    expected = np.concatenate([np.zeros(9600), tone(0.5), np.zeros(14400)])
    assert np.abs(soundfile.read(clip.audio)[0] - expected).max() < 1e-4
    assert np.mean(Image.open(clip.face)) == pytest.approx(20 + 4 * 12, abs=2)


@pytest.mark.slow
def test_real_videos_with_a_headerless_table_make_a_corpus_that_can_move(shared_data, out):
    folder = shared_data / "speech/grid_video"
    said = dict(row.split("\t") for row in (folder / "transcripts.tsv").read_text().splitlines())
    report = import_corpus(folder, out)
    assert not report.skipped
    assert "10 of 10 clips name no talker" in report.notes[0]
    clips = open_corpus(out.rename(out.with_name("moved"))).clips
    ensure_media(clips)
    assert {clip.video.name: clip.transcript for clip in clips} == said
    assert [clip.duration_s for clip in clips] == pytest.approx([3] * 10)
    track = read_mono(clips[0].video, 44100)
    assert np.array_equal(read_mono(clips[0].audio, 44100)[: len(track)], track)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("transcripts.tsv", "a.wav\tWell, café\nb.wav\tNo\n"),
        ("Transcripts.TXT", "A.WAV\t Well,  café \r\n\r\nb\tNo"),
        ("list.csv", 'a.wav,"Well, café"\nb.wav,No\n'),
        ("transcripts.csv", "a.wav;Well, café\nb.wav;No\n"),
        ("transcripts.csv", "Study 1, take 2\nSentence;File Name\nWell, café;a\nNo;D:\\x\\b.wav\n"),
    ],
)
def test_a_table_is_found_and_read_however_it_was_saved(raw, out, name, text):
    add_sounds(raw, "a.wav", "b.wav")
    (raw / name).write_bytes(text.encode("cp1252"))
    (raw / "README.txt").write_text("Recorded in May.")
    clips = import_corpus(raw, out).corpus.clips
    assert [(clip.name, clip.transcript) for clip in clips] == [("a", "Well, café"), ("b", "No")]


def test_talker_and_sex_come_from_a_workbook_kept_elsewhere(raw, out, tmp_path):
    add_sounds(raw, "day1/1.wav", "day1/2.wav")
    book = openpyxl.Workbook()
    for row in [("Clip", "Text", "Speaker", "Gender"), (1.0, "Hi", 7, "F"), (2, "Ho", "Al", None)]:
        book.active.append(row)
    book.save(tmp_path / "list.xlsx")
    report = import_corpus(raw, out, tmp_path / "list.xlsx")
    assert [(c.talker, c.sex) for c in report.corpus.clips] == [("7", "female"), ("Al", None)]
    assert not report.notes


@pytest.mark.parametrize("top", ["", "sounds/"])
def test_subfolders_name_the_talkers(raw, out, top):
    names = ["ann/day1/1.wav", "ann/day2/1.wav", "bob/1.wav"]
    add_sounds(raw, *(top + name for name in names), side_files=True)
    clips = import_corpus(raw, out).corpus.clips
    assert [clip.talker for clip in clips] == ["ann", "ann", "bob"]
    assert {clip.transcript for clip in clips} == {"Some words."}


def test_bad_files_are_listed_and_the_rest_is_imported(raw, out):
    add_sounds(raw, "good.wav", "wordless.wav", "._good.wav")
    soundfile.write(raw / "silent.wav", np.full(100, 0.1), RATE)
    (raw / "broken.mp4").write_text("junk")
    write_video(raw / "mute.mp4")
    names = ["good", "silent", "broken", "mute", "gone"]
    (raw / "transcripts.tsv").write_text("".join(f"{name}\tWords\n" for name in names))
    report = import_corpus(raw, out)
    causes = {"broken.mp4": "damaged", "mute.mp4": "no sound track", "silent.wav": "is silent",
              "wordless.wav": "no transcript"}  # fmt: skip
    assert [file for file, _ in report.skipped] == list(causes)
    assert all(causes[file] in reason for file, reason in report.skipped)
    assert 'transcripts.tsv:5: there is no file "gone"' in report.notes[0]
    assert {path.name for path in out.rglob("*.*")} == {"corpus.json", "report.tsv", "good.wav"}


def test_odd_names_become_safe_and_stay_apart(raw, out):
    add_sounds(raw, "a b.wav", "A_B.wav", "-=%d#.wav", "!!.wav", "语音.wav", side_files=True)
    names = {clip.audio.name for clip in import_corpus(raw, out).corpus.clips}
    assert names == {"A_B.wav", "a_b_2.wav", "d.wav", "clip.wav", "语音.wav"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1.wav,Hi", ':1: "1.wav" could be a/1.wav or b/1.wav'),
        ("a/1.wav,Hi\na/1,Ho", ":2: a/1.wav is described differently at .*:1"),
        ("a/1.wav,Hi\nb/1.wav,Well, no", ":2: the row has more than two cells"),
        ("a/1.wav Hi", ":1: the table has only one column"),
        ("file,said\na/1.wav,Hi", 'there is no "transcript" column among file, said'),
        ("file,text,sex\na/1.wav,Hi,1", ':2: the sex "1" is unknown'),
        ("c/1.wav,Hi", '(?s)no file could be imported.*there is no file "c/1.wav"'),
    ],
)
def test_a_doubtful_table_stops_the_import_and_leaves_nothing(raw, out, text, message):
    add_sounds(raw, "a/1.wav", "b/1.wav")
    (raw / "transcripts.csv").write_text(text)
    with pytest.raises(CuelineError, match=message):
        import_corpus(raw, out)
    assert list(out.parent.iterdir()) == [raw]


def test_a_folder_without_what_is_needed_says_what_to_add(raw, out):
    with pytest.raises(CuelineError, match="there is no such folder"):
        import_corpus(raw / "nowhere", out)
    with pytest.raises(CuelineError, match="there are no videos or sounds here"):
        import_corpus(raw, out)
    add_sounds(raw, "a.wav")
    with pytest.raises(CuelineError, match="there are no transcripts; add transcripts.tsv"):
        import_corpus(raw, out)
    for name in ("one.csv", "two.csv"):
        (raw / name).write_text("a.wav,Hi")
    with pytest.raises(CuelineError, match="one.csv, two.csv could each .* --transcripts"):
        import_corpus(raw, out)


def test_nothing_is_overwritten_and_an_earlier_corpus_is_not_imported_again(raw):
    add_sounds(raw, "a.wav", side_files=True)
    (raw / "first").mkdir()
    import_corpus(raw, raw / "first")
    for taken in (raw, raw / "first", raw / "a.wav"):
        with pytest.raises(CuelineError, match="exists and is not an empty folder"):
            import_corpus(raw, taken)
    report = import_corpus(raw, raw / "second")
    assert (len(report.corpus.clips), report.skipped) == (1, ())


def test_a_full_disk_leaves_no_half_corpus(raw, out, monkeypatch):
    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    add_sounds(raw, "a.wav", side_files=True)
    write_video(raw / "b.mkv", sounds=[(0, tone())])
    (raw / "b.txt").write_text("Hi")
    monkeypatch.setattr(shutil, "copyfile", fail)
    with pytest.raises(CuelineError, match="the import failed .No space left"):
        import_corpus(raw, out)
    assert list(out.parent.iterdir()) == [raw]
