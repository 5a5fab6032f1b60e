"""The command line: argument parsing only. Nothing heavy is imported until a command runs."""

import sys

from imputeval.core.errors import ImputerError, InputError


def main() -> None:
    from imputeval.cli.commands import app

    for stream in (sys.stdout, sys.stderr):  # a narrow code page must not turn a name into a crash
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="backslashreplace")
    try:
        app(prog_name="imputeval")
    except (InputError, ImputerError) as error:
        from imputeval.report.terminal import say

        say(f"Error: {error}")
        sys.exit(2 if isinstance(error, InputError) else 1)
