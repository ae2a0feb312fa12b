"""The GA on a circuit: over every element of one bias, or over the shell that many biases share."""

from collections.abc import Callable

import numpy as np

from models.data import Real
from models.genetic.search import minimise
from models.small_signal.circuit import Values
from models.small_signal.direct.intrinsic import invert
from models.small_signal.fit.problem import Fit, block_error
from models.small_signal.fit.setup import Setup
from models.small_signal.response import scattering
from models.small_signal.result import GeneticHistory
from models.small_signal.sweep import sample

_BIASES, _FREQUENCIES = 7, 10


def search(
    starts: list[Fit], setup: Setup, on_generation: Callable[[int, float], None]
) -> tuple[Fit, GeneticHistory]:
    """Search in ranges round the first of `starts`, all of which join the first generation."""
    first, circuit = starts[0], starts[0].circuit
    one_bias = len(first.sweep) == 1
    sweep = sample(first.sweep.traces, _BIASES, _FREQUENCIES)
    genes = circuit.elements if one_bias else circuit.extrinsic
    seeds = np.array([np.r_[fit.shell.value, fit.intrinsic.value[0]][: len(genes)] for fit in starts])
    low, high = np.array([_range(name, value, setup) for name, value in zip(genes, seeds[0], strict=True)]).T
    ranges = {name: setup.limits(name, signed=name == "gm") for name in circuit.intrinsic}

    def objective(population: Real) -> Real:
        values: Values = dict(zip(genes, population.T[..., None, None], strict=True))
        total = np.zeros(len(population))
        for block in sweep.blocks:
            inside = {} if one_bias else invert(circuit, values, block, ranges)
            errors = block_error(block, scattering(circuit, {**values, **inside}, block.jw))
            total += np.log(errors + 1e-12).sum(axis=-1)
        # A geometric mean, so that one bad bias does not lead the search.
        return np.exp(total / len(sweep))

    settings = setup.settings
    found = minimise(
        objective, low, high, settings.genetic, settings.seed, starts=seeds, on_generation=on_generation
    )
    fit = setup.pose(circuit, first.sweep, dict(zip(genes, found.x.tolist(), strict=True)))
    if one_bias:
        fit = fit.at(intrinsic=found.x[None, len(circuit.extrinsic) :])
    points = tuple(sweep.indices.tolist())
    return fit, GeneticHistory(found.best, found.median, found.evaluations, found.stopped_by, genes, points)


def _range(name: str, value: float, setup: Setup) -> tuple[float, float]:
    """The user's bounds; else to three times the direct value, with a floor since that may be zero."""
    low, high = setup.limits(name)
    reach = max(3 * abs(value), setup.generous(name))
    if not np.isfinite(low) or value < low:
        low = min(value, high) - reach
    return low, high if np.isfinite(high) else low + max(reach, 2 * (value - low))
