"""A coefficient as plain data: a number, or a table over u that is interpolated linearly."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gchlib import _checks
from gchlib._checks import Floats

Table = tuple[tuple[float, ...], tuple[float, ...]]

MAX_POINTS = 16_385
# A coarser table's corners shorten the default steps, but it serves where the finer is too long.
_FINE, _COARSE = 1e-6, 1e-5


def plain(name: str, value: Any, span: tuple[float, float] = (0, 1)) -> float | Table:
    """A checked number or table. A function is tabulated over `span`."""
    forms = "a number, a function of u, or a table (u, values) of two equally long lists"
    value = _tabulate(name, value, *span) if callable(value) else value
    try:
        array = np.asarray(value)
    except ValueError:
        _checks.refuse(name, value, forms)
    if array.dtype.kind not in "iuf" or not (array.ndim == 0 or array.shape[:-1] == (2,)):
        _checks.refuse(name, value, forms)
    if array.ndim == 0:
        return _checks.number(name, array)
    u, values = array.astype(float)
    _checks.whole(f"the number of points in the table of {name}", u.size, 2, MAX_POINTS)
    if not (np.isfinite(u).all() and (u[1:] >= u[:-1]).all() and u[0] < u[-1]):
        _checks.refuse(f"u in the table of {name}", u, "finite and increasing")
    for bad in np.flatnonzero(~np.isfinite(values)):
        _checks.refuse(f"{name} at u = {u[bad]:g}", values[bad], "finite")
    return tuple(u.tolist()), tuple(values.tolist())


def nodes(span: tuple[float, float], *coefficients: float | Table) -> Floats:
    """The ends of `span`, and between them 0 and every point of the tables."""
    points = [value[0] for value in coefficients if isinstance(value, tuple)]
    return np.unique(np.clip(np.concatenate([span, [0.0], *points]), *span))


def shown(value: Any) -> str:
    """A coefficient in a repr."""
    return f"<table of {len(value[0])} points>" if isinstance(value, tuple) else repr(value)


def attributes(name: str, value: Any) -> dict[str, Any]:
    """How a description's field is written into a result. A table takes three attributes."""
    if not (isinstance(value, tuple) and isinstance(value[0], tuple)):
        return {name: np.array(value) if isinstance(value, tuple) else value}
    return {name: "table", f"{name}_u": np.array(value[0]), f"{name}_values": np.array(value[1])}


def restored(name: str, stored: Callable[[str], Any]) -> Any:
    """The inverse of `attributes`."""
    if isinstance(value := stored(name), str) and value == "table":
        return stored(f"{name}_u"), stored(f"{name}_values")
    return value


def _tabulate(
    name: str, function: Callable[[Any], Any], low: float, high: float, tolerance: float = _FINE
) -> Floats:
    """The rows u and function(u). An interval is halved until its middle lies on its chord."""
    size = max(-low, high)
    # A pulled front takes its speed from the far tail, so every decade of small u gets points.
    small = size * np.geomspace(1e-12, 1e-3, 37)
    u = np.concatenate([np.linspace(low, high, 257), -small, [0.0], small])
    u = np.unique(u[(low <= u) & (u <= high)])
    values = _evaluate(name, function, u)
    scale = abs(values).max()
    unsure = np.arange(u.size - 1)
    while unsure.size:
        middle = (u[unsure] + u[unsure + 1]) / 2
        exact = _evaluate(name, function, middle)
        if u.size + unsure.size > MAX_POINTS or abs(exact).max() > 1e6 * scale > 0:
            if tolerance < _COARSE:
                return _tabulate(name, function, low, high, _COARSE)
            raise ValueError(
                f"{name} is infinite, noisy or too rough near u = {middle[abs(exact).argmax()]:.4g}"
                f" to fit a table of {MAX_POINTS:,} points: smooth it, give it as a table "
                "(u, values), or choose a u_range that leaves that density out"
            )
        miss = abs(exact - (values[unsure] + values[unsure + 1]) / 2)
        allowed = tolerance * (abs(exact) + 1e-2 * scale * abs(middle) / size)
        split = (miss > allowed) & (middle - u[unsure] > 1e-13 * size)
        places = unsure[split] + 1
        u, values = np.insert(u, places, middle[split]), np.insert(values, places, exact[split])
        inserted = places + np.arange(places.size)
        unsure = np.column_stack([inserted - 1, inserted]).ravel()
    return np.array([u, values])


def _evaluate(name: str, function: Callable[[Any], Any], u: Floats) -> Floats:
    with np.errstate(all="ignore"):
        try:
            values = np.asarray(function(u.copy()))
        except Exception:  # it may take only one number at a time
            values = np.empty(0)
        if values.shape == u.shape and values.dtype.kind in "biuf" and np.isfinite(values).all():
            return values.astype(float)
        return np.array([_evaluate_one(name, function, density) for density in u.tolist()])


def _evaluate_one(name: str, function: Callable[[Any], Any], u: float) -> float:
    cause = None
    try:
        value = np.asarray(function(np.float64(u)))
        if value.ndim == 0 and value.dtype.kind in "biuf" and np.isfinite(value):
            return float(value)
        outcome = f"gave {value}"
    except (ArithmeticError, TypeError, ValueError) as error:
        if isinstance(error, TypeError) and "required positional argument" in str(error):
            raise ValueError(
                f"{name} must be a function of u alone ({error}): coefficients cannot depend on "
                "time or place. For a change in time, continue a run with another Equation"
            ) from error
        cause, outcome = error, f"failed ({error})"
    raise ValueError(
        f"{name} must give a finite number for every density, but at u = {u:g} it {outcome}: "
        "mend it there, or give an Equation a u_range that leaves that density out"
    ) from cause
