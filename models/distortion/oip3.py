"""OIP3 over bias, and the sweet spots at which the sources of IM3 cancel."""

import numpy as np

from models.data import Mask, Real
from models.distortion.levels import intercepts
from models.distortion.results import Oip3Map
from models.distortion.settings import Terminations
from models.large_signal.circuit import Circuit

AMPLIFYING_DB = 25.0  # further below the best gain the device is off, and its OIP3 is noise
PROMINENCE_DB = 2.0
_WINDOW_VGS, _WINDOW_VDS = 0.15, 0.02  # a bias's neighbours, as parts of each span
_BATCH = 1000  # biases at once, which bounds the memory


def oip3_map(
    circuit: Circuit, vgs: Real, vds: Real, *, freq: float, spacing: float, terminations: Terminations
) -> Oip3Map:
    """The biases need form no grid."""
    batches = [slice(start, start + _BATCH) for start in range(0, len(vgs), _BATCH)]
    gain_db, oip3_dbm = np.hstack(
        [
            intercepts(circuit, vgs[k], vds[k], freq=freq, spacing=spacing, terminations=terminations)
            for k in batches
        ]
    )
    amplifying = (gain_db > np.fmax.reduce(gain_db) - AMPLIFYING_DB) & (
        abs(vds) > _WINDOW_VDS * abs(vds).max()
    )
    oip3_dbm = np.where(amplifying, oip3_dbm, np.nan)
    return Oip3Map(vgs, vds, gain_db, oip3_dbm, sweet_spots(vgs, vds, oip3_dbm))


def sweet_spots(vgs: Real, vds: Real, oip3_dbm: Real) -> Mask:
    """Where OIP3 is the highest among its neighbours along Vgs, and falls clearly on both sides."""
    known = np.isfinite(oip3_dbm)
    gate, drain, level = vgs[known], vds[known], oip3_dbm[known]
    reach_gate, reach_drain = _WINDOW_VGS * np.ptp(vgs), _WINDOW_VDS * np.ptp(vds)
    sweet = np.zeros(len(vgs), bool)
    for k in np.flatnonzero(known):
        row = abs(drain - vds[k]) <= reach_drain
        offset, drop = gate[row] - vgs[k], oip3_dbm[k] - level[row]
        # On a coarse grid the next bias may lie beyond the window, and still counts.
        sides = [
            drop[(away > 0) & (away <= max(reach_gate, away[away > 0].min(initial=np.inf)))]
            for away in (offset, -offset)
        ]
        sweet[k] = all(side.size and side.min() >= 0 and side.max() >= PROMINENCE_DB for side in sides)
    return sweet
