"""A stored or shipped protocol keeps its plan and its sound for each seed."""

import re

import pytest

from cueline.protocols import load_protocol

from .digests import digest_sound, plan_breaks, render, sound_breaks
from .frozen import each, stored


def sources(release, name):
    """The copy that `cueline new` made with the release, and the protocol as it is shipped now."""
    copy = release / "lab" / "protocols" / f"{name}.yaml"
    return [copy, name] if stored(release, "protocols")[name]["is_shipped"] else [copy]


def distinct_sources(release, name):
    """For the costly tests: while the shipped text is that of the copy, one stands for both."""
    by_text = {
        re.sub(r"(?m)^(#|name:).*\n", "", load_protocol(source).text): source
        for source in sources(release, name)
    }
    return by_text.values()


@each("name", "protocols")
def test_a_protocol_keeps_the_plan_of_a_short_run_for_three_seeds(release, name):
    for source in sources(release, name):
        for part in stored(release, "protocols")[name]["parts"].values():
            request = part["request"]
            assert plan_breaks(part["plan"], source, request) == [], (source, request)


@pytest.mark.slow
@each("name", "protocols")
def test_a_protocol_keeps_the_plan_of_a_whole_run(release, name):
    whole = stored(release, "protocols")[name]["whole"]
    for source in distinct_sources(release, name):
        assert plan_breaks(whole["plan"], source, whole["request"]) == [], source


@pytest.mark.slow
@each("name", "protocols")
def test_a_protocol_keeps_its_sound_and_events_for_three_seeds(release, name, tmp_path):
    for source in distinct_sources(release, name):
        for part in stored(release, "protocols")[name]["parts"].values():
            now = digest_sound(*render(tmp_path, source, part["request"]))
            assert sound_breaks(part["sound"], now) == [], (source, part["request"])


@each("name", "readings", "own protocols")
def test_a_labs_own_protocol_sounds_the_same_with_its_rig_and_corpus(release, lab, name):
    frozen = stored(release, "readings")["own protocols"][name]
    made = render(lab, f"{name}.yaml", {"participant": "P01"}, "--rig", frozen["rig"])
    assert sound_breaks(frozen["sound"], digest_sound(*made)) == []
