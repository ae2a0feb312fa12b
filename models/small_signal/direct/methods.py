"""Run every direct method that the data allow, and choose one."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from models.errors import NotEnoughData
from models.small_signal.direct.cold import ColdBiases
from models.small_signal.direct.dambrine import forward_gate, high_frequency, pinch_off, unbiased
from models.small_signal.direct.no_forward_bias import no_forward_bias
from models.small_signal.result import Choice, DirectResult
from models.small_signal.settings import SmallSignalSettings
from models.small_signal.sweep import Trace

METHODS = (forward_gate, unbiased, pinch_off, no_forward_bias, high_frequency)


def run_methods(
    traces: Sequence[Trace],
    cold: ColdBiases,
    settings: SmallSignalSettings,
    error_of: Callable[[DirectResult], float],
) -> tuple[tuple[DirectResult, ...], DirectResult, Choice]:
    """All results, the one to start from, and why."""
    results = {}
    for method in METHODS:
        try:
            result = method(traces, cold, settings.direct)
        except NotEnoughData as lack:
            if method.__name__ == settings.method:
                raise NotEnoughData(
                    f"the method {settings.method} cannot be used: {lack}. Measure one, or choose auto"
                ) from None
        else:
            results[result.method] = replace(result, error_percent=error_of(result))
    every = tuple(results.values())
    if settings.method != "auto":
        return every, results[settings.method], Choice(settings.method, "set by the user")
    last_resort = results.pop("high_frequency")
    if not results:
        return every, last_resort, Choice("high_frequency", "the data hold no broadband cold bias (Vds = 0)")
    ranked = sorted(results.values(), key=lambda result: np.nan_to_num(result.error_percent, nan=np.inf))
    errors = ", ".join(f"{result.method} {result.error_percent:.3g} %" for result in ranked)
    reason = f"it fits best of the cold-FET methods that the data allow ({errors})"
    return every, ranked[0], Choice(ranked[0].method, reason)
