import subprocess
import sys

import pytest


@pytest.fixture
def command(tmp_path):
    """Runs `simhet ...` as a user would, in a scratch folder."""

    def run(*arguments, status=0):
        line = [sys.executable, "-m", "simhet", *map(str, arguments)]
        done = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True, timeout=300)
        assert done.returncode == status, done.stderr
        assert "Traceback" not in done.stderr
        return done

    return run
