"""Fit a drain current, in either form, together with the terms by which its states act."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from models.data import Real
from models.large_signal.channel import Channel, Form, SplineCurrent, seen_by_form, term
from models.large_signal.circuit import States
from models.large_signal.fitting import terms as catalogue
from models.large_signal.fitting.laws import Family, Scales
from models.large_signal.fitting.observations import Misfit, Observations, tied_noise
from models.large_signal.fitting.solver import Problem, Roughness, against_misfit, differences, solve
from models.large_signal.jet import Jet, Value
from models.large_signal.span import Span
from models.large_signal.spline import Surface

_STEP = 1e-6


@dataclass(frozen=True, eq=False)
class Trial:
    """A current on its way to being fitted."""

    family: Family
    law: Real  # the family's scaled parameters
    terms: dict[str, float]  # a `time:` term is the log of a time constant over the setting
    spline: Real | None = None
    roughness: Roughness | None = None
    terms_held: bool = False
    tied: bool = True  # whether all kinds of data are to be explained at once: see `tied_noise`


class CurrentFitter:
    """The spans and the knots that all the currents of one device share."""

    def __init__(self, data: Observations, surface: Surface, times: States) -> None:
        self.surface, self.default_times = surface, times
        self.scales = Scales.of(data, surface.knee)
        self.ammeter = 0.0  # the DC current's relative scatter, once it is known
        # Pulses may start from beyond the sweep.
        self.trap_spans = [Span.of(np.append(x, data.rest[:, k])) for k, x in enumerate((data.v, data.u))]
        self.power_scale = float(np.abs(data.drives[~data.pulsed, 2]).max())

    def misfit(self, data: Observations) -> Misfit:
        return Misfit(data, self.scales.current, self.scales.gm, self.scales.v.width / self.scales.u.width)

    def errors(self, trial: Trial, data: Observations) -> dict[str, float]:
        return self.misfit(data).errors_of(self.channel(trial), self.times(trial))

    def channel(self, trial: Trial) -> Channel:
        base = trial.family.build(self.scales, trial.law)
        form: Form = base
        if trial.spline is not None:
            form = SplineCurrent(base, self.surface.with_coefficients(trial.spline))
        terms = {name: float(value) for name, value in trial.terms.items() if name not in catalogue.TIMES}
        return Channel(form, terms, self.trap_spans[0], self.trap_spans[1], self.power_scale)

    def times(self, trial: Trial) -> States:
        ratios = np.exp([trial.terms.get(name, 0.0) for name in catalogue.TIMES])
        return States(*(ratios * self.default_times).tolist())

    def current(self, trial: Trial, misfit: Misfit) -> Jet:
        return self.channel(trial)(misfit.v, misfit.u, misfit.data.states(self.times(trial)))

    def with_spline(self, trial: Trial) -> Trial:
        shape = self.surface.spline.coefficients.shape
        return replace(trial, spline=np.zeros(shape).ravel(), roughness=Roughness(shape))

    def fit(self, trial: Trial, misfit: Misfit, iterations: int) -> Trial:
        """The terms, with the spline if the trial has one, or else with its law's parameters."""
        problem, x = self._problem(trial, misfit)
        return self._moved(trial, solve(problem, x, iterations))

    def choose_terms(self, trial: Trial, misfit: Misfit) -> Trial:
        """Keep the terms that pay for themselves in the problem linearised here."""
        data = misfit.data
        names = catalogue.candidates(bool(data.pulsed.any()), bool((data.width[data.pulsed] > 0).any()))
        problem, x = self._problem(replace(trial, terms=dict.fromkeys(names, 0.0) | trial.terms), misfit)
        residuals, n = problem.residuals(x), len(names)
        weights = problem.weights(residuals)
        jacobian, residuals = problem.jacobian(x) * weights[:, None], residuals * weights
        penalty = problem.penalty(len(x))
        curvature = jacobian.T @ jacobian + penalty
        # Eliminate the form's own parameters, and measure the terms from zero.
        slope = jacobian.T @ residuals + penalty @ x - curvature[:, :n] @ x[:n]
        coupling = np.linalg.solve(curvature[n:, n:], curvature[n:, :n]).T
        reduced, pull = curvature[:n, :n] - coupling @ curvature[n:, :n], coupling @ slope[n:] - slope[:n]
        # Misfit is not white noise, so a term must also gain a share of the whole.
        kept = catalogue.choose(names, reduced, pull, price=max(12.0, 0.01 * len(residuals)))
        return replace(trial, terms={names[k]: float(x[k]) for k in kept})

    def _moved(self, trial: Trial, x: Real) -> Trial:
        terms, rest = dict(zip(trial.terms, x.tolist(), strict=False)), x[len(trial.terms) :]
        if trial.spline is None:
            return replace(trial, terms=terms, law=rest)
        return replace(trial, terms=terms, spline=rest)

    def _problem(self, trial: Trial, misfit: Misfit) -> tuple[Problem, Real]:
        terms = np.array(list(trial.terms.values()))
        spread = np.array(
            [catalogue.spread(n, self.scales.v.width, self.scales.current) for n in trial.terms]
        )
        spread *= 1e-7 if trial.terms_held else against_misfit(len(misfit.groups))
        groups, plain = misfit.groups, trial.spline is None
        x = np.concatenate([terms, trial.law if trial.spline is None else trial.spline])
        insanity = partial(trial.family.insanity, self.scales)
        if plain:
            spread = np.concatenate([spread, trial.family.spread])
            groups = np.concatenate([groups, np.full(len(insanity(trial.law[:, None])), -1)])

        def residuals(x: Real) -> Real:
            moved = self._moved(trial, x)
            rows = misfit(self.current(moved, misfit))
            return np.concatenate([rows, insanity(moved.law[:, None])]) if plain else rows

        def jacobian(x: Real) -> Real:
            return self._jacobian(self._moved(trial, x), misfit)

        centre = np.pad(terms * trial.terms_held, (0, len(spread) - len(terms)))
        noise = partial(tied_noise, ammeter=self.ammeter) if trial.tied else None
        return Problem(residuals, jacobian, groups, centre, spread, trial.roughness, noise), x

    def _jacobian(self, trial: Trial, misfit: Misfit) -> Real:
        channel, v, u = self.channel(trial), misfit.v, misfit.u
        factors = channel.factors(v, u, misfit.data.states(self.times(trial)), trial.terms)
        effects = channel.effects(factors)
        current = channel.under(v, u, effects)
        by_effect: dict[str, Value] = {"scale": current - effects["leak"], "leak": 0.0 * v + 1.0}
        columns = []
        for name, value in trial.terms.items():
            if name in catalogue.TIMES:
                moved = self.current(replace(trial, terms=trial.terms | {name: value + _STEP}), misfit)
                columns.append(misfit.rows((moved - current) / _STEP))
                continue
            effect, product = term(name, factors)
            if effect not in by_effect:
                moved = channel.under(v, u, effects | {effect: effects[effect] + _STEP})
                by_effect[effect] = (moved - current) / _STEP
            columns.append(misfit.rows(by_effect[effect] * product))
        by_terms, seen = np.reshape(columns, (-1, len(misfit.scale))).T, seen_by_form(v, u, effects)

        if trial.spline is not None:
            by_spline = self.surface.design(*seen, by_effect["scale"])[misfit.known]
            by_spline /= misfit.scale[:, None]
            return np.hstack([by_terms, by_spline])
        scale = np.exp(effects["scale"])
        by_form = differences(
            lambda x: misfit.rows(scale * trial.family.build(self.scales, x)(*seen)), trial.law
        )
        sanity = differences(partial(trial.family.insanity, self.scales), trial.law)
        return np.block([[by_terms, by_form], [np.zeros((len(sanity), len(columns))), sanity]])
