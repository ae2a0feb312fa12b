"""Truncated Taylor series in several variables: exact derivatives of any function written in numpy.

The model's functions are written once. They take arrays, jets, or an exporter's expressions, and so keep to
`+ - * /`, `**` with a constant exponent and these ufuncs: exp, log, sqrt, tanh, `logaddexp(x, constant)`,
`maximum(x, constant)` and `minimum(x, constant)`.
"""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import product
from math import factorial
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.polynomial import polynomial
from numpy.typing import ArrayLike

from models.data import Real

Value = Any  # a float, an array, a Jet or an exporter's expression


def shared(value: Value) -> Value:
    """Mark a value that is used many times, so that an exporter can give it a name or a node."""
    return value.shared() if hasattr(value, "shared") else value


@cache
def _powers(variables: int, order: int) -> tuple[tuple[int, ...], ...]:
    """The exponents of each term: the constant, then each variable in turn, then higher degrees."""
    every = (p for p in product(range(order, -1, -1), repeat=variables) if sum(p) <= order)
    return tuple(sorted(every, key=sum))


@cache
def _products(variables: int, order: int) -> tuple[Any, Any, Any]:
    """The pairs of terms that make each term of a product, and the matrix that sums them."""
    powers = _powers(variables, order)
    index = {p: k for k, p in enumerate(powers)}
    triples = sorted(
        (index[total], index[a], index[b])
        for a in powers
        for b in powers
        if (total := tuple(i + j for i, j in zip(a, b, strict=True))) in index
    )
    term, left, right = np.array(triples).T
    return left, right, np.eye(len(powers))[term]


class Jet(NDArrayOperatorsMixin):
    """An array of series. The last axis of `terms` runs over the terms, so the others broadcast as usual."""

    def __init__(self, terms: Real, variables: int, order: int) -> None:
        self.terms, self.variables, self.order = terms, variables, order

    @classmethod
    def around(cls, point: Sequence[ArrayLike] | Real, order: int) -> list["Jet"]:
        """The independent variables, each at its value in `point`."""
        jets = []
        for k, value in enumerate(np.broadcast_arrays(*point)):
            terms = np.zeros((*value.shape, len(_powers(len(point), order))))
            terms[..., 0] = value
            terms[..., k + 1] = 1.0
            jets.append(cls(terms, len(point), order))
        return jets

    @property
    def value(self) -> Real:
        return self.terms[..., 0]

    def like(self, terms: Real) -> "Jet":
        return Jet(terms, self.variables, self.order)

    def compose(self, series: Sequence[Value]) -> "Jet":
        """f(self), from the Taylor coefficients of f at `self.value`."""
        step = self - self.value
        result = step * series[self.order]
        for coefficient in reversed(series[1 : self.order]):
            result = (result + coefficient) * step
        return result + series[0]

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        name = ufunc.__name__
        if method != "__call__" or options:
            return NotImplemented
        if name in ("add", "multiply"):
            other = inputs[1] if inputs[0] is self else inputs[0]
            return self._add(other) if name == "add" else self._multiply(other)
        if name == "negative":
            return self.like(-self.terms)
        if name == "subtract":
            return inputs[0] + -inputs[1]
        if name == "divide":
            return inputs[0] * inputs[1] ** -1.0
        if name in _SERIES and inputs[0] is self:
            return self.compose(_SERIES[name](self.value, self.order, *inputs[1:]))
        return NotImplemented

    def _add(self, other: Value) -> "Jet":
        if isinstance(other, Jet):
            return self.like(self.terms + other.terms)
        value = self.value + other
        terms = np.empty((*np.shape(value), self.terms.shape[-1]))
        terms[...] = self.terms
        terms[..., 0] = value
        return self.like(terms)

    def _multiply(self, other: Value) -> "Jet":
        if not isinstance(other, Jet):
            return self.like(self.terms * np.asarray(other)[..., None])
        if self.order == 1:
            terms = self.terms * other.terms[..., :1]
            terms[..., 1:] += self.terms[..., :1] * other.terms[..., 1:]
            return self.like(terms)
        left, right, sums = _products(self.variables, self.order)
        pairs = self.terms[..., left] * other.terms[..., right]
        return self.like((pairs.reshape(-1, len(left)) @ sums).reshape(*pairs.shape[:-1], sums.shape[1]))


def _power(x: Real, order: int, exponent: float) -> list[Value]:
    series, binomial = [], 1.0
    for k in range(order + 1):
        series.append(binomial * x ** (exponent - k) if binomial else 0.0)
        binomial *= (exponent - k) / (k + 1)
    return series


@cache
def _tanh_polynomial(k: int) -> Real:
    """The kth Taylor coefficient of tanh, as a polynomial in tanh."""
    if k == 0:
        return np.array([0.0, 1.0])
    return np.asarray(polynomial.polymul(polynomial.polyder(_tanh_polynomial(k - 1)), [1, 0, -1]) / k, float)


def _tanh(x: Real, order: int) -> list[Value]:
    t = np.tanh(x)
    return [t, 1 - t * t, *(polynomial.polyval(t, _tanh_polynomial(k)) for k in range(2, order + 1))]


def _logaddexp(x: Real, order: int, other: float) -> list[Value]:
    # Its slope is (1 + tanh((x - other) / 2)) / 2.
    t = _tanh((x - other) / 2, order - 1)
    return [np.logaddexp(x, other), (1 + t[0]) / 2, *(t[k - 1] / (k * 2**k) for k in range(2, order + 1))]


def _exp(x: Real, order: int) -> list[Value]:
    value = np.exp(x)
    return [value / factorial(k) for k in range(order + 1)]


_SERIES: dict[str, Callable[..., list[Value]]] = {
    "exp": _exp,
    "log": lambda x, order: [np.log(x), *(-((-1 / x) ** k) / k for k in range(1, order + 1))],
    "sqrt": lambda x, order: _power(x, order, 0.5),
    "power": _power,
    "tanh": _tanh,
    "logaddexp": _logaddexp,
    "maximum": lambda x, order, limit: [np.maximum(x, limit), 1.0 * (x > limit), *[0.0] * order],
    "minimum": lambda x, order, limit: [np.minimum(x, limit), 1.0 * (x < limit), *[0.0] * order],
}


def _terms(function: Callable[..., Value], point: Sequence[ArrayLike], order: int) -> Real:
    variables = Jet.around(point, order)
    # The zero gives a function that ignores its arguments the shape of one that does not.
    return np.moveaxis((0.0 * variables[0] + function(*variables)).terms, -1, 0)


def gradient(function: Callable[..., Value], *point: ArrayLike) -> Real:
    """Stacked on the first axis: the function's value, then its derivative by each argument."""
    return _terms(function, point, 1)


def taylor(function: Callable[..., Value], *point: ArrayLike, order: int) -> Real:
    """`[m, n]` is the coefficient of δxᵐ·δyⁿ, zero where m + n > order; an axis for each argument."""
    terms = _terms(function, point, order)
    table = np.zeros((order + 1,) * len(point) + terms.shape[1:])
    table[tuple(np.array(_powers(len(point), order)).T)] = terms
    return table
