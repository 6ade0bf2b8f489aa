"""Compares decisions with market data: a decided action may have changed, and a loaded one may need a decision."""

from datetime import datetime, timedelta

from governance.messages import alerts
from governance.messages.duties import item
from governance.models import Alert, Enactment
from governance.record import audit
from governance.scheduler.maintenance import retract, was_retracted
from governance.wording.actions import type_in_words
from governance.wording.tables import named
from indices.daily.forward_view import ForwardView
from indices.engine.market.action_types import DISCRETIONARY, ROUTINE
from indices.engine.market.actions import Action
from indices.models import Ruling
from indices.rulings import actions_in

RECENT = timedelta(days=30)
SOON = timedelta(days=7)


def follow_decided_actions(view: ForwardView, now: datetime) -> None:
    """Tell clients and staff when the action behind a decided treatment is cancelled, corrected or postponed."""
    family, decisions = view.family, view.market.decisions
    if not decisions.market_rows:
        return
    current = decisions.actions_given(view.market.data.actions)
    rulings = family.rulings.standing().filter(kind=Ruling.Kind.ACTION, effective__gt=view.head.day)
    for enactment in Enactment.objects.filter(ruling__in=rulings).select_related("ruling", "announcement"):
        (decided,), announcement = actions_in(enactment.ruling), enactment.announcement
        if decided.key not in decisions.market_rows or announcement is None:
            continue
        if (action := current.get(decided.key)) == decided or was_retracted(announcement):
            continue
        outcome = (
            f"has changed. The decided treatment applies to its new terms, from {action.ex_date}."
            if action
            else "has been cancelled, so the decision does not apply."
        )
        message = f"“{announcement}”: the action that this decision concerns {outcome}"
        with item(enactment.pk, f"correct “{announcement}”", about=announcement):
            retract(announcement, now)
            alerts.raise_alert(f"decided/{enactment.pk}", message, family=family, about=announcement, now=now)


def flag_undecided_actions(view: ForwardView, now: datetime) -> None:
    """Alert staff to each loaded action that the engine ignores because, on a live day, it needs a decision."""
    family, since = view.family, max(view.family.live_from, view.today - RECENT)
    held = {security for holdings in view.state.baskets.values() for security in holdings.shares}
    decided = {(each.id, each.type) for each in view.market.decisions.actions if each.ex_date >= since}
    ignored: dict[str, Action] = {
        f"undecided/{family.code}/{audit.digest(action.key)}": action
        for action in view.market.data.actions
        if action.type in DISCRETIONARY - ROUTINE  # scheduled updates bring in share counts and free floats
        and action.ex_date >= since
        and (
            action.id not in held and _is_overlooked(action, view) if action.type == "inclusion" else action.id in held
        )
        and (action.id, action.type) not in decided
    }
    for topic, action in ignored.items():
        message = (
            f"The loaded action “{type_in_words(action.type)}” of {named(action.id)} on {action.ex_date} is not "
            "applied: on a live day it needs a decision. Propose it from the family's page, or cancel it."
        )
        alerts.raise_alert(topic, message, family=family, about=family, recurs=True, now=now)
    alerts.resolve(f"undecided/{family.code}/", but=ignored, now=now)


def _is_overlooked(inclusion: Action, view: ForwardView) -> bool:
    """Return True if an inclusion is near, and staff have not been told that the company qualifies for one."""
    told = Alert.objects.filter(topic__startswith="newcomer/", topic__endswith=f"/{inclusion.id}")
    return inclusion.ex_date <= view.today + SOON and not told.exists()
