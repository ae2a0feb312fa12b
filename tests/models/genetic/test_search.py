import itertools

import numpy as np
import pytest

from models.errors import ModelError
from models.genetic.operators import breed, decode, encode, mutate, select
from models.genetic.search import minimise
from models.genetic.settings import GeneticSettings

LOW, HIGH, CENTRE = np.full(4, -5.0), np.full(4, 5.0), np.array([1.0, -2.0, 3.0, 0.5])


def bowl(x):
    return ((x - CENTRE) ** 2).sum(axis=1)


def run(objective=bowl, seed=0, **settings):
    return minimise(objective, LOW, HIGH, GeneticSettings(**settings), seed)


@pytest.mark.parametrize(
    ("coding", "selection", "crossover", "mutation"),
    list(
        itertools.product(
            ("real", "binary"),
            ("tournament", "roulette"),
            ("one_point", "two_point", "uniform"),
            ("single_bit", "bitwise", "mask"),
        )
    ),
)
def test_every_combination_of_operators_finds_the_bottom(coding, selection, crossover, mutation):
    found = run(
        coding=coding,
        selection=selection,
        crossover=crossover,
        mutation=mutation,
        mutation_rate=0.5,
        generations=80,
        stagnation=None,
    )
    # A random search of as many points gets to about 0.6.
    assert found.error < 0.1
    assert found.error == pytest.approx(bowl(found.x[None])[0])


def test_directed_crossover_follows_a_curved_valley():
    def rosenbrock(x):
        return (100 * (x[:, 1:] - x[:, :-1] ** 2) ** 2 + (1 - x[:, :-1]) ** 2).sum(axis=1)

    assert run(rosenbrock, generations=200).x == pytest.approx(1, abs=0.01)


def test_a_seed_repeats_and_another_differs():
    assert np.array_equal(run(seed=3).best, run(seed=3).best)
    assert not np.array_equal(run(seed=3).best, run(seed=4).best)


def test_whole_populations_are_evaluated_inside_the_ranges_and_counted():
    seen = []
    found = run(lambda x: seen.append(x) or -x.sum(axis=1), population=20, generations=30, stagnation=None)
    assert np.shape(seen) == (31, 20, 4)
    assert np.min(seen) >= -5 and np.max(seen) <= 5
    assert found.evaluations == 620


def test_elitism_keeps_the_best_and_without_it_the_champion_is_still_returned():
    wild = {"mutation": "mask", "mutation_rate": 1.0, "coding": "binary", "stagnation": None}
    assert (np.diff(run(elite=0.01, **wild).best) <= 0).all()
    forgetful = run(elite=0, **wild)
    assert (np.diff(forgetful.best) > 0).any()
    assert forgetful.error == forgetful.best.min()


def test_each_stop_rule():
    counted = run(generations=7)
    assert (counted.stopped_by, len(counted.best)) == ("generations", 8)
    reached = run(target_error=0.01)
    assert reached.stopped_by == "target_error" and reached.best[-1] <= 0.01 < reached.best[-2]
    flat = run(lambda x: np.ones(len(x)), stagnation=5)
    assert (flat.stopped_by, len(flat.best)) == ("stagnation", 6)
    assert run(time_limit=0.02, generations=10**6, stagnation=None).stopped_by == "time_limit"


@pytest.mark.parametrize("selection", ["tournament", "roulette"])
def test_nan_is_the_worst_error(selection):
    assert run(lambda x: np.where(x[:, 0] < 0.9, np.nan, bowl(x)), selection=selection).error < 0.01
    assert run(lambda x: x[:, 0] * np.nan, selection=selection, generations=2).error == np.inf


def test_starts_join_the_first_generation_and_progress_is_told():
    told = []
    settings = GeneticSettings(generations=2)
    minimise(bowl, LOW, HIGH, settings, starts=CENTRE, on_generation=lambda *news: told.append(news))
    assert told == [(generation, pytest.approx(0)) for generation in range(3)]


def test_binary_coding_is_gray():
    settings = GeneticSettings(coding="binary", bits=5)
    shares = np.linspace(0, 1, 32)[:, None]
    bits = encode(shares, settings)
    assert np.allclose(decode(bits, settings), shares)
    assert ((bits[1:] ^ bits[:-1]).sum(axis=1) == 1).all()


@pytest.mark.parametrize(("crossover", "most"), [("one_point", 1), ("two_point", 2)])
def test_crossover_cuts_as_often_as_it_says(crossover, most):
    parents = np.repeat(np.arange(200.0)[:, None], 30, axis=1)
    children = breed(parents, parents[:, 0], GeneticSettings(crossover=crossover), np.random.default_rng(0))
    assert (np.diff(children) != 0).sum(axis=1).max() == most


@pytest.mark.parametrize(("mutation", "mean"), [("single_bit", 1), ("bitwise", 1), ("mask", 20)])
def test_mutation_flips_as_many_bits_as_it_says(mutation, mean):
    settings = GeneticSettings(coding="binary", mutation=mutation, mutation_rate=1)
    flips = mutate(np.zeros((2000, 40), bool), settings, np.random.default_rng(0)).sum(axis=1)
    assert flips.mean() == pytest.approx(mean, rel=0.1)
    assert (flips.std() == 0) == (mutation == "single_bit")


@pytest.mark.parametrize("selection", ["tournament", "roulette"])
def test_selection_favours_the_fit_but_gives_all_a_chance(selection):
    settings, rng = GeneticSettings(selection=selection), np.random.default_rng(0)
    counts = np.bincount(select(100 + np.arange(5.0), 20000, settings, rng))
    assert (np.diff(counts) < 0).all() and len(counts) == 5


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"population": 2}, "population is 2"),
        ({"coding": "octal"}, "choose from real, binary"),
        ({"coding": "binary", "crossover": "directed"}, "needs real coding"),
        ({"elite": float("nan")}, "elite"),
        ({"time_limit": 0}, "above zero"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(ModelError, match=message):
        GeneticSettings(**settings)


def test_an_endless_range_is_refused():
    with pytest.raises(ModelError, match="finite range"):
        minimise(bowl, LOW, HIGH * np.inf, GeneticSettings())
