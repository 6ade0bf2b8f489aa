"""The text of a benchmark statement: the parts that staff write, and those that are drawn from the rulebook."""

from collections.abc import Iterator
from itertools import groupby

from governance.models import Approval
from governance.models.json_model import JsonModel
from governance.workflow.types import ProposalContent
from indices.engine.rules.baskets import Basket, Weighting
from indices.engine.rules.definitions import BasketIndex, Decrement, Hedged, Index, SubIndex
from indices.engine.rules.rulebook import Rulebook
from indices.engine.rules.schedule import Schedule

# What no rulebook file says, by its key in the content.
WRITTEN = {
    "market": "The market that is measured",
    "limitations": "When the measurement may become unreliable",
    "sources": "Sources of input data",
    "esg": "Environmental, social and governance factors",
}
_TERMS = [
    "A constituent is a security in an index, and a basket is the constituents with their numbers of shares.",
    "A level is the market value of the basket divided by a divisor, which is adjusted so that a review or a corporate "
    "action does not move the level.",
    "A price index leaves out ordinary dividends. A gross return index reinvests them in full, and a net return index "
    "after withholding tax.",
    "Free float is the part of a company's shares that is available to investors.",
    "A restatement replaces a published level with a corrected one.",
]
_FACTS = {"mic": "exchange", "reit": "REIT status"}
_WEIGHTS = {
    "equal": "equally",
    "market_cap": "by market capitalisation",
    "free_float_market_cap": "by free-float market capitalisation",
}


class Section(JsonModel):
    title: str
    paragraphs: list[str]


class StatementContent(ProposalContent):
    version: str  # the label of the rulebook's version that it describes
    indices: list[str]  # those that had not ended
    market: str
    limitations: str
    sources: str
    esg: str
    drawn: list[Section] = []  # stored, so that a later release cannot reword what was approved

    @property
    def sections(self) -> list[Section]:
        written = (Section(title=title, paragraphs=_paragraphs(getattr(self, key))) for key, title in WRITTEN.items())
        return [*written, *self.drawn]


def first_words(rules: Rulebook) -> dict[str, str]:
    """Return the texts that the form for a family's first statement begins with."""
    limitations = (
        "The indices rest on the closing prices of listed securities. They may become unreliable if trading is "
        "suspended or thin, if an exchange closes unexpectedly, if a source of data fails, or if few securities meet "
        "the rules."
    )
    return {"market": rules.description, "limitations": limitations}


def drawn_from(rules: Rulebook, codes: list[str]) -> list[Section]:
    """Describe these indices of a version of the rulebook."""
    parts = {
        "The indices": _indices([index for index in rules.indices if index.code in codes]),
        "Key terms": _TERMS,
        "Selection and weights": _method(rules),
        "Input data and its checks": _checks(rules),
        "Judgement and discretion": _discretion(rules),
        "Errors and restatements": _errors(rules),
        "Changes and cessation": _changes(rules),
    }
    return [Section(title=title, paragraphs=list(paragraphs)) for title, paragraphs in parts.items()]


def _indices(indices: list[Index]) -> Iterator[str]:
    """Describe each index, but in one paragraph the sub-indices that differ only in the value of a fact."""
    yield from (_index(index) for index in indices if not isinstance(index, SubIndex))
    parts = (index for index in indices if isinstance(index, SubIndex))
    for _, group in groupby(parts, lambda each: (each.parent, each.by or each.code, each.where, _base(each))):
        yield _sub_indices(list(group))


def _sub_indices(alike: list[SubIndex]) -> str:
    first, codes = alike[0], ", ".join(each.code for each in alike)
    tests = [f"belong to its {first.by}"] if first.by else []
    tests += [f"pass a filter on {', '.join(sorted(first.where.facts()))}"] if first.where else []
    kind, each = ("are sub-indices", "Each") if alike[1:] else ("is a sub-index", "It")
    return (
        f"{codes} {kind} of {first.parent}. {each} holds those of its parent's constituents that "
        f"{' and '.join(tests).replace('_', ' ')}, at the same shares, and keeps its level while it has none. "
        f"{_base(first)}"
    )


def _base(index: Index) -> str:
    return f"Its base is {index.base_value:,.12g} on {index.base_date}."


def _index(index: Index) -> str:
    if isinstance(index, BasketIndex):
        kind = f"a {index.type if index.type == 'price' else f'{index.type} return'} index in {index.currency}"
    elif isinstance(index, Decrement):
        kind = f"{index.underlying} less {_percent(index.rate)} a year"
    elif isinstance(index, Hedged):
        kind = f"{index.underlying} with its foreign currencies sold one month forward"
    else:
        kind = f"{index.underlying} mixed with cash, aiming at a volatility of {_percent(index.target)}"
    names = ", ".join(filter(None, [index.name, index.isin and f"ISIN {index.isin}"]))
    return f"{index.code}{names and f' ({names})'} is {kind}. {_base(index)}"


def _method(rules: Rulebook) -> Iterator[str]:
    for basket in rules.baskets:
        yield f"The basket “{basket.name}”{_cited(basket.clause)} {_selection(basket)}."
        for schedule in rules.schedules(basket.name):
            yield _reviews(schedule)
    yield f"Version {rules.version} of the rulebook, which is public, has every rule and threshold."


def _reviews(schedule: Schedule) -> str:
    def often(months: list[int]) -> str:
        return {1: "once", 2: "twice"}.get(len(months), f"{len(months)} times")

    more = f", and only their weights {often(schedule.reweight_months)} more" if schedule.reweight_months else ""
    return f"Its constituents are reviewed {often(schedule.months)} a year{more}{_cited(schedule.clause)}."


def _selection(basket: Basket) -> str:
    if basket.weighting is None:
        return "is supplied as a list, and not selected by rule"
    screens = [*basket.universe, *basket.screens]
    facts = dict.fromkeys(_FACTS.get(fact, fact) for screen in screens for fact in sorted(screen.facts()))
    pool = f"constituents of the basket “{basket.parent}”" if basket.parent else "listed securities"
    chosen = f"the {pool} that pass its screens on {', '.join(facts).replace('_', ' ')}" if facts else f"all the {pool}"
    if ranking := basket.ranking:
        chosen = f"up to {ranking.count} constituents, ranked by {ranking.by.replace('_', ' ')}, from {chosen}"
    return f"takes {chosen}. They are weighted {_weights(basket.weighting).replace('_', ' ')}"


def _weights(weighting: Weighting) -> str:
    words = f"by {weighting.by}" if weighting.by else _WEIGHTS[weighting.method]
    if cap := weighting.cap or weighting.concentration:
        words += f", and capped at {_percent(cap.at_most)} for each {weighting.limits_per or 'constituent'}"
        if weighting.cap and weighting.cap.trigger:
            words += f" if any would pass {_percent(weighting.cap.trigger)}"
    limits = (weighting.large_weights, weighting.largest, weighting.parent, weighting.group_cap)
    is_limited = any(limits) or weighting.concentration or weighting.liquidity_cap
    return words + (". The rulebook sets further limits on the weights" if is_limited else "")


def _checks(rules: Rulebook) -> Iterator[str]:
    checks, publication = rules.checks, rules.publication
    days = "every weekday" if rules.calendar == "weekdays" else f"every trading day of {rules.calendar}"
    later = f", {_counted(publication.weekdays_later, 'weekday')} later" if publication.weekdays_later else ""
    yield (
        f"Levels are calculated for {days} from closing prices, exchange rates and corporate actions. They are due at "
        f"{publication.at:%H:%M} {publication.timezone} time{later}{_cited(publication.clause)}."
    )
    yield (
        "A constituent without a close keeps its last price. Among other checks, a day is held before publication if "
        f"more than {_percent(checks.missing_weight)} of the weight has no close, if a price moves by more than "
        f"{_percent(checks.move)}, or if an exchange rate moves by more than {_percent(checks.fx_move)}."
    )
    if any(isinstance(index, Hedged) for index in rules.indices):
        yield "A hedged index also takes one-month forward rates."
    if rules.governance.confirm_data:
        yield "Data that changes constituents or terms is confirmed by a second member of staff."


def _discretion(rules: Rulebook) -> Iterator[str]:
    governance = rules.governance
    approver = Approval(governance.review_approval)
    yield f"The committee that oversees the family is the {governance.committee}{_cited(governance.clause)}."
    if rules.schedules():
        approval = "needs no approval" if approver == Approval.NONE else f"is approved by {approver.label.lower()}"
        yield f"The result of a scheduled review {approval}."
    yield (
        "Staff may accept or replace a held figure, delay publication, or mark levels as indicative. Each needs the "
        "approval of a second member of staff."
    )
    yield "The committee decides a case that the rules do not cover. Nobody approves their own proposal."
    yield "Every such decision is recorded with its reasons, so that it can be examined afterwards."


def _errors(rules: Rulebook) -> Iterator[str]:
    policy = rules.corrections
    month_ends = ", unless it touches a month-end level" if policy.keep_month_ends else ""
    yield (
        f"The policy is to restate an error above {policy.threshold_bp:g} basis points that is found within "
        f"{_counted(policy.window_days, 'business day')}{month_ends}{_cited(policy.clause)}."
    )
    if not policy.restate_cancelled_prices:
        yield "The policy is not to restate for prices that an exchange cancels."
    yield "A restatement is decided by the committee and announced. The earlier levels are kept."


def _changes(rules: Rulebook) -> Iterator[str]:
    yield f"The methodology is reviewed every {_counted(rules.governance.methodology_review_months, 'month')}."
    for what, period in (
        ("A change of the rules", rules.notice.rule_change),
        ("The end of an index", rules.notice.termination),
    ):
        notice = ". The rulebook sets no notice for it"
        if period:
            notice = f" {period} ahead{', after users are consulted' if period.consultation else ''}"
            notice += (
                f"{_cited(period.clause)}{'. That notice can be waived' if period.waivable or period.urgent else ''}"
            )
        yield f"{what} is approved by the committee and announced{notice}."
    yield (
        "Events, including some beyond the administrator's control, may make it necessary to change or end an index. "
        "That may affect the contracts, instruments and funds that refer to it."
    )


def _paragraphs(text: str) -> list[str]:
    return [line.strip() for line in text.splitlines() if line.strip()]


def _cited(clause: str) -> str:
    return f" (clause {clause})" if clause else ""


def _counted(count: int, unit: str) -> str:
    return f"{count} {unit}{'' if count == 1 else 's'}"


def _percent(fraction: float) -> str:
    return f"{fraction * 100:g}%"
