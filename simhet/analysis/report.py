"""One self-contained page for a run or a study."""

import math
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from simhet import disk
from simhet.analysis.figures import (
    coarse,
    has_carriers,
    in_order,
    is_about_sites,
    site_figure,
    transmit_figure,
)
from simhet.analysis.maps import cell_ranges, plot_map
from simhet.analysis.page import svg, table, text_rows, write_page
from simhet.analysis.study_figures import study_figure
from simhet.analysis.tables import resample
from simhet.analysis.timelines import plot_offsets
from simhet.errors import SimhetError, SimhetWarning
from simhet.measures import MEASURES, for_people, merged, names
from simhet.result import Result
from simhet.result.saving import Saving, against, backoff_remarks, kept, price_rows, remarks, verdict
from simhet.result.wording import counted, headlines, kwh, percent, si, span, text, worth_showing
from simhet.study import Study
from simhet.study.grid import describe, shown
from simhet.study.results import compares_methods, equal_service_table, text_tables

MAX_SCENARIOS = 100  # of a study, that the page holds


def write_report(source: Result | Study, path: Path) -> Path:
    content = _run_page(source) if isinstance(source, Result) else _study_page(source)
    disk.spare_inputs([path], source.manifest["inputs"])
    write_page("report.html", content | {"manifest": source.manifest}, path)
    return path


def _run_page(result: Result) -> dict[str, Any]:
    cells, notes, saving = coarse(result, "cells"), _run_warnings(result), result.saving
    whole = in_order(resample(cells, result.summary["duration_s"] + 1), result)
    figures = [("Traffic and transmit energy", svg(transmit_figure(result)))]
    if (cells.tier == "small").any() or (np.isfinite(cells.offset_db) & (cells.offset_db != 0)).any():
        figures.append(("Offsets", _plotted(lambda ax: plot_offsets(cells, ax=ax), 4.5)))
    if is_about_sites(result):
        figures = [("Power, sleep and users' rate", svg(site_figure(result, titled=False))), *figures]
    figures.insert(1 if has_carriers(result) else len(figures), _map(result, whole, notes))
    by_carrier = [_carrier_table(whole, result)] if has_carriers(result) else []
    return {
        "title": f"Run {result.folder.name if result.folder else ''}",
        "saving": saving and _saving(saving),
        "headlines": headlines(result.summary, result.scenario.currency),
        "warnings": notes,
        "figures": figures,
        "tables": [*by_carrier, _cell_table(whole, result)],
        "remarks": [],
        "repeat": "Save the scenario below, and run: simhet run scenario.yaml",
        "scenarios": [("scenario.yaml", result._scenario_yaml)],
    }


def _saving(saving: Saving) -> dict[str, Any]:
    return {
        "verdict": verdict(saving),
        "kept": kept(saving),
        "against": against(saving),
        "table": table("", price_rows(saving), left=1),
        "remarks": remarks(saving),
    }


def _map(result: Result, whole: pd.DataFrame, notes: list[str]) -> tuple[str, str]:
    """Its caption and its picture. The ranges of several carriers would only hide one another."""
    sites, ranges, about = in_order(result.sites, result), None, "The network"
    if has_carriers(result) and whole.asleep_share.any():
        sites = sites.merge(whole[["cell", "asleep_share"]], on="cell")
        about += ": the paler a cell, the longer it slept"
    elif not has_carriers(result) and (ranges := _last_ranges(result, notes)) is not None:
        about += ", with ranges at zero offset and after the last decision"
    wide_m, high_m = np.ptp((sites if ranges is None else ranges)[["x_m", "y_m"]].to_numpy(), axis=0) + 1
    height_in = np.clip(1 + 9 * high_m / wide_m, 3, 9)
    return about, _plotted(lambda ax: plot_map(sites, ranges=ranges, ax=ax), height_in)


def _run_warnings(result: Result) -> list[str]:
    summary, own = result.summary, result.manifest["from_python"]
    lost = summary["overload_s"] and not result.baseline  # or else the saving's table tells of it
    notes = {
        f"The run is incomplete: it stopped at {summary['duration_s']:g} s.": not result.complete,
        f"{100 * summary['unserved_share']:.3g}% of the offered traffic was not served. "
        "Energy is comparable only between runs that serve the same traffic.": lost,
        f"Blocked: {summary['blocked']:,} of {counted(summary['arrivals'], 'arrival')}.": summary["blocked"],
        f"The scenario alone does not repeat this run. A program passed in: {', '.join(own)}.": own,
    }
    return [note for note, applies in notes.items() if applies] + result.manifest["warnings"]


def _last_ranges(result: Result, notes: list[str]) -> pd.DataFrame | None:
    """The ranges need the channel, which is built again from the scenario and its files."""
    offsets_db = None
    for decisions in result._batches("decisions"):
        offsets_db = decisions.offsets_db.iloc[-1] if len(decisions) else offsets_db
    if offsets_db is None or result.manifest["from_python"]:
        return None
    try:
        for path, digest in result.manifest["inputs"].items():
            if digest != f"sha256:{disk.sha256(Path(path))}":
                notes.append(f"{path} has changed since the run, so the map shows no ranges.")
                return None
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", SimhetWarning)  # the manifest has them already
            return cell_ranges(result.scenario, offsets_db)
    except (OSError, SimhetError) as error:
        notes.append(f"The map shows no ranges: {error}")
        return None


def _carrier_table(whole: pd.DataFrame, result: Result) -> dict[str, Any]:
    carriers = whole.groupby("carrier", observed=True)
    energy_j, served_bits = carriers.site_energy_j.sum(), carriers.served_bits.sum()
    columns = {"Cells": carriers.size().map("{:,}".format), "Site energy": energy_j.map(kwh)}
    if result.baseline:
        before_j = coarse(result.baseline, "cells").groupby("carrier", observed=True).site_energy_j.sum()
        before_j = before_j.rename(str).reindex(list(energy_j.index), fill_value=0).set_axis(energy_j.index)
        columns["In the baseline"] = before_j.map(kwh)
    columns["Asleep"] = carriers.asleep_share.mean().map("{:.0%}".format)
    columns["Share of traffic"] = (served_bits / served_bits.sum()).map(percent)
    columns |= _prices(merged(whole, whole.carrier).sort_index(), result)
    return table("Carriers", text_rows(pd.DataFrame(columns).rename_axis("Carrier").reset_index()), left=1)


def _cell_table(whole: pd.DataFrame, result: Result) -> dict[str, Any]:
    by_site = is_about_sites(result)
    whole = whole.sort_values("site_energy_j" if by_site else "energy_j", ascending=False, kind="stable")
    columns = {"Cell": whole.cell, "Tier": whole.tier}
    if has_carriers(result):
        columns["Carrier"] = whole.carrier
    left = len(columns)
    columns["Site energy"] = whole.site_energy_j.map(kwh)
    columns["Transmit energy"] = whole.energy_j.map(lambda energy_j: si(energy_j, "J"))
    columns["Served"] = whole.served_bits.map(lambda bits: si(bits, "bit"))
    columns["Overload"] = whole.overload_s.map(span)
    columns["Mean UEs"] = whole.ues.map("{:.1f}".format)
    columns["Mean load"] = whole.load.map("{:.2f}".format)
    offsets = whole.offset_db.map(lambda db: "off" if db == -math.inf else f"{db:.1f} dB")
    columns["Mean offset"] = offsets.where(whole.cell.isin(result.sites.cell[result.sites.tunable]), "")
    if whole.asleep_share.any():
        columns["Asleep"] = whole.asleep_share.map("{:.0%}".format)
    columns |= _prices(whole, result)
    return table(
        f"Cells, by {'site' if by_site else 'transmit'} energy", text_rows(pd.DataFrame(columns)), left
    )


def _prices(rows: pd.DataFrame, result: Result) -> dict[str, pd.Series]:
    """The columns for what users pay, such as the download rate."""
    prices = [name for name in for_people(names("price"), result.summary) if name in rows]
    prices = [name for name in prices if worth_showing(name, result.summary)]
    return {MEASURES[name].label: rows[name].map(partial(text, name)) for name in prices}


def _study_page(study: Study) -> dict[str, Any]:
    runs, manifest = study.runs, study.manifest
    lost = int(((runs.unserved_share > 1e-12) | (runs.blocked > 0)).sum())
    notes = {
        study.shortfall(): not study.complete,
        f"{lost:,} of {counted(len(runs), 'run')} did not serve all traffic. Read energy beside that.": lost,
        "With one replication there are no intervals.": manifest["replications"] == 1,
    }
    points = runs[runs.replication == 0].to_dict("records")
    scenarios = []
    for point in points[:MAX_SCENARIOS]:
        if yaml := study._point_yaml(point["run"]):
            scenarios.append((describe({key: point[key] for key in study.vary}) or "scenario.yaml", yaml))
    tables = [table(title, rows, len(rows[0])) for title, rows in equal_service_table(study).items()]
    tables += [table(title, rows, len(study.vary)) for title, rows in text_tables(study).items()]
    listed = {
        key: dict.fromkeys(manifest.get("cases", {}).get(v, v) for v in own)
        for key, own in study.vary.items()
    }
    return {
        "title": f"Study {study.folder.name}",
        "saving": None,
        "remarks": backoff_remarks(study._scenarios),
        "headlines": [
            ("Runs done", f"{(runs.status == 'done').sum():,} of {len(runs):,}"),
            ("Points", f"{len(points):,}"),
            ("Replications", f"{manifest['replications']:,}"),
            ("Warm-up", span(manifest["warm_up_s"])),
            *((key, ", ".join(map(shown, values))) for key, values in listed.items()),
        ],
        "warnings": [note for note, applies in notes.items() if applies],
        "figures": [("At equal service" if compares_methods(study) else "Means", svg(study_figure(study)))],
        "tables": tables,
        "repeat": f"Scenarios of the points ({len(scenarios):,} of {len(points):,}). To repeat a "
        "run, save one as scenario.yaml, and run: simhet run scenario.yaml --seed N. Each replication takes "
        "the next seed. A run's own summary includes the warm-up.",
        "scenarios": scenarios,
    }


def _plotted(plot: Callable[[Any], object], height_in: float) -> str:
    figure = Figure(figsize=(10, height_in), layout="constrained")
    plot(figure.subplots())
    return svg(figure)
