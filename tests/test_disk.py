import os
import stat
import subprocess
import sys

import pytest

import simhet
from simhet import disk

OLD, NEW = {"a": "old", "b": "old", "part/x": "old"}, {"a": "new", "b": "new", "part/y": "new"}

KILLED = """
import os, sys
from pathlib import Path
from simhet import disk

def count(event, _, left=[int(sys.argv[2])]):
    if event in ("os.rename", "os.remove", "os.rmdir", "os.mkdir"):
        left[0] -= 1
        if left[0] == 0:
            os._exit(9)

with disk.Staging(Path(sys.argv[1]), "job") as staging:
    (staging.path / "part").mkdir()
    for name in ("a", "b", "part/y"):
        (staging.path / name).write_text("new")
    sys.addaudithook(count)
    staging.commit(stale=["part/x"])
"""


def as_read(folder):
    paths = {name: disk.located(folder, name) for name in "ab"}
    paths |= {f"part/{name}": disk.located(disk.located(folder, "part"), name) for name in "xy"}
    return {name: path.read_text() for name, path in paths.items() if path.exists()}


def test_a_kill_at_each_step_leaves_all_old_files_or_all_new_and_no_lock(tmp_path):
    seen = []
    for step in range(1, 50):
        (folder := tmp_path / str(step) / "out").joinpath("part").mkdir(parents=True)
        for name, text in (OLD | {"mine": "mine"}).items():
            (folder / name).write_text(text)
        killed = subprocess.run([sys.executable, "-c", KILLED, folder, str(step)], check=False).returncode
        seen.append(as_read(folder))
        disk.Staging(folder).close()
        assert as_read(folder) == seen[-1]
        assert {path.name for path in folder.iterdir()} == {"a", "b", "part", "mine"}
        if not killed:
            break
    assert seen == [OLD] + [NEW] * (len(seen) - 1)
    assert len(seen) > 6


def test_a_folder_has_one_writer_at_a_time(tmp_path):
    with disk.Staging(tmp_path) as first:
        with pytest.raises(simhet.InputError, match="Another run"):
            disk.Staging(tmp_path)
        assert first.path.is_dir()
    disk.Staging(tmp_path).close()
    assert not list(tmp_path.iterdir())


def test_a_file_is_replaced_only_once_it_is_whole(write):
    path = write("old")
    with pytest.raises(simhet.RunError, match=r"table\.csv: No room"), disk.whole(path) as partial:
        partial.write_text("half")
        raise OSError(28, "No room")
    assert [own.read_text() for own in path.parent.iterdir()] == ["old"]


@pytest.mark.skipif(os.name != "posix", reason="Windows has no modes")
def test_outputs_have_ordinary_permissions(tmp_path):
    (tmp_path / "usual").touch()
    with disk.whole(tmp_path / "one") as partial:
        partial.touch()
    with disk.Staging(tmp_path / "several") as staging:
        assert staging.path.stat().st_mode == staging.folder.stat().st_mode
    assert len({stat.S_IMODE((tmp_path / name).stat().st_mode) for name in ("usual", "one")}) == 1


def test_an_input_is_known_through_a_link_in_a_folder_and_after_a_move(write, tmp_path):
    sites, copy, other = write("x,y", "sites.csv"), write("x,y", "copy.csv"), write("1", "other.csv")
    os.link(sites, tmp_path / "link.csv")
    for target in (sites, tmp_path / "link.csv", tmp_path):
        with pytest.raises(simhet.InputError, match=r"sites\.csv"):
            disk.spare_inputs([other, target], [sites])
    with pytest.raises(simhet.InputError, match=r"copy\.csv"):
        disk.spare_inputs([other, copy], ["/moved/sites.csv"], [disk.sha256(sites)])


@pytest.mark.parametrize("name", ["~no-such-user/day", "a\0b", "x" * 5000, 7, "latin-\udce9"], ids=range(5))
def test_a_bad_path_is_an_input_error_wherever_it_is_given(name):
    uses = [
        simhet.load,
        simhet.load_study,
        simhet.load_scenario,
        lambda path: simhet.load_scenario({"network": {"layout": {"kind": "file", "path": path}}}),
        lambda path: simhet.run({"duration": 1}, path),
        lambda path: simhet.run_study({"scenario": path}, "unused"),
        lambda path: simhet.run_study({"scenario": {"duration": 1}}, path),
    ]
    for use in uses:
        with pytest.raises(simhet.InputError):
            use(name)
