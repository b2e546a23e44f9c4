"""Files on disk: written whole and then renamed, by one writer, and never over a run's input.

`whole` replaces one file, and `Staging` several at once. Neither uses `tempfile`, whose files and
folders only their owner may read.
"""

import contextlib
import errno
import hashlib
import os
import secrets
import shutil
import stat
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, Self

from simhet.errors import InputError, RunError

PARTIAL = ".partial-simhet-"  # still being written
COMMITTED = ".whole-simhet-"  # all is written, and is being moved into place
LOCK = ".lock-simhet"
STALE = ".stale"  # in a committed folder: the names to remove before its files move
MANIFEST = "manifest.json"  # moves last, so that other programs find it only beside its own files


def user_path(name: str | os.PathLike) -> Path:
    """A path as a user gives it, with ~ for the home folder."""
    if not isinstance(name, str | os.PathLike) or "\0" in str(name):
        raise InputError(f"{name!r:.60} is not a path.")
    try:
        path = Path(name).expanduser()
    except RuntimeError:
        raise InputError(f'"{name}" names no known home folder. Yours is "~/", with the slash.') from None
    try:
        path.stat()
    except OSError as error:
        if error.errno in (errno.ENAMETOOLONG, errno.ELOOP, errno.EACCES, errno.EINVAL):
            raise InputError(f'The path "{name!s:.200}" cannot be used: {error.strerror}.') from None
    except ValueError:
        raise InputError(f"{name!r:.60} is not a path.") from None
    return path


def sha256(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def spare_inputs(targets: Iterable[Path], inputs: Iterable[str | Path], hashes: Iterable[str] = ()) -> None:
    """Refuse to replace a file that a run read, or a folder with one. `hashes` know it after a move."""
    read = [path for path in map(Path, inputs) if os.path.exists(path)]  # noqa: PTH110, which never raises
    contents = {text.removeprefix("sha256:") for text in hashes}
    for target in filter(Path.exists, targets):
        held = [path for path in read if any(map(target.samefile, (path, *path.parents)))]
        if held or (contents and target.is_file() and sha256(target) in contents):
            raise InputError(
                f"The run reads {held[0] if held else target}, so not even --force replaces it. "
                "Write to another folder."
            )


@contextlib.contextmanager
def writing(what: object) -> Iterator[None]:
    """Turn a full disk, and the like, into a message."""
    try:
        yield
    except OSError as error:
        raise RunError(f"Cannot write {what}: {error.strerror or error}.") from error


@contextlib.contextmanager
def whole(path: Path) -> Iterator[Path]:
    """A place to write a file, which becomes `path`, with its permissions, if the block ends well."""
    target = Path(os.path.realpath(path))  # a link stays a link
    partial = _new_partial(target.parent)
    with writing(path):
        try:
            old = _status(target)
            if old:  # so that private content is never open to others
                partial.touch(stat.S_IMODE(old.st_mode) | stat.S_IRUSR | stat.S_IWUSR)
            yield partial
            _flush(partial)
            _inherit(partial, old)
            partial.replace(target)
        finally:
            with contextlib.suppress(OSError):
                partial.unlink()


@contextlib.contextmanager
def keeping_permissions(path: Path) -> Iterator[None]:
    """For a file that is removed as stale, and made anew some time later."""
    old = _status(path)
    yield
    _inherit(path, old)


class Staging:
    """The only writer of a folder until it is closed. Files written in `path` enter the folder together.

    One rename commits them. If the process is killed while they then move up, `located` still finds them
    all, and the next writer finishes the move. `repeats` says that this killed writer had the same `job`.
    """

    def __init__(self, folder: Path, job: str = "") -> None:
        self.folder, self.path = folder, _new_partial(folder)
        self._committed = folder / f"{COMMITTED}{hashlib.sha256(ascii(job).encode()).hexdigest()[:12]}"
        folder.mkdir(parents=True, exist_ok=True)
        self._lock = _lock(folder / LOCK)
        try:
            self.repeats = bool(job) and self._committed.is_dir()
            for committed in folder.glob(f"{COMMITTED}*"):
                _move_up(committed)
            for leftover in folder.glob(f"{PARTIAL}*"):
                with contextlib.suppress(OSError):
                    _remove(leftover)
            self.path.mkdir()
        except BaseException:
            self.close()
            raise

    def commit(self, stale: Iterable[str] = ()) -> None:
        """Put in place all that was written, and remove the folder's `stale` files, such as "a/b.csv"."""
        (self.path / STALE).write_text("\n".join(stale), encoding="utf-8")
        for path in filter(Path.is_file, self.path.rglob("*")):
            target = self.folder / path.relative_to(self.path)
            if target.is_dir():
                raise IsADirectoryError(errno.EISDIR, f"{path.name} is a folder")
            _flush(path)
            _inherit(path, _status(target))
        self.path.rename(self._committed)
        try:
            _move_up(self._committed)
        except KeyboardInterrupt:
            _move_up(self._committed)
            raise
        finally:
            self.path.mkdir()

    def close(self) -> None:
        """Drop what is not committed, and give the folder up."""
        if not self._lock.closed:
            shutil.rmtree(self.path, ignore_errors=True)
            if sys.platform == "win32":
                self._lock.close()  # Windows removes no open file
            with self._lock, contextlib.suppress(OSError):
                (self.folder / LOCK).unlink()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def located(folder: Path, name: str) -> Path:
    """Where to read `name` of a folder that a `Staging` wrote."""
    is_moving = folder.parent.name.startswith(COMMITTED) and not (folder.parent / STALE).exists()
    if is_moving and not (folder / name).exists():
        return folder.parents[1] / folder.name / name  # a subfolder that has moved in part
    waiting = (committed / name for committed in folder.glob(f"{COMMITTED}*"))
    return next(filter(Path.exists, waiting), folder / name)


def is_empty(folder: Path) -> bool:
    """Whether it is a folder with nothing in it but a writer's lock and unfinished files."""
    return folder.is_dir() and all(path.name.startswith((".partial-", LOCK)) for path in folder.iterdir())


def _new_partial(folder: Path) -> Path:
    return folder / f"{PARTIAL}{secrets.token_hex(4)}"


def _flush(path: Path) -> None:
    with path.open("r+b") as stream:
        os.fsync(stream.fileno())  # a full disk may only show itself here


def _status(path: Path) -> os.stat_result | None:
    try:
        return path.stat()
    except OSError:
        return None


def _inherit(path: Path, old: os.stat_result | None) -> None:
    """Give a file the group, owner and permissions of the one that it replaces, where that is allowed."""
    if old is None or sys.platform == "win32":
        return
    for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
        with contextlib.suppress(OSError):
            os.chown(path, owner, group)
    with contextlib.suppress(OSError):
        path.chmod(stat.S_IMODE(old.st_mode))


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink()


def _move_up(committed: Path) -> None:
    """This can stop anywhere, and start again."""
    folder = committed.parent
    if (committed / STALE).exists():
        stale = (committed / STALE).read_text(encoding="utf-8").splitlines()
        _remove_stale(folder, stale, committed)
        (committed / STALE).unlink()
    if committed.exists():
        _merge(committed, folder)


def _remove_stale(folder: Path, names: list[str], committed: Path) -> None:
    """Only these files go, and the folders that are then empty and get no new ones. No link is followed."""
    for path in sorted(folder.iterdir(), key=lambda path: path.name != MANIFEST):
        inside = [name.partition("/")[2] for name in names if name.startswith(f"{path.name}/")]
        if path.is_symlink() or not path.is_dir():
            if path.name in names or inside:
                path.unlink()
        elif inside:
            _remove_stale(path, inside, committed / path.name)
            if not (any(path.iterdir()) or (committed / path.name).exists()):
                path.rmdir()


def _merge(source: Path, target: Path) -> None:
    for path in sorted(source.iterdir(), key=lambda path: path.name == MANIFEST):
        if path.is_dir() and (target / path.name).is_dir():
            _merge(path, target / path.name)
        else:
            path.replace(target / path.name)
    source.rmdir()


def _lock(path: Path) -> IO[bytes]:
    """The system's lock on a file, which ends with its process. The holder removes the file at the end."""
    while True:
        stream = path.open("ab")
        try:
            if sys.platform == "win32":
                import msvcrt

                msvcrt.locking(stream.fileno(), msvcrt.LK_NBLCK, 1)
            else:
                import fcntl

                fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            stream.close()
            raise InputError(
                f"Another run or command is writing to {path.parent}. Wait for it, or choose another folder."
            ) from None
        except OSError:
            return stream  # some clusters' file systems have no locks
        with contextlib.suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(stream.fileno()), path.stat()):
                return stream
        stream.close()  # its last holder removed it meanwhile
