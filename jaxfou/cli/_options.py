"""The options that several commands share, and the parsing of their values."""

from typing import Annotated, Any

from typer import Argument, Option

from jaxfou._checks import InputError


def _text(flag: str, metavar: str, help: str) -> Any:
    return Option(flag, metavar=metavar, help=help)


Data = Annotated[str, Argument(help="A file, - for standard input, or dataset:NAME.")]
Column = Annotated[str | None, _text("--column", "NAME", "The column, by name or number from 1.")]
Sheet = Annotated[str | None, _text("--sheet", "NAME", "A workbook's sheet, by name or number.")]
Missing = Annotated[
    list[str] | None, _text("--missing", "MARK", "A further mark of a missing value. May repeat.")
]
Decimal = Annotated[str | None, _text("--decimal", ".|,", "The decimal mark.")]
Dayfirst = Annotated[bool | None, Option("--dayfirst/--monthfirst", help="How to read 01/02/2024.")]
Encoding = Annotated[str | None, _text("--encoding", "NAME", "A text encoding, such as cp1250.")]
TimeColumn = Annotated[str | None, _text("--time-column", "NAME", "The column of times, or none.")]
Times = Annotated[bool, Option("--times", help="Take the times as irregular.")]
Log = Annotated[bool, Option("--log", help="Take natural logarithms first.")]

Order = Annotated[str, _text("--p", "P", "The order; 1,1 for distinct rates; or auto.")]
Step = Annotated[float | None, Option("--dt", help="The length of one step. [default: 1]")]
Span = Annotated[float | None, Option("--T", help="The span, so that dt = T / n.")]
Method = Annotated[str, _text("--method", "NAME", "mle, plugin or whittle.")]
Filter = Annotated[
    str, _text("--filter", "F", "daubechies, a binomial order such as 26, or coefficients 1,-2,1.")
]
HeldHurst = Annotated[float | None, Option("--hurst", help="Hold H at this value.")]
HeldSigma = Annotated[float | None, Option("--sigma", help="Hold sigma at this value.")]
HeldMean = Annotated[float | None, Option("--mean", help="Hold the mean at this value.")]
Standardize = Annotated[bool, Option("--standardize", help="Divide by the standard deviation.")]
Frequencies = Annotated[str | None, _text("--frequencies", "GRID", "Whittle's: fourier or paper.")]
Weight = Annotated[str | None, _text("--weight", "A,B", "Whittle's weight w^A / (1 + w^B).")]
Noise = Annotated[bool, Option("--noise", help="Also estimate measurement noise.")]
Detrend = Annotated[bool, Option("--detrend", help="Remove a linear trend.")]
Season = Annotated[int | None, _text("--season", "N", "Remove a season of N steps.")]

Alpha = Annotated[float, Option("--alpha", help="Intervals have level 1 - alpha.")]
Seed = Annotated[int, Option("--seed", help="The seed of the random numbers.")]
Output = Annotated[
    str | None, Option("--output", "-o", metavar="FILE", help="Write the result to this file.")
]
Plot = Annotated[str | None, _text("--plot", "FILE", "Write a picture: .png, .pdf or .svg.")]


def numbers(flag: str, text: str) -> tuple[Any, ...]:
    """The numbers in "0.3,0.8"."""
    try:
        values = [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"{flag} takes numbers separated by commas, not {text!r}.") from None
    return tuple(int(v) if v.is_integer() and abs(v) < 2**53 else v for v in values)


def names(texts: list[str]) -> list[str]:
    """The items of an option that may repeat, or list several with commas."""
    return [part.strip() for text in texts for part in text.split(",")]


def order_of(text: str) -> Any:
    return text if text == "auto" else numbers("--p", text)


def filter_of(text: str) -> Any:
    if text.isalpha():
        return text
    values = numbers("--filter", text)
    return values[0] if len(values) == 1 else values


def whittle_options(given: dict[str, Any]) -> dict[str, Any]:
    """The filter, the frequencies and the weight, as the library takes them."""
    weight = given["weight"]
    return {
        "filter": filter_of(given["filter"]),
        "frequencies": given["frequencies"],
        "weight": None if weight is None else numbers("--weight", weight),
    }
