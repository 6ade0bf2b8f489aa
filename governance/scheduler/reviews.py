"""Live reviews: opened on their selection day, and their shares fixed on their fixing day. And what staff supply."""

from dataclasses import replace
from datetime import date, datetime, timedelta
from typing import Any

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Q

from governance.kinds import Invalid
from governance.kinds.compositions import (
    ScheduledReview,
    SuppliedComposition,
    composition_tables,
    order_for,
    review_content,
    selected_lines,
    supplied_content,
)
from governance.kinds.treatments import EarlyInclusion, action_content
from governance.messages import alerts
from governance.models import Announcement, Proposal
from governance.wording.tables import named
from governance.workflow import proposals
from governance.workflow.enactment import enact
from governance.workflow.notice import NoticeTooShort, notice_in_words
from governance.workflow.publication import announce
from governance.workflow.standing import move
from indices.daily.outlook import HORIZON, Outlook
from indices.engine.compositions import Composition, Member
from indices.engine.data.actions import Action
from indices.engine.errors import Refusal
from indices.engine.markets.suspensions import open_suspensions
from indices.engine.reviews.inclusion import early_inclusion, inclusion_candidates
from indices.engine.reviews.review import run_review
from indices.engine.rules.schedule import ReviewDates, review_dates
from indices.models import Family
from indices.store.blocks import calendars

MOVED_BY = 10  # days at most, since no two scheduled reviews are so close


def coming_reviews(family: Family, first: date, last: date) -> list[ReviewDates]:
    return review_dates(family.rules(), calendars(), max(first, family.live_from), last)


def open_due_reviews(outlook: Outlook, now: datetime) -> None:
    """Each review whose selection day has been published, for each basket that is selected by rule."""
    family, last = outlook.family, outlook.head.day
    for dates in coming_reviews(family, last + date.resolution, last + HORIZON):
        for basket in outlook.baskets(dates.effective) if dates.selection <= last else ():
            by_rule = family.version_on(dates.effective).rulebook.basket(basket).selection != "supplied"
            if not by_rule or _is_taken_up(family, basket, dates.effective):
                continue
            branch = f"review/{family.code}/{basket}/{dates.effective}/"
            try:
                _open(outlook, basket, dates, now)
                alerts.resolve(branch, now=now)
            except Refusal as refusal:
                message = (
                    f"The review of {dates.effective} has stopped, and nothing changes until it can run. {refusal}"
                )
                alerts.raise_alert(f"{branch}stopped", message, family=family, about=family, now=now)


def _is_taken_up(family: Family, basket: str, effective: date) -> bool:
    """A closure can move a review's day after it has been opened. It is still the same review, and keeps its date."""
    near = [f"composition/{basket}/{effective + timedelta(days=days)}" for days in range(-MOVED_BY, MOVED_BY + 1)]
    same = Q(topic=f"composition/{basket}/{effective}") | Q(kind=ScheduledReview.name, topic__in=near)
    return Proposal.objects.filter(same, family=family).exists()


@transaction.atomic
def _open(outlook: Outlook, basket: str, dates: ReviewDates, now: datetime) -> None:
    proposal = proposals.draft(**_review(outlook, basket, dates), actor=None, now=now)
    try:
        proposals.submit(proposal=proposal, actor=None, now=now)
    except NoticeTooShort as refusal:
        message = (
            f"“{proposal.title}” cannot be given its notice, so the index stays as it is. {refusal} Set a new date."
        )
        alerts.raise_alert(f"proposal/{proposal.pk}/late", message, family=outlook.family, about=proposal, now=now)


def _review(outlook: Outlook, basket: str, dates: ReviewDates, supplied: list[str] | None = None) -> dict[str, Any]:
    """Until the fixing day's prices are there, weights are provisional, at the selection day's."""
    members = outlook.members(basket)
    priced = dates if dates.fixing <= outlook.head.day else replace(dates, fixing=dates.selection)
    review = run_review(outlook.whole_market, basket=basket, dates=priced, members=members, supplied=supplied)
    # The rules can select a company that cannot be bought, which those who approve the review should know.
    suspended = open_suspensions(outlook.market, priced.fixing)
    review.warnings.extend(str(each) for each in suspended if each.id in review.ids)
    return {
        "family": outlook.family,
        "kind": ScheduledReview.name,
        "title": f"{_name(outlook, basket)}: review of {dates.effective:%B %Y}",
        "effective": dates.effective,
        "content": review_content(review, members, fixing=dates.fixing, scheduled=dates.effective),
    }


def fix_due_shares(outlook: Outlook, now: datetime) -> None:
    """The approved and announced members get their final shares. No choice is left, so nobody is asked."""
    for proposal in Proposal.objects.filter(family=outlook.family, status=Proposal.Status.ANNOUNCED):
        if date.fromisoformat(proposal.content["fixing"]) <= outlook.head.day:
            try:
                _fix(outlook, proposal, now)
            except NoticeTooShort:
                continue  # it lapses with the other deadlines, unless a waiver comes first
            except Refusal as refusal:
                message = f"The shares of “{proposal.title}” cannot be fixed, and it cannot take effect so. {refusal}"
                alerts.raise_alert(
                    f"proposal/{proposal.pk}/fixing", message, family=outlook.family, about=proposal, now=now
                )


@transaction.atomic
def _fix(outlook: Outlook, proposal: Proposal, now: datetime) -> None:
    submission, family = proposal.submission, outlook.family
    assert submission is not None
    assert submission.effective is not None
    notice, approved = notice_in_words(submission, outlook.today, only="weights"), submission.content
    dates = ReviewDates(*(date.fromisoformat(approved[step]) for step in ("selection", "fixing", "scheduled")))
    members = {security: Member(**member) for security, member in approved["members"].items()}
    selected = [line["id"] for line in selected_lines(approved)]
    review = run_review(
        outlook.whole_market, basket=approved["basket"], dates=dates, members=members, selected=selected
    )
    content = review_content(review, members, fixing=dates.fixing, scheduled=dates.effective)
    announcement = announce(
        family=family,
        kind=Announcement.Kind.REVIEW,
        title=f"Final shares: {submission.title}",
        summary=f"These shares take effect after the close of {submission.effective}, scaled for any split until then.",
        tables=composition_tables(content),
        notice=notice,
        effective=submission.effective,
        submission=submission,
        now=now,
    )
    orders = [order_for(content, submission.effective)]
    enact(family=family, orders=orders, submission=submission, announcement=announcement, actor=None, now=now)
    move(proposal, Proposal.Status.ENACTED, "enacted", actor=None, now=now)


@transaction.atomic
def draft_composition(
    *, family: Family, composition: Composition, actor: User, now: datetime, **details: Any
) -> Proposal:
    """Shares or weights chosen elsewhere; or a bare list, which the rules check and weight. `details` go to `draft`."""
    outlook, basket = Outlook.of(family, family.today(now)), composition.basket
    if composition.is_list:
        scheduled = coming_reviews(family, composition.effective, composition.effective)
        if not scheduled:
            raise Invalid(
                "file", f"A list of members is for a review, and none takes effect on {composition.effective}."
            )
        if scheduled[0].selection > outlook.head.day:
            raise Invalid("file", f"The list can be checked once the close of {scheduled[0].selection} is published.")
        matter = _review(outlook, basket, scheduled[0], composition.ids)
    else:
        matter = {
            "family": family,
            "kind": SuppliedComposition.name,
            "title": f"{_name(outlook, basket)}: composition of {composition.effective}",
            "effective": composition.effective,
            "content": supplied_content(composition, outlook.members(basket)),
        }
    return proposals.draft(**matter | details, actor=actor, now=now)


def draft_inclusion(
    *, family: Family, basket: str, security: str, effective: date, actor: User, now: datetime, **details: Any
) -> Proposal:
    """Its shares are set at the last published close. `details` go to `draft`."""
    outlook = Outlook.of(family, family.today(now))
    if basket not in outlook.baskets(effective):
        raise Invalid("basket", f"{family} has no basket {basket!r} on {effective}.")
    amounts, day = outlook.amounts(basket), outlook.head.day
    if security in amounts:
        raise Invalid("security", f"{security} is a member already.")
    value = sum(amounts.values())
    line = early_inclusion(outlook.whole_market, basket=basket, security=security, day=day, basket_value=value)
    action = Action(effective, security, "inclusion", line.shares, ratio=line.free_float, announced=day, basket=basket)
    return proposals.draft(
        family=family,
        kind=EarlyInclusion.name,
        title=f"{_name(outlook, basket)}: early inclusion of {named(security)}",
        effective=effective,
        content=action_content(action) | {"weight": line.weight, "reason": line.reason},
        actor=actor,
        now=now,
        **details,
    )


def flag_newcomers(outlook: Outlook, now: datetime) -> None:
    """Tells staff of a company that qualifies for early inclusion. Whether to propose it is up to them."""
    family, day = outlook.family, outlook.head.day
    for basket in outlook.baskets(day):
        if (rules := outlook.market.family.in_force(day).basket(basket)).early_inclusion:
            members, market = outlook.members(basket), outlook.market_looking_back(rules.lookback_months)
            for line in inclusion_candidates(market, basket=basket, day=day, members=members):
                message = f"{named(line.id)} qualifies for early inclusion, at about {line.weight:.1%} of the index."
                alerts.raise_alert(f"newcomer/{family.code}/{line.id}", message, family=family, about=family, now=now)


def _name(outlook: Outlook, basket: str) -> str:
    return f"{outlook.family} ({basket})" if len(outlook.state.baskets) > 1 else str(outlook.family)
