"""An imperfect analyser, built from scikit-rf's cascade and not from our equations."""

import numpy as np
import skrf
from skrf.calibration import terminate

FREQ = np.linspace(0.1e9, 40e9, 41)


def network(s, freq=FREQ):
    return skrf.Network(frequency=skrf.Frequency.from_f(freq, unit="Hz"), s=s, z0=50)


def transistor(freq=FREQ):
    """Not reciprocal and not symmetric, so that any exchange of ports shows."""
    jw = 2j * np.pi * freq
    y = [[jw * 340e-15 + 1e-4, -jw * 40e-15], [0.1 * np.exp(-jw * 1e-12) - jw * 40e-15, 5e-3 + jw * 120e-15]]
    return skrf.network.y2s(np.transpose(y, (2, 0, 1)), 50)


class Analyser:
    def __init__(self, freq=FREQ, noise=0.0, seed=0):
        self.freq, self._noise, self._random = freq, noise, np.random.default_rng(seed)

        def wave(size, delay):
            return size * np.exp(-2j * np.pi * freq * delay)

        def box(*entries):
            return network(np.stack([wave(*entry) for entry in entries], -1).reshape(-1, 2, 2), freq)

        self._boxes = (
            box((0.08, 11e-12), (0.7, 90e-12), (0.8, 70e-12), (0.12, 19e-12)),
            box((0.15, 7e-12), (0.9, 60e-12), (0.6, 85e-12), (0.05, 23e-12)),
        )
        self.switch_terms = (wave(0.2, 13e-12), wave(-0.15, 17e-12))

    def raw(self, s):
        seen = self._boxes[0] ** network(s + 0j, self.freq) ** self._boxes[1]
        exact = terminate(seen, *(network(term, self.freq) for term in self.switch_terms)).s
        return exact + self._noise * self._random.normal(size=(*s.shape, 2)).view(complex)[..., 0]
