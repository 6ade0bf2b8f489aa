"""Data for the one line chart that the portal draws: see static/portal/charts.js."""

from collections.abc import Iterable
from datetime import date
from math import isnan
from typing import Any

_EPOCH = date(1970, 1, 1)


def line(label: str, points: Iterable[tuple[date, float]], **style: object) -> dict[str, Any]:
    """Return one line of a chart. Days are counted from 1970, since the bundled Chart.js has no date axis."""
    return {
        "label": label,
        "points": [[(day - _EPOCH).days, value] for day, value in points if not isnan(value)],
        **style,
    }


def level_lines(label: str, levels: Iterable[tuple[date, float, str]]) -> list[dict[str, Any]]:
    """Return an index's lines: backtested history is dashed, and restated and indicative levels are marked."""
    levels = list(levels)
    backtested = [day for day, _level, status in levels if status == "backtested"]
    dashed_until = (backtested[-1] - _EPOCH).days if backtested else None
    lines = [line(label, ((day, level) for day, level, _status in levels), dashedUntil=dashed_until)]
    for marked in ("restated", "indicative"):
        if points := [(day, level) for day, level, status in levels if status == marked]:
            lines.append(line(f"{label}, {marked}", points, marker=marked))
    return lines
