"""How a task goes, and the bar that shows it."""

import contextlib
import sys
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias

from tqdm import tqdm


class Progress(NamedTuple):
    """How far a task is: in seconds of input, in runs, or as a share."""

    done: float
    total: float | None
    text: str
    """The same in words."""


Shown: TypeAlias = bool | Callable[[Progress], None] | None
"""Whether there is a bar, or what to call instead. By default a terminal or a notebook has one."""


@contextlib.contextmanager
def listener(shown: Shown) -> Iterator[Callable[[Progress], None]]:
    """What to call with the progress."""
    if callable(shown):
        yield shown
        return
    if shown is None:
        shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
        shown = hasattr(shell, "kernel") or bool(sys.stderr and sys.stderr.isatty())
    form = "{bar:30} {desc}"
    with tqdm(total=1, bar_format=form, leave=False, delay=0.3, disable=not shown) as bar:

        def show(progress: Progress) -> None:
            bar.set_description_str(progress.text, refresh=False)
            bar.n = min(progress.done / progress.total, 1) if progress.total else 0
            bar.miniters = 0
            bar.update(0)

        yield show
