"""What goes wrong."""

from __future__ import annotations

import traceback
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._results import Result

_PACKAGE = str(Path(__file__).parent)


class Error(Exception):
    """Bad input, or a run that broke off. The text is what the command would print."""

    result: Result | None = None
    """What a run had come to when it broke off."""


class InputWarning(UserWarning):
    """Something that the command would warn of."""


def explain(error: BaseException) -> str:
    """An exception from a user's code, with the frames from the first of theirs on."""
    report = traceback.TracebackException.from_exception(error)
    while report.stack and report.stack[0].filename.startswith((_PACKAGE, "<frozen ")):
        del report.stack[0]
    if isinstance(error, Error) and not report.stack:
        return str(error)
    return f"it raised {type(error).__name__}\n{''.join(report.format()).rstrip()}"
