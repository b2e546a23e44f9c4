"""One self-contained page for a run or a study."""

import base64
import io
import math
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jinja2
import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from simhet import disk
from simhet.analysis import style
from simhet.analysis.figures import coarse, run_figure, study_figure
from simhet.analysis.heatmaps import plot_offsets
from simhet.analysis.maps import cell_ranges, plot_map
from simhet.analysis.tables import resample
from simhet.errors import SimhetError, SimhetWarning
from simhet.result import Result
from simhet.result.headlines import headlines
from simhet.result.units import si, span
from simhet.study import Study
from simhet.study.folder import POINTS
from simhet.study.metrics import text_table
from simhet.study.settings import describe, shown

MAX_SCENARIOS = 100  # of a study, that the page holds


def write_report(source: Result | Study, path: Path) -> Path:
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader("simhet.analysis", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    content = _run_page(source) if isinstance(source, Result) else _study_page(source)
    page = pages.get_template("report.html").render(content, manifest=source.manifest)
    disk.spare_inputs([path], source.manifest["inputs"])
    with disk.whole(path) as partial:
        partial.write_text(page, encoding="utf-8", errors="replace")
    return path


def _run_page(result: Result) -> dict[str, Any]:
    cells, notes = coarse(result, "cells"), _run_warnings(result)
    figures = [("Traffic and energy", _svg(run_figure(result)))]
    if (cells.tier == "small").any():
        figures.append(("Offsets", _drawn(lambda ax: plot_offsets(cells, ax=ax), 4.5)))
    ranges = _last_ranges(result, notes)
    about = "The network" + ", with ranges at zero offset and after the last decision" * (ranges is not None)
    wide_m, high_m = (
        np.ptp((result.sites if ranges is None else ranges)[["x_m", "y_m"]].to_numpy(), axis=0) + 1
    )
    height_in = np.clip(1 + 9 * high_m / wide_m, 3, 9)
    figures.append((about, _drawn(lambda ax: plot_map(result.sites, ranges=ranges, ax=ax), height_in)))
    return {
        "title": f"Run {result.folder.name if result.folder else ''}",
        "headlines": headlines(result.summary),
        "warnings": notes,
        "figures": figures,
        "tables": [_cell_table(cells, result.summary["duration_s"])],
        "repeat": "Save this as scenario.yaml, and run: simhet run scenario.yaml",
        "scenarios": [("scenario.yaml", result._scenario_yaml)],
    }


def _run_warnings(result: Result) -> list[str]:
    summary, own = result.summary, result.manifest["from_python"]
    notes = {
        f"The run is incomplete: it stopped at {summary['duration_s']:g} s.": not result.complete,
        f"{100 * summary['unserved_share']:.3g}% of the offered traffic was not served. "
        "Energy is comparable only between runs that serve the same traffic.": summary["overload_s"],
        f"{summary['blocked']:,} of {summary['arrivals']:,} arrivals were blocked.": summary["blocked"],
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


def _cell_table(cells: pd.DataFrame, duration_s: float) -> dict[str, Any]:
    whole = resample(cells, duration_s + 1).sort_values("energy_j", ascending=False, kind="stable")
    header = ["Cell", "Tier", "Transmit energy", "Site energy", "Served", "Overload"]
    header += ["Mean UEs", "Mean load", "Mean offset"]
    rows = [
        [
            *(row.cell, row.tier, si(row.energy_j, "J"), si(row.site_energy_j, "J")),
            *(si(row.served_bits, "bit"), span(row.overload_s), f"{row.ues:.1f}", f"{row.load:.2f}"),
            "" if row.tier != "small" else "off" if row.offset_db == -math.inf else f"{row.offset_db:.1f} dB",
        ]
        for row in whole.itertuples()
    ]
    return {"title": "Cells, by transmit energy", "header": header, "rows": rows, "left": 2}


def _study_page(study: Study) -> dict[str, Any]:
    runs, manifest = study.runs, study.manifest
    means = study.means("energy_j")
    lost = int(((runs.unserved_share > 1e-12) | (runs.blocked > 0)).sum())
    notes = {
        study.shortfall(): not study.complete,
        f"{lost:,} of {len(runs):,} runs did not serve all traffic. Read energy beside what was lost.": lost,
        "With one replication there are no intervals.": manifest["replications"] == 1,
    }
    points = runs[runs.replication == 0].to_dict("records")
    scenarios = []
    for point in points[:MAX_SCENARIOS]:
        path = disk.located(study.folder, f"{POINTS}/{point['run'].rpartition('-')[0]}.yaml")
        if path.is_file():
            scenarios.append(
                (describe({key: point[key] for key in study.vary}) or path.name, path.read_text("utf-8"))
            )
    return {
        "title": f"Study {study.folder.name}",
        "headlines": [
            ("Runs done", f"{(runs.status == 'done').sum():,} of {len(runs):,}"),
            ("Points", f"{len(points):,}"),
            ("Replications", f"{manifest['replications']:,}"),
            ("Warm-up", span(manifest["warm_up_s"])),
            ("Mean transmit energy", f"{si(means['mean'].min(), 'J')} to {si(means['mean'].max(), 'J')}"),
            *((key, ", ".join(map(shown, values))) for key, values in study.vary.items()),
        ],
        "warnings": [note for note, applies in notes.items() if applies],
        "figures": [("Means", _svg(study_figure(study)))],
        "tables": [_study_table(study, paired) for paired in (False, True) if study.baseline or not paired],
        "repeat": f"Scenarios of the points ({len(scenarios):,} of {len(points):,}). To repeat a "
        "run, save one as scenario.yaml, and run: simhet run scenario.yaml --seed N. Each replication takes "
        "the next seed. A run's own summary includes the warm-up.",
        "scenarios": scenarios,
    }


def _study_table(study: Study, paired: bool) -> dict[str, Any]:
    header, *rows = text_table(study, paired)
    title = f"Paired differences from {describe(study.baseline)}" if paired else "Means with 95% intervals"
    return {"title": title, "header": header, "rows": rows, "left": len(study.vary)}


def _drawn(plot: Callable[[Any], object], height_in: float) -> str:
    figure = Figure(figsize=(10, height_in), layout="constrained")
    plot(figure.subplots())
    return _svg(figure)


def _svg(figure: Figure) -> str:
    stream = io.BytesIO()
    with mpl.rc_context({"svg.fonttype": "none"}):  # the browser has fonts for every script
        style.save(figure, stream, "svg")
    return base64.b64encode(stream.getvalue()).decode()
