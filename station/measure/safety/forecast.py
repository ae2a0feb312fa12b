"""The drain current to expect at a bias, from those already measured."""

from collections import defaultdict
from heapq import nlargest

from drivers.roles import Levels


class Forecast:
    """Leans on the current rising with Vgs and with |Vds|, so it looks only at biases below the one asked."""

    def __init__(self) -> None:
        self._at_vgs: dict[float, dict[float, float]] = defaultdict(dict)
        self._at_vds: dict[float, dict[float, float]] = defaultdict(dict)

    def add(self, level: Levels, ids: float) -> None:
        self._at_vgs[level.vgs][level.vds] = self._at_vds[level.vds][level.vgs] = abs(ids)

    def current(self, level: Levels) -> float:
        """Its magnitude; zero where nothing is known."""
        if level.vds == 0:
            return 0.0
        row, column = self._at_vgs[level.vgs], self._at_vds[level.vds]
        if level.vds in row:
            return row[level.vds]
        left = nlargest(2, ((abs(vds), ids) for vds, ids in row.items() if 0 <= vds / level.vds < 1))
        below = nlargest(2, ((vgs, ids) for vgs, ids in column.items() if vgs < level.vgs))
        estimates = [points[0][1] for points in (left, below) if points]
        # Along Vgs where possible: a line along Vds overshoots at the knee.
        for points, position in ((below, level.vgs), (left, abs(level.vds))):
            if len(points) == 2:
                (near, at_near), (far, at_far) = points
                estimates.append(at_near + (at_near - at_far) * (position - near) / (near - far))
                break
        return max(estimates, default=0.0)
