"""The `lamjit` command."""

import signal
import sys

from lamjit._native import run_command


def main() -> int:
    """Runs the command line of the process, and gives the exit status."""
    # The command answers Ctrl-C itself, and Python would add a traceback.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return run_command(["lamjit", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
