"""The electricity that is drawn: by a cell, by its radio, and at the site's meter.

The solution, the ledger and the search all use these. `power` has the fields of `SitePower`, for one cell or
for all. The functions are linear, so shares of the time give watts, and seconds give joules.
"""

from typing import Any, NamedTuple

import numpy as np

from simhet.model.compiled import subkernel


class SitePower(NamedTuple):
    """A working cell draws `idle_w + load × busy_w + slope × transmit power`. Arrays are by cell."""

    idle_w: np.ndarray
    busy_w: np.ndarray
    slope: np.ndarray
    sleep_w: np.ndarray  # while its radio sleeps
    empty_w: np.ndarray  # while its radio is awake and it has no demand: `idle_w`, unless it dozes by itself
    fixed_w: np.ndarray  # its share of what the site always draws, such as baseband
    overhead: np.ndarray  # a factor on all of that, for supply losses and cooling


@subkernel()
def cell_draw(power: Any, working: Any, load: Any, transmit: Any) -> Any:
    """What a cell's work adds to the draw of an awake radio. It works while it has demand, or is waking."""
    return (power.idle_w - power.empty_w) * working + power.busy_w * load + power.slope * transmit


def radio_draw(power: SitePower, awake: Any, asleep: Any) -> np.ndarray:
    """Each cell's part of what its radio draws with no work. A cell that is down has neither state."""
    return power.empty_w * awake + power.sleep_w * asleep


@subkernel()
def meter_draw(power: Any, radio: Any, always: Any) -> Any:
    """Each cell's part of the site's bill, from its part of the radio's. `always` is 1, or the whole time."""
    return power.overhead * (power.fixed_w * always + radio)


def radio_sleeps(radio: np.ndarray, on: np.ndarray) -> np.ndarray:
    """For each cell, whether no cell of its radio is on."""
    return np.bincount(radio, on)[radio] == 0
