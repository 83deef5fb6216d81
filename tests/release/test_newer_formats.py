"""Each stored file carries a version, and one from a later release is refused and left alone."""

import re

import pytest

from cueline.analysis.group import summarise_group
from cueline.common import CuelineError

from .command import attempt
from .frozen import each_release
from .outputs import FINISHED, KILLED, SPATIALIZE

pytestmark = each_release

NEWER = r"format 999 is newer .*upgrade Cueline"
READERS = {
    "sides.yaml": ("plan", "sides.yaml", "--participant=P01"),
    "rig.yaml": ("check", "sides.yaml", "--rig=rig.yaml"),
    "booth.yaml": (
        *("rig", "calibrate", "--rig=booth.yaml"),
        *("--reading=left:1000:-40:67", "--reading=right:1000:-40:66"),
    ),
    f"{KILLED}/session.json": ("resume", KILLED, "--close"),
    f"{KILLED}/stimuli.json": ("resume", KILLED, "--simulate", "--rig=desk.yaml"),
    f"{FINISHED}/session.json": ("analyze", FINISHED, "--out=new"),
    f"{FINISHED}/recordings.json": ("align", FINISHED),
    "data/sub-P01/thresholds.json": (
        "run",
        "medley.yaml",
        "--participant=P01",
        "--out=data",
        "--dry",
    ),
    "corpus/corpus.json": ("corpus", "info", "corpus"),
    "placed/.spatialize.jsonl": (*SPATIALIZE, "--out=placed"),
    "model.json": ("live", "model.json"),
}


def make_newer(path):
    text, n_found = re.subn(r'(\bformat"?: )\d+', r"\g<1>999", path.read_text(encoding="utf-8"))
    assert n_found, f"{path.name} carries no version"
    path.write_text(text, encoding="utf-8")
    return text


@pytest.mark.parametrize("file", READERS)
def test_a_file_of_a_newer_format_is_refused_by_name_and_left_as_it_is(lab, file):
    text = make_newer(lab / file)
    done = attempt(lab, *READERS[file])
    assert done.returncode == 2
    assert re.search(rf"{re.escape((lab / file).name)}.*{NEWER}", done.stderr), done.stderr
    assert (lab / file).read_text(encoding="utf-8") == text


def test_a_saved_result_of_a_newer_format_is_refused_by_the_group(lab):
    make_newer(lab / "report" / "results.json")
    with pytest.raises(CuelineError, match=f"results.json: {NEWER}"):
        summarise_group({"P01": lab / "report"})
