"""Tables for spreadsheets, in which users' text stays text."""

import codecs
import math
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from simhet import disk
from simhet.analysis.replay import plan
from simhet.analysis.tables import with_timestamps
from simhet.errors import InputError
from simhet.extras import need
from simhet.result import Result
from simhet.study import Study
from simhet.study.results import compares_methods

EXCEL_ROWS = 1_048_575  # below the header
# Tables that not every export has, and a part of their header. An earlier export's must not stay behind.
OPTIONAL = {"saving": b"metric,baseline,run,change", "equal_service": b"method,keep,n,outcome,saving"}
OPTIONAL["downloads"] = b"ue,cell,start_s,end_s,upt_bps"

Tables = dict[str, Iterable[pd.DataFrame]]  # each in pieces


def export(source: Result | Study, out: Path, force: bool = False) -> list[str]:
    """Write a workbook if `out` ends in .xlsx, and else a folder of CSV files. Return the tables' names."""
    excel = out.suffix.lower() == ".xlsx"
    if out.suffix.lower() in (".csv", ".xls"):
        raise InputError(
            f"{out}: there are several tables. Name a folder for CSV files, or a file ending in .xlsx."
        )
    if excel and isinstance(source, Result):
        _check_excel_size(source)
    tables = _run_tables(source) if isinstance(source, Result) else _study_tables(source)
    targets = [out] if excel else [out / f"{name}.csv" for name in tables]
    inputs = source.manifest["inputs"]
    with disk.writing(out):
        disk.spare_inputs(targets, inputs, hashes=inputs.values())
        if excel:
            _check_free(targets, force)
            out.parent.mkdir(parents=True, exist_ok=True)
            with disk.whole(out) as partial:
                _write_excel(tables, partial)
        else:
            with disk.Staging(out, job=f"export {source.folder}") as staging:
                _check_free(targets, force or staging.repeats)
                for name, pieces in tables.items():
                    write_csv(pieces, staging.path / f"{name}.csv")
                staging.commit(stale=_left_over(out, tables) if force else [])
    return list(tables)


def _left_over(out: Path, tables: Tables) -> list[str]:
    paths = {out / f"{name}.csv": header for name, header in OPTIONAL.items() if name not in tables}
    lines = {path: path.read_bytes().partition(b"\n")[0] for path in paths if path.is_file()}
    return [
        path.name for path, line in lines.items() if line.startswith(codecs.BOM_UTF8) and paths[path] in line
    ]


def _check_free(targets: list[Path], force: bool) -> None:
    if not force and (taken := [path for path in targets if path.exists()]):
        raise InputError(f"{taken[0]} exists. Choose another --out, or add --force.")


def _check_excel_size(result: Result) -> None:
    counts = {table: sum(map(len, result._batches(table))) for table in result._names}
    counts["offsets"] = counts["decisions"] * int(result.sites.tunable.sum())
    for table, count in counts.items():
        if count > EXCEL_ROWS:
            raise InputError(
                f"The table {table} has {count:,} rows, and a sheet holds {EXCEL_ROWS:,}. "
                "Give --out a folder, for CSV files."
            )


def _run_tables(result: Result) -> Tables:
    start, names = result.scenario.start, result.sites.cell[result.sites.tunable].to_numpy()

    def pieces(table: str) -> Iterator[pd.DataFrame]:
        for rows in result._batches("decisions" if table == "offsets" else table):
            if table == "offsets":  # a spreadsheet cannot hold an array in a cell
                rows = pd.DataFrame(
                    {
                        "time_s": rows.time_s.to_numpy().repeat(len(names)),
                        "cell": np.tile(names, len(rows)),
                        "offset_db": np.concatenate([[], *rows.offsets_db]),
                    }
                )
            rows = rows.drop(columns=["offsets_db", "backoff_db"], errors="ignore")
            yield rows if start is None or table == "sites" else with_timestamps(rows, start)

    summary = pd.DataFrame([{"complete": result.complete} | result.summary])
    tables: Tables = {"saving": [result.saving.table.reset_index()]} if result.saving else {}
    tables |= {"summary": [summary], **{table: pieces(table) for table in (*result._names, "offsets")}}
    return tables | {"plan": [plan(result)]}


def _study_tables(study: Study) -> Tables:
    tables: Tables = {"equal_service": [study.at_equal_service()]} if compares_methods(study) else {}
    tables |= {"runs": [study.runs], "means": [study.means()]}
    return tables | ({"differences": [study.differences()]} if study.baseline else {})


def write_csv(pieces: Iterable[pd.DataFrame], path: Path) -> None:
    def inert(text: Any) -> Any:
        """A spreadsheet would take text that starts like this for a formula, even in quotes."""
        return re.sub(r"^(?=\s*[=+\-@]|[\t\r])", "'", text) if isinstance(text, str) else text

    # Without the byte-order mark, Excel would not read the file as UTF-8.
    with path.open("w", encoding="utf-8-sig", newline="") as stream:
        for n, rows in enumerate(pieces):
            texts = {key: rows[key].map(inert) for key in rows if rows[key].dtype.kind == "O"}
            safe = rows.assign(**texts).rename(columns=inert)
            safe.to_csv(stream, index=False, header=n == 0, lineterminator="\r\n")


def _write_excel(tables: Tables, path: Path) -> None:
    openpyxl = need("openpyxl", "excel")

    def cell(sheet: Any, value: Any) -> Any:
        if isinstance(value, pd.Timestamp):
            return value.tz_localize(None)  # Excel has no time zones
        if isinstance(value, float) and not math.isfinite(value):
            value = None if math.isnan(value) else str(value)
        if isinstance(value, int) and abs(value) >= 10**15:
            value = str(value)  # Excel keeps 15 digits, and a seed needs all
        if isinstance(value, str):
            value = openpyxl.cell.WriteOnlyCell(
                sheet, re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f]", "\ufffd", value)
            )
            value.data_type = "s"
        return value

    book = openpyxl.Workbook(write_only=True)
    try:
        for name, pieces in tables.items():
            sheet = book.create_sheet(name)
            sheet.freeze_panes = "A2"
            for n, rows in enumerate(pieces):
                for row in (*([rows.columns] if n == 0 else []), *rows.itertuples(index=False)):
                    sheet.append([cell(sheet, value) for value in row])
    finally:
        book.save(path)  # this also closes the sheets' temporary files
