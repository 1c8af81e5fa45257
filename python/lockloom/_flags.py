"""Keyword arguments as the command's flags, and values as TOML."""

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal, TypeAlias, TypedDict

import numpy as np

from ._error import Error

StrPath: TypeAlias = str | os.PathLike[str]
Settings: TypeAlias = Mapping[str, object] | Sequence[str]
Level: TypeAlias = Literal["samples", "correlators"]


class InputFlags(TypedDict, total=False):
    """What is known about a recording. `if_` is `--if`."""

    format: str
    rate: float | str
    center: float | str
    if_: float | str
    inverted: bool
    offset: int
    stream: str | Sequence[str]
    skip: float
    duration: float
    threads: int


class AcquireFlags(InputFlags, total=False):
    """Those of `lockloom acquire`."""

    systems: str | Sequence[str]
    span: float | str
    set: Settings


class RunFlags(InputFlags, total=False):
    """Those of `lockloom run`."""

    set: Settings
    systems: str | Sequence[str]
    sats: str | Sequence[str]
    exclude: str | Sequence[str]
    platform: Literal["static", "pedestrian", "car", "aircraft", "rocket"]
    mask: float
    plugin_path: StrPath | Sequence[StrPath]
    nav: StrPath | Sequence[StrPath]
    time: str
    near: str | Sequence[float]
    passes: int
    imu: StrPath
    imu_axes: str
    lever_arm: str | Sequence[float]
    imu_grade: Literal["consumer", "industrial", "tactical"]
    imu_units: str
    imu_columns: str | Sequence[str]
    imu_start: str
    truth: StrPath
    score_from: float
    score_to: float
    errors: bool
    seed: int
    level: Level


class SimulateFlags(TypedDict, total=False):
    """Those of `lockloom simulate`."""

    seed: int
    set: Settings
    duration: float
    threads: int


class CompareFlags(TypedDict, total=False):
    """Those of `lockloom compare`."""

    seeds: int
    first_seed: int
    set: Settings
    sweep: Settings
    level: Level
    keep: bool
    plugin_path: StrPath | Sequence[StrPath]
    threads: int


_KINDS = (AcquireFlags, RunFlags, SimulateFlags, CompareFlags)
_KNOWN = {"pipeline", "tap", *(key for kind in _KINDS for key in kind.__optional_keys__)}


def arguments(flags: Mapping[str, object], *positional: StrPath) -> list[str]:
    """A command line, which the command's own parser then checks."""
    words = []
    for key, value in flags.items():
        flag = "--" + key.rstrip("_").replace("_", "-")
        if (value is None or value is False) and key not in _KNOWN:
            raise Error(f"there is no flag `{flag}`")
        if key in ("systems", "sats") and value is not None and not each(value):
            raise Error(f"`{key}` is empty, which leaves no satellite")
        if isinstance(value, bool | np.bool_):
            words += [flag] if value else []
        elif isinstance(value, Mapping):
            words += [f"{flag}={it}" for it in _assignments(value, is_sweep=key == "sweep")]
        elif key in ("near", "lever_arm"):
            words += [f"{flag}={','.join(map(_text, each(value)))}"] if value is not None else []
        else:
            words += [f"{flag}={_text(it)}" for it in each(value)]
    return [*words, "--", *map(_text, positional)]


def each(values: Any) -> list[Any]:
    """What may be given as nothing, as one value or as several."""
    if values is None:
        return []
    return list(values) if isinstance(values, list | tuple | range | np.ndarray) else [values]


def plain(value: object) -> object:
    """What JSON has for a path or for NumPy's values."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, range):
        return list(value)
    raise TypeError(f"a setting cannot be a {type(value).__name__}")


def toml(value: object) -> str:
    """A value on one line. TOML has no `None`, so such entries are left out."""
    if isinstance(value, Mapping):
        given = (f"{toml(key)} = {toml(it)}" for key, it in value.items() if it is not None)
        return f"{{ {', '.join(given)} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml, value))}]"
    if isinstance(value, float):
        return repr(float(value))
    if isinstance(value, bool | int | str):
        return json.dumps(value, ensure_ascii=False)
    return toml(plain(value))


def _text(value: object) -> str:
    """Text needs no quotes in a flag."""
    return os.fspath(value) if isinstance(value, os.PathLike) else str(value)


def _assignments(table: Mapping[str, object], is_sweep: bool) -> Iterator[str]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from (f"{key}.{it}" for it in _assignments(value, is_sweep))
        elif value is None:
            raise Error(f"`{key}` cannot be set to None; leave it out for its default")
        elif is_sweep:
            yield f"{key}={','.join(map(toml, each(value)))}"
        else:
            yield f"{key}={_text(value) if isinstance(value, str | os.PathLike) else toml(value)}"
