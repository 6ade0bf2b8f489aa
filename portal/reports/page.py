"""A backtest as one HTML page that needs no server, no network and no Django settings."""

from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import date
from importlib.resources import files
from pathlib import Path
from typing import Any

from django.template import Context, Engine
from django.utils.safestring import SafeString

from indices.engine.market.market import Market
from indices.engine.performance import drawdowns, performance, rolling_volatility
from indices.engine.results import LevelSeries, Rebalance, Result
from portal.charts import line
from portal.reports.warnings import warnings_of

PORTAL = Path(__file__).parents[1]
TEMPLATES = [PORTAL / "templates", PORTAL.parent / "templates"]  # from a wheel, and in a checkout
VOLATILITY_DAYS = 60


def report_page(market: Market, result: Result) -> str:
    family, tracks = market.family, result.tracks
    rules, baskets = family.in_force(result.state.day), dict.fromkeys(each.basket for each in result.rebalances)
    published = {level.code: level.published for level in result.levels()}
    names = {index.code: index.name for version in family.versions for index in version.indices}
    causes = Counter(adjustment.cause.replace("_", " ") for adjustment in result.adjustments)
    context = {
        "name": rules.name,
        "first": family.base_date.isoformat(),
        "last": result.state.day.isoformat(),
        "versions": [version.version for version, _, _ in family.periods(family.base_date, result.state.day)],
        "warnings": warnings_of(market, result),
        "indices": [
            {"code": code, "name": names[code], "level": f"{published[code]:,f}", **_figures(track)}
            for code, track in tracks.items()
        ],
        "levels": _chart((code, track.days, track.levels) for code, track in tracks.items()),
        "drawdowns": _chart(
            ((code, track.days, drawdowns(track.levels)) for code, track in tracks.items()), percent=True
        ),
        "volatility": _chart(
            ((code, track.days, rolling_volatility(track.levels, VOLATILITY_DAYS)) for code, track in tracks.items()),
            percent=True,
        ),
        "volatility_days": VOLATILITY_DAYS,
        "turnover": _chart((_turnover(result, basket) for basket in baskets), percent=True),
        "baskets": [_basket(market, _rebalances(result, basket)) for basket in baskets],
        "causes": [(cause, f"{count:,}") for cause, count in causes.most_common()],
        "scripts": _scripts(),
    }
    template = Engine(dirs=[str(folder) for folder in TEMPLATES]).get_template("reports/backtest.html")
    return template.render(Context(context, use_l10n=False, use_tz=False))


def _figures(track: LevelSeries) -> dict[str, str]:
    figures = {name: _percent(value) for name, value in vars(performance(track.days, track.levels)).items()}
    return figures | {"first": track.days[0].isoformat(), "last": track.days[-1].isoformat()}


def _chart(series: Iterable[tuple[str, Sequence[date], Iterable[float]]], *, percent: bool = False) -> dict[str, Any]:
    """Return a chart's data, or {} if there is nothing to draw. Values are rounded to keep the page small."""
    lines = [
        line(label, zip(days, (round(float(value), 5) for value in values), strict=True))
        for label, days, values in series
    ]
    return {"lines": lines, "percent": percent} if any(each["points"] for each in lines) else {}


def _rebalances(result: Result, basket: str) -> list[Rebalance]:
    return [each for each in result.rebalances if each.basket == basket]


def _turnover(result: Result, basket: str) -> tuple[str, list[date], list[float]]:
    changes = _rebalances(result, basket)[1:]
    return basket, [each.day for each in changes], [each.turnover for each in changes]


def _basket(market: Market, rebalances: list[Rebalance]) -> dict[str, Any]:
    latest, years = rebalances[-1], (market.dates[-1] - rebalances[0].day).days / 365.25
    companies = market.data.securities.loc[latest.ids]
    constituents = zip(latest.weights, latest.ids, companies["name"], companies["country"], latest.shares, strict=True)
    return {
        "name": latest.basket,
        "day": latest.day.isoformat(),
        "rebalances": len(rebalances) - 1,
        "yearly_turnover": _percent(sum(each.turnover for each in rebalances) / years) if years >= 1 else "",
        "constituents": [
            (security, name, country, f"{shares:,.0f}" if shares >= 1000 else f"{shares:.6g}", _percent(weight))
            for weight, security, name, country, shares in sorted(constituents, key=lambda constituent: -constituent[0])
        ],
        "history": [
            (each.day.isoformat(), len(each.ids), _percent(max(each.weights)), _percent(each.turnover))
            for each in reversed(rebalances)
        ],
    }


def _percent(fraction: float | None) -> str:
    return "–" if fraction is None else f"{fraction:.2%}"


def _scripts() -> list[SafeString]:
    """Return the admin theme's copy of Chart.js, with its licence, and our own chart script."""
    folder = files("unfold") / "static/unfold/js/chart"
    licence, library = ((folder / name).read_text(encoding="utf-8") for name in ("LICENSE", "chart.js"))
    ours = (PORTAL / "static/portal/charts.js").read_text(encoding="utf-8")
    return [SafeString(text.replace("</script", r"<\/script")) for text in (f"/*\n{licence}*/\n{library}", ours)]
