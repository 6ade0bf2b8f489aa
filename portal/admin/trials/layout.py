"""Which fields the rulebook form has for a given file, and how they are grouped."""

import calendar
from collections.abc import Iterator
from itertools import groupby
from typing import Any, cast, get_args

from django import forms

from indices.engine.rules.baskets import Basket
from indices.engine.rules.notice import Notice, Period
from indices.engine.rules.rulebook import Rulebook
from indices.engine.rules.timetable import Weekday
from indices.models import Index
from portal.admin.proposals.parameters import usual_parameters
from portal.admin.proposals.thresholds import SHARES, shares_in
from portal.admin.trials import rows
from portal.admin.trials.loaded import Loaded
from portal.admin.trials.rows import Cell, Row, ScreenRow, Section, choice, day, percent, text, whole
from portal.admin.trials.toml_text import Path, Table, found_at
from portal.files.rule_sentences import sentence
from portal.templatetags.portal import in_words

SPARE = 4  # rows of each kind that can be added before the form is saved
BY_RULE, ON_A_BASKET = ("screened", "ranked"), ("price", "net", "gross")
# A basket gets one of these when a field first names it. Its currency is that of the first index.
USUAL_MEASURES: dict[str, tuple[str, Table]] = {
    "market_cap": ("Market value", {"kind": "market_cap", "currency": ""}),
    "free_float_cap": ("Free-float value", {"kind": "free_float_market_cap", "currency": ""}),
    "turnover": ("Average daily turnover", {"kind": "turnover", "currency": "", "months": 3}),
    "median_turnover": ("Median daily turnover", {"kind": "median_turnover", "currency": "", "months": 3}),
    "dividend_yield": ("Dividend yield", {"kind": "dividend_yield", "months": 12}),
}
_SELECTIONS = {
    "screened": "All that pass the screens",
    "ranked": "The highest ranked of those",
    "supplied": "Supplied in a file",
}
_METHODS = {
    "free_float_market_cap": "Free-float value",
    "market_cap": "Market value",
    "equal": "Equal weights",
    "measure": "Another fact or measure",
}
_DAYS = {"selection": "Selection day", "fixing": "Fixing day", "effective": "Effective day"}
_POLICIES = {
    "treatment": "Treatment of corporate actions",
    "publication": "Publication",
    "governance": "Approval",
    "corrections": "Correction policy",
}


class Layout:
    def __init__(self, document: Table, rules: Rulebook, data: Loaded) -> None:
        self.document, self.rules, self.data = document, rules, data
        self.base_date = min(index.base_date for index in rules.indices)

    def sections(self) -> Iterator[Section]:
        yield self._family()
        for position, basket in enumerate(self.rules.baskets):
            yield from self._basket(("basket", position), basket)
        yield from self._schedules()
        yield Section("Indices", list(self._indices()))
        hint = "A sub-index holds those of its parent's constituents that share a country, a sector or any other fact."
        yield Section("Sub-indices", list(self._sub_indices()), hint)
        yield Section("Notice", list(self._notice()), "How long before it takes effect each change is announced.")
        yield from self._policies()

    def _row(self, path: Path, cells: dict[str, Cell], title: str = "", **options: Any) -> Row:
        return Row(path, cells, self._at(path), title, **options)

    def _at(self, path: Path) -> Any:
        return found_at(self.document, path) or {}

    def _places(self, *path: str | int) -> Iterator[tuple[Path, bool]]:
        """Yield the path of each table of a list and of the spare ones after it, with True for a spare one."""
        count = len(self._at(path))
        return (((*path, position), position >= count) for position in range(count + SPARE))

    def _family(self) -> Section:
        cells = {
            "name": text("Name"),
            "family": text("Code", "Letters, digits and dashes. It stands in addresses."),
            "base_date": day("Base date", self.data.prices_in_words),
            "calendar": text("Calculation days", "“weekdays”, or an exchange such as XLON."),
            "calculated_from": day("Calculated from", "Only if official levels cover the days before your prices."),
            "description": rows.paragraph("Description", "Clients read it, so keep it in step with the rules."),
        }
        return Section("The family", [Row((), cells, self.document | {"base_date": self.base_date})])

    def _facts(self, basket: Basket, *named: str | None, numbers: bool = True, labels: bool = True) -> dict[str, str]:
        """Return the choices of a fact or a measure. Those that are `named` already are always among them."""
        measures = {name: label for name, (label, _) in USUAL_MEASURES.items() if numbers}
        own = [name for name, each in basket.measures.items() if numbers or each.kind in ("lookup", "choice")]
        facts = [*(["shares", "free_float", *self.data.numbers] if numbers else [])]
        facts += ["country", "issuer", *self.data.labels] if labels else []
        others = sorted({*own, *facts, *filter(None, named)} - measures.keys())
        return (
            {"": "–"}
            | measures
            | {name: {"mic": "Exchange", "reit": "REIT"}.get(name, in_words(name)) for name in others}
        )

    def _basket(self, path: Path, basket: Basket) -> Iterator[Section]:
        of = f" of the basket {basket.name}" if len(self.rules.baskets) > 1 else ""
        selection = self._row(path, {"selection": choice("The constituents are", _SELECTIONS)})
        by_rule, is_ranked = (selection.name_of("selection"), BY_RULE), (selection.name_of("selection"), ["ranked"])
        yield Section(
            f"Selection{of}", [selection], f"It selects within the basket {basket.parent}." * bool(basket.parent)
        )
        universe = [
            *self._screens(path, "universe", basket, "Narrow the universe"),
            *self._kept(path, basket, "one_line"),
        ]
        yield Section(f"Universe{of}", universe, "It starts from every security that has been loaded.", when=by_rule)
        screens = [*self._screens(path, "screen", basket, "Add a screen"), *self._kept(path, basket, "early_inclusion")]
        yield Section(f"Screens{of}", screens, "A company must pass them all.", when=by_rule)
        staying, hint = list(self._screens(path, "stay", basket, "Add a screen to stay")), "They replace the screens."
        yield Section(f"Easier screens for constituents{of}", staying, hint, folded=not basket.stay, when=by_rule)
        facts = self._facts(basket, basket.ranking.by if basket.ranking else None, labels=False)
        cells = {"count": whole("Number of constituents"), "by": choice("Ranked by", facts)}
        yield Section(f"Ranking{of}", [self._row((*path, "ranking"), cells)], when=is_ranked)
        yield from self._weighting((*path, "weighting"), basket, of, by_rule)
        measures = []
        for name, measure in basket.measures.items():
            cells = {"currency": text("Currency"), "months": whole("Months")}
            cells = {key: cell for key, cell in cells.items() if getattr(measure, key, None)}
            words = sentence(measure) or ""
            measures.append(self._row((*path, "measures", name), cells, in_words(name), sentence=words, removable=True))
        if measures:
            yield Section(f"Measures{of}", measures, folded=True)

    def _screens(self, basket_path: Path, key: str, basket: Basket, adds: str) -> Iterator[Row]:
        shares = shares_in(basket) | {name for name, (_, each) in USUAL_MEASURES.items() if each["kind"] in SHARES}
        for path, is_spare in self._places(*basket_path, key):
            screen = self._at(path)
            facts = self._facts(basket, screen.get("fact"))
            if row := ScreenRow.of(path, screen, facts, shares, adds=adds * is_spare):
                yield row
            else:
                rule = getattr(basket, "screens" if key == "screen" else key)[path[-1]]
                yield self._row(path, {}, sentence=sentence(rule) or "", removable=True)

    def _kept(self, path: Path, part: object, *keys: str) -> Iterator[Row]:
        """Yield the rules that have no fields. They can be removed here, and changed in the file."""
        for key in keys:
            if rule := getattr(part, key, None):
                yield self._row((*path, key), {}, in_words(key), sentence=sentence(rule) or "", removable=True)

    def _weighting(self, path: Path, basket: Basket, of: str, when: rows.When) -> Iterator[Section]:
        rule = self._at(path)
        cells = {
            "method": choice("Weights follow", _METHODS),
            "by": choice("Which is", self._facts(basket, rule.get("by"), labels=False), when=("method", ["measure"])),
            "limits_per": choice(
                "Caps apply to",
                {"": "Each security"}
                | {name: f"Each {name}" for name in filter(None, ["issuer", rule.get("limits_per")])},
            ),
        }
        cap = {"at_most": percent("Cap"), "trigger": percent("Only once above")}
        kept = self._kept(path, basket.weighting, "bands", "parent", "group_cap", "liquidity_cap")
        yield Section(
            f"Weighting{of}", [self._row(path, cells), self._row((*path, "cap"), cap, optional=True), *kept], when=when
        )
        limits = {
            "concentration": (
                "A rule such as 5/10/40",
                {
                    "large": percent("Large above"),
                    "at_most": percent("Each at most"),
                    "large_total": percent("Together"),
                },
            ),
            "large_weights": (
                "Large weights are scaled down together",
                {"above": percent("Large above"), "trigger": percent("If they pass"), "target": percent("Scaled to")},
            ),
            "largest": (
                "The largest are capped together",
                {"count": whole("How many"), "at_most": percent("Together at most")},
            ),
        }
        further = [self._row((*path, key), cells, title, optional=True) for key, (title, cells) in limits.items()]
        yield Section(f"Further caps{of}", further, folded=not limits.keys() & rule.keys(), when=when)

    def _schedules(self) -> Iterator[Section]:
        hint = "A review selects on one day, fixes its weights on another, and takes effect after the close of a third."
        following = [position for position, basket in enumerate(self.rules.baskets) if not basket.schedule]
        if following:
            when = None if "schedule" in self.document else (f"basket-{following[0]}-selection", BY_RULE)
            yield Section("Schedule of reviews", list(self._schedule("schedule")), hint, when=when)
        for position, basket in enumerate(self.rules.baskets):
            if basket.schedule:
                own, when = self._schedule("basket", position, "schedule"), (f"basket-{position}-selection", BY_RULE)
                yield Section(f"Schedule of the basket {basket.name}", list(own), hint, when=when)

    def _schedule(self, *path: str | int) -> Iterator[Row]:
        def months(label: str, **options: Any) -> Cell:
            choices, widget = list(enumerate(calendar.month_abbr))[1:], forms.CheckboxSelectMultiple
            return Cell(
                forms.TypedMultipleChoiceField(label=label, choices=choices, coerce=int, widget=widget, **options)
            )

        selecting = months("Months that select", help_text="Supplied constituents need none.")
        cells = {"months": selecting, "reweight_months": months("Months that only reweight")}
        yield self._row(path, cells)
        for step, title in _DAYS.items():
            starts = {"": "A day of the month"} | {
                key: f"The {name.lower()}" for key, name in _DAYS.items() if key != step
            }
            in_month = ("from", [""])
            weekdays = {"": "Calculation day"} | {each: each.title() for each in get_args(Weekday)}
            cells = {
                "from": choice("Counted from", starts),
                "nth": whole("Which one", "3 is the third, and -1 the last.", in_month),
                "weekday": choice("Kind of day", weekdays, when=in_month),
                "month_offset": whole("Months later", "-1 is the month before.", in_month),
                "days": whole("Open days later", "-5 is five days earlier."),
                "roll": choice(
                    "If it is closed", {"": "Keep it", "preceding": "The day before", "following": "The day after"}
                ),
            }
            yield self._row((*path, step), cells, title)

    def _index_choices(self) -> dict[str, str]:
        """Name the indices by position, since their codes may change in the same form."""
        own = {str(path[-1]): self._at(path).get("code", "–") for path, _ in self._places("index")}
        return own | {f"={each.code}": each.code for each in self.rules.indices[len(self.document["index"]) :]}

    def _reference(self, label: str, when: rows.When | None = None) -> Cell:
        codes = self._index_choices()
        cell = choice(label, codes, when=when, initial="0", widget=forms.Select({"data-indices": ""}))
        cell.shown = lambda code: next(key for key, each in codes.items() if each == code)
        return cell

    def _indices(self) -> Iterator[Row]:
        first = self.rules.indices_on(self.rules.baskets[0].name)[0]
        on_basket, controlled = ("type", ON_A_BASKET), ("type", ["risk_control"])
        baskets = {each.name: each.name for each in self.rules.baskets}
        for path, is_spare in self._places("index"):
            currency, taxes = text("Currency", initial=first.currency), text("Withholding tax table")
            currency.when, taxes.when = (
                on_basket,
                ("type", [*ON_A_BASKET] if self._at(path).get("tax_table") else ["net"]),
            )
            cash = text("Interest rate on cash", "Its name in the file of rates.")
            cash.when = controlled
            cells = {
                "code": text("Code", widget=forms.TextInput({"data-index": path[-1]})),
                "name": text("Name"),
                "type": choice("Type", dict(cast(Any, Index.Type.choices)), initial="price"),
                "basket": choice("Basket", baskets, when=on_basket, initial=self.rules.baskets[0].name),
                "currency": currency,
                "tax_table": taxes,
                "underlying": self._reference("Built on", ("type", ["decrement", "risk_control", "hedged"])),
                "rate": percent("Yearly decrement", ("type", ["decrement"])),
                "target": percent("Volatility target", controlled),
                "windows": rows.listing("Days of volatility", "Such as 20, 60.", _whole_numbers, controlled),
                "lag": whole("Days from measuring to acting", when=controlled),
                "cash_rate": cash,
                "base_value": rows.number("Base value", initial=1000),
                "decimals": whole("Decimals", initial=2),
                "base_date": day("Later base date"),
                "isin": text("ISIN"),
            }
            if len(self.rules.baskets) == 1:
                del cells["basket"]
            if identifiers := self._at(path).keys() & {"ric", "bloomberg"}:
                cells |= {
                    key: text(label)
                    for key, label in (("ric", "RIC"), ("bloomberg", "Bloomberg"))
                    if key in identifiers
                }
            values = {
                key: value for key, value in self._at(path).items() if (key, value) != ("base_date", self.base_date)
            }
            yield Row(path, cells, values, optional=True, adds="Add an index" * is_spare, removable=not is_spare)

    def _sub_indices(self) -> Iterator[Row]:
        for path, is_spare in self._places("sub_index"):
            if (written := self._at(path)) and "by" not in written:
                words = sentence(self.rules.sub_indices[cast(int, path[-1])]) or ""
                yield self._row(path, {}, written["code"], sentence=words, removable=True)
                continue
            cells = {
                "by": choice("One for each", self._facts(self.rules.baskets[0], written.get("by"), numbers=False)),
                "parent": self._reference("Parent"),
                "code": text("Codes begin with", "If empty, with the parent's."),
                "values": rows.listing("Only these", "If empty, every value in the data."),
                "base_date": day("Later base date"),
            }
            yield self._row(path, cells, optional=True, adds="Add sub-indices" * is_spare, removable=not is_spare)

    def _notice(self) -> Iterator[Row]:
        for kind in sorted(Notice.model_fields, key=lambda kind: not self._at(("notice", kind))):
            unit = choice("Counted in", get_args(Period.model_fields["unit"].annotation), initial="days")
            cells = {"count": whole("Length"), "unit": unit, "waivable": rows.flag("May be waived")}
            adds = "" if self._at(("notice", kind)) else in_words(kind)
            yield self._row(("notice", kind), cells, in_words(kind) * (not adds), optional=True, adds=adds)

    def _policies(self) -> Iterator[Section]:
        usual = usual_parameters(self.rules)
        for key, title in _POLICIES.items():
            found = []
            ordered = sorted((each for each in usual if each.path[0] == key), key=lambda each: len(each.path))
            for path, group in groupby(ordered, lambda each: each.path[:-1]):
                parameters = {cast(str, each.path[-1]): each for each in group}
                cells = {name: Cell(each.field(), each.to_field, each.from_field) for name, each in parameters.items()}
                found.append(Row(cast(Path, path), cells, {name: each.value for name, each in parameters.items()}))
            yield Section(title, found, folded=True)


def _whole_numbers(typed: str) -> list[int]:
    if not all(each.isdecimal() and len(each) < 5 for each in rows.items_in(typed)):
        raise forms.ValidationError("Give whole numbers, with commas between them.")
    return list(map(int, rows.items_in(typed)))
