"""The limit of a screen, as people type it. Only its fact can say whether it is a percentage."""

import re
from decimal import Decimal
from typing import Any

from django import forms

from indices.engine.rules.baskets import Basket
from portal.admin.fields import as_percent

SHARES = ("free_float", "dividend_yield", "share_of_universe", "coverage")  # a fact, and kinds of measure
_FIGURE = re.compile(r"(-?(?:\d{1,3}(?:,\d{3}){1,6}|\d{0,20})(?:\.\d{1,20})?) ?(%?)")


def shares_in(basket: Basket) -> set[str]:
    """Return the names of the facts and measures that are known to be fractions of a whole."""
    return {"free_float", *(name for name, measure in basket.measures.items() if measure.kind in SHARES)}


def threshold_in_words(limit: float, is_share: bool = False) -> str:
    return f"{as_percent(limit)}%" if is_share or 0 < limit < 1 else f"{Decimal(str(limit)).normalize():,f}"


def threshold_from(typed: str, is_share: bool = False) -> float:
    """Return the limit as the file has it. For a share, 15 means 15%, and 0.15 could mean two things."""
    found = _FIGURE.fullmatch(typed.strip())
    if not (found and found[1].strip("-")) or found[1].lstrip("-").startswith("0,"):
        raise forms.ValidationError("Give a number such as 500,000,000 or 2.5, or a percentage such as 15%.")
    figure = Decimal(found[1].replace(",", ""))
    if is_share and not found[2] and 0 < figure <= 1:
        raise forms.ValidationError(f"Write {figure}% or {as_percent(float(figure))}%, whichever you mean.")
    figure /= 100 if found[2] or is_share else 1
    return int(figure) if figure == int(figure) else float(figure)


class ThresholdField(forms.CharField):
    def __init__(self, *, is_share: bool, initial: float, **options: Any) -> None:
        self.is_share = is_share
        super().__init__(initial=threshold_in_words(initial, is_share), **options)

    def clean(self, value: Any) -> float:
        return threshold_from(super().clean(value), self.is_share)
