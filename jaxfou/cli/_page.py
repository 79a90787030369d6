"""The report of `jaxfou check`: one HTML page that loads nothing and runs nothing.

Every piece of text goes through `_text`, or through pandas' own escaping. The pictures are PNG,
in which a user's text is only pixels.
"""

import base64
import io
from html import escape
from pathlib import Path
from typing import cast

import matplotlib
from matplotlib.figure import Figure

import jaxfou
from jaxfou._checks import EstimationError, InputError
from jaxfou._fitting import CheckTable, FitResult
from jaxfou._runtime import plain

# A second guard: whatever the page held, a browser would run no script and fetch nothing.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #222; background: #fff; max-width: 60rem;
       margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere; }
h1 { font-size: 1.6rem; margin-bottom: 0; }
h2 { font-size: 1.2rem; margin-top: 2rem; border-bottom: 1px solid #ddd; }
img { max-width: 100%; margin-top: 1rem; }
pre, .table { overflow-x: auto; }
pre { font-size: 0.85rem; background: #f6f6f6; padding: 1rem; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; overflow-wrap: normal; }
th, td { padding: 0.2rem 0.7rem; text-align: right; border-bottom: 1px solid #eee; }
tbody th { text-align: left; }
.source { color: #666; margin-top: 0; }
"""
_DOTS_PER_INCH = 110


def page(result: FitResult, alpha: float, source: str, warnings: list[str]) -> str:
    """`source` is the data as the command line named it. Only a file's last name is shown."""
    name, table = result.state.sample.observed.name, cast(CheckTable, result.check(alpha))
    title = _text(f"Check of {name or 'the series'}")
    origin = "standard input" if source == "-" else plain(Path(source).name)
    parts = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{title}</title>\n<style>{_STYLE}</style>\n</head>\n<body>\n<h1>{title}</h1>",
        f'<p class="source">From {_text(origin)}, by jaxfou {jaxfou.__version__}</p>',
        "<h2>How far the answer can be trusted</h2>",
        _list(table.attrs["verdict"]),
        f'<div class="table">{table.html_table()}</div>',
        _picture(result, "check", "H and the half-life under each assumption", alpha=alpha),
        "<h2>Warnings</h2>",
        _list(warnings) if warnings else "<p>There are none.</p>",
        "<h2>The fit</h2>",
        f"<pre>{_text(result.summary(alpha))}</pre>",
    ]
    if result.state.options.uses_likelihood:
        parts += ["<h2>Spikes, shifts and shocks</h2>"]
        parts += [_picture(result, "events", "The series, with its events marked")]
    parts += [
        "<h2>Diagnostics</h2>",
        _picture(result, "diagnostics", "The forecast, the dependence and the residuals"),
        "</body>\n</html>",
    ]
    return "\n".join(parts)


def _text(text: str) -> str:
    """A file's name may hold bytes that are no characters, and that UTF-8 could not write."""
    return escape(text).encode(errors="replace").decode()


def _list(items: list[str]) -> str:
    return "<ul>\n" + "".join(f"<li>{_text(item)}</li>\n" for item in items) + "</ul>"


def _picture(result: FitResult, kind: str, description: str, **options: object) -> str:
    """One that can't be drawn costs the report only itself."""
    matplotlib.use("agg")
    import matplotlib.pyplot as plt

    try:
        figure = cast(Figure, result.plot(kind, **options).figure)
    except (InputError, EstimationError) as error:
        return f"<p>This picture can't be drawn. {_text(str(error))}</p>"
    figure.savefig(file := io.BytesIO(), format="png", dpi=_DOTS_PER_INCH)
    plt.close(figure)
    encoded = base64.b64encode(file.getvalue()).decode()
    return f'<img alt="{description}" src="data:image/png;base64,{encoded}">'
