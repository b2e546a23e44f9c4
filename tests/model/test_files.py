"""Playing a solution file by file, against queueing theory and a plain simulation in small steps."""

import numpy as np
import pytest

import simhet

BITS = 4e6


def one_cell(load, **changes):
    """Three UEs with the rates 10, 20 and 40 Mbit/s, each of which takes a third of the load."""
    rate_bps = np.array([10e6, 20e6, 40e6])
    gain_db = 10 * np.log10((2 ** (rate_bps / 10e6) - 1) * 1e-13)[:, None]
    snapshot = simhet.Snapshot(gain_db, load / 3 * rate_bps, 0, 1, False, 1e-13, 10e6, **changes)
    return simhet.solve_load(snapshot, 0, 1), rate_bps


def four_cells(offset_db=0):
    """The last is on a carrier of its own."""
    gain_db = -110 - 12 * np.random.default_rng(1).random((8, 4)) + 10 * np.tile(np.eye(4), (2, 1))
    keys = {"carrier": [0, 0, 0, 1], "reference_share": 0.2, "rate": {"efficiency": 0.6, "gap_db": 1}}
    snapshot = simhet.Snapshot(gain_db, 1.5e6, 0, 1, [False, False, True, False], 1e-13, 10e6, **keys)
    return simhet.solve_power(snapshot, offset_db, backoff_db=[0, 3, 0, 6])


@pytest.mark.parametrize("load", [0.2, 0.7])
def test_each_ue_waits_as_under_processor_sharing(load):
    solution, rate_bps = one_cell(load)
    files = simhet.simulate_downloads(solution, duration_s=100_000)
    delay_s = (files.end_s - files.start_s).groupby(files.ue).mean()
    assert list(delay_s) == pytest.approx(BITS / (rate_bps * (1 - load)), rel=0.03)


def test_files_add_up_to_the_demand():
    solution, _ = one_cell(0.5)
    files = simhet.simulate_downloads(solution, file_bytes=1000, duration_s=100)
    assert list(files.groupby("ue").size() * 8000 / 100) == pytest.approx(solution.served_bps, rel=0.02)


def test_a_short_play_does_not_start_from_an_empty_cell():
    solution, _ = one_cell(0.7)
    plays = [simhet.simulate_downloads(solution, duration_s=40, seed=seed) for seed in range(200)]
    early_s = np.concatenate([(files.end_s - files.start_s)[files.start_s < 0.5] for files in plays])
    assert BITS / early_s.mean() == pytest.approx(solution.mean_download_bps, rel=0.25)  # else twice as fast


@pytest.mark.parametrize("offset_db", [0, -np.inf])
def test_neighbours_interfere_as_in_a_simulation_in_small_steps(offset_db, monkeypatch):
    monkeypatch.setattr("simhet.model.downloads.MARGIN", 0)  # so that the table has all files
    solution = four_cells(offset_db)
    files, step_s = simhet.simulate_downloads(solution, duration_s=6), 5e-4
    gain, cell, start_s = solution.snapshot.gain[files.ue], files.cell.to_numpy(), files.start_s.to_numpy()
    is_own = cell[:, None] == np.arange(4)
    interferes = ~is_own & ((cell[:, None] == 3) == (np.arange(4) == 3))
    left_bits, end_s, now_s = np.full(len(files), BITS), np.zeros(len(files)), 0.0
    while (left_bits > 0).any():
        active = (start_s <= now_s) & (left_bits > 0)
        count = np.bincount(cell[active], minlength=4)
        sent_w = 0.2 * ~solution.asleep + 0.8 * solution.power_w * (count > 0)
        sinr = (gain * is_own) @ solution.power_w / (1e-13 + (gain * interferes) @ sent_w)
        left_bits[active] -= step_s * 6e6 * np.log2(1 + sinr[active] / 10**0.1) / count[cell[active]]
        now_s += step_s
        end_s[active] = now_s
    assert list(files.upt_bps) == pytest.approx(BITS / (end_s - start_s), rel=0.01)


def test_an_overloaded_cell_drops_what_it_cannot_carry_and_says_so():
    with pytest.warns(simhet.SimhetWarning, match="played: 0.*more were dropped"):
        files = simhet.simulate_downloads(one_cell(2.0)[0], duration_s=3000)
    assert (files.upt_bps == 0).mean() == pytest.approx(0.5, abs=0.02)


def test_an_overloaded_cell_keeps_a_bounded_delay():
    with pytest.warns(simhet.SimhetWarning):
        files = simhet.simulate_downloads(one_cell(2.0)[0], duration_s=3000)
    assert (files.end_s - files.start_s).max() <= 100 * BITS / 10e6


def test_overload_is_told_before_the_queue_is_full():
    with pytest.warns(simhet.SimhetWarning, match="played: 0. For a steady"):
        simhet.simulate_downloads(one_cell(1.1)[0], duration_s=5)


def test_a_ue_without_a_cell_gets_nothing():
    files = simhet.simulate_downloads(one_cell(0.5, max_loss_db=128)[0])
    assert files[files.ue == 0][["cell", "upt_bps"]].drop_duplicates().to_numpy().tolist() == [[-1, 0]]


def test_no_demand_gives_an_empty_table():
    files = simhet.simulate_downloads(one_cell(0.0)[0])
    assert (len(files), *files) == (0, "ue", "cell", "start_s", "end_s", "upt_bps")


def test_the_seed_decides_the_files():
    first, again, other = (simhet.simulate_downloads(four_cells(), seed=seed) for seed in (1, 1, 2))
    assert [first.equals(again), first.equals(other)] == [True, False]


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ({"file_bytes": 0}, "file_bytes is 0"),
        ({"duration_s": np.inf}, "duration_s is inf"),
        ({"seed": 0.5}, "seed is 0.5"),
        ({"file_bytes": 1}, "files to play; the limit"),
        ({"solution": None}, "Expected a Solution"),
    ],
)
def test_bad_arguments_are_named(arguments, said):
    with pytest.raises(simhet.InputError, match=said):
        simhet.simulate_downloads(**{"solution": one_cell(0.5)[0]} | arguments)
