"""Tells staff of a coming review that will not do live what a backtest does."""

from datetime import date, datetime

from governance.messages import alerts
from governance.messages.duties import item
from governance.models import Proposal
from governance.proposal_types.compositions import ReviewContent, ScheduledReview, SuppliedComposition, selected_lines
from governance.scheduler.calendar_ends import last_day_ahead
from governance.scheduler.reviews import coming_reviews
from indices.daily.forward_view import HORIZON, ForwardView
from indices.engine.rules.live_schedule import known_too_late


def warn_of_reviews(view: ForwardView, now: datetime) -> None:
    """Raise an alert for each such review, and resolve those whose cause has gone."""
    _warn_of_late_steps(view, now)
    _warn_of_late_parents(view, now)


def _warn_of_late_steps(view: ForwardView, now: datetime) -> None:
    """An adoption accepts a schedule that cannot run live. The alert of a review that was missed stays open."""
    family, last = view.family, view.head.day
    decided = {(each.basket, each.effective) for each in view.market.decisions.compositions}
    branch, topics = f"unworkable/{family.code}/", []
    for day in sorted({each.effective for each in coming_reviews(family, last + date.resolution, _reach(view))}):
        rules = family.version_on(day).rulebook
        for basket in (name for name in view.baskets(day) if rules.basket(name).selection != "supplied"):
            for dates in coming_reviews(family, day, day, basket) if (basket, day) not in decided else ():
                if obstacle := known_too_late(rules, view.calendars, basket, dates):
                    message = f"{obstacle.words} Until then, supply its composition, or the index stays as it is."
                    topics.append(f"{branch}{day}/{basket}")
                    alerts.raise_alert(topics[-1], message, family=family, about=family, recurs=True, now=now)
    missed = family.alerts.filter(topic__startswith=branch, topic__lt=f"{branch}{last + date.resolution}")
    alerts.resolve(branch, but=[*topics, *missed.values_list("topic", flat=True)], now=now)


def _reach(view: ForwardView) -> date:
    return min(view.head.day + HORIZON, last_day_ahead(view))


def _warn_of_late_parents(view: ForwardView, now: datetime) -> None:
    """A drawn basket's review has selected without a composition that was supplied for its parent afterwards."""
    family, branch, topics = view.family, f"parent/{view.family.code}/", []
    counting = Proposal.objects.filter(family=family, status__in=[*Proposal.UNDER_WAY, Proposal.Status.ENACTED])
    for review in counting.filter(kind=ScheduledReview.name, effective__gt=view.head.day):
        with item(review.pk, f"compare “{review.title}” with its parent basket", about=review):
            content = ReviewContent.of(review)
            if content.within is None:
                continue
            supplied = counting.filter(
                kind=SuppliedComposition.name,
                content__basket=family.version_on(content.scheduled).rulebook.basket(content.basket).parent,
                effective__gt=content.selection,
                effective__lte=review.effective,
            )
            latest = supplied.order_by("effective", "pk").last()
            if latest and (unseen := {line.id for line in selected_lines(latest.content)} ^ set(content.within)):
                message = (
                    f"“{review.title}” selected among other constituents than its parent will have under "
                    f"“{latest.title}”: they differ in {', '.join(sorted(unseen))}. It takes none of the parent's "
                    "newcomers and loses what the parent drops, unless you supply a composition in its place."
                )
                topics.append(f"{branch}{review.pk}/{latest.pk}")
                alerts.raise_alert(topics[-1], message, family=family, about=review, recurs=True, now=now)
    alerts.resolve(branch, but=topics, now=now)
