"""The command line. Its modules import JAX and pandas only once a command runs."""

import gc
import os
import signal
import sys
import threading
import warnings
from collections.abc import Sequence
from typing import Annotated

import typer

import jaxfou
from jaxfou._checks import EstimationError, InputError
from jaxfou._runtime import discard_drafts, on_termination
from jaxfou.cli import _check, _compare, _fit, _forecast, _study
from jaxfou.cli._options import with_groups
from jaxfou.cli._report import say, show_warning

INTERRUPTED = 130
_STACK_BYTES = 16 * 2**20  # some systems give a thread far less than the main one

_app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _command in (
    _fit.fit,
    _check.check,
    _forecast.forecast,
    _fit.rolling,
    _compare.compare,
    _study.simulate,
    _study.study,
    _study.reproduce,
):
    _app.command()(with_groups(_command))


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"jaxfou {jaxfou.__version__}")
        raise typer.Exit


@_app.callback()
def _about(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Simulate, estimate and forecast iterated fractional Ornstein-Uhlenbeck processes.

    Try: jaxfou fit dataset:treering
    """


def run() -> None:
    """The `jaxfou` program."""
    # Imports and tracing make millions of objects that live on. Sweeping them for cycles, as
    # they are made and again at exit, is a fifth of a short run.
    gc.set_threshold(200_000)
    # Some releases of XLA log a false alarm about processor features on every hit of the cache.
    if not os.environ.get("JAXFOU_DEBUG"):
        os.environ["TF_CPP_MIN_LOG_LEVEL"] = "3"
    statuses: list[int] = []
    # Python sees Ctrl-C only between its own instructions, and compiling takes seconds. So the
    # command gets a thread, and this one only waits.
    threading.stack_size(_STACK_BYTES)
    command = threading.Thread(target=lambda: statuses.append(main()), daemon=True)
    try:
        with on_termination(_tidy_up):
            command.start()
            while command.is_alive():
                command.join(0.2)
    except KeyboardInterrupt:
        _stop_at_once()
    gc.freeze()
    sys.exit(statuses[0] if statuses else 1)


def _stop_at_once() -> None:
    """Files take their names only when whole, so there is nothing to wait for."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _tidy_up()
    os.write(2, b"Interrupted.\n")
    os._exit(INTERRUPTED)


def _tidy_up() -> None:
    discard_drafts()
    if os.isatty(2):
        os.write(2, b"\x1b[?25h\n")  # a progress bar hides the cursor


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. The status is 0, or 2 for bad input, or 1 when there is no answer."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            # A console with a legacy code page has no λ, and must not stop the run for that.
            stream.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", jaxfou.FitWarning)
            warnings.showwarning = show_warning
            try:
                _app(arguments, prog_name="jaxfou")
            finally:
                sys.stdout.flush()
    except SystemExit as stop:
        return int(stop.code or 0)
    except (InputError, EstimationError) as error:
        say(f"Error: {error}")
        return 2 if isinstance(error, InputError) else 1
    except OSError as error:
        # Python flushes standard output once more on the way out, which would fail again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            say(f"Error: {error.strerror or error}.")
        return 1
    except Exception as error:
        if os.environ.get("JAXFOU_DEBUG"):
            raise
        say(f"Error: {type(error).__name__}: {error}. Set JAXFOU_DEBUG=1 to see where.")
        return 1
    return 0
