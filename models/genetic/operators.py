"""Coding, selection, crossover and mutation, each on a whole population: one chromosome a row.

A real chromosome holds each gene as a share of its range; a binary one holds that share in Gray code.
"""

from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from models.data import Real
from models.genetic.settings import GeneticSettings

Chromosomes = NDArray[Any]


def encode(shares: Real, settings: GeneticSettings) -> Chromosomes:
    if settings.coding == "real":
        return shares
    steps = np.rint(shares * (2**settings.bits - 1)).astype(np.int64)
    gray = steps ^ (steps >> 1)
    bits = (gray[..., None] >> np.arange(settings.bits - 1, -1, -1)) & 1
    return bits.reshape(len(shares), -1).astype(bool)


def decode(chromosomes: Chromosomes, settings: GeneticSettings) -> Real:
    if settings.coding == "real":
        return chromosomes
    bits = np.logical_xor.accumulate(chromosomes.reshape(len(chromosomes), -1, settings.bits), axis=-1)
    return bits @ 2.0 ** np.arange(settings.bits - 1, -1, -1) / (2**settings.bits - 1)


def select(errors: Real, count: int, settings: GeneticSettings, rng: Generator) -> NDArray[np.int64]:
    """Rows of `count` parents, from a population sorted best first."""
    if settings.selection == "tournament":
        return rng.integers(len(errors), size=(settings.tournament_size, count)).min(axis=0)
    if not np.isfinite(errors[0]):
        return rng.integers(len(errors), size=count)
    # Measured from the best, so that the wheel keeps its pull when all errors share a large floor.
    excess = errors - errors[0]
    fitness = 1 / (excess + (np.median(excess[np.isfinite(excess)]) or 1.0))
    return rng.choice(len(errors), size=count, p=fitness / fitness.sum())


def breed(ranked: Chromosomes, errors: Real, settings: GeneticSettings, rng: Generator) -> Chromosomes:
    """As many children as there are parents, by selection and crossover."""
    count, length = ranked.shape
    mothers, fathers = ranked[select(errors, 2 * count, settings, rng).reshape(2, count)]
    kind = settings.crossover or ("directed" if settings.coding == "real" else "uniform")
    if kind == "directed":
        children = _directed(mothers, fathers, ranked, rng)
    elif kind == "uniform":
        children = np.where(rng.random((count, length)) < 0.5, fathers, mothers)
    else:
        cuts = rng.integers(1, max(length, 2), size=(1 if kind == "one_point" else 2, count, 1))
        children = np.where(np.logical_xor.reduce(np.arange(length) >= cuts), fathers, mothers)
    return np.where(rng.random((count, 1)) < settings.crossover_rate, children, mothers)


def _directed(mothers: Real, fathers: Real, ranked: Real, rng: Generator) -> Real:
    """Step from the mother towards one of the best, and along a difference within the population.

    Unlike an exchange of genes, this follows the narrow slanted valleys of a circuit fit.
    """
    count = len(ranked)
    leaders = ranked[rng.integers(max(2, count // 8), size=count)]
    others = ranked[rng.permutation(count)]
    children = mothers + rng.uniform(0.5, 1.1, (count, 1)) * (leaders - mothers + fathers - others)
    return np.where(children < 0, mothers / 2, np.where(children > 1, (1 + mothers) / 2, children))


def mutate(children: Chromosomes, settings: GeneticSettings, rng: Generator) -> Chromosomes:
    count, length = children.shape
    if settings.mutation == "bitwise":
        hit = rng.random((count, length)) < settings.mutation_rate / length
    elif settings.mutation == "single_bit":
        chosen = rng.random((count, 1)) < settings.mutation_rate
        hit = chosen & (np.arange(length) == rng.integers(length, size=(count, 1)))
    else:
        chosen = rng.random((count, 1)) < settings.mutation_rate
        hit = chosen & (rng.random((count, length)) < 0.5)
    if settings.coding == "binary":
        return children ^ hit
    # Like the bits of a number, a step is as likely to be of one order of size as of the next.
    rows, genes = np.nonzero(hit)
    mutated = children.copy()
    mutated[rows, genes] += rng.standard_normal(len(rows)) * 10 ** rng.uniform(-3, -0.5, len(rows))
    return mutated.clip(0, 1, out=mutated)
