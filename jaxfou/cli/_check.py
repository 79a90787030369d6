"""`jaxfou check`."""

from typing import Annotated

from typer import Option

import jaxfou
from jaxfou._checks import code_of
from jaxfou.cli import _options as o
from jaxfou.cli._fit import begin, json_text
from jaxfou.cli._report import check_outputs, write_plot, write_text


def check(
    data: o.Data,
    *,
    reading: o.Reading,
    fitting: o.Fitting,
    filtering: o.Filtering,
    cov_type: o.CovType = "delta",
    alpha: o.Alpha = 0.05,
    as_json: Annotated[bool, Option("--json", help="Print JSON in place of the text.")] = False,
    output: o.Output = None,
    plot: o.Plot = None,
    report: Annotated[
        str | None,
        Option(metavar="FILE", help="Write the check, summary and diagnostics as one HTML page."),
    ] = None,
) -> None:
    """Refit under other assumptions, and say how far H can be trusted."""
    check_outputs([output, report], plot, data)
    series, messages, options = begin(data, reading, fitting, filtering, alpha)
    result = jaxfou.fit(series, cov_type=cov_type, **options)
    table = result.check(alpha)
    warnings = [*messages, *result.warnings]
    if as_json:
        codes = [*map(code_of, messages), *result.warning_codes]
        found = {"assumptions": table.to_dict("index"), "verdict": table.attrs["verdict"]}
        write_text(json_text(found | {"warnings": warnings, "warning_codes": codes}), output)
    else:
        write_text(repr(table), output)
    write_plot(lambda: result.plot("check", alpha=alpha), plot)
    if report is not None:
        from jaxfou.cli._page import page

        write_text(page(result, alpha, data, warnings), report)
