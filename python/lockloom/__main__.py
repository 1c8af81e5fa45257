"""The `lockloom` command, which here can also run blocks in Python."""

import io
import signal
import sys

from . import _native
from ._loader import Loader
from ._worker import COMMAND as WORKER


def main() -> None:
    """Runs the command on this process's arguments, and exits with its status."""
    # Python's own handler would only take effect once the command had ended.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    # An interrupted command ends the process without Python's clean-up.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(line_buffering=True)
    command = [sys.executable, "-P", "-m", "lockloom"]
    sys.exit(_native.main(Loader(), command, WORKER, sys.argv[1:]))


if __name__ == "__main__":
    main()
