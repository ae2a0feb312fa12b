"""The mixing products of one or two tones, and the way between their phasors and time samples."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from models.data import Complex, Real

Product = tuple[int, int]  # (m1, m2) lies at m1·f1 + m2·f2
FUNDAMENTAL, H2, H3 = (1, 0), (2, 0), (3, 0)
IM3, IM5 = ((2, -1), (-1, 2)), ((3, -2), (-2, 3))  # the lower, the upper


@dataclass(frozen=True, eq=False)
class Spectrum:
    """All products up to an order that lie at DC (the first) or at a positive frequency.

    A signal is Re Σ X·exp(jωt), so phasors are peak values. They run along the last axis, as do samples.
    """

    tones: int
    products: tuple[Product, ...]
    order: NDArray[np.int64]  # |m1| + |m2|
    harmonic: NDArray[np.int64]  # m1 + m2: 0 is DC and baseband
    # Real and imaginary parts alternate along the product axis, as they do in a complex array's memory.
    synthesis: Real  # (2·product, sample)
    analysis: Real  # (sample, 2·product)

    @property
    def fundamentals(self) -> list[int]:
        return [self.index(product) for product in (FUNDAMENTAL, (0, 1))[: self.tones]]

    def index(self, product: Product) -> int:
        return self.products.index(product)

    def frequencies(self, freq: float, spacing: float | None) -> Real:
        """With the tones at `freq` -/+ `spacing`/2."""
        m1, m2 = np.transpose(self.products)
        return (m1 + m2) * freq + (m2 - m1) * (spacing or 0.0) / 2

    def samples(self, phasors: Complex) -> Real:
        return np.ascontiguousarray(phasors).view(np.float64) @ self.synthesis

    def phasors(self, samples: Real) -> Complex:
        return (samples @ self.analysis).view(np.complex128)


@cache
def spectrum(tones: int, order: int, exact_order: int | None = None) -> Spectrum:
    """Products up to `order`, with enough samples that none up to `exact_order` falls on another.

    Two tones are sampled as the harmonics n and n + 1 of one artificial period, which packs the products up
    to order n without a gap. Memoryless functions cannot tell the difference.
    """
    n = exact_order or order
    span = range(-order, order + 1)
    products = [
        (m1, m2)
        for m1 in span
        for m2 in (span if tones == 2 else [0])
        if abs(m1) + abs(m2) <= order and (m1 + m2, m2) >= (0, 0)
    ]
    products.sort(key=lambda m: (m[0] + m[1], m[1]))
    m = np.array(products)
    cycles, count = (m @ [n, n + 1], 2 * n * (n + 1) + 1) if tones == 2 else (m[:, 0], 2 * n + 1)
    turning = np.exp(-2j * np.pi * np.outer(np.arange(count), cycles) / count)
    analysis = (turning * np.where(cycles == 0, 1, 2) / count).view(np.float64)
    return Spectrum(tones, tuple(products), abs(m).sum(1), m.sum(1), turning.view(np.float64).T, analysis)
