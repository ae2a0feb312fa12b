"""The generations of a genetic search, after Chen and Kao's use of one on FET circuits."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from models.data import Real
from models.errors import ModelError
from models.genetic.operators import Chromosomes, breed, decode, encode, mutate
from models.genetic.settings import GeneticSettings

_REAL_GAIN = 1e-3


@dataclass(frozen=True, eq=False)
class SearchResult:
    x: Real  # the best ever seen
    error: float
    best: Real  # of each generation, the random first one included
    median: Real
    evaluations: int
    stopped_by: str  # the name of the setting that ended the search


def minimise(
    objective: Callable[[Real], Real],
    low: Real,
    high: Real,
    settings: GeneticSettings,
    seed: int = 0,
    *,
    starts: Real | None = None,
    on_generation: Callable[[int, float], None] | None = None,
) -> SearchResult:
    """Search between `low` and `high`. `objective` maps `(population, genes)` to errors; NaN is the worst.

    The rows of `starts` join the first generation. `on_generation` gets its number and best error.
    """
    low, span = np.asarray(low, float), np.subtract(high, low, dtype=float)
    if not (np.isfinite(span) & (span >= 0)).all():
        raise ModelError("the GA needs a finite range for each gene, with the lower end first")
    rng, began = np.random.default_rng(seed), time.monotonic()

    def judge(chromosomes: Chromosomes) -> Real:
        errors = objective(low + span * decode(chromosomes, settings))
        return np.where(np.isnan(errors), np.inf, errors)

    shares = _latin_hypercube(settings.population, len(low), rng)
    if starts is not None:
        given = np.atleast_2d(starts)[: settings.population]
        shares[: len(given)] = ((given - low) / np.where(span > 0, span, 1)).clip(0, 1)
    population = encode(shares, settings)
    errors = judge(population)
    elite = int(np.ceil(settings.elite * settings.population))
    champion, least = population[0], np.inf
    best: list[float] = []
    median: list[float] = []
    while True:
        order = np.argsort(errors, kind="stable")[: settings.population]
        population, errors = population[order], errors[order]
        if errors[0] < least:
            champion, least = population[0], float(errors[0])
        best.append(float(errors[0]))
        median.append(float(errors[len(errors) // 2]))
        if on_generation:
            on_generation(len(best) - 1, least)
        if reason := _reason_to_stop(best, time.monotonic() - began, settings):
            x = low + span * decode(champion[None], settings)[0]
            return SearchResult(
                x, least, np.array(best), np.array(median), len(best) * settings.population, reason
            )
        children = mutate(breed(population, errors, settings, rng), settings, rng)
        population = np.concatenate([population[:elite], children])
        errors = np.concatenate([errors[:elite], judge(children)])


def _latin_hypercube(count: int, genes: int, rng: np.random.Generator) -> Real:
    return (rng.random((count, genes)).argsort(axis=0) + rng.random((count, genes))) / count


def _reason_to_stop(best: list[float], elapsed: float, settings: GeneticSettings) -> str | None:
    if settings.target_error is not None and best[-1] <= settings.target_error:
        return "target_error"
    if len(best) > settings.generations:
        return "generations"
    if settings.stagnation is not None and len(best) > settings.stagnation:
        before = min(best[: -settings.stagnation])
        if min(best[-settings.stagnation :]) >= before - _REAL_GAIN * abs(before):
            return "stagnation"
    if settings.time_limit is not None and elapsed >= settings.time_limit:
        return "time_limit"
    return None
