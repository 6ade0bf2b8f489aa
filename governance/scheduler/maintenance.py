"""Announcements between reviews: of coming actions, of completed ones, and of new share counts and free floats.

An action is applied whether or not it was announced, so that the level stays right. Its announcement is therefore
published automatically on the last lawful day, or at once with the reason if the news came later.
"""

import json
from datetime import date, datetime
from functools import partial

from django.db import transaction
from django.db.models import Q

from governance.messages import alerts
from governance.messages.duties import item
from governance.models import Announcement, Enactment
from governance.proposal_types.treatments import notice_of
from governance.record import audit
from governance.scheduler.calendar_ends import last_day_ahead
from governance.wording.actions import terms_table, treatment_in_words, type_in_words
from governance.wording.tables import figure, named, names_of, percent, table
from governance.workflow.enactment import enact_changes
from governance.workflow.notice import requirements_for, requirements_on
from governance.workflow.publication import announce, compose, publish
from governance.workflow.transitions import mark_discarded
from indices.daily.details import published_detail
from indices.daily.forward_view import HORIZON, ForwardView
from indices.engine.errors import DataError
from indices.engine.market.action_types import ACTION_TYPES, ROUTINE
from indices.engine.market.actions import Action
from indices.engine.market.decisions import ActionKey
from indices.engine.market.events import IndexEvent
from indices.engine.rules.family import ONE_DAY
from indices.engine.treatments.updates import UpdateDates, update_dates, updates_for
from indices.models import CorporateAction, Ruling, Run
from indices.rulings import actions_change, actions_in

Kind, Status = Announcement.Kind, Announcement.Status


@transaction.atomic
def announce_coming_actions(view: ForwardView, now: datetime) -> None:
    """Draft a notice of each coming action, and retract the notices of actions that have changed or gone."""
    family, decided = view.family, _announced_decisions(view)
    coming = {
        topic_of(event): (day, event)
        for day, event in view.coming_events()
        if event.action.type not in ROUTINE and event.action.key not in decided
    }
    earlier = family.announcements.filter(topic__startswith="action/", effective__gt=view.head.day)
    standing = {each.topic: each for each in earlier.exclude(status=Status.DISCARDED) if not was_retracted(each)}
    for topic, outdated in standing.items():
        if topic not in coming:
            with item(topic, f"retract “{outdated}”", about=outdated):
                retract(outdated, now)
                alerts.resolve(f"suspension/{family.code}/{topic}", now=now)  # it has resumed, and will not leave
    # Clients get the next opening only once its actions are announced, so those cannot wait for a weekend to pass.
    opening = view.market.dates[view.market.row(view.head.day) + 1]
    for topic, (day, event) in coming.items():
        if topic not in standing:
            with item(topic, f"announce “{_title(event.action)}”, due on {event.action.ex_date}"):
                _draft_notice(view, topic, event, day == opening, now)
    imminent = [topic for topic, (day, _event) in coming.items() if day == opening]
    for announcement in family.announcements.filter(topic__in=imminent, status=Status.PENDING).order_by("pk"):
        with item(announcement.topic, f"publish “{announcement}”", about=announcement):
            publish_unprompted(announcement, "", now)


def _announced_decisions(view: ForwardView) -> set[ActionKey]:
    """Return the keys of the decided actions that will happen just as their own announcements said."""
    decisions = view.market.decisions
    unchanged = {*decisions.actions_given(view.market.data.actions).values()} & {*decisions.actions}
    rulings = view.family.rulings.standing().filter(kind=Ruling.Kind.ACTION, effective__gt=view.head.day)
    for enactment in Enactment.objects.filter(ruling__in=rulings) if decisions.market_rows else ():
        if enactment.announcement and was_retracted(enactment.announcement):
            unchanged.difference_update(actions_in(enactment.ruling))
    return {action.key for action in unchanged}


def was_retracted(announcement: Announcement) -> bool:
    """Return True if clients have been told that it will not happen as announced."""
    later = Q(withdraws=announcement) | Q(corrects=announcement, approved_by=None)  # a correction by staff only rewords
    return Announcement.objects.published().filter(later).exists()


def topic_of(event: IndexEvent) -> str:
    """Return the topic of an action's notice. It depends on the terms, so that new terms get a new notice."""
    return f"action/{event.action.id[:100]}/{audit.digest([event.action.hashed_columns(), event.treatment])[:24]}"


def retract(announcement: Announcement, now: datetime) -> None:
    """Publish a correction that says that the action will not happen as announced, or discard an unpublished notice."""
    words = "This will not happen as announced. Any new terms or treatment are announced separately."
    if announcement.status == Status.PUBLISHED:
        title = f"Correction: {announcement.title}"
        announce(
            family=announcement.family,
            kind=announcement.kind,
            title=title,
            summary=words,
            corrects=announcement,
            now=now,
        )
    else:
        mark_discarded(
            announcement, reason="The action has changed, or no longer concerns the family.", actor=None, now=now
        )


def _title(action: Action) -> str:
    return f"{type_in_words(action.type)}: {named(action.id)}"


def _draft_notice(view: ForwardView, topic: str, event: IndexEvent, is_imminent: bool, now: datetime) -> None:
    family, action, today = view.family, event.action, view.today
    needed = requirements_on(family, today, partial(notice_of, action))
    try:
        last_day = min([action.ex_date - ONE_DAY, *(each.last_day(action.ex_date) for each in needed)])
        cause = ""
    except DataError:
        if not is_imminent:
            raise
        # It applies at the next opening whatever happens, so a late notice is better than none.
        last_day, cause = today - ONE_DAY, "the exchange's trading days were not known in time"
    notice = f"Notice is given as required by {' and '.join(map(str, needed))}." if needed else ""
    announcement = compose(
        family=family,
        kind=Kind.CORPORATE_ACTION,
        title=_title(action),
        summary=f"The ex-date is {action.ex_date}. {treatment_in_words(event)}",
        tables=terms_table(action),
        notice=notice,
        effective=action.ex_date,
        topic=topic,
        publish_by=last_day,
        quietly=today >= last_day,
        now=now,
    )
    if action.suspended_since:
        message = (
            f"{named(action.id)} is suspended from {action.suspended_since}, and leaves on {action.ex_date} "
            f"at {'its last price' if action.price is None else figure(action.price)} unless trading resumes."
        )
        alerts.raise_alert(f"suspension/{family.code}/{topic}", message, family=family, about=announcement, now=now)
    if today >= last_day:
        publish_unprompted(announcement, cause or _arrival(view, action), now)


def _arrival(view: ForwardView, action: Action) -> str:
    row = CorporateAction.objects.filter(security__code=action.id, ex_date=action.ex_date, type=action.type).first()
    received = view.family.today(row.batch.loaded_at) if row else view.today
    how = "was confirmed" if row and row.batch.source == row.batch.Source.CONFIRMED else "reached the administrator"
    return f"the news {how} on {received}" if received == view.today else ""


def publish_unprompted(announcement: Announcement, cause: str, now: datetime) -> None:
    """Publish an action's notice without approval. If it is late, it says why, and the audit trail records that."""
    family = announcement.family
    if announcement.notice and announcement.publish_by and family.today(now) > announcement.publish_by:
        required = announcement.notice.removeprefix("Notice is given as ").rstrip(".")
        announcement.notice = (
            f"The notice is shorter than {required}, since {cause or 'it could not be announced any earlier'}. "
            "The action is applied on its ex-date all the same, so that the level stays right."
        )
        audit.record("notice.short", announcement, actor=None, now=now, reason=announcement.notice)
    if announcement.status == Status.PENDING:  # nobody has approved what staff may have written
        announcement.body = ""
        if edited := audit.history_of(announcement).filter(code="announcement.edited").first():
            announcement.title = json.loads(edited.before)["title"]
    publish(announcement=announcement, actor=None, now=now)


def confirm_actions(run: Run, now: datetime) -> None:
    """Announce what a live day's corporate actions did to each holding."""
    done = [
        each
        for each in published_detail(run, run.day).adjustments
        if each.cause == "ineligible" or (each.cause in ACTION_TYPES and each.cause not in ROUTINE)
    ]
    names = names_of(each.security for each in done)
    columns = ["Action", "Id", "Name", "Basket", "Shares before", "Shares after", "Price before", "Price after"]
    rows = [
        [type_in_words(each.cause), each.security, names[each.security], each.basket]
        + [figure(value) for value in (each.shares_before, each.shares_after, each.price_before, each.price_after)]
        for each in done
    ]
    if rows:
        announce(
            family=run.family,
            kind=Kind.CORPORATE_ACTION,
            title=f"Confirmed on {run.day}: {', '.join(dict.fromkeys(names[row[1]] or row[1] for row in rows))}",
            summary=f"These corporate actions have been applied to {run.family}.",
            tables=table("Adjustments", columns, rows),
            effective=run.day,
            now=now,
        )


@transaction.atomic
def announce_updates(view: ForwardView, now: datetime) -> None:
    """Announce and enact new share counts and free floats on their cut-off day. A missed update waits for the next."""
    market, today = view.market, view.today
    for dates in update_dates(market, today, min(today + HORIZON, last_day_ahead(view))):
        period = market.family.in_force(dates.effective).notice.period(dates.kind)
        if dates.cut_off != today or period is None:
            continue
        with item([dates.kind, dates.effective], f"update the {dates.kind.replace('_', ' ')} for {dates.effective}"):
            _update(view, dates, now)


def _update(view: ForwardView, dates: UpdateDates, now: datetime) -> None:
    family, market, today = view.family, view.market, view.today
    needed = requirements_for(family, today, dates.kind)
    if dates.effective <= view.head.day or any(each.earliest(today) > dates.effective for each in needed):
        return
    holdings = [view.state.baskets[name] for name in view.baskets(dates.effective)]
    found = {action.key: action for each in holdings for action in updates_for(market, dates, each)}
    if actions := [action for action in found.values() if action not in market.decisions.actions]:
        _announce_update(view, dates.kind, dates.effective, actions, " and ".join(map(str, needed)), now)


def _announce_update(view: ForwardView, kind: str, day: date, actions: list[Action], rule: str, now: datetime) -> None:
    subject = "Numbers of shares" if kind == "shares" else "Free floats"
    names = names_of(action.id for action in actions)
    rows = ([each.id, names[each.id], figure(each.shares) or percent(each.free_float)] for each in actions)
    announcement = announce(
        family=view.family,
        kind=Kind.UPDATE,
        title=f"{view.family}: {subject.lower()} from {day}",
        summary=f"These figures take effect after the close of {day}. The divisor keeps the level.",
        tables=table(subject, ["Id", "Name", "New figure"], rows),
        notice=f"Notice is given as required by {rule}." if rule else "",
        effective=day,
        now=now,
    )
    changes = [actions_change(Ruling.Kind.UPDATE, kind, actions)]
    enact_changes(family=view.family, changes=changes, announcement=announcement, actor=None, now=now)
