"""Standard errors, from the curvature of χ² at the fit and from the data alone: priors add nothing."""

from dataclasses import dataclass

import numpy as np

from models.data import Mask, Real
from models.small_signal.fit.problem import Fit, Unknowns
from models.small_signal.fit.scatter import Scatter
from models.small_signal.fit.solver import solve_free

_VAGUE = 1e-6  # what is kept of a prior's weight, so that an undetermined element has a finite error


@dataclass(frozen=True, eq=False)
class Uncertainty:
    shell: Real  # covariance
    own: Real  # (biases, elements): the variance with the shell held
    follow: Real  # (biases, elements, shell): how the intrinsic elements move with the shell

    def intrinsic(self) -> Real:
        """The whole variance of the intrinsic elements."""
        return self.own + np.maximum(((self.follow @ self.shell) * self.follow).sum(axis=-1), 0)


def _covariance(unknowns: Unknowns, hessian: Real, diagonal: Real) -> Real:
    identity = np.eye(hessian.shape[-1])
    prior = _VAGUE / unknowns.latitude**2
    scale = (diagonal + prior) ** -0.5
    outer = scale[..., None] * scale[..., None, :]
    system = (hessian + identity * prior[..., None]) * outer + 1e-14 * identity
    return (
        solve_free(system, np.broadcast_to(identity, system.shape), unknowns.low == unknowns.high, 0) * outer
    )


def _own_covariance(fit: Fit, gram: Real) -> Real:
    n = len(fit.circuit.intrinsic)
    return _covariance(fit.intrinsic, gram[:, :n, :n], np.einsum("bii->bi", gram)[:, :n])


def own_covariance(fit: Fit) -> Real:
    """Of each bias's intrinsic elements, with the shell held."""
    return _own_covariance(fit, fit.gram(with_shell=False))


def variances(covariance: Real) -> Real:
    return np.abs(np.einsum("...ii->...i", covariance))


def uncertainty(fit: Fit, scatter: Scatter, in_shell_fit: Mask) -> Uncertainty:
    n = len(fit.circuit.intrinsic)
    gram = fit.gram(with_shell=True)
    own, coupling, outer = _own_covariance(fit, gram), gram[:, :n, n:-1], gram[:, n:-1, n:-1]
    follow = -own @ coupling
    information = (outer + coupling.swapaxes(1, 2) @ follow)[in_shell_fit].sum(axis=0)
    diagonal = np.einsum("bii->i", outer[in_shell_fit])
    shell = _covariance(fit.shell, (information + information.T) / 2, diagonal)
    return Uncertainty(shell * scatter.repetition(in_shell_fit), variances(own), follow)
