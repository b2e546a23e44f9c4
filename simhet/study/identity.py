"""What makes two runs the same: their settings, the content of their files, and the code."""

import functools
import hashlib
import importlib.util
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel

from simhet.errors import InputError
from simhet.scenario.plugins import Plugin
from simhet.scenario.schema import Scenario

NO_PART_IN_A_RUN = ("analysis", "cli", "hosts")

Source = tuple[str, str]  # a plug-in's group and kind
SIMHET: Source = ("", "simhet")


@dataclass(frozen=True)
class HomePath:
    """A file on the study's machine. Unlike a Path, it can be unpickled on another operating system."""

    text: str
    name: str

    @classmethod
    def of(cls, path: Path) -> Self:
        return cls(str(path), path.name)


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def sources(block: Any) -> Iterator[Source]:
    """The code that a scenario runs: simhet, and its plug-ins."""
    if isinstance(block, Scenario):
        yield SIMHET
    if isinstance(block, Plugin):
        yield block.group, block.kind
    elif callable(block):
        raise InputError("A study takes no function but a controller. Install it as a plug-in.")
    elif isinstance(block, BaseModel):
        for _, value in block:
            yield from sources(value)


def code_digest(source: Source) -> str:
    """People edit the simulator and their plug-ins, and no version number shows that."""
    if source == SIMHET:
        home, version = Path(__file__).parents[1], ""
        paths = [
            path for path in home.rglob("*.py") if path.relative_to(home).parts[0] not in NO_PART_IN_A_RUN
        ]
    else:
        entries = list(metadata.entry_points(group=source[0], name=source[1]))
        paths = [Path(getattr(importlib.util.find_spec(e.module), "origin", None) or "") for e in entries]
        version = " ".join(f"{entry.value} {entry.dist and entry.dist.version}" for entry in entries)
    texts = sorted(path.read_bytes().replace(b"\r\n", b"\n") for path in paths if path.is_file())
    return digest(b"".join([version.encode(), *texts]))


loaded_digest = functools.cache(code_digest)  # a worker keeps running the code that it first imported


def point_id(
    scenario: Scenario,
    files: Mapping[Path, str],
    code: Mapping[Source, str],
    warm_up_s: float,
    controller: str = "",
) -> str:
    """A name for all that decides a run's result, except its seed. Files and code come as digests."""
    essence = moved(scenario, {path: f"{content}/{path.name}" for path, content in files.items()})
    unused: dict[str, Any] = {"seed": 0}
    if not scenario.controller.uses_period():
        unused["controller"] = essence.controller.model_copy(update={"period": 1.0})
    facts = (essence.model_copy(update=unused).to_yaml(), [code[s] for s in sources(scenario)], warm_up_s)
    return digest((repr(facts) + controller).encode())[:16]


def run_id(point: str, seed: int) -> str:
    """This names files, so it is short whatever the seed."""
    return f"{point}-{seed if seed < 10**40 else digest(hex(seed).encode())[:16]}"


def moved(block: Any, places: Mapping[Any, Any]) -> Any:
    """A scenario, or a block of one, with its files in other places."""
    if isinstance(block, Path | HomePath):
        return places.get(block, block)
    if isinstance(block, BaseModel):
        return block.model_copy(update=moved(dict(block), places))
    if isinstance(block, dict):
        return {key: moved(value, places) for key, value in block.items()}
    return tuple(moved(value, places) for value in block) if type(block) is tuple else block
