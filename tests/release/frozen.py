"""The frozen releases, and what each holds."""

import json
from functools import cache
from pathlib import Path

import pytest

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/interface.json"))


@cache
def stored(release, name):
    return json.loads((release / f"{name}.json").read_text(encoding="utf-8"))


def each(argument, name, *keys):
    """Runs a test for each release, and for each key of that part of its file `name`."""
    cases = []
    for release in RELEASES:
        part = stored(release, name)
        for key in keys:
            part = part[key]
        cases += [pytest.param(release, one, id=f"{release.name}-{one}") for one in part]
    return pytest.mark.parametrize(("release", argument), cases)


each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
