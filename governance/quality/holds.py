"""What staff can answer to a held day or a troubled market. Each is a proposal, with a reason, for a second person."""

from collections.abc import Collection, Mapping, Sequence
from datetime import date, datetime
from typing import Any

from django.contrib.auth.models import User
from django.db import transaction

from governance.models import Proposal
from governance.people.roles import Role, require_role
from governance.proposal_types import Invalid, kind_of
from governance.workflow import proposals
from indices.daily.interventions import in_effect
from indices.daily.publication_checks import open_findings, overridable
from indices.engine.errors import Refusal
from indices.models import Family, Level, Run
from indices.rulings import lock


def accept(*, run: Run, keys: Collection[str], reason: str, actor: User, now: datetime) -> Proposal:
    """`keys` name the findings as the proposer saw them. A figure that new data has replaced is accepted likewise."""
    run.refresh_from_db()
    findings = [each for each in open_findings(run) if each.key in keys]
    if len(findings) != len(set(keys)):
        raise Refusal("The findings have changed since you opened the run: look at it again.")
    content = {"findings": [each.to_json() for each in findings]}
    title = f"Accept the figures of {run.first_day}: {', '.join(each.subject or each.label for each in findings)}"
    return _propose(run.family, "acceptance", title, run.first_day, content, reason, actor, now)


def override(
    *, run: Run, figures: Mapping[tuple[str, str], float], reason: str, actor: User, now: datetime
) -> Proposal:
    """`figures` are keyed by topic and subject, such as ("close", "A") or ("fx", "USD")."""
    require_role(actor, Role.OPERATOR, to="override a figure")
    run.refresh_from_db()
    findings = [each for each in open_findings(run) if not figures.keys().isdisjoint(overridable(each))]
    if not findings:
        raise Refusal("Give a new value for at least one of the figures that hold the day.")
    content = {
        "findings": [each.to_json() for each in findings],
        "figures": [
            {"topic": topic, "subject": name, "value": float(value)} for (topic, name), value in figures.items()
        ],
    }
    if not all(abs(value) < float("inf") for value in figures.values()):
        raise Refusal("Each new value must be a number.")
    title = f"Override for {run.first_day}: {', '.join(subject for _topic, subject in figures)}"
    return _propose(run.family, "override", title, run.first_day, content, reason, actor, now)


def pause(
    *, family: Family, first: date, until: datetime | None = None, reason: str, actor: User, now: datetime
) -> Proposal:
    """A delay, or without `until` a suspension."""
    title, content = (
        f"{family}: publication {'delayed' if until else 'suspended'}",
        {"until": until and until.isoformat()},
    )
    return _propose(family, "pause", title, first, content, reason, actor, now)


def resume(*, family: Family, reason: str, actor: User, now: datetime) -> Proposal:
    content = {"rulings": [ruling.pk for ruling in in_effect(family, now)]}
    return _propose(family, "resumption", f"{family}: normal publication resumes", None, content, reason, actor, now)


def mark_indicative(*, family: Family, first: date, last: date, reason: str, actor: User, now: datetime) -> Proposal:
    content = {"last": last.isoformat()}
    return _propose(family, "indicative", f"{family}: indicative levels", first, content, reason, actor, now)


def confirm_levels(*, family: Family, last: date = date.max, reason: str, actor: User, now: datetime) -> Proposal:
    levels = Level.objects.current().filter(index__family=family, status=Level.Status.INDICATIVE, date__lte=last)
    content = {"levels": list(levels.order_by("pk").values_list("pk", flat=True))}
    return _propose(family, "confirmation", f"{family}: levels confirmed", None, content, reason, actor, now)


def declare_disruption(
    *,
    family: Family,
    first: date,
    last: date,
    exchanges: Sequence[str] = (),
    indicative: bool = False,
    reason: str,
    actor: User,
    now: datetime,
) -> Proposal:
    content = {"last": last.isoformat(), "exchanges": list(exchanges), "indicative": indicative}
    return _propose(family, "disruption", f"{family}: market disruption", first, content, reason, actor, now)


@transaction.atomic
def withdraw_overtaken(*, family: Family, now: datetime) -> None:
    """Nobody should be asked to approve what new data, or a day's publication, has overtaken."""
    lock(family)
    ours = Proposal.objects.filter(family=family, topic__regex=r"^(hold|publication)/")
    for proposal in ours.filter(status__in=Proposal.UNDER_WAY):
        try:
            kind_of(proposal).check(proposal, now)
        except Refusal as refusal:
            proposals.withdraw(proposal=proposal, reason=str(refusal), actor=None, now=now)


def _propose(
    family: Family,
    kind: str,
    title: str,
    day: date | None,
    content: dict[str, Any],
    reason: str,
    actor: User,
    now: datetime,
) -> Proposal:
    require_role(actor, Role.OPERATOR, Role.PUBLISHER, to="intervene in publication")
    if not reason.strip():
        raise Invalid("reason", "Give your reason: a second person has to judge it.")
    matter = {"title": title, "rationale": reason, "effective": day, "content": content}
    return proposals.propose(family=family, kind=kind, **matter, actor=actor, now=now)
