import base64
import io
import re
import subprocess
import sys
from dataclasses import dataclass, field
from html.parser import HTMLParser
from itertools import combinations

import numpy as np
import pytest
import soundfile
from PIL import Image

from cueline.app.commands.preview import preview
from cueline.common import CuelineError
from cueline.protocols import shipped_protocols
from support import RATE, frequency_hz, write_protocol

SIDES = """
    title: Two sides
    parameters:
      pitch: {value: 500 Hz, about: The left tone, ours: true}
      pause: [1 s, 2 s]
    factors: {side: [left, right]}
    repeat: 4
    rules: {same: side, max_in_a_row: 2}
    variables: {gap: {between: $pause}}
    break: {every: 4, at_least: 30 s}
    steps:
      - mark: cue
        duration: 500 ms
        show: {cross: white, screen: $side}
        play:
          tone: {by: side, left: $pitch, right: 2 kHz}
          level: {by: side, left: 60 dB SPL, right: 80 dB SPL}
          ear: $side
      - duration: $gap
      - {timeout: 3 s, ask: {name: where, text: "Where?", keys: {f: left, j: right}, answer: $side}}
    markers:
      cue: {by: side, left: 1, right: 2}
      response: {by: outcome, right: 50, wrong: 51}
"""


@dataclass
class Element:
    tag: str
    attributes: dict
    children: list = field(default_factory=list)

    def all(self, tag=None, style=None):
        found = []
        for child in (child for child in self.children if isinstance(child, Element)):
            styles = child.attributes.get("class", "").split()
            found += [child] * (tag in (None, child.tag) and style in (None, *styles))
            found += child.all(tag, style)
        return found

    def with_id(self, name):
        return next(e for e in self.all() if e.attributes.get("id") == name)

    @property
    def text(self):
        return " ".join(" ".join(getattr(c, "text", c) for c in self.children).split())

    @property
    def content(self):
        return io.BytesIO(base64.b64decode(self.attributes["src"].partition(";base64,")[2]))


class Parser(HTMLParser):
    def __init__(self):
        super().__init__()
        self.open = [Element("", {})]

    def handle_starttag(self, tag, attributes):
        self.open[-1].children.append(element := Element(tag, {k: v or "" for k, v in attributes}))
        self.open += [element] * (tag not in ("meta", "img", "br"))

    def handle_endtag(self, tag):
        assert self.open.pop().tag == tag

    def handle_data(self, text):
        self.open[-1].children.append(text)


def page_of(source, folder, **options):
    protocol = str(write_protocol(folder, source)) if ":" in source else source
    preview(protocol, "P01", folder / "page.html", **options)
    parser = Parser()
    parser.feed((folder / "page.html").read_text(encoding="utf-8"))
    (root,) = parser.open
    return root


def cards(page):
    return {card.all("h3")[0].text: card for card in page.with_id("trials").all("article")}


def sound(card):
    ears, rate = soundfile.read(card.all("audio")[0].content)
    assert rate == RATE
    return ears


def pixels(image):
    return np.asarray(Image.open(image.content).convert("L"))


def methods(page):
    return page.all("div", "methods")[0].text


def labels(card):
    return [label.text for label in card.all("text")]


@pytest.fixture(scope="module")
def sides(tmp_path_factory):
    return page_of(SIDES, tmp_path_factory.mktemp("sides"))


def test_a_player_holds_its_trials_tone_in_its_ear_and_no_trigger(sides):
    for title, ear, hertz in [("Side left", 0, 500), ("Side right", 1, 2000)]:
        ears = sound(cards(sides)[title])
        assert ears.shape[1] == 2
        assert frequency_hz(ears[: RATE // 2, ear]) == pytest.approx(hertz, abs=1)
        assert not ears[:, 1 - ear].any()
        assert not ears[RATE // 2 :].any()


def test_all_players_share_one_quiet_gain(sides):
    soft, loud = (np.abs(sound(card)).max() for card in cards(sides).values())
    assert 20 * np.log10(loud / soft) == pytest.approx(20, abs=0.1)
    assert loud == pytest.approx(0.1, abs=0.001)
    assert "not calibrated" in sides.text


def test_the_cross_is_pictured_on_its_own_monitor(sides):
    for title, middle in [("Side left", 1 / 6), ("Side right", 5 / 6)]:
        picture = pixels(cards(sides)[title].all("img")[0])
        rows, columns = np.nonzero(picture > 200)
        assert columns.mean() / picture.shape[1] == pytest.approx(middle, abs=0.01)
        assert np.ptp(rows) / len(picture) == pytest.approx(0.15, abs=0.01)


def test_a_timeline_has_the_codes_the_screens_in_use_and_the_wait(sides):
    card = cards(sides)["Side right"]
    expected = {"cue 2", "response 50/51", "Right screen", "answer: where, up to 3 s"}
    assert expected <= set(labels(card))
    assert "Left screen" not in labels(card)
    assert len(card.all("rect", "wait")) == 1


def test_the_methods_tell_the_protocols_values(sides):
    for words in [
        "eight trials",
        "at most two trials of the same “side” in a row",
        "500 Hz (left) or 2 kHz (right)",
        "60 dB SPL (left) or 80 dB SPL (right)",
        "1 s to 2 s (drawn uniformly)",
        "within 3 s",
        "break of at least 30 s came every four trials",
        "48 kHz",
    ]:
        assert words in methods(sides)
    assert not re.search("transfer function|staircase|modulation|practice", methods(sides))


def test_methods_parameters_and_sound_follow_set(tmp_path):
    page = page_of(SIDES, tmp_path, overrides=["pitch=750 Hz", "pause=3 s, 5 s"])
    assert "750 Hz" in methods(page) and "3 s to 5 s" in methods(page)
    assert "500 Hz" not in methods(page)
    assert page.with_id("parameters").all("tr")[1].text == "pitch 750 Hz --set ours The left tone"
    assert frequency_hz(sound(cards(page)["Side left"])[:, 0]) == pytest.approx(750, abs=1)


def test_users_text_stays_text(tmp_path):
    text = '<script>a</script></svg>"&{{ 7 * 7 }}'
    source = """
        title: &text 'TEXT'
        description: *text
        citation: *text
        parameters: {word: {value: *text, about: *text}}
        factors: {kind: [*text, plain]}
        blocks: [{name: *text, instructions: *text}]
        steps:
          - {duration: 1 s, show: {text: $kind}, play: {tone: 1 kHz, level: 60 dB SPL}}
          - ask: {name: q, text: *text, choices: [*text, other]}
    """
    page = page_of(source.replace("TEXT", text), tmp_path)
    assert not page.all("script")
    assert page.all("h1")[0].text == text
    assert text in methods(page)
    assert any(text in label.text for label in page.all("text"))
    assert any(text in image.attributes["alt"] for image in page.all("img"))


def test_a_long_sequence_is_cut_to_seconds_that_hold_its_rare_item(tmp_path):
    source = """
        steps:
          sequences:
            count: 200
            factors: {kind: {standard: 199, deviant: 1}}
            rules: {where: {kind: deviant}, not_in_first: 100}
            steps:
              duration: 500 ms
              play:
                {mark: pip, tone: {by: kind, standard: 1 kHz, deviant: 3 kHz}, level: 60 dB SPL,
                 duration: 50 ms}
        markers: {pip: {by: kind, standard: 1, deviant: 2}}
    """
    (card,) = cards(page_of(source, tmp_path)).values()
    left = sound(card)[:, 0]
    pieces = [piece for piece in left[: len(left) // 2400 * 2400].reshape(-1, 2400) if piece.any()]
    assert len(left) < 15 * RATE
    assert {round(frequency_hz(piece), -2) for piece in pieces} == {1000, 3000}
    assert "pip 2" in labels(card) and "excerpt" in card.text


def test_a_few_of_many_kinds_cover_every_level_and_code_with_visible_stimuli(tmp_path):
    page = page_of("contingent-capture", tmp_path, block=1)
    shown = cards(page)
    assert f"{64 - len(shown)} more kinds of trial are left out" in page.text and len(shown) < 12
    for place in "1234":
        assert f"cue place {place}" in " ".join(shown) and f"target place {place}" in " ".join(
            shown
        )
    codes = {f"cue {n}" for n in range(11, 19)} | {f"target {n}" for n in range(21, 25)}
    assert codes <= {label for card in shown.values() for label in labels(card)}
    card = next(iter(shown.values()))
    assert min(float(bar.attributes["width"]) for bar in card.all("rect", "screen")) > 10
    assert np.ptp(np.nonzero(pixels(card.all("img")[0]) > 200)[0]) > 15


def test_the_columns_of_a_trial_table_tell_its_kinds_apart(tmp_path):
    rows = "".join(f"w{n},{'valid' if n % 5 else 'invalid'}\n" for n in range(40))
    (tmp_path / "trials.csv").write_text(f"word,cue\n{rows}", encoding="utf-8")
    page = page_of("table: trials.csv\nsteps: {duration: 2 s, show: {text: $word}}", tmp_path)
    assert list(cards(page)) == ["Cue invalid", "Cue valid"]
    assert "32 “valid” and 8 “invalid”" in methods(page)
    assert not page.all("audio") and "sample rate" not in methods(page)


def test_a_run_that_must_be_confirmed_says_so(tmp_path):
    page = page_of("habituation-soft-loud", tmp_path, overrides=["tones=4"])
    assert "100 dB SPL" in page.all("p", "hazard")[0].text


@pytest.mark.slow
@pytest.mark.parametrize("name", shipped_protocols())
def test_every_shipped_protocol_gives_a_page_that_needs_nothing_else(name, tmp_path):
    shorter = ["bursts=60"] if name == "dichotic-tones" else None
    page = page_of(name, tmp_path, trials=2, overrides=shorter)
    assert cards(page) and "only the first two trials" in page.text
    assert not re.search(r"None|\(\)|\{| [,.;]|\.\.", methods(page))
    assert ("is synthetic: " in page.text) == ("corpus" in page.with_id("parameters").text)
    for element in page.all():
        assert element.tag not in ("script", "link", "iframe", "object")
        assert element.attributes.get("src", "data:").startswith("data:")
        assert element.attributes.get("href", "#").startswith("#")
    assert not re.search(r"@import|url\((?!#)", page.all("style")[0].text)
    for chart in page.all("svg"):
        flags = [
            [float(f.attributes[k]) for k in ("x", "width", "y")] for f in chart.all("rect", "flag")
        ]
        for (x, width, y), (other_x, _, other_y) in combinations(sorted(flags), 2):
            assert y != other_y or x + width <= other_x


def test_only_an_earlier_preview_is_replaced_without_overwrite(tmp_path):
    out = tmp_path / "page.html"
    out.write_text("<p>My notes</p>", encoding="utf-8")
    with pytest.raises(CuelineError, match="exists already.*--overwrite"):
        preview("click-train", "P01", out)
    assert out.read_text(encoding="utf-8") == "<p>My notes</p>"
    preview("click-train", "P01", out, overwrite=True)
    preview("click-train", "P02", out)
    assert "Participant P02" in out.read_text(encoding="utf-8")
    with pytest.raises(CuelineError, match="is a folder"):
        preview("click-train", "P01", tmp_path, overwrite=True)


def test_the_command_starts_without_psychopy_qt_or_mne(tmp_path):
    command = [sys.executable, "-X", "importtime", "-m", "cueline.app", "preview", "click-train"]
    command += ["--participant", "P01", "--out", "new/page.html"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert [path.name for path in (tmp_path / "new").iterdir()] == ["page.html"]
    assert not re.search(r"\| +(psychopy|PyQt6|mne)\b", done.stderr)
