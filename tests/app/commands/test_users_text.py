"""Whatever people type stays text from the command line to the data set, or is refused by name."""

import base64
import csv
import json
import os
import re
import subprocess
import sys
import unicodedata
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import soundfile

from cueline.analysis import export_bids
from cueline.app import cli
from cueline.app.commands.shared.terminal import print_columns
from cueline.common import CuelineError
from cueline.common.shell import quoted
from cueline.protocols.language.new_protocol import new_protocol
from cueline.sessions import read_session
from cueline.sessions.folder import SessionWriter
from support import dry_session, planned, problems_of, trials_of, write_protocol
from virtual_lab import read_tsv

# As typed, and as a table holds it.
TEXTS = {
    "Zoe\u0308 日本語": "Zoe\u0308 日本語",
    '"Go," she\'s said': '"Go," she\'s said',
    "a\tb\nc": "a b c",
    "../../x": "../../x",
    "<script>alert(1)</script>": "<script>alert(1)</script>",
    "=1+1": "'=1+1",
    "+cmd|x": "'+cmd|x",
    "@SUM(A1)": "'@SUM(A1)",
    r"$\frac{$ $trial": r"$\frac{$ $trial",
    "[/b] {{ 7*7 }} %s": "[/b] {{ 7*7 }} %s",
}
NAME = "../<b>=Étude</b> $$1"
PARTICIPANT, VISIT = "Zoë-हिन्दी_1", "CON"
PROTOCOL = f"""
name: {NAME}
title: <script>alert(2)</script>
table: "=tablé.csv"
factors: {{side: [left, right]}}
steps:
  - mark: cue
    duration: 1 s
  - ask: {{name: _where, keys: {{f: left, j: right}}, answer: $side}}
markers: {{cue: {{by: side, left: 1, right: 2}}}}
analysis: {{method: behaviour, split_by: word}}
"""
STEP = "steps: {duration: 1 s}"


def decomposed(text):
    return unicodedata.normalize("NFD", text)


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text, self.images = set(), "", []
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.images += [value for key, value in attributes if (tag, key) == ("img", "src")]

    def handle_data(self, data):
        self.text += data


@pytest.fixture
def command(monkeypatch, capfd):
    def run(*words):
        monkeypatch.setattr(sys, "argv", ["cueline", *map(str, words)])
        with pytest.raises(SystemExit) as ended:
            cli.main()
        return ended.value.code, "".join(capfd.readouterr())

    return run


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """The protocol and a session of it, in a folder whose name is a pattern and a variable."""
    folder = tmp_path_factory.mktemp("text") / "[ü] $HOME's"
    folder.mkdir()
    with (folder / decomposed("=tablé.csv")).open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([["word", "शब्द"], *([text, "x"] for text in TEXTS)])
    path = write_protocol(folder, PROTOCOL)
    session = dry_session(path, folder / "data", decomposed(PARTICIPANT), session=VISIT)
    with SessionWriter(session.folder) as writer:
        for text in TEXTS:
            writer.append({"type": "note", "time": 1.0, "text": text})
    return path, read_session(session.folder)


def assert_holds_the_texts(path, column):
    """To two readers, neither of them Cueline's."""
    assert {row[column] for row in read_tsv(path)} == set(TEXTS.values())
    assert set(pd.read_csv(path, sep="\t")[column]) == set(TEXTS.values())


def test_a_session_stays_in_its_folder_and_its_journal_has_each_text_as_typed(study):
    path, session = study
    assert session.folder.parent == path.parent / "data" / f"sub-{PARTICIPANT}" / "ses-CON"
    assert session.folder.name == "b-Étude-b-1_run-1"
    assert {trial["word"] for trial in session.trials} == set(TEXTS)
    assert [note["text"] for note in session.notes] == list(TEXTS)
    assert "शब्द" in read_tsv(session.folder / "trials.tsv")[0]
    for name, column in (("trials", "word"), ("events", "word"), ("notes", "text")):
        assert_holds_the_texts(session.folder / f"{name}.tsv", column)


def test_the_preview_and_the_terminal_show_markup_as_text(study, command, tmp_path):
    status, said = command("check", study[0])
    assert status == 0, said
    assert "<script>alert(2)</script>" in said
    assert command("preview", study[0], "--participant=1", "--out", tmp_path / "p.html")[0] == 0
    page = Page(tmp_path / "p.html")
    assert "<script>alert(2)</script>" in page.text
    assert "<script>alert" not in (tmp_path / "p.html").read_text("utf-8")


@pytest.mark.filterwarnings("error::UserWarning")
def test_the_report_and_its_figures_show_markup_as_text(study, command, tmp_path):
    status, said = command("analyze", study[1].folder, "--out", tmp_path, "--jobs=1")
    assert status == 0, said
    page = Page(tmp_path / "report.html")
    assert not {"script", "b"} & page.tags
    assert f"{NAME}, participant {PARTICIPANT}" in page.text
    figures = [ElementTree.fromstring(base64.b64decode(uri.split(",")[1])) for uri in page.images]
    labels = {text for figure in figures for text in figure.itertext()}
    assert {f"word {' '.join(text.split())}" for text in TEXTS} | {"_where"} <= labels
    assert json.loads((tmp_path / "results.json").read_bytes())["participant"] == PARTICIPANT


@pytest.mark.parametrize("ending", [".vhdr", ".snirf"])
def test_a_recording_with_an_odd_name_goes_into_bids_with_the_texts(
    study, command, tmp_path, ending
):
    file, root = tmp_path / f"=[é] 日本, $x's{ending}", tmp_path / "[bids] é"
    status, said = command("simulate", study[1].folder, "--effect=0", "--out", file)
    assert status == 0, said
    status, said = command("export", study[1].folder, "--recording", file, "--bids", root)
    assert status == 0, said
    assert f'the participant "{PARTICIPANT}" is "Zoe1" in BIDS' in said
    assert all(re.fullmatch(r"[\w.-]+", path.name, re.ASCII) for path in root.rglob("*"))
    (events,), (trials,) = root.rglob("*_events.tsv"), root.rglob("*_beh.tsv")
    assert_holds_the_texts(events, "word")
    assert_holds_the_texts(trials, "word")


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (("山田1", "1", "a"), ("田中1", "2", "b")),
        (("P01", "1", "a"), ("p01", "2", "a")),
        (("P01", "1-2", "a"), ("P01", "12", "a")),
        (("P01", "1", "go-no"), ("P02", "1", "Gono")),
    ],
)
def test_names_that_bids_would_merge_are_refused_even_in_a_later_export(tmp_path, first, second):
    one, other = (
        dry_session(f"name: {name}\n{STEP}", tmp_path / f"{n}", person, session=visit).folder
        for n, (person, visit, name) in enumerate((first, second))
    )
    with pytest.raises(CuelineError, match="would both be"):
        export_bids([one, other], tmp_path / "bids")
    export_bids([one], tmp_path / "bids")
    before = {path: path.read_bytes() for path in tmp_path.glob("bids/**/*.*")}
    with pytest.raises(CuelineError, match="would both be"):
        export_bids([other], tmp_path / "bids", overwrite=True)
    assert {path: path.read_bytes() for path in tmp_path.glob("bids/**/*.*")} == before


def test_names_with_no_latin_letter_get_labels_of_their_own_in_bids(tmp_path):
    folders = [
        dry_session(f"name: 聴覚\n{STEP}", tmp_path, name).folder for name in ("山田", "田中")
    ]
    report = export_bids(folders, tmp_path / "bids")
    assert len({name.partition("_")[0] for name, _ in report.runs}) == 2
    kept = [json.loads(path.read_bytes()) for path in tmp_path.glob("bids/code/*.json")]
    assert {run["participant"] for run in kept} == {"山田", "田中"}


def test_a_participant_is_one_person_however_the_accent_is_stored_but_has_no_twin(tmp_path):
    runs = [dry_session(STEP, tmp_path, name) for name in ("Zoë", decomposed("Zoë"))]
    assert [(run.record.run, run.record.seed) for run in runs] == [
        (number, runs[0].record.seed) for number in (1, 2)
    ]
    with pytest.raises(CuelineError, match='"sub-ZOË" differs from "sub-Zoë".* letter case'):
        dry_session(STEP, tmp_path, "ZOË")


@pytest.mark.parametrize("text", ["..", "a\\b", "a:b", "a.", "a\nb", "@a", "-a", '"a"', "\udce9"])
def test_a_label_that_cannot_name_a_folder_is_refused_by_name(text):
    with pytest.raises(CuelineError, match=re.escape(f"the session {text!r} cannot name")):
        planned(STEP, session=text)


@pytest.mark.parametrize("name", ["CON", "nul.x", "Com1", "STUDY", "=a", "<b>"])
def test_a_new_protocol_cannot_have_a_name_that_windows_would_misread(tmp_path, name):
    (tmp_path / "study.yaml").touch()
    with pytest.raises(CuelineError, match=re.escape(name)):
        new_protocol(str(tmp_path / name))
    assert [path.name for path in tmp_path.iterdir()] == ["study.yaml"]


@pytest.mark.parametrize("forms", [("NFC", "NFD"), ("NFD", "NFC")])
def test_accents_match_in_values_names_and_files_however_they_are_stored(tmp_path, forms):
    typed, saved = (lambda text, form=form: unicodedata.normalize(form, text) for form in forms)
    (tmp_path / saved("été")).mkdir()
    soundfile.write(tmp_path / saved("été/bébé.wav"), np.ones(4800) / 4, 48000)
    (tmp_path / "t.csv").write_text(saved("Côté,n\nÉlevé,1\n"), "utf-8")
    text = """
        table: t.csv
        variables: {known: {by: côté, élevé: found, otherwise: lost}}
        steps: {mark: début, play: {file: été/bébé.wav, level: 60 dB SPL}, show: {text: $côté}}
        markers: {début: 1}
    """
    (trial,) = trials_of(typed(text), folder=tmp_path)
    assert (trial["known"], trial["côté"]) == ("found", saved("Élevé"))


@pytest.mark.parametrize("escape", [r"\0", r"\e[2J", r"\ud800", r"C:\bell"])
def test_an_escape_that_is_no_text_is_refused_with_its_line(escape):
    (problem,) = problems_of(f'{STEP}\ngoodbye: "{escape}"')
    assert problem.startswith("study.yaml:3: ")
    assert "which is no text" in problem
    assert problem.isprintable()


def test_an_emoji_may_be_written_as_json_writes_it():
    (trial,) = trials_of(f"{STEP}\nvariables: {json.dumps({'face': '😀'})}")
    assert trial["face"] == "😀"


@pytest.mark.skipif(sys.platform != "linux", reason="other systems have no such names")
def test_a_folder_whose_name_is_in_a_legacy_encoding_can_hold_a_study(tmp_path, command):
    folder = tmp_path / os.fsdecode(b"caf\xe9")
    folder.mkdir()
    soundfile.write(os.fsencode(folder / "a.wav"), np.ones(4800) / 4, 48000)
    path = write_protocol(folder, "steps: {play: {file: a.wav, level: 60 dB SPL}}")
    record = dry_session(path, folder).record
    assert (record.status, record.protocol.folder) == ("complete", str(folder))
    assert list(record.media) == [str(folder / "a.wav")]


def test_no_file_name_can_steer_the_terminal(command):
    status, said = command("check", "\x1b[2J[/b].yaml")
    assert status == 2
    assert said.startswith(rf"\x1b[2J[{os.sep}b].yaml: ")


def test_columns_line_up_in_any_script(capsys):
    print_columns([("日本", 1), ("e\u0301", 22), ("a\nb", 3)])
    assert capsys.readouterr().out == "日本   1\ne\u0301     22\na b    3\n"


@pytest.mark.skipif(sys.platform == "win32", reason="it needs a POSIX shell")
def test_a_shell_reads_a_printed_path_back_as_it_is():
    words = [*TEXTS, "$HOME", "`echo x`", "a\\", "it's!", "~", "*"]
    script = "printf '%s\\0' " + " ".join(map(quoted, [*words, Path("-x")]))
    printed = subprocess.run(["sh", "-c", script], capture_output=True, check=True).stdout
    assert printed.decode().split("\0") == [*words, "./-x", ""]


def test_a_path_is_quoted_by_the_rules_of_powershell_on_windows():
    assert quoted(r"D:\my data\sub-1", "win32") == r'"D:\my data\sub-1"'
    assert quoted(r"\\pc\d$\Zoë's", "win32") == r"'\\pc\d$\Zoë''s'"
