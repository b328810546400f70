"""The command line: thin commands over the library."""

import sys
import warnings
from functools import cache
from io import TextIOWrapper

from wattbid.errors import InputError, InputWarning


def main(arguments: list[str] | None = None) -> None:
    """Run one command. Bad input ends with a message and exit code 2."""
    from wattbid.cli.commands import app

    if isinstance(sys.stdout, TextIOWrapper):
        # A name that the terminal's encoding lacks must not cost the whole result.
        sys.stdout.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        # Once each, since a command may build the same town many times.
        tell = cache(lambda text: print(f"Warning: {text}", file=sys.stderr))
        warnings.showwarning = lambda message, *_: tell(str(message))
        try:
            app(arguments, prog_name="wattbid")
        except InputError as error:
            print(f"Error: {error}", file=sys.stderr)
            sys.exit(2)
