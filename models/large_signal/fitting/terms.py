"""The ways in which heat and traps may act on the current, and the choice of the few that the data need."""

import numpy as np

from models.data import Real
from models.large_signal.channel import OPENINGS, STEPS

_LAGS = ("du", "dv", "du2", "du*gate", "dv*gate", "dv*drain", *STEPS)
# Only pulses go far enough from the states to show these. Without them du*drain looks just like du2, which is
# then preferred: it is what traps do whose effect depends on their filling alone.
_FAR = ("du*drain", "du*du", "dv*dv", "du*dv", "du*du*du")

USUAL = {"shift:du": 0.0, "scale:power": 0.0, "scale:power*power": 0.0}  # where a fit starts
TIMES = ("time:gate", "time:drain", "time:power")


def candidates(pulsed: bool, timed: bool) -> tuple[str, ...]:
    products = _LAGS + _FAR if pulsed else _LAGS
    return (
        *(f"{effect}:{product}" for effect in ("shift", "scale") for product in products),
        *("scale:power", "scale:power*power", "scale:power*power*power", "shift:power", "knee:power"),
        *("shift:power*gate", "shift:power*v", "knee:du", "knee:dv"),
        *("leak:dv", "leak:du", "leak:du*gate", "leak:du*drain"),
        *(f"leak:du*{opening}" for opening in OPENINGS if pulsed),
        *(TIMES if timed else ()),
    )


def acts_at_dc(name: str) -> bool:
    return name not in TIMES and not {"du", "dv", "du2", *STEPS} & set(name.split(":")[1].split("*"))


def spread(name: str, v_width: float, current_scale: float) -> float:
    """How large a term's coefficient may be expected to be."""
    usual = {"shift": 0.1 * v_width, "knee": 0.2, "scale": 0.2, "leak": 0.1 * current_scale, "time": 3.0}
    # Heating is certain to be there; gate lag is small, and easily confused with errors of measurement.
    factor = 3.0 if name == "scale:power" else 0.3 if "dv" in name or "step" in name else 1.0
    return factor * usual[name.split(":")[0]] / 2 ** name.count("*")


def need_pulses(terms: dict[str, float], v_width: float, current_scale: float) -> bool:
    """Whether lag depends much on bias, so that laws with the same gm and gds may distort otherwise."""
    plain = {f"{effect}:{lag}" for effect in ("shift", "scale", "leak") for lag in ("du", "dv")}
    return any(
        abs(value) > 0.2 * spread(name, v_width, current_scale)
        for name, value in terms.items()
        if name not in plain and not acts_at_dc(name)
    )


def choose(names: tuple[str, ...], curvature: Real, pull: Real, price: float) -> list[int]:
    """Stepwise regression: the subset S that gains most, pull[S]·curvature[S,S]⁻¹·pull[S], less its price.

    A term costs `price`, and half as much again for a step, or for each factor after its first.
    """
    prices = price * np.array([1 + 0.5 * (name.count("*") + ("step" in name)) for name in names])

    def worth(subset: frozenset[int]) -> float:
        s = sorted(subset)
        return float(pull[s] @ np.linalg.solve(curvature[np.ix_(s, s)], pull[s]) - prices[s].sum())

    def climb(subset: frozenset[int]) -> frozenset[int]:
        while True:
            best = max((subset ^ {k} for k in range(len(names))), key=worth)
            if worth(best) <= worth(subset):
                return subset
            subset = best

    # Terms can stand in for each other, so start from none and from all.
    return sorted(max(climb(frozenset()), climb(frozenset(range(len(names)))), key=worth))
