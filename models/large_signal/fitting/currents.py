"""The DC, the RF and the dispersive current of one device."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from models.data import Real
from models.large_signal.channel import Channel, TwoCurves
from models.large_signal.circuit import Circuit, States
from models.large_signal.fitting import terms as catalogue
from models.large_signal.fitting.current import CurrentFitter, Trial
from models.large_signal.fitting.forms import FormChoice, choose_form, held_out
from models.large_signal.fitting.laws import ANGELOV, POWER_LAW
from models.large_signal.fitting.observations import Observations
from models.large_signal.fitting.surfaces import fit_values
from models.large_signal.jet import Value, gradient
from models.large_signal.rf_iv import RfIv
from models.large_signal.samples import Pulses, Readings, knee_voltage, spline_cells
from models.large_signal.settings import LargeSignalSettings
from models.large_signal.spline import Surface
from models.small_signal.model import SmallSignalModel


@dataclass(frozen=True, eq=False)
class Currents:
    channels: dict[str, Channel | TwoCurves]
    choice: FormChoice
    times: States
    timed: tuple[str, ...]  # the states whose time constants the pulses corrected
    errors: dict[str, float]  # of the dispersive current, in percent
    assumed: bool = False  # it has sizeable terms whose form only pulses could have told
    pulses_missed: float = 0.0  # percent, beyond their noise


def fit_currents(
    small: SmallSignalModel,
    rf_iv: RfIv,
    dc: Readings,
    pulses: Pulses,
    igd: Callable[[Value], Value],
    settings: LargeSignalSettings,
) -> Currents:
    shell, used = small.extrinsic, rf_iv.used
    v, u, gm, gds = rf_iv.v[used], rf_iv.u[used], small.intrinsic["gm"][used], small.intrinsic["gds"][used]
    measured = small.ids[used] + igd(v - u)
    bias = np.where(np.isnan(measured), rf_iv.ids[used], measured)
    rf = Observations.settled(v, u, bias, [rf_iv.ids[used], gm, gds])
    times = States(settings.gate_lag_time, settings.drain_lag_time, settings.thermal_time)
    swept = np.append(small.vgs[used], dc.vgs), np.append(small.vds[used], dc.vds)
    cells = spline_cells(*swept, (settings.vgs_cells, settings.vds_cells))
    knee = knee_voltage(u, gm, gds)

    def fitter_for(data: Observations) -> CurrentFitter:
        # An open channel is often driven a little past the highest Vgs, so the trend is carried on there.
        return CurrentFitter(data, Surface.covering(data.v, data.u, knee, cells, cells[0] // 6), times)

    def rf_current(fitter: CurrentFitter, fast: Channel, slow: Channel) -> TwoCurves:
        left = gds - gradient(fast.form, v, u)[2]
        coarse = Surface.covering(v, u, knee, (min(cells[0], 6), min(cells[1], 4)))
        return TwoCurves(fast, slow, fit_values(coarse, v, u, left, 10 * np.abs(gds) + fitter.scales.gm))

    if not len(dc):
        fitter = fitter_for(rf)
        trial, choice = _best_form(
            fitter, rf, _starts(fitter, rf, {}, tied=False), settings, dispersive=False
        )
        only = rf_current(fitter, fitter.channel(trial), fitter.channel(trial))
        return Currents(
            {"rf": only, "dispersive": only}, choice, times, (), fitter.misfit(rf).errors_of(only, times)
        )

    dc_v, dc_u = dc.intrinsic(shell)
    dc_current = dc.channel(shell, igd)
    static = Observations.settled(dc_v, dc_u, dc_current, [dc_current, np.nan, np.nan])
    data = Observations.settled(v, u, bias, [measured, gm, gds])
    data += static[~np.isin(dc_v + 1j * dc_u, v + 1j * u)]
    fitter = fitter_for(data + _pulsed(pulses, shell, igd, None))
    starts = _starts(fitter, data, catalogue.USUAL, tied=True)
    dc_trial = _refit(fitter, static, replace(starts["spline"], terms={}), spline=True)
    fitter.ammeter = 1.4 * fitter.errors(dc_trial, static)["ids"] / 100
    data += _pulsed(pulses, shell, igd, Circuit(shell, fitter.channel(dc_trial)))
    trial, choice = _best_form(fitter, data, starts, settings, dispersive=True)

    spline, start = choice.chosen == "spline", replace(starts[choice.chosen], terms={}, tied=False)
    dc_trial = dc_trial if spline else _refit(fitter, static, start, spline)
    dc_channel = fitter.channel(dc_trial)
    dispersive: Channel | TwoCurves = fitter.channel(trial)
    errors = fitter.errors(trial, data)
    # The states are to explain the DC current; if they plainly cannot, it gets a curve of its own.
    if errors["ids"] > max(0.3, 3 * fitter.errors(dc_trial, static)["ids"]):
        trial, dispersive = _two_curves(fitter, data, static, trial)
        errors = fitter.misfit(data).errors_of(dispersive, fitter.times(trial))
    rf_channel = fitter.channel(_refit(fitter, rf, start, spline))
    channels: dict[str, Channel | TwoCurves] = {
        "dc": dc_channel,
        "rf": rf_current(fitter, rf_channel, dc_channel),
        "dispersive": dispersive,
    }
    timed = tuple(name.split(":")[1] for name in trial.terms if name in catalogue.TIMES)
    assumed = not len(pulses) and catalogue.need_pulses(
        trial.terms, fitter.scales.v.width, fitter.scales.current
    )
    missed = fitter.misfit(data).steady_miss_of_pulses(dispersive, fitter.times(trial))
    return Currents(channels, choice, fitter.times(trial), timed, errors, assumed, missed)


def _pulsed(
    pulses: Pulses, shell: dict[str, float], igd: Callable[[Value], Value], static: Circuit | None
) -> Observations:
    """The quiescent current is not measured with the pulses; `static` supplies it, or it is zero."""
    (v, u), current = pulses.intrinsic(shell), pulses.channel(shell, igd)
    data = Observations.settled(v, u, current, [current, np.nan, np.nan])
    rest = np.column_stack([pulses.vgsq, pulses.vdsq, 0 * current])
    data = replace(data, rest=rest, width=pulses.width, period=pulses.period)
    if static is None or not len(pulses):
        return data
    quiescent, which = np.unique(np.stack([pulses.vgsq, pulses.vdsq]), axis=1, return_inverse=True)
    point, solved = static.try_operating_point(*quiescent)
    return replace(data, rest=np.transpose(point.states)[which.ravel()])[solved[which.ravel()]]


def _refit(fitter: CurrentFitter, data: Observations, start: Trial, spline: bool) -> Trial:
    misfit = fitter.misfit(data)
    trial = fitter.fit(replace(start, spline=None, roughness=None), misfit, 10)
    return fitter.fit(fitter.with_spline(trial), misfit, 6) if spline else trial


def _with_best_terms(fitter: CurrentFitter, data: Observations, trial: Trial) -> Trial:
    misfit = fitter.misfit(data)
    for _ in range(3):
        before = trial.terms.keys()
        trial = fitter.fit(fitter.choose_terms(trial, misfit), misfit, 4)
        if trial.terms.keys() == before:
            break
    return trial


def _starts(
    fitter: CurrentFitter, data: Observations, terms: dict[str, float], tied: bool
) -> dict[str, Trial]:
    """For each form. The spline corrects whichever law is nearer, since beyond the data it has only that."""
    angelov, power_law = (
        fitter.fit(Trial(family, np.zeros(len(family.spread)), terms, tied=tied), fitter.misfit(data), 25)
        for family in (ANGELOV, POWER_LAW)
    )
    nearer = min(angelov, power_law, key=lambda trial: fitter.errors(trial, data)["gm"])
    return {"angelov": angelov, "spline": nearer}


def _best_form(
    fitter: CurrentFitter,
    data: Observations,
    starts: dict[str, Trial],
    settings: LargeSignalSettings,
    dispersive: bool,
) -> tuple[Trial, FormChoice]:
    hidden = held_out(len(data), settings)
    shown, angelov = fitter.misfit(data[~hidden]), starts["angelov"]
    spline = fitter.fit(fitter.with_spline(fitter.fit(starts["spline"], shown, 5)), shown, 4)
    if dispersive:
        # The terms are chosen under the spline, where they cannot be spent on mending the form's shape.
        spline = _with_best_terms(fitter, data[~hidden], spline)
        # The law was bent round whatever terms it lacked, and the spline cannot mend a corner.
        law = fitter.fit(replace(spline, spline=None, roughness=None), shown, 6)
        if fitter.errors(law, data)["gm"] < 0.7 * fitter.errors(starts["spline"], data)["gm"]:
            spline = fitter.fit(fitter.with_spline(law), shown, 5)
    angelov = fitter.fit(replace(angelov, terms=spline.terms), shown, 12)
    trials = {"angelov": angelov, "spline": spline}
    errors = {name: fitter.errors(trial, data[hidden]) for name, trial in trials.items()}
    choice = choose_form(errors, settings.current_form)
    return fitter.fit(trials[choice.chosen], fitter.misfit(data), 5), choice


def _two_curves(
    fitter: CurrentFitter, data: Observations, static: Observations, joint: Trial
) -> tuple[Trial, TwoCurves]:
    """As in Root's and Keysight's models. The fast curve's terms then show only in the curl of gm and gds."""
    spline = joint.spline is not None

    def completed(fast: Trial) -> TwoCurves:
        heating = {name: x for name, x in fast.terms.items() if catalogue.acts_at_dc(name)}
        slow = _refit(fitter, static, replace(fast, terms=heating, terms_held=True), spline)
        return TwoCurves(fitter.channel(fast), fitter.channel(slow))

    def cost(trial: Trial) -> float:
        errors = fitter.errors(trial, slopes)
        return errors["gm"] + errors["gds"]

    slopes = data[~data.pulsed].without_dc_currents()
    free = _refit(fitter, slopes, replace(joint, terms=catalogue.USUAL), spline)
    free = _with_best_terms(fitter, slopes, free)
    # The curl alone is weak evidence, so the joint fit stands unless it is far worse.
    if cost(free) > 0.5 * cost(joint):
        return joint, completed(joint)
    if data.pulsed.any():
        pulses = data[data.pulsed]
        offset: Real = completed(free).offset(pulses.states(fitter.times(free)))
        free = _with_best_terms(
            fitter, slopes + replace(pulses, measured=pulses.measured - offset[:, None]), free
        )
    return free, completed(free)
