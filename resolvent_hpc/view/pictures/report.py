"""One HTML page that needs no other file: the warnings, the pictures, the tables and the case."""

from base64 import b64encode
from collections.abc import Iterable, Iterator
from html import escape
from pathlib import Path

import numpy as np

from resolvent_hpc.formats.results import Results
from resolvent_hpc.view import tables
from resolvent_hpc.view.columns import Columns, cells
from resolvent_hpc.view.extension_tables import screen_tables
from resolvent_hpc.view.verdict import findings

STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1b1b1b; background: white;
       max-width: 54rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h1 { margin-bottom: 0 }
h2 { border-bottom: 1px solid #ddd; margin-top: 2.5rem }
nav a { margin-right: 1rem; color: #0072b2 }
figure { margin: 2rem 0 }
img { display: block; max-width: 100%; margin: auto }
figcaption, footer { font-size: 0.875rem; color: #555 }
footer { margin-top: 2rem }
.warning { background: #fff4e5; border-left: 4px solid #d55e00; padding: 0.5rem 1rem }
.table { max-height: 40rem; overflow: auto }
table { border-collapse: collapse; font-size: 0.875rem; font-variant-numeric: tabular-nums }
th, td { text-align: right; padding: 0.15rem 0.7rem; white-space: nowrap }
th { position: sticky; top: 0; background: #e8e8e8 }
tr:nth-child(even) { background: #f6f6f6 }
tr.failed { background: #ffe0d0 }
pre { background: #f6f6f6; padding: 1rem; overflow: auto; font-size: 0.8rem }
@media print { .table { max-height: none } figure { break-inside: avoid } }
"""


def write_report(
    path: Path, results: Results, pictures: list[tuple[Path, str]], warnings: list[str]
) -> None:
    """`pictures` are files with their captions."""
    # A file's name need not be valid UTF-8.
    with path.open("w", encoding="utf-8", errors="replace") as page:
        page.writelines(f"{part}\n" for part in _page(results, pictures, warnings))


def _page(results: Results, pictures: list[tuple[Path, str]], warnings: list[str]) -> Iterator[str]:
    attributes, title = results.file.attrs, escape(results.path.name)
    contents: dict[str, Iterable[str]] = {"Figures": map(_figure, pictures)} if pictures else {}
    contents.update(_tables(results))
    contents["Case"] = [f"<pre>{escape(attributes['case'])}</pre>"]
    yield '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">'
    yield '<meta name="viewport" content="width=device-width, initial-scale=1">'
    yield f"<title>{title}</title>\n<style>{STYLE}</style>\n</head>\n<body>\n<h1>{title}</h1>"
    yield (
        "<nav>" + " ".join(f'<a href="#{_anchor(name)}">{name}</a>' for name in contents) + "</nav>"
    )
    yield from (f'<p class="warning"><b>Warning:</b> {escape(text)}</p>' for text in warnings)
    yield from (f"<p>{escape(text)}</p>" for text in findings(results))
    for name, parts in contents.items():
        yield f'<h2 id="{_anchor(name)}">{name}</h2>'
        yield from parts
    yield f"<footer><p>{escape(attributes.get('convention', ''))}</p>"
    yield f"<p>Computed by {escape(attributes.get('creator', ''))}.</p></footer>\n</body>\n</html>"


def _anchor(heading: str) -> str:
    return heading.replace(" ", "-")


def _figure(picture: tuple[Path, str]) -> str:
    path, caption = picture
    source = f"data:image/{path.suffix[1:]};base64,{b64encode(path.read_bytes()).decode()}"
    return (
        f'<figure><img alt="{escape(path.stem)}" src="{source}">\n'
        f"<figcaption><b>{escape(path.name)}</b> {escape(caption)}</figcaption></figure>"
    )


def _tables(results: Results) -> Iterator[tuple[str, list[str]]]:
    if "resolvent" in results.file:
        words = "<p>The gains at each point, with the measured relative residual of its modes.</p>"
        yield "Convergence", [words, _table(tables.gain_columns(results, everything=False))]
        if len((peaks := tables.peak_columns(results))["omega"]):
            words = "<p>The maxima of the leading gain's curve, which is interpolated.</p>"
            yield "Peaks", [words, _table(peaks)]
    for title, columns in screen_tables(results):
        yield title.partition(",")[0], [_table(columns)]
    if len(results.eigenvalues):
        numbers = {"eigenmode": 1 + np.arange(len(results.eigenvalues))}
        yield "Eigenvalues", [_table(numbers | tables.eigenvalue_columns(results))]


def _table(columns: Columns) -> str:
    def row(texts: list[str], tag: str) -> str:
        start = '<tr class="failed">' if "failed" in texts else "<tr>"
        return start + "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts) + "</tr>"

    heading, *body = cells(columns, digits=6)
    rows = "\n".join([row(heading, "th"), *(row(texts, "td") for texts in body)])
    return f'<div class="table"><table>\n{rows}\n</table></div>'
