"""How figures tell carriers apart, and keep the cells of each together."""

import pandas as pd

from simhet.analysis import style

SMALL = "Small cells"


def carrier_of(table: pd.DataFrame) -> pd.Series:
    """Each row's carrier, as categories. A column of categories keeps its order, and so its colours."""
    if "carrier" not in table:
        return pd.Series("All cells", table.index, "category")
    if isinstance(table.carrier.dtype, pd.CategoricalDtype):
        return table.carrier
    return table.carrier.astype(pd.CategoricalDtype(table.carrier.unique()))


def colours(carrier: pd.Series) -> dict[str, str]:
    palette = style.CARRIERS
    return {name: palette[n % len(palette)] for n, name in enumerate(carrier.cat.categories)}


def groups(cells: pd.DataFrame) -> dict[str, list[str]]:
    """The names of the macro cells of each carrier, and then those of the small cells."""
    each = (
        cells.assign(carrier=carrier_of(cells)).drop_duplicates("cell").sort_values("carrier", kind="stable")
    )
    macro, several = each[each.tier == "macro"], len(each.carrier.cat.categories) > 1
    found = {
        str(carrier) if several else "Macro cells": list(rows.cell)
        for carrier, rows in macro.groupby("carrier", observed=True)
    }
    small = list(each.cell[each.tier != "macro"])
    return found | ({SMALL + " " * (SMALL in found): small} if small else {})
