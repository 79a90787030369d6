"""Run the command line in this process."""

import contextlib
import io

from jaxfou.cli import main


def run(*arguments):
    """What the command prints. It must succeed."""
    with (
        contextlib.redirect_stdout(io.StringIO()) as out,
        contextlib.redirect_stderr(io.StringIO()) as said,
    ):
        assert main([str(argument) for argument in arguments]) == 0, said.getvalue()
    return out.getvalue()
