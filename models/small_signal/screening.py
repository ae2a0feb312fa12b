"""Which readings to leave out: those outside the band, those that are no numbers, and glitches."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from models.data import BiasPoint, Complex, Mask, Real
from models.small_signal.result import LeftOut
from models.small_signal.settings import SmallSignalSettings
from models.small_signal.sweep import Sweep, Trace

_WINDOW = 15
_FEWEST = 8  # frequencies, to tell a glitch from the curve
_OVERFLOW = 1e4  # no FET has 80 dB of gain


def read_traces(
    points: Sequence[BiasPoint], settings: SmallSignalSettings
) -> tuple[list[Trace], list[LeftOut]]:
    """A trace for each point that has a reading to fit; the points must all have S-parameters."""
    traces, left_out = [], []
    low, high = (settings.fmin or 0) * (1 - 1e-9), (settings.fmax or np.inf) * (1 + 1e-9)
    for index, point in enumerate(points):
        assert point.rf is not None
        freq, s = np.asarray(point.rf.freq, float), np.asarray(point.rf.s, complex)
        inside = (freq > 0) & (freq >= low) & (freq <= high)
        numbers = (np.abs(s) < _OVERFLOW).all(axis=(1, 2)) & s.any(axis=(1, 2))
        good = np.flatnonzero(inside & numbers)
        if not s[good].any(axis=0).all():
            band = f"{settings.fmin or 0:g} Hz to {settings.fmax or np.inf:g} Hz"
            reason = (
                "an S-parameter has no values" if inside.any() else f"it has no frequency in the band, {band}"
            )
            left_out.append(LeftOut(index, None, reason))
            continue
        left_out += [LeftOut(index, float(f), "no value") for f in freq[inside & ~numbers]]
        if point.flags:
            left_out.append(LeftOut(index, None, f"flagged {', '.join(sorted(point.flags))}"))
        good = good[np.argsort(freq[good], kind="stable")]
        traces.append(Trace(index, point, freq[good], s[good], np.ones(len(good), bool)))
    return traces, left_out


def _stands_out(size: Real, factor: float, floor: float) -> Mask:
    """Where `size`, `(biases, f)`, is far above both its bias's median and that of its neighbours."""
    out = (size > floor) & (size > factor * np.median(size, axis=-1, keepdims=True))
    rows, columns = np.nonzero(out)
    window = min(_WINDOW, size.shape[-1])
    first = (columns - window // 2).clip(0, size.shape[-1] - window)
    near = np.median(sliding_window_view(size, window, axis=-1)[rows, first], axis=-1)
    out[rows, columns] = size[rows, columns] > factor * near
    return out


def _kinks(s: Complex, factor: float) -> Mask:
    if s.shape[-1] < _FEWEST:
        return np.zeros(s.shape[2:], bool)
    bend = np.abs(np.diff(s, 2)).max(axis=(0, 1))
    return np.pad(_stands_out(bend, factor, floor=0.02), ((0, 0), (1, 1)), mode="edge")


def without_kinks(sweep: Sweep) -> Sweep:
    """A first screen that needs no model. It errs on the side of leaving out."""
    return sweep.keeping([~_kinks(block.s, 8) for block in sweep.blocks])


def without_glitches(sweep: Sweep, misses: Sequence[Complex]) -> Sweep:
    """Judge every reading afresh by its miss from a fitted model, given for each block."""
    masks = []
    for miss in misses:
        size = np.abs(miss).max(axis=(0, 1))
        glitch = np.zeros(size.shape, bool)
        if size.shape[-1] >= _FEWEST:
            # Where the model misses everywhere, a glitch shows only as a sharp peak in the miss.
            beside = np.pad(size, ((0, 0), (1, 1)))
            peak = size > np.maximum(beside[:, :-2], beside[:, 2:]) + 0.05
            glitch = _stands_out(size, 5, floor=2e-3) | (peak & _kinks(miss, 20))
        masks.append(~glitch)
    if bad := _bad_frequencies(sweep.keeping(masks)):
        for block, mask in zip(sweep.blocks, masks, strict=True):
            if mask.shape[-1] >= _FEWEST:
                mask &= ~np.isin(block.jw, 2j * np.pi * np.array(bad))
    return sweep.keeping(masks)


def _bad_frequencies(sweep: Sweep) -> list[float]:
    """Those left out at most of the biases that have them."""
    dropped = Counter(float(f) for trace in sweep.traces for f in trace.freq[~trace.keep])
    if not dropped:
        return []
    freq, present = np.unique(
        np.concatenate([t.freq for t in sweep.traces if len(t.freq) >= _FEWEST]), return_counts=True
    )
    return sorted(f for f, count in dropped.items() if 2 * count > present[np.searchsorted(freq, f)])


def glitches(sweep: Sweep) -> list[LeftOut]:
    everywhere = _bad_frequencies(sweep)
    return [LeftOut(None, f, "far off the curve through the other frequencies") for f in everywhere] + [
        LeftOut(trace.index, float(f), "a glitch, far off the curve through its neighbours")
        for trace in sweep.traces
        for f in trace.freq[~trace.keep]
        if f not in everywhere
    ]
