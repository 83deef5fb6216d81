"""Building the Wine lab and sharing tests out in it, with no Wine."""

from contextlib import contextmanager

import pytest

pytest.importorskip("fcntl", reason="the Wine lab is built on Linux")

from wine_lab import building, testing


def test_a_part_is_made_again_only_when_it_was_cut_short_or_is_out_of_date(tmp_path):
    part, fillings = tmp_path / "part", []

    def fill():
        part.mkdir()
        fillings.append(part)

    def cut_short():
        fill()
        raise KeyboardInterrupt

    building._make(part, "one", fill)
    building._make(part, "one", fill)
    assert len(fillings) == 1
    with pytest.raises(KeyboardInterrupt):
        building._make(part, "two", cut_short)
    building._make(part, "one", fill)
    assert len(fillings) == 3


@pytest.fixture
def sides(monkeypatch):
    """What each side was given, and the statuses that they end with."""
    given, ends = {}, {"portable": 0, "real": 0}

    def on_windows(args):
        given["portable"] = args
        return ends["portable"]

    @contextmanager
    def in_background(args, statuses):
        yield
        if args:
            given["real"], statuses["real"] = args, ends["real"]

    monkeypatch.setattr(testing, "_on_windows", on_windows)
    monkeypatch.setattr(testing, "_in_background", in_background)
    return given, ends


def test_each_path_goes_to_its_side_and_options_go_to_both(sides):
    testing.run_tests(["tests/windows/a.py::b", "-k", "tone", "tests/common"])
    assert sides[0] == {
        "portable": ["tests/common", "-k", "tone"],
        "real": ["tests/windows/a.py::b", "-k", "tone"],
    }


@pytest.mark.parametrize(
    ("portable", "real", "status"), [(0, 0, 0), (1, 0, 1), (0, 1, 1), (5, 0, 0), (5, 5, 5)]
)
def test_a_failure_on_either_side_or_no_test_on_both_fails_the_run(sides, portable, real, status):
    sides[1].update(portable=portable, real=real)
    assert testing.run_tests(["--quick"]) == status
