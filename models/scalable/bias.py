"""Taking one bias out of a small-signal model."""

import math
from contextlib import suppress

import numpy as np

from models.errors import ModelError, NotEnoughData
from models.small_signal.model import SmallSignalModel

_SAME_BIAS = 0.005  # V


def bias_index(small: SmallSignalModel, vgs: float | None = None, vds: float | None = None) -> int:
    """The usable bias nearest to the voltages given; of several, that of the highest gm in saturation."""
    known = small.usable & np.isfinite(list(small.intrinsic.values())).all(axis=0)
    if not known.any():
        raise NotEnoughData("the small-signal model has no usable bias")
    distance = np.zeros(len(known))
    for wanted, measured in ((vgs, small.vgs), (vds, small.vds)):
        if wanted is not None:
            distance = np.hypot(distance, np.nan_to_num(measured - wanted, nan=1e3))
    nearest = known & (distance <= distance[known].min() + 1e-9)
    merit = small.intrinsic["gm"] - 3 * np.abs(small.intrinsic["gds"])  # gds keeps the choice off the knee
    return int(np.argmax(np.where(nearest, merit, -np.inf)))


def is_at(vgs: float, vds: float, wanted_vgs: float | None, wanted_vds: float | None) -> bool:
    """False only where a voltage is asked for, is known, and differs."""
    pairs = ((vgs, wanted_vgs), (vds, wanted_vds))
    return not any(wanted is not None and abs(wanted - actual) > _SAME_BIAS for actual, wanted in pairs)


def describe_bias(vgs: float | None, vds: float | None) -> str:
    pairs = (("Vgs", vgs), ("Vds", vds))
    known = [f"{name} {volts:g} V" for name, volts in pairs if volts is not None and not math.isnan(volts)]
    return ", ".join(known) or "an unstated bias"


def elements_of(small: SmallSignalModel, index: int) -> dict[str, float]:
    return {**small.extrinsic, **{name: float(values[index]) for name, values in small.intrinsic.items()}}


def elements_at(small: SmallSignalModel, vgs: float, vds: float) -> dict[str, float]:
    """Shell and intrinsic elements at a measured bias, or linearly between measured biases."""
    from scipy.interpolate import LinearNDInterpolator
    from scipy.spatial import QhullError

    index = bias_index(small, vgs, vds)
    if math.hypot(small.vgs[index] - vgs, small.vds[index] - vds) < 1e-6:
        return elements_of(small, index)
    table = np.column_stack([small.vgs, small.vds, *small.intrinsic.values()])
    table = table[small.usable & np.isfinite(table).all(axis=1)]
    between = np.array(np.nan)
    if len(table) >= 3:
        with suppress(QhullError, ValueError):  # the biases span no area
            between = LinearNDInterpolator(table[:, :2], table[:, 2:], rescale=True)(vgs, vds)
    if np.isfinite(between).all():
        return {**small.extrinsic, **dict(zip(small.intrinsic, between.tolist(), strict=True))}
    if is_at(small.vgs[index], small.vds[index], vgs, vds):
        return elements_of(small, index)
    raise ModelError(
        f"{describe_bias(vgs, vds)} lies outside the measured biases; "
        f"the nearest is {describe_bias(small.vgs[index], small.vds[index])}"
    )
