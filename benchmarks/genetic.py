"""Our GA beside pymoo's and scipy's differential evolution, on Chen and Kao's device at one bias."""

import sys
import time
from collections.abc import Callable

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from scipy.optimize import differential_evolution

from benchmarks.harness import Row, show
from models.data import Real
from models.genetic.search import minimise
from models.genetic.settings import GeneticSettings
from models.network import fit_error
from models.small_signal.evaluate import circuit_s
from tests.models.small_signal.devices import STUDY_A, true_s

POPULATION, GENERATIONS, SEEDS = 60, 100, 10
FREQ = np.linspace(0.1e9, 20e9, 41)
MEASURED = true_s(STUDY_A, FREQ)
TRUTH = np.array(list(STUDY_A.values()))
# Genes are multiples of the truth, so that no library stumbles over femtofarads.
LOW, HIGH = np.full(len(TRUTH), 1 / 3), np.full(len(TRUTH), 3.0)

Objective = Callable[[Real], Real]


def ours(objective: Objective, seed: int) -> float:
    settings = GeneticSettings(population=POPULATION, generations=GENERATIONS - 1, stagnation=None)
    return minimise(objective, LOW, HIGH, settings, seed).error


def with_pymoo(objective: Objective, seed: int) -> float:
    class Fit(Problem):
        def _evaluate(self, x: Real, out: dict[str, Real], *args: object, **kwargs: object) -> None:
            out["F"] = objective(x)

    problem = Fit(n_var=len(TRUTH), n_obj=1, xl=LOW, xu=HIGH)
    return float(minimize(problem, GA(pop_size=POPULATION), ("n_gen", GENERATIONS), seed=seed).F[0])


def with_scipy(objective: Objective, seed: int) -> float:
    return differential_evolution(
        lambda x: objective(x.T),
        list(zip(LOW, HIGH, strict=True)),
        popsize=POPULATION // len(TRUTH),
        maxiter=GENERATIONS - 1,
        tol=0,
        polish=False,
        vectorized=True,
        updating="deferred",
        seed=seed,
    ).fun


def _run(search: Callable[[Objective, int], float], seed: int) -> tuple[float, float]:
    """CPU seconds and the fit error reached."""
    evaluations = 0

    def objective(population: Real) -> Real:
        nonlocal evaluations
        evaluations += len(population)
        elements = dict(zip(STUDY_A, (population * TRUTH).T, strict=True))
        return fit_error(circuit_s("15", elements, FREQ), MEASURED)

    start = time.process_time()
    error = search(objective, seed)
    if evaluations != POPULATION * GENERATIONS:
        raise RuntimeError(f"{search.__name__} made {evaluations} evaluations, so the race is not fair")
    return time.process_time() - start, error


def rows() -> list[Row]:
    runs = [[_run(search, seed) for search in (ours, with_pymoo, with_scipy)] for seed in range(SEEDS)]
    (seconds, error), *others = np.median(runs, axis=0)
    return [
        Row(
            f"GA on Chen and Kao's device, {POPULATION * GENERATIONS} evaluations, median of {SEEDS} seeds",
            f"{seconds * 1e3:.0f} ms, error {error:.2g} %",
            f"{name}: {their_seconds * 1e3:.0f} ms, error {their_error:.2g} %",
            f"{their_seconds / seconds:.1f}x faster",
            "faster, no worse error",
            bool(seconds < their_seconds and error <= their_error),
        )
        for name, (their_seconds, their_error) in zip(
            ("pymoo's GA", "scipy's differential_evolution"), others, strict=True
        )
    ]


if __name__ == "__main__":
    sys.exit(not show(rows()))
