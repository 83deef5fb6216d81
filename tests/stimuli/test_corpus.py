import json
import subprocess
import sys
from pathlib import Path

import pytest

from cueline.common import CuelineError
from cueline.stimuli.clip import Clip
from cueline.stimuli.corpus import Corpus, ensure_media, open_corpus

CLIP = {"name": "a", "talker": "Zoë", "transcript": "Hi.", "duration_s": 2, "audio": "audio/a.wav"}


def write_corpus(folder, clips=(CLIP,), **head):
    folder.mkdir(exist_ok=True)
    content = {"format": 1, "name": "ours", "clips": list(clips), **head}
    (folder / "corpus.json").write_text(json.dumps(content))
    return folder


def test_a_folder_named_relatively_opens_with_absolute_paths(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_corpus(tmp_path / "ours", [{**CLIP, "video": "video\\a.mp4", "face": None}])
    clip = Clip("a", "Zoë", "Hi.", 2, tmp_path / "ours/audio/a.wav", tmp_path / "ours/video/a.mp4")
    assert open_corpus("ours") == open_corpus("ours/corpus.json") == Corpus("ours", (clip,))


def test_a_path_is_a_folder_even_if_it_has_a_built_in_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_corpus(tmp_path / "demo")
    assert open_corpus(Path("demo")).name == "ours"
    assert open_corpus("demo").synthetic


@pytest.mark.parametrize("path", ["../a.wav", "/a.wav", "C:a.wav", "audio\\..\\..\\a.wav", "a\0"])
def test_a_path_cannot_leave_the_folder(tmp_path, path):
    with pytest.raises(CuelineError, match="clip 1: .* is not inside the corpus folder"):
        open_corpus(write_corpus(tmp_path, [{**CLIP, "audio": path}]))


@pytest.mark.skipif(sys.platform == "win32", reason="links need a privilege")
def test_a_link_cannot_leave_the_folder(tmp_path):
    folder = write_corpus(tmp_path / "ours")
    (folder / "audio").symlink_to(tmp_path)
    with pytest.raises(CuelineError, match="is not inside the corpus folder"):
        open_corpus(folder)


@pytest.mark.parametrize(
    ("clip", "cause"),
    [
        (CLIP, 'the name "a" is used twice'),
        ("b.wav", "this is not an object"),
        ({**CLIP, "talker": None}, '"talker" is missing'),
        ({**CLIP, "talker": 7}, '"talker" is empty or not text'),
        ({**CLIP, "vidoe": "b.mp4"}, '"vidoe" is unknown; did you mean "video"'),
        ({**CLIP, "duration_s": float("nan")}, '"duration_s" is nan'),
        ({**CLIP, "duration_s": True}, '"duration_s" is True'),
        ({**CLIP, "sex": "F"}, '"sex" is "F"; write female or male'),
    ],
)
def test_a_faulty_clip_is_named_by_its_number(tmp_path, clip, cause):
    with pytest.raises(CuelineError, match=f"corpus.json: clip 2: {cause}"):
        open_corpus(write_corpus(tmp_path, [CLIP, clip]))


def test_all_faults_of_an_index_come_in_one_report(tmp_path):
    with pytest.raises(CuelineError, match='(?s)"name" is missing.*"synthetic" is.*"clips" is'):
        open_corpus(write_corpus(tmp_path, [], name="", synthetic="no"))


def test_what_is_not_a_corpus_gets_its_own_cure(tmp_path):
    with pytest.raises(CuelineError, match="has no corpus.json; .*cueline corpus import"):
        open_corpus(tmp_path)
    with pytest.raises(CuelineError, match='did you mean "demo-short"'):
        open_corpus("demo_short")
    with pytest.raises(CuelineError, match="format 2 is newer"):
        open_corpus(write_corpus(tmp_path, format=2))


def test_the_missing_files_of_a_labs_corpus_are_listed(tmp_path):
    clip = {**CLIP, "audio": "a.wav", "video": "a.mp4", "face": "a.png"}
    corpus = open_corpus(write_corpus(tmp_path, [clip], name="demo", synthetic=True))
    (tmp_path / "a.wav").touch()
    with pytest.raises(CuelineError, match='a.mp4: this file of clip "a" is missing') as caught:
        ensure_media(corpus.clips * 2)
    assert len(caught.value.problems) == 2


def test_opening_the_demo_makes_nothing_and_loads_no_media_library(tmp_path, monkeypatch):
    monkeypatch.setenv("CUELINE_CACHE", str(tmp_path))
    code = (
        "import sys; from cueline.stimuli.corpus import open_corpus; open_corpus('demo'); "
        "assert not {'scipy', 'av', 'PIL'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
    assert not list(tmp_path.iterdir())
