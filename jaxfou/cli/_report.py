"""Where results, remarks and pictures go."""

import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, cast

from jaxfou._checks import FitWarning, InputError
from jaxfou._runtime import atomic_write, check_output, clear_cache, csv_pieces, plain, save_csv

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PICTURE_KINDS = ("png", "pdf", "svg", "jpg", "jpeg", "eps")


def say(text: str) -> None:
    print(plain(text), file=sys.stderr)


def show_warning(message: Warning | str, category: type[Warning], *_: object, **__: object) -> None:
    if "persistent compilation cache" in str(message):
        if "reading" in str(message):
            clear_cache()
    elif issubclass(category, FitWarning):
        say(f"Warning: {message}")
    else:
        say(f"{category.__name__}: {message}")


def check_outputs(
    outputs: Sequence[str | None], plot: str | None = None, source: str | None = None
) -> None:
    """Refuse a bad path before the work, not after it."""
    inputs = [] if source is None else ["/dev/stdin" if source == "-" else source]
    paths = [path for path in (*outputs, plot) if path is not None]
    for path in paths:
        check_output(path, inputs)
    if plot is not None and _picture_kind(plot) not in _PICTURE_KINDS:
        raise InputError(f"The name of a plot must end in one of {', '.join(_PICTURE_KINDS)}.")
    if len({Path(path).resolve() for path in paths}) < len(paths):
        raise InputError("Two outputs name the same file.")


def write_text(text: str, output: str | None) -> None:
    if output is None:
        print(text)
        return
    with atomic_write(output) as file:
        file.write(f"{text}\n".encode())


def write_csv(table: "pd.DataFrame", output: str | None, index: bool = True) -> None:
    """To the file, or else to standard output."""
    if output is None:
        sys.stdout.writelines(csv_pieces(table, index))
    else:
        save_csv(table, output, index)


def as_text(table: "pd.DataFrame", digits: int = 4) -> str:
    return table.to_string(float_format=f"{{:.{digits}g}}".format, na_rep="-")


def say_remarks(table: "pd.DataFrame") -> None:
    """The status and warnings of each row, which are too long for a table's column."""
    from jaxfou._fitting import has_failed

    failed = has_failed(table)
    for status in table["status"][~failed & (table["status"] != "ok")].unique():
        say(f"Status: {status}.")
    for (name, row), is_failure in zip(table.iterrows(), failed, strict=True):
        if is_failure:
            say(f"{name} failed: {row['status']}")
        if row.get("warnings"):
            say(f"{name}: {row['warnings']}")


def write_plot(draw: Callable[[], "Axes | Figure"], path: str | None) -> None:
    if path is None:
        return
    import matplotlib

    matplotlib.use("agg")
    import matplotlib.pyplot as plt

    figure = cast("Figure", draw().figure)
    with atomic_write(path) as file:
        figure.savefig(file, format=_picture_kind(path), dpi=120)
    plt.close(figure)


def _picture_kind(path: str) -> str:
    return Path(path).suffix.lower().lstrip(".")
