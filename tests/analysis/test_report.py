"""`analyze` and `decode` as users run them, and the files that they leave."""

import base64
import json
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest

from cueline.analysis import analyze, decode
from cueline.analysis.simulation import simulate
from cueline.common import CuelineError
from planted.eeg import Planted
from support import dry_session, problems_of
from virtual_lab import read_tsv

STUDY = """
    parameters: {end: 1.5 s}
    factors: {side: [left, right], delay: [100 ms, 0.2 s]}
    steps:
      - {mark: cue, duration: 1 s}
      - {mark: probe, duration: {between: [1.5 s, 2 s]}}
      - ask: {name: side_heard, keys: {f: left, j: right}, answer: $side}
    blocks: [{practice: true, trials: 4}, {trials: 48}]
    markers: {cue: {by: side, left: 1, right: 2}, probe: 3}
    analysis:
      method: fbcsp
      event: cue
      classes: {side: [left, right]}
      split_by: delay
      window: [0.5 s, $end]
      span: [-1 s, 2 s]
      step: 500 ms
      bands: [alpha, low-gamma]
      repeats: 2
      permutations: 39
    """
QUICK = {"permutations": 19, "repeats": 1, "time_course": False, "bands": "alpha"}


def recorded(out, participant="P01", effect=1.0, source=STUDY, seed=0):
    session = dry_session(source, out, participant, seed=seed)
    simulate(session, session.folder / "eeg.vhdr", effect=effect, channels=12, seed=seed)
    return session.folder


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    return recorded(tmp_path_factory.mktemp("data"))


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.text = set(), [], ""
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.addresses += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.mark.slow
def test_a_session_goes_to_a_whole_offline_report_with_no_flags(cueline, session, tmp_path):
    done = cueline.run("analyze", session, "--out=report")
    assert done.returncode == 0, done.stderr
    assert "Warning:" not in done.stderr
    out = tmp_path / "report"
    values = json.loads((out / "results.json").read_text("utf-8"), parse_constant=pytest.fail)
    assert values["accuracy"] > 0.85
    assert (values["chance"], values["p_value"], values["simulated"]) == (0.5, 0.025, True)
    assert values["n_trials"] + values["n_rejected_trials"] == 48
    assert list(values["splits"]) == ["0.1", "0.2"]
    assert values["parameters"]["window"] == [0.5, 1.5]
    main = [t["correct"] == "true" for t in read_tsv(session / "trials.tsv") if t["block"] == "2"]
    assert values["behaviour"] == {"correct": sum(main) / 48, "n_trials": 48}

    page = Page(out / "report.html")
    assert values["statement"] in " ".join(done.stdout.split())
    order = [values["statement"], "Simulated data", "were decoded with", "No difference in gaze"]
    order += [
        "trials were finished",
        "Spectra as recorded",
        "matched the journal",
        "Ledoit and Wolf",
    ]
    assert sorted(order, key=page.text.index) == order
    linked = {address for address in page.addresses if not address.startswith(("#", "data:"))}
    assert linked | {"report.html"} == set(values["files"])
    assert all((out / name).stat().st_size for name in linked)
    images = [
        base64.b64decode(a.partition(",")[2]) for a in page.addresses if a.startswith("data:")
    ]
    assert sorted(images) == sorted(path.read_bytes() for path in out.glob("figures/*.svg"))
    words = set(ElementTree.parse(out / "figures" / "time_course.svg").getroot().itertext())
    assert {"cue", "probe", "Balanced accuracy (%)", "simulated data"} <= words
    votes = read_tsv(out / "tables" / "predictions.tsv")
    right = [[float(v[f"share_{c}"]) for v in votes if v["class"] == c] for c in ("left", "right")]
    assert sum(sum(own) / len(own) for own in right) / 2 == pytest.approx(values["accuracy"])

    again = cueline.run("analyze", session, "--out=report")
    assert again.returncode == 2
    assert "exists already" in again.stderr


@pytest.mark.slow
def test_with_no_effect_a_session_is_at_chance_and_the_statement_says_so(tmp_path):
    settings = QUICK | {"permutations": 39}
    runs = [analyze(recorded(tmp_path, effect=0, seed=n), settings=settings) for n in range(5)]
    assert sum(run.values["accuracy"] for run in runs) / 5 == pytest.approx(0.5, abs=0.1)
    assert all(run.values["verdict"] == "not above chance" for run in runs)
    assert all("not shown to be above chance" in run.statement for run in runs)


def test_settings_choose_trials_by_their_variables_and_answers(session):
    trials = [t for t in read_tsv(session / "trials.tsv") if t["block"] == "2"]
    wanted = [t["trial"] for t in trials if t["delay"] == "0.1" and t["correct"] == "true"]
    results = analyze(session, settings=QUICK | {"where.delay": "100 ms", "correct_only": "true"})
    assert [str(number) for number in results.trials.table["trial"]] == wanted
    with pytest.raises(CuelineError, match='no recorded trial has side "rigth"; did you mean'):
        analyze(session, settings={"classes.side": "left,rigth"})


def test_runs_of_one_participant_are_pooled_and_others_are_refused(session, tmp_path):
    second = recorded(tmp_path, seed=1)
    values = analyze([session, second], settings=QUICK | {"hold_out": "run"}).values
    assert values["n_trials"] + values["n_rejected_trials"] == 96
    assert values["accuracy"] > 0.75
    for other, message in (
        (session, "named twice"),
        (recorded(tmp_path, "P02"), "one participant"),
    ):
        with pytest.raises(CuelineError, match=message):
            analyze([session, other])


@pytest.mark.slow
def test_names_stay_text_and_only_the_last_analysis_is_replaced(tmp_path):
    classes = {"<script>$x^$": 1, "=1+1": 2}
    recording = Planted((10, 10)).lateral().recording("<b>.fif")
    results = decode("FBCSP", recording, classes, (0.5, 1.5), settings=QUICK)
    (tmp_path / "figures").mkdir()
    for name in ("mine.svg", "time_course.svg"):
        (tmp_path / "figures" / name).write_text("kept")
    (tmp_path / "results.json").write_text('{"format": 1, "files": ["figures/time_course.svg"]}')
    with pytest.raises(CuelineError, match="exists already"):
        results.save(tmp_path)
    page = Page(results.save(tmp_path, overwrite=True))
    assert not page.tags & {"script", "b"}
    assert "<script>$x^$" in page.text
    assert (
        "<script>$x^$" in ElementTree.parse(tmp_path / "figures/confusion.svg").getroot().itertext()
    )
    assert not re.search(r"(^|\t)=", (tmp_path / "tables/confusion.tsv").read_text("utf-8"), re.M)
    assert (tmp_path / "figures/mine.svg").exists()
    assert not (tmp_path / "figures/time_course.svg").exists()


@pytest.mark.slow
def test_decode_takes_a_file_from_any_lab(cueline, tmp_path):
    planted = Planted((8, 8, 8, 8)).lateral().burst(2, {"O1": 20}).burst(3, {"O2": 20})
    planted.recording().raw.save(tmp_path / "lab_raw.fif", verbose=False)
    command = ["decode", "fbcsp", "lab_raw.fif", "--classes", "left=1+3, right=2,right=4"]
    sets = [
        f"--set={s}" for s in ("band=7,30", "channels=o1,O2,Pz", "permutations=19", "repeats=1")
    ]
    done = cueline.run(*command, "--window=0.5,1.5", *sets, "--out=out")
    assert done.returncode == 0, done.stderr
    values = json.loads((tmp_path / "out/results.json").read_text("utf-8"))
    assert values["classes"] == {"left": 16, "right": 16}
    assert (values["n_channels"], list(values["bands"])) == (3, ["7-30 Hz"])
    assert values["accuracy"] > 0.8


@pytest.mark.parametrize(
    ("old", "new", "problem"),
    [
        ("fbcsp", "fbscp", 'study.yaml:11: there is no method "fbscp"; did you mean "fbcsp"?'),
        ("event: cue", "event: que", 'study.yaml:12: event is never "que"; did you mean "cue"?'),
        ("{side: [left, right]}", "{side: [left, rihgt]}", 'study.yaml:13: side is never "rihgt"'),
        ("split_by: delay", "split_by: dely", 'study.yaml:14: there is no variable "dely"; did'),
        ("[0.5 s, $end]", "[0.5, $end]", 'study.yaml:15: window "0.5" has no unit'),
        ("repeats", "repeets", 'study.yaml:19: unknown key "repeets"; did you mean "repeats"?'),
    ],
)
def test_a_mistake_in_the_analysis_section_is_found_before_the_run(old, new, problem):
    (found,) = problems_of(STUDY.replace(old, new))
    assert found.startswith(problem)
