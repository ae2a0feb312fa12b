"""The drain current to expect at a bias, from those already measured."""

from collections import defaultdict
from heapq import nlargest

from drivers.roles import Levels
from models.data import Flag

_PAST_COMPLIANCE = 1.05  # a source counts as limited a little below its limit


class Forecast:
    """Leans on the current rising with Vgs and with |Vds|, so it looks only at biases below the one asked.

    The source's compliance backs it up, so it errs low rather than skip a good point: it extends no line
    along Vds, which would overshoot at the knee, and none along Vgs by more than one step.
    """

    def __init__(self) -> None:
        self._at_vgs: dict[float, dict[float, float]] = defaultdict(dict)
        self._at_vds: dict[float, dict[float, float]] = defaultdict(dict)

    def learn(self, level: Levels, ids: float | None, flags: frozenset[str] = frozenset()) -> None:
        """A drain in compliance wanted more than it got, and so will every bias beyond it."""
        if ids is not None and flags <= {Flag.DRAIN_COMPLIANCE}:
            wanted = abs(ids) * (_PAST_COMPLIANCE if flags else 1.0)
            self._at_vgs[level.vgs][level.vds] = self._at_vds[level.vds][level.vgs] = wanted

    def current(self, level: Levels) -> float:
        """Its magnitude; zero where nothing is known."""
        if level.vds == 0:
            return 0.0
        row, column = self._at_vgs[level.vgs], self._at_vds[level.vds]
        if level.vds in row:
            return row[level.vds]
        left = nlargest(1, ((abs(vds), ids) for vds, ids in row.items() if 0 <= vds / level.vds < 1))
        below = nlargest(2, ((vgs, ids) for vgs, ids in column.items() if vgs < level.vgs))
        estimates = [known[0][1] for known in (left, below) if known]
        if len(below) == 2:
            (near, at_near), (far, at_far) = below
            estimates.append(at_near + (at_near - at_far) * min((level.vgs - near) / (near - far), 1.0))
        return max(estimates, default=0.0)
