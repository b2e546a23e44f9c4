"""The powers that single cells have of their own, from a table of sites or from a fit, over their types'."""

import warnings
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from simhet.errors import InputError, SimhetWarning
from simhet.inputs.cell_powers import POWERS, CellPowers, CellPowersFile, read_cell_powers
from simhet.radio.cells import Cells
from simhet.tables.report import FileReport

BUSY_SHARE = 0.4  # of the draw above micro sleep, the part that the TR makes independent of the power sent
ASSUMED = "What their sleep saves rests on their type in site_power, and not on your counters."


class Draw(NamedTuple):
    """The numbers of some cells: one for all, or one each."""

    idle_w: Any
    busy_w: Any
    slope: Any
    sleep_w: Any
    wake_s: Any

    def powers_w(self, full_sent_w: np.ndarray) -> np.ndarray:
        """(3, cells): idle, full and sleep power."""
        return np.array([self.idle_w, self.idle_w + self.busy_w + self.slope * full_sent_w, self.sleep_w])


def split_by_tr(rise_w: Any, full_sent_w: np.ndarray) -> tuple[Any, np.ndarray]:
    """`busy_w` and `slope`, from the rise of the draw between no load and full load at full power."""
    return BUSY_SHARE * rise_w, (1 - BUSY_SHARE) * rise_w / full_sent_w


def read_fit(file: CellPowersFile, cells: Cells, reports: list[FileReport]) -> tuple[CellPowers, Cells]:
    """The table, and the cells on the radios that it names."""
    fit = read_cell_powers(file, list(map(str, cells.name)), reports)
    _warn_of_assumptions(fit, cells, file.label)
    for name in sorted(set(fit.radio) - {""}):
        if np.ptp(cells.mast[fit.radio == name]):
            raise InputError(
                f'{file.label}: the radio "{name}" has cells on two masts. Give its cells one position, '
                "or ignore the radios with columns: {radio: null}."
            )
    if not fit.radio.any():
        return fit, cells
    # The table of sites may have used one of these names for another radio.
    earlier = "" if cells.radio_name is None else cells.radio_name
    return fit, replace(cells, radio_name=np.where(fit.radio == "", earlier, fit.radio + " (fitted)"))


def _warn_of_assumptions(fit: CellPowers, cells: Cells, label: str) -> None:
    """What sleep saves is the step from idle to sleep, so it is measured only if both are."""
    no_idle, _, no_sleep = (
        np.isnan(fitted_w) & np.isnan(cells.own.get(key, np.nan))
        for key, fitted_w in zip(POWERS, fit.powers_w, strict=True)
    )
    for state, lacking in (("sleep", no_sleep), ("idle", no_idle & ~no_sleep)):
        if len(names := cells.name[lacking & fit.listed & cells.tunable]):
            message = (
                f"The {state} power is assumed for {len(names):,} of the cells that can sleep, such as "
                f'"{names[0]}", since {label} does not give it. {ASSUMED}'
            )
            warnings.warn(message, SimhetWarning, stacklevel=2)


def with_fit(
    own_w: np.ndarray, fit: CellPowers, usual_w: np.ndarray, fixed_w: np.ndarray, overhead: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """`own_w`, `fixed_w` and `overhead`, with what the fit knows in their place."""
    overhead = np.where(np.isnan(fit.overhead), overhead, fit.overhead)
    fixed_w = np.where(np.isnan(fit.fixed_w), fixed_w, fit.fixed_w)
    # A station's meter has counted baseband and overhead already.
    fitted_w = np.where(fit.whole_site, fit.powers_w / overhead, fit.powers_w)
    rest_w = _beyond_the_radio_w(fitted_w, usual_w)
    fixed_w = np.where(fit.whole_site, rest_w, fixed_w)
    fitted_w = np.where(fit.whole_site, fitted_w - rest_w, fitted_w)

    # Where the table of sites contradicts the fit, the fit holds.
    both_w = idle_w, full_w, sleep_w = np.where(np.isnan(fitted_w), own_w, fitted_w)
    clash = (sleep_w > np.fmin(idle_w, full_w)) | (idle_w > full_w)
    both_w = _with_room_for_sleep(np.where(clash, fitted_w, both_w), usual_w)
    return np.where(fit.listed, both_w, own_w), fixed_w, overhead


def _with_room_for_sleep(powers_w: np.ndarray, usual_w: np.ndarray) -> np.ndarray:
    """Give an idle power to the cells that have only a sleep power, or one above their type's idle share."""
    idle_w, full_w, sleep_w = powers_w
    with np.errstate(divide="ignore", invalid="ignore"):
        scales = np.array([full_w, np.where(sleep_w > 0, sleep_w, np.nan)]) / usual_w[1:]
    by_type_w = _first_known(scales, 1) * usual_w[0]
    lacking = np.isnan(idle_w) & ~np.isnan(sleep_w) & (np.isnan(full_w) | (sleep_w >= by_type_w))
    return np.array([np.where(lacking, np.maximum(by_type_w, sleep_w), idle_w), full_w, sleep_w])


def _beyond_the_radio_w(metered_w: np.ndarray, usual_w: np.ndarray) -> np.ndarray:
    """The part of a cell's share of a station's meter that no sleep can save.

    Its radio is taken as no larger than its type's, and as smaller where the draw rises less with the load.
    """
    idle_w, full_w, sleep_w = metered_w
    with np.errstate(divide="ignore", invalid="ignore"):
        size = np.fmin((full_w - idle_w) / (usual_w[1] - usual_w[0]), 1)
    rest_w = _first_known(metered_w - size * usual_w, 0)
    return np.asarray(np.fmin(rest_w, sleep_w).clip(0))


def with_own(own_w: np.ndarray, usual: Draw, full_sent_w: np.ndarray, names: np.ndarray) -> Draw:
    """What a cell lacks keeps its type's ratio to what it has. The TR splits a rise that is known."""
    idle_w, full_w, sleep_w = own_w
    with np.errstate(divide="ignore", invalid="ignore"):
        scale = np.where(np.isnan(idle_w), full_w / usual.powers_w(full_sent_w)[1], idle_w / usual.idle_w)
    scale[~np.isfinite(scale)] = 1
    both = ~np.isnan(idle_w + full_w)
    busy_w, slope = split_by_tr(full_w - idle_w, full_sent_w)
    idle_w = np.where(np.isnan(idle_w), np.fmin(scale * usual.idle_w, full_w), idle_w)
    sleep_w = np.where(np.isnan(sleep_w), np.minimum(scale * usual.sleep_w, idle_w), sleep_w)
    for low, high, wrong in (("sleep_w", "idle_w", sleep_w > idle_w), ("idle_w", "full_w", idle_w > full_w)):
        if wrong.any():
            raise InputError(
                f'The site power of cell "{names[wrong.argmax()]}" has {low} above {high}. Lower {low}.'
            )
    busy_w, slope = np.where(both, busy_w, scale * usual.busy_w), np.where(both, slope, scale * usual.slope)
    return Draw(idle_w, busy_w, slope, sleep_w, usual.wake_s)


def _first_known(rows: np.ndarray, otherwise: float) -> np.ndarray:
    return np.select(list(np.isfinite(rows)), list(rows), otherwise)
