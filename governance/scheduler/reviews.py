"""Opens live reviews, whether the scheduler runs the rules or staff supply the composition."""

from dataclasses import replace
from datetime import date, datetime, timedelta
from typing import Any

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Q, QuerySet, TextField
from django.db.models.fields.json import KT
from django.db.models.functions import Cast

from governance.errors import Invalid
from governance.families.carrying_over import carried_compositions, presumed_announcement
from governance.messages import alerts
from governance.messages.duties import item
from governance.models import Announcement, Proposal
from governance.proposal_types.compositions import (
    CompositionContent,
    ScheduledReview,
    Selection,
    SuppliedComposition,
    composition_tables,
    content_of_review,
    content_of_supplied,
    kinds_of_notice,
    selected_lines,
)
from governance.proposal_types.lodged_lists import MOVED_BY, list_for
from governance.record import audit
from governance.scheduler.calendar_ends import last_day_ahead
from governance.wording.findings import in_words
from governance.wording.tables import basket_named
from governance.workflow import proposals
from governance.workflow.notice import NoticeTooShort
from governance.workflow.publication import announce
from indices.checks.figures import doubts_about_review
from indices.daily.forward_view import HORIZON, ForwardView
from indices.daily.inputs import LOOK_BACK
from indices.engine.market.compositions import Composition
from indices.engine.market.suspensions import open_suspensions
from indices.engine.rules.schedule import ReviewDates, review_dates
from indices.engine.treatments.coming import conduct_review
from indices.models import Family
from indices.rulings import composition_in
from indices.store.blocks import calendars


def coming_reviews(family: Family, first: date, last: date, basket: str | None = None) -> list[ReviewDates]:
    """Return the dates of the live reviews that take effect from `first` to `last`, of one basket or of all."""
    return review_dates(family.rules(), calendars(), max(first, family.live_from), last, basket)


def open_due_reviews(view: ForwardView, now: datetime) -> None:
    """Propose each review whose selection day has been published, for each basket with a rule or a lodged list."""
    family, last = view.family, view.head.day
    if last < family.live_from + HORIZON:
        with item("carried over", "announce a composition that came with the adoption"):
            _announce_carried_over(view, now)
    for dates in coming_reviews(family, last + date.resolution, min(last + HORIZON, last_day_ahead(view))):
        for basket in view.baskets(dates.effective) if dates.selection <= last else ():
            by_rule = family.version_on(dates.effective).rulebook.basket(basket).selection != "supplied"
            own = [each for each in coming_reviews(family, dates.effective, dates.effective, basket) if each == dates]
            if not (own and (by_rule or list_for(family, basket, dates.effective))):
                continue
            branch = f"review/{family.code}/{basket}/{dates.effective}/"
            with item(
                branch, f"run the review of {basket_named(view, basket)} of {dates.effective}, so nothing changes yet"
            ):
                _open_if_needed(view, basket, own[0], branch, now)


def _open_if_needed(view: ForwardView, basket: str, dates: ReviewDates, branch: str, now: datetime) -> None:
    """Open the review unless a composition for its day is under way, or the review has had its vote.

    If a person withdraws or reopens it, staff have the rest of that day to submit another. Then it is opened again.
    """
    if carried_compositions(view.family).filter(subject=basket, effective=dates.effective).exists():
        return
    found = list(proposals_for_review(view.family, basket, dates).defer("content").order_by("pk"))
    if not any(each.status in (*Proposal.UNDER_WAY, Proposal.Status.ENACTED) for each in found):
        if own := next((each for each in reversed(found) if each.proposer_id is None), None):
            stopped = audit.history_of(own).filter(code__in=["proposal.reopened", "proposal.withdrawn"]).last()
            if stopped is None or own.status in (Proposal.Status.REJECTED, Proposal.Status.LAPSED):
                return  # it was too late, was rejected or has lapsed, and each of those has an alert of its own
            if view.family.today(stopped.time) >= view.today:
                message = (
                    f"{stopped.actor} has stopped “{own.title}”, and nothing has taken its place. "
                    "Unless a composition for its day is submitted today, the review is opened again tomorrow."
                )
                alerts.raise_alert(f"{branch}idle/{stopped.number}", message, family=view.family, about=own, now=now)
                return
        _open(view, basket, dates, now)
    alerts.resolve(branch, now=now)


def _announce_carried_over(view: ForwardView, now: datetime) -> None:
    """Tell clients of each composition that the previous administrator announced, and that came with the adoption."""
    for ruling in carried_compositions(view.family).filter(effective__gt=view.head.day):
        if not view.family.announcements.filter(topic=(topic := f"carried/{ruling.pk}")).exists():
            content = content_of_supplied(composition_in(ruling), view.constituents(ruling.subject))
            announce(
                family=view.family,
                kind=Announcement.Kind.REVIEW,
                title=f"{basket_named(view, ruling.subject)}: composition of {ruling.effective}, carried over",
                summary=f"As announced earlier, it takes effect after the close of {ruling.effective}.",
                tables=composition_tables(CompositionContent.model_validate(content)),
                effective=ruling.effective,
                topic=topic,
                now=now,
            )


def proposals_for_review(family: Family, basket: str, dates: ReviewDates) -> QuerySet[Proposal]:
    """Find the proposals for one scheduled review: the review itself, or a composition supplied for its day.

    A closure can move the scheduled day after the review has been opened, so a review of a nearby day counts too.
    """
    first, last = (str(dates.effective + timedelta(days=days)) for days in (-MOVED_BY, MOVED_BY))
    review = Q(kind=ScheduledReview.name, scheduled__gte=first, scheduled__lte=last)
    supplied = Q(kind=SuppliedComposition.name, effective=dates.effective)
    recent = Proposal.objects.filter(family=family, effective__gte=dates.selection - timedelta(days=MOVED_BY))
    keys = {key: Cast(KT(f"content__{key}"), TextField()) for key in ("basket", "scheduled")}
    return recent.alias(**keys).filter(review | supplied, Q(basket=basket))


@transaction.atomic
def _open(view: ForwardView, basket: str, dates: ReviewDates, now: datetime) -> None:
    if listed := list_for(view.family, basket, dates.effective):
        proposal = proposals.draft(**_review(view, basket, dates, listed.ids), **listed.details(), actor=None, now=now)
        proposal.authors = [listed.author]  # so that a second person has to approve it
        proposal.save()
    else:
        proposal = proposals.draft(**_review(view, basket, dates), actor=None, now=now)
    try:
        proposals.submit(proposal=proposal, actor=None, now=now)
    except NoticeTooShort as refusal:
        message = (
            f"“{proposal.title}” cannot be given its notice, so the index stays as it is. {refusal} Set a new date."
        )
        alerts.raise_alert(f"proposal/{proposal.pk}/late", message, family=view.family, about=proposal, now=now)


def _review(view: ForwardView, basket: str, dates: ReviewDates, supplied: list[str] | None = None) -> dict[str, Any]:
    """Run a review, and return the arguments of its draft. Before the fixing day its weights are provisional."""
    constituents, within = view.constituents(basket), _parents(view, basket, dates)
    priced = dates if dates.fixing <= view.head.day else replace(dates, fixing=max(dates.selection, view.head.day))
    market = view.market_from(dates.selection - LOOK_BACK)  # the checks judge a close by the months before it
    review = conduct_review(
        market,
        basket=basket,
        dates=priced,
        constituents=constituents,
        supplied=supplied,
        within=within,
    )
    # The rules can select a company that cannot be bought, which those who approve the review should know.
    suspended = open_suspensions(view.market, priced.fixing)
    review.warnings.extend(str(each) for each in suspended if each.id in review.ids)
    content = content_of_review(review, constituents, fixing=dates.fixing, scheduled=dates.effective)
    if within is not None:
        content["within"] = within
    if announced_on := presumed_announcement(view.family, dates, kinds_of_notice(Selection.model_validate(content))):
        content["announced_on"] = announced_on.isoformat()
    doubts = [in_words(each) for each in doubts_about_review(market, review)]
    return {
        "family": view.family,
        "kind": ScheduledReview.name,
        "title": f"{basket_named(view, basket)}: review of {dates.effective:%B %Y}",
        "effective": dates.effective,
        "content": content | {"doubts": doubts} if doubts else content,
    }


def _parents(view: ForwardView, basket: str, dates: ReviewDates) -> list[str] | None:
    """Return the constituents that a basket's parent will have once the review takes effect, as far as is known."""
    if (parent := view.family.version_on(dates.effective).rulebook.basket(basket).parent) is None:
        return None
    coming = {each.effective: each.ids for each in view.market.decisions.compositions if each.basket == parent}
    proposed = Proposal.objects.filter(
        family=view.family,
        kind__in=[ScheduledReview.name, SuppliedComposition.name],
        status__in=[*Proposal.UNDER_WAY, Proposal.Status.ENACTED],
        effective__gt=view.head.day,
        content__basket=parent,
    )
    for proposal in proposed.order_by("pk"):
        assert proposal.effective is not None
        first_chosen = proposal.content.get("first_chosen") or []
        coming[proposal.effective] = sorted({*first_chosen, *(line.id for line in selected_lines(proposal.content))})
    days = [day for day in coming if view.head.day < day <= dates.effective]
    return coming[max(days)] if days else list(view.constituents(parent))


@transaction.atomic
def draft_composition(
    *,
    family: Family,
    composition: Composition,
    announced_on: date | None = None,
    actor: User,
    now: datetime,
    **details: Any,
) -> Proposal:
    """Draft a supplied composition, or a review of a bare list, which the rules check and weight.

    `details` go to `proposals.draft`, whose roles and refusals apply. Also refuses a list that is not for a scheduled
    review, or that comes before the selection day is published.
    """
    view, basket = ForwardView.of(family, family.today(now)), composition.basket
    if composition.is_list:
        dates = review_of_list(family, composition)
        if dates.selection > view.head.day:
            raise Invalid(
                "file", f"The list can be checked once the close of {dates.selection} is published: lodge it."
            )
        fields = _review(view, basket, dates, composition.ids)
    else:
        fields = {
            "family": family,
            "kind": SuppliedComposition.name,
            "title": f"{basket_named(view, basket)}: composition of {composition.effective}",
            "effective": composition.effective,
            "content": content_of_supplied(composition, view.constituents(basket)),
        }
    if announced_on:
        fields["content"]["announced_on"] = announced_on.isoformat()
    return proposals.draft(**fields | details, actor=actor, now=now)


def review_of_list(family: Family, composition: Composition) -> ReviewDates:
    """Return the dates of the review that a bare list is for. Refuses a day on which none takes effect."""
    if not (scheduled := coming_reviews(family, composition.effective, composition.effective, composition.basket)):
        fault = f"A list of constituents is for a review, and none takes effect on {composition.effective}."
        raise Invalid("file", f"{fault} The family's page lists the coming reviews.")
    return scheduled[0]
