import shutil

import pytest


@pytest.fixture
def lab(release, tmp_path):
    """A copy of all that a lab stored with the release, which has since been moved."""
    return shutil.copytree(release / "lab", tmp_path / "moved lab")
