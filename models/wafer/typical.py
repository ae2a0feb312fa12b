"""The measured die that best stands for its wafer. Its model is of a real device, as an average is not."""

from collections.abc import Collection, Mapping

import numpy as np

from models.wafer.statistics import Die, resolution, robust_std

_MISSING_SIGMAS = 10.0  # so that a die with every figure is preferred


def most_typical(figures: Mapping[str, Mapping[Die, float]], candidates: Collection[Die]) -> Die | None:
    """The candidate nearest the medians, each figure in units of its robust spread over all the dies."""
    distances = dict.fromkeys(candidates, 0.0)
    for by_die in filter(None, figures.values()):
        values = np.array(list(by_die.values()))
        median = float(np.median(values))
        spread = max(robust_std(values - median), resolution(values))
        for die in distances:
            distances[die] += ((by_die[die] - median) / spread if die in by_die else _MISSING_SIGMAS) ** 2
    return min(distances, key=distances.__getitem__, default=None)
