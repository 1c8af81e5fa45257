"""An input: paths, or samples in an array."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from ._error import Error
from ._flags import StrPath, each

Source: TypeAlias = StrPath | Sequence[StrPath] | np.ndarray[Any, Any]

_NUMBERS = ("i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8")


def as_files(
    source: Source | None, flags: Mapping[str, object], folder: Path
) -> tuple[list[StrPath], dict[str, object]]:
    """The files, and the flags that describe them. An array is written into `folder`."""
    if not isinstance(source, np.ndarray):
        if not all(isinstance(path, str | os.PathLike) for path in each(source)):
            raise TypeError("an input is a path, a list of paths or a NumPy array of samples")
        return each(source), dict(flags)
    if flags.get("rate") is None:
        raise Error("samples in an array need `rate`, such as rate=4e6")
    file, given = folder / "samples.bin", flags.get("format")
    described = {**flags, "format": given or _format_of(source)}
    source.tofile(file)
    return [file], described


def _format_of(samples: np.ndarray[Any, Any]) -> str:
    number, is_paired = samples.real.dtype, samples.ndim == 2 and samples.shape[1] == 2
    is_complex = np.iscomplexobj(samples)
    if number.str[1:] not in _NUMBERS or not (samples.ndim == 1 or (is_paired and not is_complex)):
        raise Error(
            "samples are complex, real, or two columns of I and Q, with at most 32 bits in a "
            f"whole number; this array is {samples.dtype} of the shape {samples.shape}"
        )
    order = {"<": "_le", ">": "_be", "|": ""}[number.str[0]]
    return f"{'c' if is_complex or is_paired else 'r'}{number.kind}{8 * number.itemsize}{order}"
