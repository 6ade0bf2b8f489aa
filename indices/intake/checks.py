"""Checks each row on its own, and each composition as a whole."""

import re
from collections.abc import Callable, Collection
from decimal import Context, Decimal
from math import isclose

import numpy as np
import pandas as pd

from indices.engine.market.action_types import fault_in
from indices.engine.market.market_data import actions_in
from indices.engine.market.series import SUBUNITS
from indices.engine.market.tables import TABLES
from indices.engine.rules.baskets import HOLDER_KINDS
from indices.intake import limits
from indices.intake.codes import COUNTRIES, CURRENCIES, country_code, currency_code
from indices.intake.draft import Draft
from indices.intake.exchanges import mic_of
from indices.intake.forwards import is_forward
from indices.intake.headers import snake_case
from indices.intake.layout import SERIES
from indices.intake.numbers import is_no_value
from indices.intake.options import SOURCES
from indices.intake.reading import quoted
from indices.intake.sheet import Mask
from indices.intake.values import categorical, rewrite

_WEIGHT_TOLERANCE = 1e-6


def leave_out_gaps(draft: Draft) -> None:
    """Leave out the days of a series that have no figure."""
    if value := SERIES.get(draft.reading.kind):
        gaps = draft.leave_out(np.isnan(draft.values[value]))
        if count := np.count_nonzero(gaps):
            if draft.layout.is_wide:
                draft.reading.note(f"Cells without a value: {count:,}.")
            else:
                draft.reading.warn(
                    f"rows with no {value} are left out: {count:,}, from row {draft.rows[gaps.argmax()]}"
                )


def check_rows(draft: Draft) -> None:
    """Put codes into their standard spelling, and reject each row with a missing or impossible value."""
    kind = draft.reading.kind
    for name in TABLES[kind].required:
        draft.reject(draft[name].isna(), name, "is empty, but a value is needed")
    if "currency" in TABLES[kind].columns:
        problem = "is not a currency code such as EUR, or GBX, ZAC or ILA for pence, rand cents or agorot"
        _check_codes(draft, "currency", currency_code, CURRENCIES, problem)
    if "country" in TABLES[kind].columns:
        _check_codes(draft, "country", country_code, COUNTRIES, "is not a country's name or code, such as FR")
    if "mic" in TABLES[kind].columns and "mic" in draft.values:
        if kind == "closures":
            rewrite(draft, "mic", lambda text: mic_of(text) or text)
        mics = [text.upper() for text in draft.values["mic"].categories if re.fullmatch("[A-Za-z0-9]{4}", text)]
        _check_codes(draft, "mic", str.upper, mics, "is not an exchange's four-character MIC such as XPAR")
    if kind in _CHECKS:
        _CHECKS[kind](draft)


def _check_codes(draft: Draft, name: str, spell: Callable[[str], str], codes: Collection[str], problem: str) -> None:
    if name in draft.values:
        optional = name in TABLES[draft.reading.kind].optional
        rewrite(draft, name, lambda text: None if optional and is_no_value(text) else spell(text))
        draft.reject(draft[name].notna() & ~draft[name].isin(codes), name, problem)


def _fill(draft: Draft, name: str, default: str) -> None:
    texts = draft.values.get(name, categorical([], np.full(len(draft.rows), -1, np.int8)))
    draft.values[name] = categorical([default, *texts.categories], texts.codes.astype(np.int32) + 1)


def _check_positive(draft: Draft, name: str) -> None:
    if name in draft.values:
        draft.reject(draft.values[name] <= 0, name, "is not above zero")


def _check_range(draft: Draft, name: str, most: int) -> None:
    if name in draft.values:
        problem = "is not a fraction from 0 to 1" if most == 1 else "is not a percentage from 0 to 100"
        draft.reject((draft.values[name] < 0) | (draft.values[name] > most), name, problem)


def _securities(draft: Draft) -> None:
    _facts(draft)
    if "isin" in draft.values:
        from stdnum import isin

        rewrite(draft, "isin", lambda text: None if is_no_value(text) else text.upper().replace(" ", ""))
        wrong = draft["isin"].isin([text for text in draft.values["isin"].categories if not isin.is_valid(text)])
        if len(positions := np.flatnonzero(wrong & draft.standing)):
            more = f", like {len(positions) - 1:,} more" if len(positions) > 1 else ""
            draft.reading.warn(
                f"row {draft.rows[positions[0]]} has the ISIN {quoted(draft.values['isin'][positions[0]])}, "
                f"whose form or check digit is wrong{more}"
            )


def _prices(draft: Draft) -> None:
    _check_positive(draft, "close")
    if "volume" in draft.values:
        draft.reject(draft.values["volume"] < 0, "volume", "is below zero")


def _fx(draft: Draft) -> None:
    problem = "is not 1, the euros in a euro; if the rates are for one unit of another currency, name it with --base"
    draft.reject((draft["currency"] == "EUR") & (draft["per_eur"] != 1), "per_eur", problem)
    draft.reject(draft["currency"].isin(list(SUBUNITS)), "currency", "is a minor unit; give its main currency's rate")
    _fill(draft, "source", draft.options.source or "close")
    _check_codes(draft, "source", _source, SOURCES, "is not close, reference or forward")


def _official(draft: Draft) -> None:
    """Keep each level's own digits too, since a double holds only fifteen or so."""
    _check_positive(draft, "level")
    figures = []
    for position, level in enumerate(draft.values["level"].tolist()):
        digits = re.sub(r"\D", "", draft.columns["level"].text(position)).lstrip("0")
        written = (
            Decimal(digits or 0).scaleb(Decimal(repr(level)).adjusted() + 1 - len(digits), Context(prec=60))
            if level > 0
            else None
        )
        is_same = written is not None and isclose(written, level, rel_tol=1e-15)
        figures.append(written if written is not None and is_same else Decimal(repr(level)))
    rows = list(zip(draft["date"].to_numpy().tolist(), draft["index"].tolist(), figures, strict=True))
    texts = {row: f"{row[-1]:f}" for row in sorted(rows, key=lambda each: len(str(each[-1])))}
    draft.values["published"] = pd.Categorical([texts[each] for each in rows])  # 12.5 does not contradict 12.50


def _source(text: str) -> str:
    return "forward" if is_forward(text) else {"ecb": "reference", "spot": "close"}.get(text.lower(), text.lower())


def _taxes(draft: Draft) -> None:
    _check_range(draft, "percent", 100)
    _check_range(draft, "reit_percent", 100)
    _fill(draft, "table", "default")
    if 0 < draft["percent"][draft.standing].max() < 1:
        draft.reading.warn("every rate is below 1%; a rate of 15% is written 15, not 0.15")


def _facts(draft: Draft) -> None:
    if draft.reading.kind == "facts" and {"shares", "weight"} <= set(draft.values):
        draft.reading.warn("shares are taken as shares outstanding; if these are a fund's holdings, use --fact")
    _check_positive(draft, "shares")
    _check_range(draft, "free_float", 1)


def _holders(draft: Draft) -> None:
    _check_range(draft, "percent", 100)
    _check_codes(draft, "kind", snake_case, HOLDER_KINDS, f"is not a kind of holder (use {', '.join(HOLDER_KINDS)})")


def _actions(draft: Draft) -> None:
    limits.check_count(draft.reading.name, int(draft.standing.sum()), limits.ACTIONS, "actions")
    positions = np.flatnonzero(draft.standing & ~_plain_dividends(draft))
    actions = actions_in(pd.DataFrame({name: values[positions] for name, values in draft.values.items()}))
    problems: dict[str, dict[int, str]] = {}
    for position, fault in zip(positions.tolist(), map(fault_in, actions), strict=True):
        if fault:
            problems.setdefault(fault[0], {})[position] = fault[1]
    for name, found in problems.items():
        draft.reject(np.isin(np.arange(len(draft.rows)), list(found)), name, found.__getitem__)


def _plain_dividends(draft: Draft) -> Mask:
    """Return the dividends that state only a sound amount. They are most of a long history, and need no more checks."""
    plain = ((draft["type"] == "dividend") & (draft["amount"] >= 0)).to_numpy()
    for name in draft.values.keys() - {"ex_date", "id", "type", "amount", "currency", "announced"}:
        plain = plain & draft[name].isna().to_numpy()
    return plain


def _compositions(draft: Draft) -> None:
    _facts(draft)
    _check_range(draft, "weight", 1)
    by_shares, by_weight = draft["shares"].notna(), draft["weight"].notna()
    draft.reject(by_shares & by_weight, "weight", "stands beside a number of shares, but a row takes only one of them")
    if "fixing_date" in draft.values:
        draft.reject(draft["fixing_date"] > draft["date"], "fixing_date", "is after the date")


def check_compositions(draft: Draft) -> None:
    """Check that the rows of each basket and date fit together. Call it after `settle_repeats`."""
    was_sound = not draft.reading.faults
    rows = pd.DataFrame({name: draft[name] for name in ("basket", "date", "shares", "weight", "fixing_date")})
    rows = rows[draft.standing].assign(fixing=lambda rows: pd.factorize(rows["fixing_date"])[0])
    groups = rows.groupby(["basket", "date"], dropna=False, observed=True)

    def reject(where: pd.Series, name: str, problem: Callable[[int], str]) -> None:
        draft.reject(where.reindex(range(len(draft.rows)), fill_value=False), name, problem)

    def day(position: int) -> str:
        return f"{rows['date'][position]:%Y-%m-%d}"

    shares, weights = groups["shares"].transform("count"), groups["weight"].transform("count")
    mixed = (shares > 0) & rows["weight"].notna()
    reject(mixed, "weight", lambda at: f"is a weight, but other rows of {day(at)} give shares")
    for name, count in (("shares", shares), ("weight", weights)):
        reject(
            (count > 0) & rows[name].isna() & rows["shares"].isna(),
            name,
            lambda at: f"is empty, unlike others of {day(at)}",
        )
    differs = rows["fixing"] != groups["fixing"].transform("first")
    reject(differs, "fixing_date", lambda at: f"differs from the fixing date in the first row of {day(at)}")
    if was_sound and not draft.reading.faults:  # else the sums would only repeat those faults
        totals = groups["weight"].transform("sum")
        off = (weights > 0) & ((totals - 1).abs().round(12) > _WEIGHT_TOLERANCE) & (groups.cumcount() == 0)
        reject(off, "weight", lambda at: f"and the other weights of {day(at)} add up to {totals[at]:.9g}, not 1")


_CHECKS = {
    "securities": _securities,
    "prices": _prices,
    "fx": _fx,
    "official": _official,
    "taxes": _taxes,
    "actions": _actions,
    "facts": _facts,
    "holders": _holders,
    "compositions": _compositions,
}
