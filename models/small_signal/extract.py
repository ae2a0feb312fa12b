"""The whole extraction: direct methods start, the GA searches, the joint fit finishes."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from models.data import BiasPoint, Mask
from models.errors import NotEnoughData
from models.small_signal import assemble, verdict
from models.small_signal.circuit import circuit_named
from models.small_signal.direct.cold import find_cold
from models.small_signal.direct.methods import run_methods
from models.small_signal.figures import figures_of_merit
from models.small_signal.fit import joint
from models.small_signal.fit.genetic import search
from models.small_signal.fit.problem import Fit
from models.small_signal.fit.scatter import measure_scatter
from models.small_signal.fit.selection import choose_circuit, first_circuit
from models.small_signal.fit.setup import MAY_CROSS_ZERO, Setup
from models.small_signal.fit.solver import fit_intrinsic
from models.small_signal.fit.uncertainty import uncertainty
from models.small_signal.result import DirectResult, LeftOut, Progress, SmallSignalResult
from models.small_signal.screening import glitches, read_traces, without_kinks
from models.small_signal.settings import SmallSignalSettings
from models.small_signal.sweep import Sweep, sample

# The sample of biases on which the shell is first found and the circuit is chosen.
_BIASES, _FREQUENCIES = 32, 40


def extract(
    points: Sequence[BiasPoint],
    settings: SmallSignalSettings,
    on_progress: Callable[[Progress], None] | None = None,
) -> SmallSignalResult:
    """Fit one shell, and an intrinsic FET at each bias, to corrected and de-embedded S-parameters."""
    # Wild trial values overflow now and then; they lose on their cost, and need no message.
    with np.errstate(all="ignore"):
        with_rf = [point for point in points if point.rf is not None]
        return _extract(with_rf, settings, on_progress or (lambda progress: None))


def _extract(
    points: list[BiasPoint], settings: SmallSignalSettings, report: Callable[[Progress], None]
) -> SmallSignalResult:
    report(Progress("direct", 0.0))
    everything, left_out = _read(points, settings)
    sound = [trace.thinned(400) for trace in everything.traces if not trace.point.flags]
    few = sample(sound, _BIASES, _FREQUENCIES)
    setup, cold = Setup.of(few, settings), find_cold(sound)

    def direct_fit(result: DirectResult, sweep: Sweep) -> Fit:
        circuit = circuit_named(result.circuit)
        return setup.pose(circuit, sweep, result.extrinsic, settings.direct.intrinsic_fmax)

    results, start, method = run_methods(
        sound, cold, settings, lambda result: float(np.median(direct_fit(result, few).errors()))
    )
    setup = replace(setup, start=start)

    def on_generation(generation: int, error: float) -> None:
        report(
            Progress(
                "genetic", 0.1 + 0.2 * generation / (settings.genetic.generations or 1), generation, error
            )
        )

    circuit = first_circuit(start.circuit, settings)
    starts = [start, *(r for r in results if r is not start and settings.method == "auto")]
    searched, history = search([setup.pose(circuit, few, r.extrinsic) for r in starts], setup, on_generation)

    report(Progress("joint", 0.3))
    chosen, signed, circuit_choice, scores = choose_circuit(joint.refine(searched)[0], setup)
    report(Progress("joint", 0.6))
    fit, usable, settled, negative = _fit_all(chosen, everything, setup, signed)
    report(Progress("joint", 0.9))
    scatter = measure_scatter(fit)
    errors = uncertainty(fit, scatter, usable)
    model = assemble.final_model(points, fit, errors, usable)

    after_search = setup.pose(circuit, fit.sweep, searched.extrinsic)
    if len(few) == 1:
        the_one = fit.sweep.indices[:, None] == few.indices
        after_search = after_search.at(
            intrinsic=np.where(the_one, searched.intrinsic.value, after_search.intrinsic.value)
        )
    stages = {
        "direct": assemble.estimate(direct_fit(start, fit.sweep), len(points)),
        "genetic": assemble.estimate(after_search, len(points)),
    }
    left_out += glitches(fit.sweep) + [
        LeftOut(
            trace.index, None, f"an outlier, with a fit error of {model.error_percent[trace.index]:.3g} %"
        )
        for trace, used in zip(fit.sweep.traces, usable, strict=True)
        if not used and not trace.point.flags
    ]
    undetermined, doubts = verdict.undetermined(model, setup)
    on_bound, limits = verdict.on_bounds(model, setup)
    medians = {"direct": stages["direct"].error_percent, "genetic": stages["genetic"].error_percent}
    result = SmallSignalResult(
        model=model,
        direct=stages["direct"],
        genetic=stages["genetic"],
        errors={
            k: float(np.median(e[model.usable])) for k, e in {**medians, "final": model.error_percent}.items()
        },
        method=method,
        circuit=circuit_choice,
        circuit_scores=scores,
        direct_methods=results,
        resistances=assemble.resistance_curves(model, cold),
        history=history,
        figures=figures_of_merit(model, settings.gain_frequency),
        derived=assemble.drain_capacitance(fit, errors, usable),
        undetermined=undetermined,
        on_bound=on_bound,
        left_out=tuple(left_out),
        warnings=(
            *verdict.about_the_device(sound),
            *verdict.about_the_fit(model, scatter, settled),
            *verdict.about_the_data(sound, scatter),
            *doubts,
            *verdict.about_negative(negative),
            *limits,
            *verdict.about_left_out(left_out),
        ),
    )
    report(Progress("joint", 1.0))
    return result


def _read(points: list[BiasPoint], settings: SmallSignalSettings) -> tuple[Sweep, list[LeftOut]]:
    if not points:
        raise NotEnoughData("there are no S-parameters to fit a circuit to")
    traces, left_out = read_traces(points, settings)
    if all(trace.point.flags for trace in traces):
        reasons = "; ".join(dict.fromkeys(item.reason for item in left_out if item.freq is None))
        raise NotEnoughData(f"no bias can be fitted ({reasons})")
    return without_kinks(Sweep(traces)), left_out


def _fit_all(
    chosen: Fit, everything: Sweep, setup: Setup, signed: bool
) -> tuple[Fit, Mask, bool, tuple[str, ...]]:
    """From the sample to every bias.

    Also gives the biases that the shell was fitted to, whether it settled, and any negative elements.
    """
    fit = replace(setup.pose(chosen.circuit, everything, chosen.extrinsic), shell=chosen.shell)
    fit = setup.with_signs(fit, MAY_CROSS_ZERO if signed else ()).in_closed_form()
    fit = joint.screened(fit_intrinsic(joint.reweighted(fit), steps=3))
    fit = joint.without_idle_leakage(joint.reweighted(fit))
    usable = np.array([not trace.point.flags for trace in everything.traces])
    if (sound := usable & ~joint.outliers(fit, usable)).any():
        usable = sound
    part, settled = joint.refine(fit.part(usable), rounds=3)
    negative: tuple[str, ...] = ()
    if signed:
        part, negative = joint.within_physical_bounds(part, setup)
    values = fit.intrinsic.value.copy()
    values[usable] = part.intrinsic.value
    fit = setup.with_signs(fit.at(part.shell.value, values), negative)
    fit = fit_intrinsic(joint.smoothed(joint.reweighted(fit), setup), steps=8)
    return joint.reweighted(fit), usable, settled, negative
