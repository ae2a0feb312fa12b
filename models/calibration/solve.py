"""Error terms from raw measurements of standards, solved by scikit-rf, and their verification.

SOLT is the 12-term method. TRL (Engen and Hoer) and LRRM (Purroy and Pradell) solve 8 terms and need the
analyser's switch terms, which are then folded in to give 12 (Marks). Leakage between the ports is left
at zero: on a wafer it changes with the distance between the probes.
"""

import warnings as python_warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from models.calibration.frequencies import band
from models.calibration.kit import CalKit, Standard
from models.calibration.twelve_term import TERM_NAMES, correct
from models.data import Z0, Complex, Mask, Real
from models.errors import ModelError, NotEnoughData

Method = Literal["solt", "trl", "lrrm"]

# In the order that scikit-rf wants. LRRM takes the magnitude of its second reflect as known.
STANDARDS: dict[Method, tuple[Standard, ...]] = {
    "solt": ("short", "open", "load", "thru"),
    "trl": ("thru", "reflect", "line"),
    "lrrm": ("thru", "short", "open", "load"),
}
_LEAST_LINE_PHASE = 20  # degrees away from the thru's, and from 180 more
_LEAST_OPEN_PHASE = 0.01  # radians


@dataclass(frozen=True, eq=False)
class Solution:
    freq: Real
    error_terms: dict[str, Complex]
    trusted: Mask  # the frequencies at which the method is well conditioned
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Verification:
    standard: Standard
    independent: bool  # False: it was one of the calibration's own, so this shows only repeatability
    deviation: float  # the largest |ΔS| from the kit's description
    freq: float  # at which that is
    tolerance: float
    passed: bool


def needs_switch_terms(method: Method) -> bool:
    return method != "solt"


def verification_standard(method: Method, kit: CalKit) -> Standard:
    """One that the method has not used, if the kit has any."""
    if method == "trl":
        return "open" if kit.reflect == "short" else "short"
    return "line" if kit.line_delay else "thru"


def trusted_frequencies(method: Method, kit: CalKit, freq: Real) -> Mask:
    if method != "trl":
        return np.ones(len(freq), bool)
    if not kit.line_delay:
        raise NotEnoughData("TRL needs a line: give line_delay in the kit.")
    phase = 360 * freq * (kit.line_delay - kit.thru_delay) % 180
    trusted = np.minimum(phase, 180 - phase) >= _LEAST_LINE_PHASE
    if not trusted.any():
        raise ModelError(f"From {band(freq)} the kit's line is too like its thru for TRL. Use another line.")
    return trusted


def solve(
    method: Method,
    kit: CalKit,
    freq: Real,
    raw: Mapping[Standard, Complex],
    switch_terms: tuple[Complex, Complex] | None = None,
) -> Solution:
    """`raw` holds `(f, 2, 2)` for each of `STANDARDS[method]`; the switch terms are a2/b2 and a1/b1."""
    trusted = trusted_frequencies(method, kit, freq)
    _check_measurements(method, raw, switch_terms)
    with python_warnings.catch_warnings(record=True) as caught, np.errstate(all="ignore"):
        python_warnings.simplefilter("always")
        try:
            found = _calibration(method, kit, freq, raw, switch_terms).coefs_12term
        except (np.linalg.LinAlgError, ValueError) as error:
            raise ModelError(f"These measurements give no calibration ({error}). Repeat them.") from error
    terms = {name: np.asarray(found[name], complex) for name in TERM_NAMES}
    if not np.isfinite(list(terms.values())).all():
        raise ModelError("These measurements give no calibration. Repeat them.")
    warnings = [f"scikit-rf: {each.message}" for each in caught if each.category is UserWarning]
    if method == "lrrm" and not _shows_load_inductance(kit, freq):
        warnings.append(
            "A thru of no length and an ideal open do not show the load's inductance, so it was taken from "
            "the kit, as in LRM. Give the kit's thru_delay and open_capacitance."
        )
    if method == "trl":
        terms = _moved_outwards(terms, freq, kit.thru_delay / 2)
    if not trusted.all():
        warnings.append(
            f"TRL is poorly conditioned at {np.sum(~trusted)} frequencies ({_bands(freq, ~trusted)}), "
            f"where the line's phase is within {_LEAST_LINE_PHASE}° of the thru's or of 180° more."
        )
    return Solution(freq, terms, trusted, tuple(dict.fromkeys(warnings)))


def verify(solution: Solution, method: Method, kit: CalKit, standard: Standard, raw: Complex) -> Verification:
    miss = np.abs(correct(solution.error_terms, raw) - kit.response(standard, solution.freq)).max(axis=(1, 2))
    if not np.isfinite(miss).all():
        raise ModelError(f"The {standard} has frequencies with no value. Measure it again.")
    worst = np.where(solution.trusted, miss, 0).argmax()
    deviation, independent = float(miss[worst]), standard not in STANDARDS[method]
    freq = float(solution.freq[worst])
    return Verification(standard, independent, deviation, freq, kit.tolerance, deviation <= kit.tolerance)


def _bands(freq: Real, chosen: Mask) -> str:
    runs = np.split(np.arange(len(freq)), np.flatnonzero(np.diff(chosen)) + 1)
    return ", ".join(band(freq[run]) for run in runs if chosen[run[0]])


def _check_measurements(
    method: Method, raw: Mapping[Standard, Complex], switch_terms: tuple[Complex, Complex] | None
) -> None:
    if missing := [standard for standard in STANDARDS[method] if standard not in raw]:
        raise NotEnoughData(f"{method.upper()} still needs the {' and the '.join(missing)}.")
    if needs_switch_terms(method) and (switch_terms is None or not np.isfinite(switch_terms).all()):
        raise NotEnoughData(f"{method.upper()} needs the analyser's switch terms at every frequency.")
    for standard in STANDARDS[method]:
        if not np.isfinite(raw[standard]).all():
            raise ModelError(f"The {standard} has frequencies with no value. Measure it again.")
    transmission = {standard: np.median(np.abs(raw[standard][:, 1, 0])) for standard in STANDARDS[method]}
    lines = [standard for standard in transmission if standard in ("thru", "line")]
    weakest = min(lines, key=transmission.__getitem__)
    leakiest = max((s for s in transmission if s not in lines), key=transmission.__getitem__)
    if transmission[weakest] <= 3 * transmission[leakiest]:
        raise ModelError(
            f"The {weakest} transmits hardly more than the {leakiest}. Check the contact and repeat both."
        )


def _calibration(
    method: Method,
    kit: CalKit,
    freq: Real,
    raw: Mapping[Standard, Complex],
    switch_terms: tuple[Complex, Complex] | None,
) -> Any:
    import skrf
    from skrf.calibration import LRM, LRRM, SOLT, TRL

    def network(s: Complex) -> Any:
        return skrf.Network(frequency=skrf.Frequency.from_f(freq, unit="Hz"), s=s.copy(), z0=Z0)

    measured = [network(raw[standard]) for standard in STANDARDS[method]]
    ideals = [kit.response(standard, freq) for standard in STANDARDS[method]]
    if switch_terms is None or not needs_switch_terms(method):
        return SOLT(measured=measured, ideals=[network(s) for s in ideals])
    solver = TRL if method == "trl" else LRRM
    if method == "lrrm" and not _shows_load_inductance(kit, freq):
        solver = LRM
        del measured[2], ideals[2]  # the open
    if method == "trl":
        # TRL works at the middle of the thru.
        ideals = [s * np.exp(2j * np.pi * freq * kit.thru_delay)[:, None, None] for s in ideals]
    return solver(
        measured=measured,
        ideals=[network(s) for s in ideals],
        switch_terms=[network(term) for term in switch_terms],
    )


def _shows_load_inductance(kit: CalKit, freq: Real) -> bool:
    """LRRM finds the inductance that makes the open lossless. An open that is exactly +1 at the middle of
    the thru is lossless with any."""
    at_middle = kit.response("open", freq)[:, 0, 0] / kit.response("thru", freq)[:, 1, 0]
    return bool(np.abs(at_middle.imag).max() > _LEAST_OPEN_PHASE)


def _moved_outwards(terms: dict[str, Complex], freq: Real, delay: float) -> dict[str, Complex]:
    """Both reference planes, by `delay` towards the analyser."""
    turn = np.exp(4j * np.pi * freq * delay)
    return {
        name: term * turn if name.endswith(("match", "tracking")) else term for name, term in terms.items()
    }
