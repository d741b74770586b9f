"""The keywords that say which solution is meant."""

import operator
from collections.abc import Iterable
from fractions import Fraction
from typing import Any, Literal, TypeAlias, TypedDict

from . import _native

Plan: TypeAlias = Literal["local", "whole", "auto"]


class Options(TypedDict, total=False):
    """As the command line's options of the same names."""

    order: str | None
    seed: int
    eps: float | Fraction | str | None
    rounds: int | None
    max_probes: int | None
    min_weight: float | None
    max_weight: float | None
    # A number, "L=N,R=M", or the pair (N, M).
    capacity: int | str | tuple[int, int] | None


def checked_options(options: Options, plan: Plan = "local") -> _native.Options:
    if unknown := options.keys() - Options.__optional_keys__:
        known = ", ".join(Options.__annotations__)
        raise TypeError(f"{min(unknown)!r} is no option; those are {known}")
    checked: dict[str, object] = {**options, "plan": plan}
    if (eps := options.get("eps")) is not None:
        checked["eps"] = spelt_eps(eps)
    if (capacity := options.get("capacity")) is not None:
        sides = capacity if isinstance(capacity, tuple) and len(capacity) == 2 else None
        checked["capacity"] = "L={},R={}".format(*sides) if sides else str(capacity)
    checked["seed"] = whole("seed", options.get("seed"), 0, 1 << 64)
    checked["rounds"] = whole("rounds", options.get("rounds"), 0, 1 << 32)
    checked["max_probes"] = whole("max_probes", options.get("max_probes"), 0, 1 << 64)
    return _native.Options(checked)


def spelt_eps(eps: float | Fraction | str) -> str:
    return str(_as_written(eps) if isinstance(eps, float) else eps)


def listed(values: Any) -> list[Any]:
    """Several values, one, or none."""
    if values is None:
        return []
    is_several = isinstance(values, Iterable) and not isinstance(values, str)
    return list(values) if is_several else [values]


def _as_written(eps: float) -> float | Fraction:
    """The float 1/3 is a little less than a third, and would ask for another, dearer solution."""
    simple = Fraction(eps).limit_denominator(1000) if 0 < eps < 1 else eps
    return simple if float(simple) == eps else eps


def whole(name: str, value: int | None, least: int, limit: int) -> int | None:
    if value is None:
        return None
    try:
        number = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be an integer, not {value!r}") from None
    if not least <= number < limit:
        raise ValueError(f"{name} must be from {least} to {limit - 1}, not {number}")
    return number
