"""The DC, the RF and the dispersive current of one device."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from models.large_signal.channel import Channel, TwoCurves
from models.large_signal.circuit import Circuit, States
from models.large_signal.fitting import terms as catalogue
from models.large_signal.fitting.current import CurrentFitter, Trial
from models.large_signal.fitting.forms import FormChoice, choose_form, held_out
from models.large_signal.fitting.observations import Observations
from models.large_signal.jet import Value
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
    cells = spline_cells(small.vgs[used], small.vds[used], (settings.vgs_cells, settings.vds_cells))

    def fitter_for(data: Observations) -> CurrentFitter:
        return CurrentFitter(data, Surface.covering(data.v, data.u, knee_voltage(u, gm, gds), cells), times)

    if not len(dc):
        fitter = fitter_for(rf)
        trial, choice = _best_form(fitter, rf, fitter.start(), settings, dispersive=False)
        misfit, channel = fitter.misfit(rf), fitter.channel(trial)
        errors = misfit.errors(fitter.current(trial, misfit))
        return Currents({"rf": channel, "dispersive": channel}, choice, times, (), errors)

    dc_v, dc_u = dc.intrinsic(shell)
    dc_current = dc.channel(shell, igd)
    static = Observations.settled(dc_v, dc_u, dc_current, [dc_current, np.nan, np.nan])
    data = (
        Observations.settled(v, u, bias, [measured, gm, gds]) + static[~np.isin(dc_v + 1j * dc_u, v + 1j * u)]
    )
    fitter = fitter_for(data + _pulsed(pulses, shell, igd, None))
    start = fitter.fit(fitter.start(catalogue.USUAL), fitter.misfit(data), 20)
    dc_trial = _static(fitter, static, start, spline=True)
    data += _pulsed(pulses, shell, igd, Circuit(shell, fitter.channel(dc_trial)))
    trial, choice = _best_form(fitter, data, start, settings, dispersive=True)

    spline = choice.chosen == "spline"
    dc_channel = fitter.channel(dc_trial if spline else replace(dc_trial, spline=None))
    rf_form = fitter.channel(_static(fitter, rf, start, spline)).form
    channels: dict[str, Channel | TwoCurves] = {
        "dc": dc_channel,
        "rf": TwoCurves(rf_form, dc_channel.form),
        "dispersive": fitter.channel(trial),
    }
    timed = tuple(name.split(":")[1] for name in trial.terms if name in catalogue.TIMES)
    misfit = fitter.misfit(data)
    return Currents(
        channels, choice, fitter.times(trial), timed, misfit.errors(fitter.current(trial, misfit))
    )


def _pulsed(
    pulses: Pulses, shell: dict[str, float], igd: Callable[[Value], Value], static: Circuit | None
) -> Observations:
    """The quiescent current is not measured with the pulses; the `static` circuit supplies it."""
    (v, u), current = pulses.intrinsic(shell), pulses.channel(shell, igd)
    data = Observations.settled(v, u, current, [current, np.nan, np.nan])
    data = replace(data, width=pulses.width, period=pulses.period)
    if static is None or not len(pulses):
        return data
    quiescent, which = np.unique(np.stack([pulses.vgsq, pulses.vdsq]), axis=1, return_inverse=True)
    point, solved = static.try_operating_point(*quiescent)
    return replace(data, rest=np.transpose(point.states)[which.ravel()])[solved[which.ravel()]]


def _static(fitter: CurrentFitter, data: Observations, start: Trial, spline: bool) -> Trial:
    misfit = fitter.misfit(data)
    trial = fitter.fit(replace(start, terms={}), misfit, 10)
    return fitter.fit(fitter.with_spline(trial), misfit, 6) if spline else trial


def _best_form(
    fitter: CurrentFitter, data: Observations, start: Trial, settings: LargeSignalSettings, dispersive: bool
) -> tuple[Trial, FormChoice]:
    hidden = held_out(len(data), settings)
    shown, judge, everything = fitter.misfit(data[~hidden]), fitter.misfit(data[hidden]), fitter.misfit(data)
    angelov = fitter.fit(start, shown, 20)
    spline = fitter.fit(fitter.with_spline(angelov), shown, 4)
    if dispersive:
        # The terms are chosen under the spline, where they cannot be spent on mending the form's shape.
        for _ in range(3):
            before = spline.terms.keys()
            spline = fitter.fit(fitter.choose_terms(spline, shown), shown, 4)
            if spline.terms.keys() == before:
                break
        angelov = fitter.fit(replace(angelov, terms=spline.terms), shown, 10)
    trials = {"angelov": angelov, "spline": spline}
    errors = {name: judge.errors(fitter.current(trial, judge)) for name, trial in trials.items()}
    choice = choose_form(errors, settings.current_form)
    return fitter.fit(trials[choice.chosen], everything, 5), choice
