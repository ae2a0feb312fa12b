"""From the sample of biases to all of them."""

from dataclasses import dataclass, replace

import numpy as np

from models.data import Mask
from models.small_signal.fit import joint
from models.small_signal.fit.problem import Fit
from models.small_signal.fit.setup import MAY_CROSS_ZERO, Setup
from models.small_signal.fit.solver import fit_intrinsic
from models.small_signal.sweep import Sweep


@dataclass(frozen=True, eq=False)
class WholeFit:
    fit: Fit  # flagged biases and outliers too, each with an intrinsic fit of its own
    usable: Mask  # the biases that the shell was fitted to
    settled: bool
    negative: tuple[str, ...]  # elements that the data insist are below zero


def fit_whole(chosen: Fit, everything: Sweep, setup: Setup, signed: bool) -> WholeFit:
    """`signed` says that `chosen` reached the noise with its bounds at zero lifted."""
    fit = replace(setup.pose(chosen.circuit, everything, chosen.extrinsic), shell=chosen.shell)
    fit = setup.with_signs(fit, MAY_CROSS_ZERO if signed else ()).in_closed_form()
    fit = joint.screened(fit_intrinsic(joint.reweighted(fit), steps=3))
    fit = joint.without_idle_leakage(joint.reweighted(fit))
    usable = np.array([not trace.point.flags for trace in everything.traces])
    usable &= ~joint.outliers(fit, usable)

    part, settled = joint.refine(fit.part(usable), rounds=3)
    part, negative = joint.within_physical_bounds(part, setup) if signed else (part, ())

    values = fit.intrinsic.value.copy()
    values[usable] = part.intrinsic.value
    fit = joint.screened(setup.with_signs(fit.at(part.shell.value, values), negative))
    fit = fit_intrinsic(joint.smoothed(joint.reweighted(fit), setup), steps=8)
    return WholeFit(joint.reweighted(fit), usable, settled, negative)
