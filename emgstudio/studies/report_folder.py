"""A report's folder: one self-contained page, CSV files, and each figure as SVG and PNG."""

import base64
import csv
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from html import escape
from pathlib import Path
from typing import Any

from emgstudio.core.outputs import (
    check_output,
    check_replaceable,
    csv_text,
    listed_files,
    whole_folder,
    write_file_list,
)
from emgstudio.learning.recipe import Recipe, recipe_to_toml
from emgstudio.studies.charts import Drawing, render
from emgstudio.studies.versions import versions
from emgstudio.studies.wording import TextTable

REPORT_PAGE = "report.html"
_KIND = "report"
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1a2230; background: #fff; max-width: 56rem; margin: 2rem auto;
  padding: 0 1rem; overflow-wrap: break-word; }
h1 { font-size: 1.7rem; margin-bottom: .6rem; }
h2 { font-size: 1.2rem; margin-top: 2.4rem; padding-top: 1rem; border-top: 1px solid #d3d9e2; break-after: avoid; }
.lead { font-size: 1.2rem; font-weight: 600; }
.warning { background: #fbf1e3; border-left: 4px solid #96570a; padding: .4rem .8rem; margin: .5rem 0; }
.note, figcaption { color: #586477; font-size: .9rem; }
figure { margin: 1.2rem 0 2.2rem; break-inside: avoid; }
img { width: 100%; }
.table { overflow-x: auto; margin: 1rem 0; }
table { border-collapse: collapse; font-size: .9rem; font-variant-numeric: tabular-nums; min-width: 60%; }
th, td { text-align: left; padding: .25rem 1.1rem .25rem 0; border-bottom: 1px solid #e1e5eb; }
th { color: #586477; font-weight: 600; vertical-align: bottom; }
td { white-space: nowrap; }
summary { cursor: pointer; color: #1660c4; }
pre { background: #f2f4f7; padding: .8rem; overflow-x: auto; font-size: .85rem; }
"""


def check_report_folder(out: Path, *, overwrite: bool, inputs: Iterable[Path] = ()) -> None:
    """Refuse before the work what `report_folder` would refuse after it."""
    # Only an input inside the report is at risk: the report may itself lie in a workspace that is an input.
    inside = [path for path in inputs if path.resolve().is_relative_to(out.resolve())]
    check_output(out, overwrite=overwrite, inputs=inside)
    check_replaceable(out, overwrite=overwrite, own_files=_report_files)


@contextmanager
def report_folder(out: Path, title: str, *, overwrite: bool) -> Iterator["HtmlReport"]:
    """The folder appears whole when the block ends, or not at all."""
    with whole_folder(out, overwrite=overwrite, own_files=_report_files) as draft:
        report = HtmlReport(draft)
        yield report
        (draft / REPORT_PAGE).write_text(report.html(title), encoding="utf-8", newline="\n")
        write_file_list(draft, _KIND)


def _report_files(folder: Path) -> list[Path]:
    return listed_files(folder, _KIND) or _files_of_unlisted_report(folder)


def _files_of_unlisted_report(folder: Path) -> list[Path]:
    """The files of a report from an earlier release, which wrote no list of them.

    Its figures are those that its page holds a copy of.
    """
    page = (folder / REPORT_PAGE).read_bytes() if (folder / REPORT_PAGE).is_file() else b""
    if b'<p class="note">Made with emgstudio ' not in page:
        return []
    figures = [svg for svg in folder.glob("figures/*.svg") if base64.b64encode(svg.read_bytes()) in page]
    is_comparison = b"<h1>Comparison of methods</h1>" in page
    tables = ("results.csv", "sign-tests.csv" if is_comparison else "confusions.csv")
    files = [folder / REPORT_PAGE, *(folder / name for name in tables), *figures]
    files += [svg.with_suffix(".png") for svg in figures]
    return [file for file in files if file.is_file()]


class HtmlReport:
    """A report's page, built from top to bottom. Every method takes plain text, and escapes it."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._figure_count = 0
        self.parts: list[str] = []

    def html(self, title: str) -> str:
        lines = [
            "<!doctype html>",
            '<html lang="en">',
            '<meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{escape(title)}</title>",
            f"<style>{_STYLE}</style>",
            f"<h1>{escape(title)}</h1>",
            *self.parts,
            "</html>",
        ]
        return "\n".join(lines) + "\n"

    def opening(self, findings: Sequence[str], warnings: Sequence[str], note: str) -> None:
        self.text(findings[0], "lead")
        items = "".join(f"<li>{escape(finding)}</li>" for finding in findings[1:])
        self.parts.append(f"<ul>{items}</ul>")
        for warning in warnings:
            self.text(warning, "warning")
        self.text(note, "note")

    def heading(self, text: str) -> None:
        self.parts.append(f"<h2>{escape(text)}</h2>")

    def text(self, text: str, kind: str = "plain") -> None:
        self.parts.append(f'<p class="{kind}">{escape(text)}</p>')

    def table(self, table: TextTable, folded_under: str = "") -> None:
        rows = [_table_row("th", table.headings), *(_table_row("td", row) for row in table.rows)]
        markup = '<div class="table"><table>\n' + "\n".join(rows) + "\n</table></div>"
        self.parts.append(_details_element(folded_under, markup) if folded_under else markup)

    def figure(self, name: str, drawing: Drawing, caption: str) -> None:
        images = render(drawing)
        self._figure_count += 1
        caption = f"Figure {self._figure_count}. {caption}"
        (self._folder / "figures").mkdir(exist_ok=True)
        for suffix, image in images.items():
            (self._folder / "figures" / f"{name}.{suffix}").write_bytes(image)
        source = f"data:image/svg+xml;base64,{base64.b64encode(images['svg']).decode()}"
        self.parts.append(
            f'<figure><img alt="{escape(caption)}" src="{source}"><figcaption>{escape(caption)}</figcaption></figure>'
        )

    def recipes_and_versions(self, recipes: Iterable[Recipe]) -> None:
        for recipe in recipes:
            self.parts.append(_details_element(f"Recipe {recipe.name}", f"<pre>{escape(recipe_to_toml(recipe))}</pre>"))
        software = ", ".join(f"{name} {version}" for name, version in versions().items())
        self.text(f"Made with {software}.", "note")

    def csv(self, name: str, rows: Iterable[Mapping[str, Any]]) -> None:
        """The first row's keys are the header. Nothing is written for no rows."""
        table = list(rows)
        if not table:
            return
        with (self._folder / name).open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file)
            writer.writerow(table[0])
            for row in table:
                writer.writerow([_csv_cell(value) for value in row.values()])


def finite_or_none(value: Any) -> Any:
    """None in place of NaN and infinity, which neither JSON nor a spreadsheet has."""
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _csv_cell(value: Any) -> Any:
    if isinstance(value, float):
        return finite_or_none(round(value, 6))
    if isinstance(value, bool):
        return str(value).lower()
    return csv_text(value) if isinstance(value, str) else value


def _table_row(tag: str, texts: Sequence[str]) -> str:
    cells = "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts)
    return f"<tr>{cells}</tr>"


def _details_element(summary: str, markup: str) -> str:
    return f"<details><summary>{escape(summary)}</summary>{markup}</details>"
