"""The answers that staff can give to a held day or a disrupted market. Each is a proposal for a second person."""

from collections.abc import Collection, Mapping, Sequence
from datetime import date, datetime

from django.contrib.auth.models import User
from django.db import transaction

from governance.errors import Invalid
from governance.models import Proposal
from governance.proposal_types.holds import Acceptance, AcceptanceContent, NewFigure, Override, OverrideContent
from governance.proposal_types.interventions import (
    Confirmation,
    ConfirmationContent,
    Disruption,
    DisruptionContent,
    Indicative,
    IndicativeContent,
    Intervention,
    Pause,
    PauseContent,
    Resumption,
    ResumptionContent,
)
from governance.roles import Role, require_role
from governance.workflow import proposals
from governance.workflow.types import ProposalContent, ProposalType, type_names, type_of
from indices.daily.interventions import in_effect
from indices.daily.publication_checks import open_findings, overridable
from indices.engine.errors import Refusal
from indices.models import Family, Level, Run
from indices.rulings import lock


def accept(*, run: Run, keys: Collection[str], reason: str, actor: User, now: datetime) -> Proposal:
    """Propose to publish a held day with the findings named by `keys` as they are.

    Operators and publishers may call it. Refuses if the findings have changed since the proposer saw them.
    """
    run.refresh_from_db()
    findings = [each for each in open_findings(run) if each.key in keys]
    if len(findings) != len(set(keys)):
        raise Refusal("The findings have changed since you opened the run: look at it again.")
    content = AcceptanceContent(findings=findings)
    title = f"Accept the figures of {run.first_day}: {', '.join(each.subject or each.label for each in findings)}"
    return _propose(run.family, Acceptance, title, run.first_day, content, reason, actor, now)


def override(
    *, run: Run, figures: Mapping[tuple[str, str], float], reason: str, actor: User, now: datetime
) -> Proposal:
    """Propose new values for held figures, keyed by topic and subject, such as ("close", "A") or ("fx", "USD").

    Only an operator may call it. Refuses a figure that does not hold the day, and an impossible value.
    """
    require_role(actor, Role.OPERATOR, to="override a figure")
    run.refresh_from_db()
    findings = [each for each in open_findings(run) if not figures.keys().isdisjoint(overridable(each))]
    if not findings:
        raise Refusal("Give a new value for at least one of the figures that hold the day.")
    values = [NewFigure(topic=topic, subject=subject, value=value) for (topic, subject), value in figures.items()]
    content = OverrideContent(findings=findings, figures=values)
    if not all(abs(value) < float("inf") for value in figures.values()):
        raise Refusal("Each new value must be a number.")
    title = f"Override for {run.first_day}: {', '.join(subject for _topic, subject in figures)}"
    return _propose(run.family, Override, title, run.first_day, content, reason, actor, now)


def pause(
    *, family: Family, first: date, until: datetime | None = None, reason: str, actor: User, now: datetime
) -> Proposal:
    """Propose to delay publication, or without `until` to suspend it.

    Operators and publishers may call it. Refuses a day that is published, and a delay that would end before it is due.
    """
    title, content = f"{family}: publication {'delayed' if until else 'suspended'}", PauseContent(until=until)
    return _propose(family, Pause, title, first, content, reason, actor, now)


def resume(*, family: Family, reason: str, actor: User, now: datetime) -> Proposal:
    """Propose to end every delay, suspension, disruption and indicative period.

    Operators and publishers may call it. Refuses if there is none.
    """
    content = ResumptionContent(rulings=[ruling.pk for ruling in in_effect(family, now)])
    return _propose(family, Resumption, f"{family}: normal publication resumes", None, content, reason, actor, now)


def mark_indicative(*, family: Family, first: date, last: date, reason: str, actor: User, now: datetime) -> Proposal:
    """Propose to mark the levels of some days as indicative.

    Operators and publishers may call it. Refuses backtested days, and a period of more than 31 days.
    """
    content = IndicativeContent(last=last)
    return _propose(family, Indicative, f"{family}: indicative levels", first, content, reason, actor, now)


def confirm_levels(*, family: Family, last: date = date.max, reason: str, actor: User, now: datetime) -> Proposal:
    """Propose to make the indicative levels up to `last` official.

    Operators and publishers may call it. Refuses if there are none, or an open correction may change them.
    """
    levels = Level.objects.current().filter(index__family=family, status=Level.Status.INDICATIVE, date__lte=last)
    content = ConfirmationContent(levels=list(levels.order_by("pk").values_list("pk", flat=True)))
    return _propose(family, Confirmation, f"{family}: levels confirmed", None, content, reason, actor, now)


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
    """Propose to use last prices for the closes that are missing on some days.

    Operators and publishers may call it. Refuses published days, a period of more than 31 days, and an unknown
    exchange.
    """
    content = DisruptionContent(last=last, exchanges=list(exchanges), indicative=indicative)
    return _propose(family, Disruption, f"{family}: market disruption", first, content, reason, actor, now)


@transaction.atomic
def withdraw_overtaken(*, family: Family, now: datetime) -> None:
    """Withdraw the answers that new data or a day's publication has made invalid, so that nobody votes on them."""
    lock(family)
    ours = Proposal.objects.filter(family=family, kind__in=type_names(Acceptance, Intervention))
    for proposal in ours.filter(status__in=Proposal.UNDER_WAY):
        try:
            type_of(proposal).check(proposal, now)
        except Refusal as refusal:
            proposals.withdraw(proposal=proposal, reason=str(refusal), actor=None, now=now)


def _propose(
    family: Family,
    proposal_type: type[ProposalType],
    title: str,
    day: date | None,
    content: ProposalContent,
    reason: str,
    actor: User,
    now: datetime,
) -> Proposal:
    require_role(actor, Role.OPERATOR, Role.PUBLISHER, to="intervene in publication")
    if not reason.strip():
        raise Invalid("reason", "Give your reason: a second person has to judge it.")
    fields = {"title": title, "rationale": reason, "effective": day, "content": content.to_json()}
    return proposals.propose(family=family, kind=proposal_type.name, **fields, actor=actor, now=now)
