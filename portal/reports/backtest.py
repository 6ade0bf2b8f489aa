"""What `backtest --out` writes: four tables and a report."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from indices.engine.errors import Refusal
from indices.engine.market.market import Market
from indices.engine.results import Result
from portal.cells import csv_cell
from portal.reports import tables
from portal.reports.page import report_page


def write_backtest(market: Market, result: Result, folder: Path) -> None:
    """Write the results to `folder`, or refuse if that fails. Earlier files are replaced only once all are ready."""
    contents = {
        "levels.csv": (tables.LEVEL_COLUMNS, tables.level_rows(result.levels())),
        "compositions.csv": (tables.COMPOSITION_COLUMNS, tables.composition_rows(result.rebalances)),
        "adjustments.csv": (tables.ADJUSTMENT_COLUMNS, tables.adjustment_rows(result.adjustments)),
        "reviews.csv": (tables.REVIEW_COLUMNS, tables.review_rows(result.reviews)),
    }
    page = report_page(market, result)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(dir=folder, prefix=".backtest-") as drafts:
            for name, (columns, rows) in contents.items():
                _write_table(Path(drafts, name), columns, rows)
            Path(drafts, "report.html").write_text(page, encoding="utf-8")
            for name in (*contents, "report.html"):
                Path(drafts, name).replace(folder / name)
    except FileExistsError:
        raise Refusal(f"The results cannot be written to {folder}: it is a file, not a folder.") from None
    except OSError as error:
        raise Refusal(f"The results cannot be written to {error.filename2 or folder}: {error.strerror}.") from None


def _write_table(path: Path, columns: Sequence[str], rows: Iterable[tables.Row]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows(map(csv_cell, row) for row in rows)
