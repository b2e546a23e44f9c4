"""The ratios of a summary, which mean nothing where there is nothing below the line."""

import pandas as pd

BELOW_THE_LINE = {
    "energy_per_bit_j": "served_bits",
    "burst_bps": "served_bits",
    "transmit_share": "site_energy_j",
    "unserved_share": "offered_bits",
    "uncovered_share": "offered_bits",
    "blocked_share": "arrivals",
    "mean_ues": "duration_s",
}


def without_empty_ratios(summaries: pd.DataFrame) -> pd.DataFrame:
    """A table of summaries with NaN for each such ratio, since a summary itself says 0."""
    known = {
        ratio: summaries[ratio].where(summaries[whole] > 0)
        for ratio, whole in BELOW_THE_LINE.items()
        if ratio in summaries
    }
    return summaries.assign(**known)
