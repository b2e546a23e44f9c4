import itertools

import pytest

from simhet.errors import SimhetWarning
from simhet.inputs.bands import Band, listed
from simhet.inputs.sites import SitesFile, read_sites
from simhet.inputs.spectrum import BANDS, frequency, generation


def sites(bands, **columns):
    rows = len(next(iter(columns.values())))
    data = {"x_m": [100 * row for row in range(rows)], "y_m": [0] * rows} | columns
    return read_sites(SitesFile(data=data), [], bands)


def carriers(*texts, title="band"):
    return listed({text: frequency(text, title) for text in texts})


@pytest.mark.parametrize(
    ("title", "text", "mhz", "is_tdd"),
    [
        ("EARFCN", "0", 2110, False),
        ("EARFCN", "6300", 806, False),
        ("EARFCN", "9435", 780.5, False),
        ("EARFCN", "38000", 2595, True),
        ("EARFCN", "41140", 2645, True),  # band 41, at a frequency of band 7
        ("UARFCN", "10700", 2140, False),
        ("UARFCN", "3011", 942.2, False),
        ("UARFCN", "1537", 2112.4, False),
        ("NR-ARFCN", "636666", 3549.99, True),
        ("band", "N21", 2140, False),
        ("band", "N07", 780.5, False),
        ("band", "B21", 1503.4, False),
        ("band", "n28", 780.5, False),
        ("band", "LTE 2600", 2655, False),
        ("band", "LTE TDD 2600", 2593, True),
        ("band", "L1400", 1474, False),
    ],
)
def test_a_label_gives_the_standards_frequency_and_duplex(title, text, mhz, is_tdd):
    found = frequency(text, title)
    assert (found.mhz, found.is_tdd) == (pytest.approx(mhz), is_tdd)


def test_any_two_bands_give_carriers_that_fit_and_are_two_unless_they_share_a_frequency():
    for (one, a), (other, b) in itertools.permutations(BANDS.items(), 2):
        found = carriers(f"B{one}", f"B{other}")
        if len(found) == 2:
            assert not found[0].overlaps(found[1])
        else:
            assert max(a.low_mhz, b.low_mhz) < min(a.high_mhz, b.high_mhz)


def test_bands_that_share_their_spectrum_are_one_carrier():
    texts = ["B7", "B38", "B41", "LTE 2600", "B12", "B17"]
    assert sites(carriers(*texts), band=texts).carrier.tolist() == [2, 1, 1, 2, 0, 0]


def test_two_bands_on_one_listed_carrier_are_warned_of():
    with pytest.warns(SimhetWarning, match='"B38" and "B7" are both taken for carrier "high"'):
        sites([Band("high", 2600, 100)], band=["B7", "B38"])


@pytest.mark.parametrize(
    ("text", "units", "unit_khz", "share"),
    [("n78", 273, 360, 0.74), ("LTE 3500", 100, 180, 0.74), ("n28", 50, 180, 1), ("n258", 66, 1440, 0.74)],
)
def test_a_bands_usual_carrier(text, units, unit_khz, share):
    assert carriers(text)[0][2:] == (units, 1000 * unit_khz, share)


@pytest.mark.parametrize(("mhz", "unit_khz", "units"), [(20, 180, 100), (100, 360, 273), (400, 1440, 264)])
def test_a_width_counts_in_the_carriers_own_prbs(mhz, unit_khz, units):
    found = sites([Band("", 3500, 25, 1000 * unit_khz)], bandwidth_mhz=[mhz])
    assert found.settings["resource_units"].tolist() == [units]


@pytest.mark.parametrize("column", [{"bandwidth_mhz": [100]}, {"SCS (kHz)": [30]}])
def test_prbs_of_another_width_are_warned_of(column):
    with pytest.warns(SimhetWarning, match="resource_unit_hz: 360000"):
        sites([Band("", 3500, 25)], PRBs=[273], **column)


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("5GNR", "5G"),
        ("4.5G", "4G"),
        ("2G/4G/5G", "4G"),
        ("HSPA+", "older"),
        ("E-UTRAN", "4G"),
        ("Unrau", None),
    ],
)
def test_the_generation_that_a_text_names(text, named):
    assert generation(text) == named
