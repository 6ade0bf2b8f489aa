"""Joins the parts of a dividend, such as a British REIT's property income distribution (PID) and the rest.

They become one action with the whole amount. Its `reit_amount` and `exempt_amount` say how each part is taxed, so a
later file corrects the dividend as a whole, whether or not it gives the same parts.
"""

import re
from collections import defaultdict
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from indices.intake.draft import Draft
from indices.intake.headers import snake_case
from indices.intake.reading import quoted
from indices.intake.values import flag_of

PERIOD = (
    "interim|final|annual|semi_?annual|quarterly|monthly|half_?year(ly)?|full_year|year_end|[qh][1-4]|[1-4]q"
    "|(first|second|third|fourth|1st|2nd|3rd|4th)(_quarter)?|(19|20)[0-9]{2}"
)
_DIVIDENDS = ["dividend", "optional_dividend", "special_dividend", "scrip_dividend", "dividend_change"]
_TAXES = {
    "non-pid": r"non_?pid|non_property_income|^non_reit$",
    "reit": r"(?<!non_)(pid|property_income)|^reit$",
    "exempt": r"tax_exempt|tax_free|exempt",
    "ordinary": r"ordinary|(?<!non_)taxable",
}
_LABELS = ("part", "stated type", "note")  # the columns that may say which part a row is


class _Part(NamedTuple):
    position: int
    label: tuple[str, ...]  # rows with different labels are different parts; empty if the row has none
    amount: float
    currency: str | None
    is_cancelled: bool


@lru_cache(maxsize=4096)
def tax_of(text: str) -> str | None:
    """Return how a label says that a part is taxed: a key of `_TAXES`, or "mixed" if it describes several parts."""
    name = snake_case(text[:200])
    found = [tax for tax, pattern in _TAXES.items() if re.search(rf"(?<![a-z])({pattern})(?![a-z])", name)]
    if not found or found == ["ordinary"]:
        return "ordinary" if found else None
    is_whole = not re.search(r"%|\d ?p\b|\d[.,]\d|\b(incl\w*|partly|of which|not|no)\b", text.lower())
    return found[0] if is_whole and found[1:] in ([], ["ordinary"] * (found[0] == "non-pid")) else "mixed"


@lru_cache(maxsize=4096)
def _period_of(text: str) -> str | None:
    name = snake_case(text[:200])
    is_period = re.fullmatch(rf"(({PERIOD}|dividend|distribution)_?)+", name) and re.search(PERIOD, name)
    return re.sub("_?(dividend|distribution)", "", name) if is_period else None


def join_parts(draft: Draft) -> None:
    """Add up the parts of each dividend. Reject rows that could be either two parts or one row sent twice."""
    if draft.values.keys() & {"reit_amount", "ordinary_amount"}:
        _from_columns(draft)
    is_cash = (draft["type"].isin(_DIVIDENDS) & draft["amount"].notna()).to_numpy()
    taxes = _taxes_from_labels(draft, is_cash)
    keys = pd.DataFrame({name: draft[name] for name in ("ex_date", "id", "type")})[is_cash & draft.standing]
    dividends = defaultdict(list)
    for position, *key in keys[keys.duplicated(keep=False)].itertuples():
        dividends[*key].append(_part(draft, position, taxes[position]))
    problems: dict[int, str] = {}
    for parts in dividends.values():
        problems |= _add_up(draft, parts)
    draft.reject(np.isin(np.arange(len(draft.rows)), list(problems)), "amount", problems.__getitem__)
    draft.discard(*_LABELS)


def _from_columns(draft: Draft) -> None:
    """Read a file that has a column for each part, with or without their total."""
    total, reit, ordinary, exempt = (draft[n] for n in ("amount", "reit_amount", "ordinary_amount", "exempt_amount"))
    is_stated = reit.notna() | ordinary.notna()
    parts = (reit.fillna(0) + ordinary.fillna(0) + exempt.fillna(0)).round(12).where(is_stated)
    if "reit_amount" not in draft.values:
        draft.values["reit_amount"] = (total - parts).round(12).fillna(0).where(is_stated).to_numpy()
    elif "ordinary_amount" in draft.values:
        draft.reject((total - parts).abs() > 0.005 * total.abs(), "amount", "is not the sum of its parts")
        draft.values["reit_amount"], total = reit.fillna(0).where(is_stated).to_numpy(), parts.fillna(total)
    draft.values["amount"] = total.fillna(parts).to_numpy()
    draft.discard("ordinary_amount")


def _taxes_from_labels(draft: Draft, is_cash: np.ndarray) -> np.ndarray:
    """Fill `reit_amount` and `exempt_amount` for rows with a label such as PID. Return each row's `tax_of`."""
    taxes = np.full(len(draft.rows), "", "U8")
    open_rows = is_cash & draft["reit_amount"].isna().to_numpy() & draft["exempt_amount"].isna().to_numpy()
    for name in _LABELS:
        codes, texts = draft.coded(name)
        header = draft.columns[name].headers[0] if name == "part" and name in draft.columns else ""
        said = np.array([*(_tax_under(header, text or "") for text in texts), ""])[codes]
        taxes = np.where(open_rows & np.isin(taxes, ["", "ordinary"]) & (said != ""), said, taxes)
        problem = "does not say plainly how much is taxed at which rate; give each part a row, or add reit_amount"
        draft.reject(taxes == "mixed", name.removeprefix("stated "), problem)
    amounts = draft["amount"]
    draft.values["reit_amount"] = np.select([taxes == "reit", taxes == "non-pid"], [amounts, 0], draft["reit_amount"])
    draft.values["exempt_amount"] = np.where(taxes == "exempt", amounts, draft["exempt_amount"])
    return taxes


def _tax_under(header: str, label: str) -> str:
    """Return how a cell says that its part is taxed. One that speaks of tax in unknown words counts as "mixed"."""
    if tax_of(header) == "reit" and (flag := flag_of(label)) is not None:
        return "reit" if flag else "non-pid"
    is_about_tax = header and label and re.search("tax|capital", f"{header} {label}".lower())
    return tax_of(label) or ("mixed" if is_about_tax else "")


def _part(draft: Draft, position: int, tax: str) -> _Part:
    def value(name: str) -> str | None:
        return None if name not in draft.values or pd.isna(cell := draft.values[name][position]) else cell

    period = _period_of(value("stated type") or "") or _period_of(value("note") or "")
    label = tuple(filter(None, (value("part"), tax, period)))
    amount = draft.values["amount"][position]
    return _Part(position, label, amount, value("currency"), bool(value("cancelled")))


def _told_apart_by(draft: Draft, first: int, second: int) -> str | None:
    """Return the header of a note or an unread column in which two rows differ."""
    count = len(draft.rows) // len(draft.layout.blocks)
    for header, cells in draft.remarks.items():
        if max(first % count, second % count) < len(cells) and cells[first % count] != cells[second % count]:
            return header
    return None


def _add_up(draft: Draft, rows: list[_Part]) -> dict[int, str]:
    """Give the rows of one dividend the same totals, so that `repeats` keeps one. Return the faults by position."""
    firsts: dict[tuple[str, ...], _Part] = {}
    for row in rows:
        first = firsts.setdefault(row.label, row)
        if first.amount == row.amount and (header := _told_apart_by(draft, first.position, row.position)):
            return {
                row.position: f"is the dividend of row {draft.rows[first.position]} with another {quoted(header)}; use "
                f"--column {quoted(f'{header}=part')} if they are parts, or --column {quoted(f'{header}=')} if not"
            }
        if (first.amount, first.currency, first.is_cancelled) != (row.amount, row.currency, row.is_cancelled):
            return {row.position: f"contradicts row {draft.rows[first.position]}"} if row.label else {}
    if len(firsts) == 1 or () in firsts:
        return {}
    parts = [part for part in firsts.values() if not part.is_cancelled] or list(firsts.values())
    if other := next((part for part in parts if part.currency != parts[0].currency), None):
        return {other.position: "is in another currency than the first part of this dividend"}
    counted, positions = [part.position for part in parts], [row.position for row in rows]
    for name in ("amount", "reit_amount", "exempt_amount", "announced"):
        if name in draft.values:
            stated = pd.Series(draft.values[name][counted])
            values = draft.values[name] = np.require(draft.values[name], requirements="W")
            values[positions] = stated.min().to_numpy() if name == "announced" else round(stated.sum(min_count=1), 12)
    draft.standing[[row.position for row in rows if row.is_cancelled and not parts[0].is_cancelled]] = False
    draft.reading.note("The parts of a dividend that share an ex-date are added up.")
    return {}
