"""Makes a task on a thread of its own, so that the caller's can show progress and take Ctrl-C."""

import contextvars
import ctypes
import json
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any

from . import _native
from ._error import Error
from ._loader import Loader
from ._progress import Progress, Shown, listener

_SHOWN_EVERY_S = 0.1
# A block in Python that has not returned so long after Ctrl-C is interrupted too.
_GRACE_S = 1.0


def execute(
    task: Callable[[_native.Job], str], loader: Loader, shown: Shown = False, writes: bool = True
) -> Any:
    """The task's answer. If interrupted, one that `writes` first closes its files."""
    job, answer = _native.Job(loader), Future[str]()

    def work() -> None:
        try:
            answer.set_result(task(job))
        except BaseException as error:
            answer.set_exception(error)

    thread = threading.Thread(target=contextvars.copy_context().run, args=(work,), daemon=True)
    with listener(shown) as show:
        try:
            thread.start()
            while not wait([answer], _SHOWN_EVERY_S).done:
                if progress := job.progress():
                    show(Progress(*progress))
        except BaseException:
            job.stop()
            while writes and thread.is_alive() and not wait([answer], _GRACE_S).done:
                _interrupt(thread)
            raise
    if isinstance(error := answer.exception(), _native.Refusal):
        raise Error(str(error)) from loader.cause
    return json.loads(answer.result())


def _interrupt(thread: threading.Thread) -> None:
    """Raises `KeyboardInterrupt` in it, as soon as it runs Python."""
    ident, error = ctypes.c_ulong(thread.ident or 0), ctypes.py_object(KeyboardInterrupt)
    ctypes.pythonapi.PyThreadState_SetAsyncExc(ident, error)
