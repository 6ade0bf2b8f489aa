"""How the files name a security: by its name and ISIN, and by its ticker, exchange and sector on the day."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import NamedTuple, TypedDict

from indices.daily.forward_view import ForwardView
from indices.daily.inputs import Inputs
from indices.engine.errors import Refusal
from indices.engine.market.market import Market
from indices.engine.reviews.cross_section import CrossSection
from indices.models import Security


class SecurityColumns(TypedDict):
    name: str
    isin: str
    ticker: str
    exchange: str
    sector: str


class Described(NamedTuple):
    name: str = ""
    isin: str = ""
    country: str = ""
    ticker: str = ""
    exchange: str = ""
    sector: str = ""

    def columns(self) -> SecurityColumns:
        return SecurityColumns(
            name=self.name, isin=self.isin, ticker=self.ticker, exchange=self.exchange, sector=self.sector
        )


@dataclass
class Register:
    """What is known now of a family's securities on any day. Building its market is slow, so many days share one."""

    view: ForwardView
    _undated: dict[str, tuple[str, str, str]] = field(default_factory=dict)
    _dated: dict[tuple[date, str], dict[str, tuple[str, ...]]] = field(default_factory=dict)

    @cached_property
    def inputs(self) -> Inputs:
        """The newest inputs. If a fault in them stops the next close, it must not stop the published files too."""
        with suppress(Refusal):
            if self.view.market:
                return self.view.inputs
        return Inputs.of(self.view.head)

    @cached_property
    def market(self) -> Market:
        view = self.view
        return view.market if self.inputs is view.inputs else self.inputs.recent_market(view.state, view.head.day)

    def describe(self, ids: Collection[str], day: date, basket: str = "") -> dict[str, Described]:
        """Describe each id. The sector is as the rulebook classes it for `basket`, by default the first."""
        if new := set(ids) - self._undated.keys():
            found = Security.objects.filter(code__in=new).values_list("code", "name", "isin", "country")
            self._undated |= dict.fromkeys(new, ("", "", "")) | {row[0]: row[1:] for row in found}
        if ids and (day, basket) not in self._dated:
            self._dated[day, basket] = self._facts(day, basket)
        return {each: Described(*self._undated[each], *self._dated[day, basket].get(each, ())) for each in ids}

    def _facts(self, day: date, basket: str) -> dict[str, tuple[str, ...]]:
        rules = self.market.family.in_force(day)
        basket = next((each.name for each in rules.baskets if each.name == basket), rules.baskets[0].name)
        section = CrossSection(self.market, rules, basket, self.view.head.day, (), strict=False, facts_on=day)

        def labels(name: str) -> list[str]:
            with suppress(Refusal):
                return [each or "" for each in section.labels(name)]
            return [""] * len(section.ids)

        return dict(zip(section.ids, zip(*map(labels, ("ticker", "mic", "sector")), strict=True), strict=True))
