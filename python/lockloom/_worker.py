"""A process that makes runs for `compare`, since those of one process would share its GIL."""

import os
import signal
import sys
from pathlib import Path

import cloudpickle

from . import _native, _objects
from ._error import Error
from ._loader import Loader

COMMAND = [sys.executable, "-P", "-c", "from lockloom._worker import main; main()"]


def command(loader: Loader, folder: Path) -> list[str]:
    """Starts one that has a loader's objects, which it reads from a file in `folder`."""
    try:
        objects = _objects.pickled(loader.objects)
    except Exception as error:
        raise Error(
            f"`compare` must pickle blocks for its processes, and cannot: {error}"
        ) from error
    parcel = folder / "blocks.pickle"
    parcel.write_bytes(cloudpickle.dumps((sys.path, loader.pipelines, objects)))
    return [*COMMAND, str(parcel)]


def main() -> None:
    """Answers on standard output. What blocks print goes to standard error."""
    # The parent decides what Ctrl-C means, and this process ends with its input.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with os.fdopen(os.dup(1), "w", encoding="utf-8", buffering=1) as answers:
        os.dup2(2, 1)
        sys.stdout = sys.stderr
        loader = Loader()
        for parcel in sys.argv[1:]:
            sys.path[:], loader.pipelines, objects = cloudpickle.loads(Path(parcel).read_bytes())
            loader.objects = cloudpickle.loads(objects)
        _native.serve(loader, answers.write)
