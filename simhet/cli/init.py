"""simhet init"""

from pathlib import Path
from typing import Annotated

import typer

from simhet.cli import terminal
from simhet.disk import user_path, whole, writing
from simhet.errors import InputError


def init(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Sites, traffic, points, links, tracks or calls.")
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The scenario to write.")] = Path("scenario.yaml"),
    operator: Annotated[str | None, typer.Option(metavar="NAME", help="Whose sites to keep.")] = None,
    town: Annotated[str | None, typer.Option(metavar="NAME", help="Where to keep sites.")] = None,
) -> None:
    """Look at your files, and write a scenario that runs on them."""
    from simhet.draft.scenario import draft

    target = user_path(out)
    taken = InputError(
        f"{out} exists, and init never overwrites a file. Remove it, or choose another with --out."
    )
    if target.exists() or target.is_symlink():
        raise taken
    paths = [user_path(file) for file in files]
    if absent := [file for file, path in zip(files, paths, strict=True) if not path.is_file()]:
        raise InputError(f"There is no file {absent[0]}.")
    found = draft(paths, target.parent, operator, town)
    with writing(out):
        target.parent.mkdir(parents=True, exist_ok=True)
    with whole(target) as partial:
        partial.write_text(found.text(), encoding="utf-8")
        if target.exists():
            raise taken
    terminal.show_table([(path.name, kind) for path, kind in found.roles.items()], left=2)
    for problem in found.problems:
        terminal.tell(f"Not used: {problem}")
    for doubt in found.doubts:
        terminal.tell(f"Doubt: {doubt}")
    terminal.show(f"Wrote {out}. Read its comments, and then: simhet run {out}")
    for path in (file for file, path in zip(files, paths, strict=True) if path.resolve() in found.counters):
        network = f" --scenario {out}" if found.network else ""
        terminal.show(
            f"{path} holds counters. For a twin whose cells carry those loads: simhet calibrate "
            f"{path}{network}"
        )
