"""How a trial ends: it is adopted, at once or after a parallel run, or it is put to a committee as a launch."""

from datetime import date, datetime

import tomlkit
from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import QuerySet

from governance.families.adoption import adopt
from governance.families.taking_over import take_over_official_levels
from governance.messages import outbox
from governance.models import Proposal, Trial
from governance.proposal_types.versions import Launch, version_content
from governance.record import audit
from governance.roles import NotAllowed, Role, holders_of
from governance.trials.editing import check_codes_are_free, lock_trial, try_draft
from governance.trials.parallel import compared_days
from governance.trials.report import Report
from governance.workflow import proposals
from indices.engine.errors import Refusal
from indices.engine.market.compositions import supplied_compositions
from indices.engine.rules.live_schedule import why_not_live
from indices.locks import advisory_lock
from indices.models import Batch, Family
from indices.store.blocks import calendars, last_batch

APPROVERS = (Role.OPERATOR, Role.PUBLISHER)


def needs_second_person(trial: Trial) -> bool:
    """Return True for an index that exists already, on which funds depend.

    That is one with official levels, a parallel run or an announced review, and any for which approval has been asked.
    """
    report = trial.report or {}
    return any([report.get("gaps"), report.get("notes"), trial.parallel_from, trial.announced_on, trial.asked_by_id])


def approvers_of(trial: Trial) -> QuerySet[User]:
    """Return the operators and publishers who have neither worked on the trial nor loaded official levels during it."""
    loaded = Batch.objects.filter(kind="official", loaded_at__gte=trial.started_at, loaded_by__isnull=False)
    others = holders_of(*APPROVERS).exclude(pk__in=trial.authors).exclude(pk__in=loaded.values("loaded_by"))
    return others.exclude(is_superuser=True)


def may_approve(trial: Trial, user: User) -> bool:
    return trial.asked_by_id is not None and approvers_of(trial).filter(pk=user.pk).exists()


@transaction.atomic
def start_parallel_run(*, trial: Trial, actor: User, now: datetime) -> None:
    """Calculate each live day from today on, in private. Only an operator may call it, once the backtest has passed."""
    lock_trial(trial, actor)
    _check_backtested(trial)
    if trial.parallel_from:
        raise Refusal(f"It has been running in parallel since {trial.parallel_from}.")
    trial.parallel_from, trial.status = trial.rulebook.publication.local_date(now), Trial.Status.QUEUED
    trial.authors = sorted({*trial.authors, actor.pk})
    trial.save()
    audit.record("trial.parallel_run_started", trial, actor=actor, now=now)


@transaction.atomic
def ask_to_go_live(*, trial: Trial, edition: int, actor: User, now: datetime) -> None:
    """Ask a second person to approve going live. Only an operator may call it, once the backtest has passed."""
    lock_trial(trial, actor, edition=edition)
    _check_backtested(trial)
    _check_schedule(trial, now)
    trial.asked_by, trial.authors = actor, sorted({*trial.authors, actor.pk})
    trial.save()
    audit.record("trial.going_live_asked", trial, actor=actor, now=now)
    body = f"{actor} asks that it goes live.\n\n{outbox.admin_address(audit.record_of(trial))}"
    outbox.queue(to=approvers_of(trial), subject=f"To approve: {trial}", body=body, now=now)


@transaction.atomic
def send_back(*, trial: Trial, reason: str, actor: User, now: datetime) -> None:
    """Decline or withdraw the request to go live, and tell whoever asked. A parallel run goes on.

    An operator or a publisher may call it. Refuses a trial for which nobody has asked.
    """
    lock_trial(trial, actor, *APPROVERS)
    if (asker := trial.asked_by) is None:
        raise Refusal("Nobody is asking that it goes live.")
    trial.asked_by = None
    trial.save()
    audit.record("trial.sent_back", trial, actor=actor, now=now, reason=reason)
    body = f"{actor} has sent it back: {reason}\n\n{outbox.admin_address(audit.record_of(trial))}"
    outbox.queue(to=[asker], subject=f"Not going live yet: {trial}", body=body, now=now)


@transaction.atomic
def go_live(
    *, trial: Trial, edition: int, batch: int | None = None, reason: str = "", actor: User, now: datetime
) -> Family:
    """Adopt the trial's family, with its official levels. `batch` is the last in the backtest that the actor looked at.

    An operator may call it, unless the trial `needs_second_person`. Then it takes one of `approvers_of`, once asked.
    Refuses a trial whose backtest has not passed or has not seen all the data, a schedule that cannot run live, and
    whatever `adopt` refuses.
    """
    advisory_lock("batches")  # first, as the adoption takes it
    lock_trial(trial, actor, *APPROVERS, edition=edition)
    _check_backtested(trial)
    _check_schedule(trial, now)
    if not needs_second_person(trial):
        lock_trial(trial, actor)
    elif not may_approve(trial, actor):
        raise NotAllowed("An operator asks to go live, and a second person who has not worked on the trial approves.")
    if trial.last_batch < last_batch() or batch not in (None, trial.last_batch):
        raise Refusal("Data has been loaded since the backtest that you saw: look at a new one before it goes live.")
    check_codes_are_free(trial)
    family = adopt(
        texts=[("The rulebook", text) for text in [*trial.earlier, trial.text]],
        compositions=trial.composition_table,
        announced_on=trial.announced_on,
        actor=trial.asked_by or actor,
        now=now,
    )
    take_over_official_levels(family=family, now=now)
    trial.status, trial.family, report = Trial.Status.ADOPTED, family, Report.model_validate(trial.report)
    trial.save()
    gaps = [each.gap_bp for each in compared_days(trial, report) if each.gap_bp is not None]
    seen: dict[str, float] = {
        "trial": trial.pk,
        "parallel_days": len(trial.parallel_days),
        "gaps_open": sum(each.opens for each in report.gaps),
    }
    seen |= {"widest_parallel_gap_bp": max(gaps, key=abs)} if gaps else {}
    for row in (trial, family):
        audit.record("trial.went_live", row, family=family, actor=actor, now=now, reason=reason, after=seen)
    return family


@transaction.atomic
def propose_launch(
    *, trial: Trial, edition: int, family: Family, effective: date, rationale: str, actor: User, now: datetime
) -> Proposal:
    """Draft the launch of the trial's rulebook, for the committee of `family`. The trial then follows that draft.

    Only an operator may call it. Refuses a trial whose backtest has not passed, an index that exists already, and
    whatever a launch refuses.
    """
    lock_trial(trial, actor, edition=edition)
    _check_backtested(trial)
    if needs_second_person(trial) or trial.earlier:
        raise Refusal("A launch is for a new index. One that has a past of its own is adopted.")
    document = tomlkit.parse(trial.text)
    document["effective_from"] = effective
    past = supplied_compositions(trial.composition_table, trial.rules)
    trial.proposal = proposals.draft(
        family=family,
        kind=Launch.name,
        title=f"Launch of {trial.name}",
        rationale=rationale,
        effective=effective,
        content=version_content(text=tomlkit.dumps(document), base=None, compositions=past),
        actor=actor,
        now=now,
    )
    trial.save()
    try_draft(proposal=trial.proposal, now=now)
    return trial.proposal


def _check_schedule(trial: Trial, now: datetime) -> None:
    if causes := why_not_live(trial.rulebook, calendars(), trial.rulebook.publication.local_date(now)):
        raise Refusal(causes[0])


def _check_backtested(trial: Trial) -> None:
    if trial.status != Trial.Status.DONE:
        raise Refusal("Its backtest must first run to the end.")
