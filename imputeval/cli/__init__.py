"""The command line: argument parsing only. Nothing heavy is imported until a command runs."""

import atexit
import errno
import gc
import sys

from imputeval.core.errors import OUT_OF_MEMORY, ImputerError, InputError


def main() -> None:
    # Imports make many objects and no garbage: searching them takes a fifth of a short command.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    from imputeval.cli.commands import app

    for stream in (sys.stdout, sys.stderr):  # a narrow code page must not turn a name into a crash
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="backslashreplace")
    try:
        app(prog_name="imputeval")
    except (InputError, ImputerError) as error:
        from imputeval.report.render.terminal import say

        say(f"Error: {error}")
        sys.exit(2 if isinstance(error, InputError) else 1)
    except (MemoryError, OSError) as error:
        if isinstance(error, OSError) and error.errno != errno.ENOMEM:
            raise
        # Not through `say`, whose module might not fit into what memory is left.
        print(f"Error: {OUT_OF_MEMORY}", file=sys.stderr)
        sys.exit(1)
