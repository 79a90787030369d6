"""The options that several commands share, and the parsing of their values."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, is_dataclass
from functools import update_wrapper
from inspect import Signature, signature
from typing import Annotated, Any

from typer import Argument, Option
from typer.models import OptionInfo

from jaxfou._checks import InputError

Keywords = dict[str, Any]  # arguments for the library, which checks them


def _text(flag: str, metavar: str, help: str) -> OptionInfo:
    return Option(flag, metavar=metavar, help=help)


Data = Annotated[str, Argument(help="A file, - for standard input, or dataset:NAME.")]
Column = Annotated[str | None, _text("--column", "NAME", "The column, by name or number from 1.")]
Sheet = Annotated[str | None, _text("--sheet", "NAME", "A workbook's sheet, by name or number.")]
Missing = Annotated[
    list[str] | None, _text("--missing", "MARK", "A further mark of a missing value. May repeat.")
]
Dayfirst = Annotated[bool | None, Option("--dayfirst/--monthfirst", help="How to read 01/02/2024.")]
Encoding = Annotated[str | None, _text("--encoding", "NAME", "A text encoding, such as cp1250.")]
TimeColumn = Annotated[str | None, _text("--time-column", "NAME", "The column of times, or none.")]
TimeFormat = Annotated[
    str | None, _text("--time-format", "FORMAT", "How the times are spelled, such as %Y%m%d%H.")
]
Where = Annotated[
    list[str] | None, _text("--where", "NAME=VALUE", "Keep the rows with this value. May repeat.")
]
By = Annotated[
    list[str] | None, _text("--by", "NAME", "The column that tells the series apart. May repeat.")
]

Joint = Annotated[
    bool, Option("--joint", help="With --all-columns or --by, fit the series together.")
]
Rotation = Annotated[
    str, _text("--rotation", "NAME", "With --joint: auto, none, principal or slow.")
]

Step = Annotated[float | None, Option("--dt", help="The length of one step. [default: 1]")]
Span = Annotated[float | None, Option("--T", help="The span, so that dt = T / n.")]
Filter = Annotated[
    str, _text("--filter", "F", "daubechies, a binomial order such as 26, or coefficients 1,-2,1.")
]
Standardize = Annotated[bool, Option("--standardize", help="Divide by the standard deviation.")]
Frequencies = Annotated[str | None, _text("--frequencies", "GRID", "Whittle's: fourier or paper.")]
Weight = Annotated[str | None, _text("--weight", "A,B", "Whittle's weight w^A / (1 + w^B).")]
Noise = Annotated[bool, Option("--noise", help="Also estimate measurement noise.")]
Detrend = Annotated[bool, Option("--detrend", help="Estimate a linear trend.")]
Season = Annotated[float | None, _text("--season", "N", "Estimate a season of N steps.")]
Harmonics = Annotated[int | None, _text("--harmonics", "N", "The season as N sines and cosines.")]
Times = Annotated[bool, Option("--times", help="Take the times as irregular.")]
Errors = Annotated[
    str | None,
    _text(
        "--errors", "COLUMN|SD", "Each value's standard deviation, or one for all, such as 0.29."
    ),
]
Exog = Annotated[list[str] | None, _text("--exog", "COLUMN,COLUMN", "Regressors.")]
CovType = Annotated[
    str, _text("--cov-type", "NAME", "delta; robust, for mle; or the plug-in's asymptotic.")
]
Outliers = Annotated[
    list[str] | None, _text("--outliers", "auto|TIME,TIME", "Wrong values, to take as missing.")
]
Shifts = Annotated[
    list[str] | None, _text("--shifts", "auto|TIME,TIME", "The first time of each new level.")
]
Process = Annotated[
    str, _text("--process", "NAME", "fou; fbm, fractional Brownian motion; or fgn, its noise.")
]
Exposure = Annotated[
    str | None,
    _text("--exposure", "step|TIME", "Each value is a mean over its step, or over so much time."),
]
Bounds = Annotated[
    list[str] | None,
    _text("--bounds", "NAME=LOW:HIGH", "What is known of hurst, sigma or lam, as in hurst=0:0.5."),
]
Workers = Annotated[int | None, Option("--workers", help="Threads. [default: every core]")]
Scheduler = Annotated[str | None, _text("--scheduler", "ADDRESS", "Run on this Dask scheduler.")]
KnownParameters = Annotated[
    bool, Option("--known-parameters", help="Intervals that take the estimates as the truth.")
]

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


def exposure_in(text: str | None) -> float | str | None:
    if text is None or text == "step":
        return text
    try:
        return float(text)
    except ValueError:
        raise InputError(
            "--exposure takes the word step, or a number in the units of the times (in days for "
            f"irregular dates); not {text!r}."
        ) from None


def bounds_in(texts: list[str] | None) -> dict[str, tuple[float | None, float | None]] | None:
    """The ranges in "hurst=0:0.5,lam=:1". An end that is left out is open."""
    found = {}
    for item in names(texts or []):
        name, _, ends = map(str.strip, item.partition("="))
        try:
            low, high = (float(end) if end.strip() else None for end in ends.split(":"))
        except ValueError:
            raise InputError(
                f"--bounds takes NAME=LOW:HIGH, as in hurst=0:0.5; not {item!r}."
            ) from None
        if name in found:
            raise InputError(f"--bounds names {name} twice.")
        found[name] = (low, high)
    return found or None


@dataclass(frozen=True)
class Reading:
    """Which values to take from the data, and how they are written."""

    column: Column = None
    log: Annotated[bool, Option("--log", help="Take natural logarithms first.")] = False
    sheet: Sheet = None
    missing: Missing = None
    decimal: Annotated[str | None, _text("--decimal", ".|,", "The decimal mark.")] = None
    dayfirst: Dayfirst = None
    encoding: Encoding = None
    time_column: TimeColumn = None
    time_format: TimeFormat = None
    where: Where = None


@dataclass(frozen=True)
class Filtering:
    """The options of the paper's estimators."""

    filter: Filter = "daubechies"
    frequencies: Frequencies = None
    weight: Weight = None

    def keywords(self) -> Keywords:
        """The fields as the library takes them."""
        parsed = {"weight": None if self.weight is None else numbers("--weight", self.weight)}
        if self.filter.isalpha():
            return asdict(self) | parsed
        taps = numbers("--filter", self.filter)
        return asdict(self) | parsed | {"filter": taps[0] if len(taps) == 1 else taps}


@dataclass(frozen=True)
class Modelling:
    """The options of `jaxfou.fit` that every command takes which fits, `compare` included."""

    dt: Step = None
    T: Span = None
    noise: Noise = False
    times: Times = False
    detrend: Detrend = False
    season: Season = None
    harmonics: Harmonics = None
    errors: Errors = None
    exog: Exog = None
    outliers: Outliers = None
    shifts: Shifts = None
    process: Process = "fou"
    exposure: Exposure = None
    lam: Annotated[str | None, _text("--lam", "X,X", "Hold the rate, or each rate.")] = None
    bounds: Bounds = None
    workers: Workers = None

    def keywords(self) -> Keywords:
        """The fields as the library takes them, but for the columns, which are yet to be read."""
        labels = {"outliers": names(self.outliers or []), "shifts": names(self.shifts or [])}
        parsed: Keywords = {k: "auto" if v == ["auto"] else v or None for k, v in labels.items()}
        parsed |= {"exposure": exposure_in(self.exposure), "bounds": bounds_in(self.bounds)}
        parsed["lam"] = None if self.lam is None else numbers("--lam", self.lam)
        return asdict(self) | parsed


@dataclass(frozen=True)
class Fitting(Modelling):
    """The options of a single model, in whose place `compare` takes lists of its own."""

    p: Annotated[str, _text("--p", "P", "The order; 1,1 for distinct rates; or auto.")] = "1"
    method: Annotated[str, _text("--method", "NAME", "mle, bayes, plugin or whittle.")] = "mle"
    hurst: Annotated[float | None, Option("--hurst", help="Hold H at this value.")] = None
    sigma: Annotated[float | None, Option("--sigma", help="Hold sigma at this value.")] = None
    mean: Annotated[float | None, Option("--mean", help="Hold the mean at this value.")] = None
    standardize: Standardize = False

    def keywords(self) -> Keywords:
        return super().keywords() | {"p": self.p if self.p == "auto" else numbers("--p", self.p)}


def changed(flags: Reading | Filtering | Modelling) -> Keywords:
    """The flags of a group that do not have their defaults."""
    defaults = asdict(type(flags)())
    return {name: value for name, value in asdict(flags).items() if value != defaults[name]}


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Make a flag of each field of the dataclasses that a command takes, as Typer can't."""
    own = signature(command).parameters
    groups = {name: own[name].annotation for name in own if is_dataclass(own[name].annotation)}
    flags = {name: signature(group).parameters for name, group in groups.items()}

    def run(**given: object) -> None:
        filled = {name: groups[name](*map(given.pop, fields)) for name, fields in flags.items()}
        command(**given, **filled)

    flat = [flag for name, p in own.items() for flag in flags.get(name, {name: p}).values()]
    update_wrapper(run, command)
    run.__annotations__ = {flag.name: flag.annotation for flag in flat}
    run.__dict__["__signature__"] = Signature([p.replace(kind=p.KEYWORD_ONLY) for p in flat])
    return run
