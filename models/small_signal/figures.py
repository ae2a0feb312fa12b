"""fT, fmax, K and MAG or MSG, from the fitted circuit, which unlike the readings has no noise."""

import numpy as np

from models.data import Mask, Real
from models.network import current_gain, maximum_gain, stability_factor, unilateral_gain
from models.small_signal.evaluate import model_s
from models.small_signal.model import SmallSignalModel
from models.small_signal.result import FiguresOfMerit


def unity_frequency(freq: Real, gain: Real) -> tuple[Real, Mask]:
    """Where an amplitude `gain`, `(biases, f)`, first falls through one, and whether that is extrapolated.

    A gain still above one at the top goes on at -20 dB a decade. NaN if it is never above one, or is
    unbounded at the top.
    """
    above = gain > 1
    falls = above[:, :-1] & ~above[:, 1:]
    crosses, k, rows = falls.any(axis=1), falls.argmax(axis=1), np.arange(len(gain))
    with np.errstate(divide="ignore", invalid="ignore"):
        before, after = np.log(gain[rows, k]), np.log(gain[rows, k + 1])
        inside = freq[k] * (freq[k + 1] / freq[k]) ** np.nan_to_num(before / (before - after), nan=1.0)
    beyond = ~crosses & above[:, -1] & np.isfinite(gain[:, -1])
    return np.where(crosses, inside, np.where(beyond, freq[-1] * gain[:, -1], np.nan)), beyond


def figures_of_merit(model: SmallSignalModel, frequency: float | None = None) -> FiguresOfMerit:
    low, high = model.band
    freq = np.geomspace(min(low, high / 100), high, 48)
    s = model_s(model, freq)
    h21 = current_gain(s)
    ft, ft_beyond = unity_frequency(freq, h21)
    # The leads' inductance lifts |h21| towards the top, so from there fT would follow the band.
    tenth, _ = unity_frequency(freq, h21 / 10)
    ft = np.where(ft_beyond & (h21[:, 0] > 30), 10 * tenth, ft)
    # A negative U means a negative resistance: there is no limit to the gain.
    mason = unilateral_gain(s)
    fmax, fmax_beyond = unity_frequency(freq, np.where(mason < 0, np.inf, np.sqrt(np.abs(mason))))
    # Without gm, |h21| passes one only at a resonance of the shell.
    active = np.abs(model.intrinsic["gm"]) > 3 * model.intrinsic_scatter.get("gm", 0.0)
    frequency = frequency or (low + high) / 2
    spot = model_s(model, frequency)[:, 0]
    with np.errstate(divide="ignore"):
        gain = 10 * np.log10(maximum_gain(spot))
    return FiguresOfMerit(
        np.where(active, ft, np.nan),
        np.where(active, fmax, np.nan),
        ft_beyond & active,
        fmax_beyond & active,
        frequency,
        stability_factor(spot),
        gain,
    )
