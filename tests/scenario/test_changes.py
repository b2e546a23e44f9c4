import itertools

import pytest

import simhet
from simhet.cli.options import changes


def test_a_key_holds_whether_it_comes_before_its_block_or_after():
    given = [("controller.period", "30s"), ("controller", "window"), ("controller.samples", 3)]
    for order in itertools.permutations(given):
        controller = simhet.load_scenario({}, dict(order)).controller
        assert (controller.kind, controller.period, controller.samples) == ("window", 30, 3)


def test_a_block_cannot_undo_an_earlier_key_but_a_program_can_refine_a_block():
    key, block = {"controller.period": 30}, {"controller": {"period": 60}}
    with pytest.raises(simhet.InputError, match="given twice"):
        simhet.load_scenario({}, key | block)
    assert simhet.load_scenario({}, block | key).controller.period == 30


@pytest.mark.parametrize(
    "pair",
    [
        ("duration=1", "duration=2"),
        ("controller.period=30", "controller={period: 60}"),
        ("controller.kind=tso", "controller=fixed"),
        ("outages.0.start=5", "outages=[{cell: M1, start: 9}]"),
    ],
)
def test_the_command_refuses_two_values_for_one_key(pair):
    for settings in (pair, pair[::-1]):
        with pytest.raises(simhet.InputError, match="given twice"):
            changes(list(settings))


def test_the_seed_option_does_not_undo_a_set():
    assert changes(["seed=2"], 2) == {"seed": 2}
    with pytest.raises(simhet.InputError, match="seed is given twice"):
        changes(["seed=2"], 3)
