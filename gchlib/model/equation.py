"""The reader's own equation, as plain data."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from gchlib import _checks
from gchlib.model import tables
from gchlib.model.description import Description
from gchlib.model.tables import Table

Coefficient = float | Callable[[Any], Any] | ArrayLike

_COEFFICIENTS = ("diffusivity", "growth", "mobility")


@dataclass(frozen=True, init=False, repr=False)
class Equation(Description):
    r"""An equation of your own for the density of cells, to pass to `solve` in place of a `Model`.

    .. math::

        u_t = \nabla\cdot[D(u)\,\nabla u - \kappa M(u)\,\nabla\nabla^2 u] + G(u)

    A free energy f gives D = M f″. Each of D, G and M is a number, a function of u, or a table
    ``(u, values)`` of up to 16,385 points. A table is interpolated linearly, and jumps where it
    gives one u twice. A function is tabulated once, to five or six digits, on points that crowd
    toward u = 0 and toward any jump. The equation and its results hold those tables.

    Parameters
    ----------
    diffusivity : float, function or table
        D(u). It may be zero, and it may be negative where κ M(u) is positive.
    growth : float, function or table
        G(u), the rate at which u changes where it is uniform.
    kappa : float
        The cost of gradients, κ ≥ 0.
    mobility : float, function or table
        M(u) ≥ 0. It multiplies only the term in κ.
    u_range : (low, high), optional
        The densities over which functions are tabulated, and outside which `solve` stops with an
        error. The default is the range that the tables share. Without tables it is (0, 1), and
        `solve` widens it where the start or the equation leads outside and the functions allow.

    Examples
    --------
    >>> allee = Equation(diffusivity=0.25, growth=lambda u: 0.01 * u * (1 - u) * (u - 0.2))
    >>> print(f"{allee.growth_at(0.1):.5f} {allee.growth_at(0.5):.5f}")
    -0.00009 0.00075

    The Flory-Huggins mixture has f = u ln u + (1 - u) ln(1 - u) + χ u (1 - u). With the mobility
    u (1 - u), its D = M f″ is finite at both ends. At χ = 2.5 it separates into the two densities
    at which f′ = 0:

    >>> from gchlib import Equation, solve
    >>> mixture = Equation(
    ...     diffusivity=lambda u: 1 - 2 * 2.5 * u * (1 - u), kappa=1, mobility=lambda u: u * (1 - u)
    ... )
    >>> run = solve(mixture, [5000], (-12, 12), dx=0.5, initial=lambda x: 0.5 - x / 40)
    >>> print(f"{run['u'].min():.2f} {run['u'].max():.2f}")
    0.14 0.86
    """

    kind: ClassVar[str] = "equation"

    diffusivity: float | Table
    growth: float | Table
    kappa: float
    mobility: float | Table
    u_range: tuple[float, float] | None

    def __init__(
        self,
        diffusivity: Coefficient,
        growth: Coefficient = 0.0,
        kappa: float = 0.0,
        mobility: Coefficient = 1.0,
        u_range: tuple[float, float] | None = None,
    ) -> None:
        given: dict[str, Any] = {
            name: value if callable(value) else tables.plain(name, value)
            for name, value in zip(_COEFFICIENTS, (diffusivity, growth, mobility), strict=True)
        }
        span = _check_range(u_range, given)
        fields = {name: tables.plain(name, value, span or (0, 1)) for name, value in given.items()}
        free = span and u_range is None and tuple not in map(type, given.values())
        fields |= {"kappa": _checks.number("kappa", kappa, 0)}
        vars(self).update(fields, u_range=span, _functions=given if free else None)
        self._check_well_posed()

    def __repr__(self) -> str:
        d, g, m = (tables.shown(getattr(self, name)) for name in _COEFFICIENTS)
        return (
            f"Equation(diffusivity={d}, growth={g}, kappa={self.kappa!r}, mobility={m}, "
            f"u_range={self.u_range!r})"
        )

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_functions": None}  # a lambda cannot be pickled

    def diffusivity_at(self, u: ArrayLike) -> Any:
        """D(u), as `solve` uses it, at densities within `u_range`."""
        return self._at(self.diffusivity, u)

    def growth_at(self, u: ArrayLike) -> Any:
        """G(u), as `solve` uses it, at densities within `u_range`."""
        return self._at(self.growth, u)

    def mobility_at(self, u: ArrayLike) -> Any:
        """M(u), as `solve` uses it, at densities within `u_range`."""
        return self._at(self.mobility, u)

    def _with(self, **changes: Any) -> Self:
        if functions := vars(self)["_functions"]:  # so that the range stays open
            return type(self)(**functions | {"kappa": self.kappa} | changes)
        return super()._with(**changes)

    def _over(self, low: float, high: float) -> Self:
        """The same functions over a wider range, if none was given and they hold there."""
        with suppress(ValueError):
            return self._with(u_range=(low, high)) if vars(self)["_functions"] else self
        return self

    def _at(self, coefficient: float | Table, u: ArrayLike) -> Any:
        density = _checks.numbers("u", u, *(self.u_range or ()))
        if isinstance(coefficient, tuple):
            return np.interp(density, *coefficient)
        return np.full_like(density, coefficient)[()]

    def _check_well_posed(self) -> None:
        u = tables.nodes(self.u_range or (0, 1), self.diffusivity, self.mobility)
        diffusivity, mobility = self.diffusivity_at(u), self.mobility_at(u)
        if mobility.min() < 0:
            _checks.refuse(f"mobility at u = {u[mobility.argmin()]:g}", mobility.min(), ">= 0")
        unopposed = np.where(self.kappa * mobility > 0, 0, diffusivity)
        if unopposed.min() < -1e-12 * abs(diffusivity).max():
            raise ValueError(
                f"diffusivity is {unopposed.min():.3g} at u = {u[unopposed.argmin()]:.3g}, and a "
                "negative diffusivity needs kappa > 0 and mobility > 0 there. Without them, the "
                "shorter a ripple is the faster it grows, and the equation has no solution"
            )


def _check_range(u_range: Any, given: dict[str, Any]) -> tuple[float, float] | None:
    grids = {name: value[0] for name, value in given.items() if isinstance(value, tuple)}
    if u_range is not None:
        ends = _checks.numbers("u_range", u_range)
        if ends.shape != (2,) or ends[0] >= ends[1]:
            _checks.refuse("u_range", u_range, "a pair (low, high) with low < high")
        low, high = ends.tolist()
    elif grids:
        low, high = max(u[0] for u in grids.values()), min(u[-1] for u in grids.values())
        if low >= high:
            raise ValueError(f"the tables of {' and '.join(grids)} must share a range of u")
    else:
        return (0.0, 1.0) if any(map(callable, given.values())) else None
    for name, u in grids.items():
        if low < u[0] or high > u[-1]:
            _checks.refuse("u_range", u_range, f"within the table of {name}, {u[0]:g} to {u[-1]:g}")
    return low, high
