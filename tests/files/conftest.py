from pathlib import Path

import pytest


@pytest.fixture
def write(tmp_path):
    """Save text or bytes, and give the file's path."""

    def save(content, name="table.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


@pytest.fixture
def real():
    """The folder of public data sets, which belong to their producers and are not in the repository."""
    folder = Path(__file__).parents[3] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public data sets are not on this machine")
    return folder
