"""What every description of the cells shares: it is written into a result, and read back."""

import dataclasses
import json
from contextlib import suppress
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
import xarray as xr

from gchlib import _checks
from gchlib.model import tables

_KINDS: dict[str, type["Description"]] = {}


class Description:
    """A frozen dataclass whose `__init__` takes its own fields, so that each can be swept."""

    #: The result's attribute `model`.
    kind: ClassVar[str]

    def __init_subclass__(cls) -> None:
        if "kind" in vars(cls):
            _KINDS.setdefault(cls.kind, cls)

    def _attributes(self) -> dict[str, Any]:
        """The fields, as numbers, strings and flat arrays, or None."""
        parts = (tables.attributes(name, getattr(self, name)) for name in self._field_names())
        return {name: value for part in parts for name, value in part.items()}

    @classmethod
    def _field_names(cls) -> list[str]:
        return [field.name for field in dataclasses.fields(_KINDS[cls.kind])]  # type: ignore[arg-type]

    def _with(self, **changes: Any) -> Self:
        """The same, but for some fields."""
        return dataclasses.replace(self, **changes)  # type: ignore[type-var]

    @classmethod
    def from_run(cls, run: xr.Dataset) -> Self:
        """Rebuild what made a result, or one point selected from a sweep."""
        maker = _maker(run)
        if not issubclass(cls, maker):
            name = maker.__name__
            raise ValueError(f"run was not made by a {cls.__name__}: use {name}.from_run")
        stored = partial(setting, run)
        return cls(**{name: tables.restored(name, stored) for name in cls._field_names()})


def model_of(run: xr.Dataset) -> Description:
    """The Model, Rule or Equation that made a result."""
    return _maker(run).from_run(run)


def check_run(run: object) -> None:
    """Refuse anything but an engine's result."""
    if not (isinstance(run, xr.Dataset) and "u" in run and "x" in run.coords):
        _checks.refuse("run", type(run), "a result of solve, simulate or sweep")


def setting(run: xr.Dataset, name: str, default: Any = None) -> Any:
    """A setting of a result: its attribute, or in a sweep the coordinate of a selected point."""
    for coordinate in f"{name}_setting", name:
        if coordinate in run.coords:
            value, *others = set(run[coordinate].values.ravel().tolist())
            if others:
                choice = ", ".join(f"{dim}=..." for dim in run[coordinate].dims)
                raise ValueError(
                    f"run holds several values of {name}: choose one with run.sel({choice})"
                )
            with suppress(TypeError, ValueError):  # what is no number or word is there as JSON
                value = json.loads(value)
            return default if value is None else np.array(value) if type(value) is list else value
        if coordinate in run.attrs.get("varies", "").split():
            raise ValueError(
                f"run comes from a sweep, and has lost its own {name}: select a point from the "
                "whole result, before any mean"
            )
    return run.attrs.get(name, default)


def _maker(run: xr.Dataset) -> type[Description]:
    check_run(run)
    kind = setting(run, "model", "paper")
    if kind == "paper" and setting(run, "q") is None:
        raise ValueError("run has lost the attributes that say what made it: use keep_attrs=True")
    return _KINDS[_checks.choice("the attribute model", kind, _KINDS)]
