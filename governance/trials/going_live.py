"""How a trial ends: it is adopted, at once or after a parallel run, or it is put to a committee as a launch."""

from datetime import date, datetime

import tomlkit
from django.contrib.auth.models import User
from django.db import transaction

from governance.families.adoption import adopt
from governance.messages import outbox
from governance.models import Proposal, Trial
from governance.proposal_types.versions import Launch, version_content
from governance.record import audit
from governance.roles import NotAllowed, Role, holders_of
from governance.trials.editing import lock_trial, try_draft
from governance.trials.parallel import compared_days
from governance.trials.report import Report
from governance.workflow import proposals
from indices.engine.errors import Refusal
from indices.engine.market.compositions import supplied_compositions
from indices.locks import advisory_lock
from indices.models import Batch, Family

APPROVERS = (Role.OPERATOR, Role.PUBLISHER)


def has_passed(trial: Trial) -> bool:
    # A parallel run is calculated again with each batch, and its last report stands meanwhile.
    is_renewing = trial.parallel_from and trial.status in Trial.BUSY and trial.report and not trial.report.get("error")
    return trial.status == Trial.Status.DONE or bool(is_renewing)


def needs_second_person(trial: Trial) -> bool:
    """Return True for a trial that runs in parallel or takes over official levels, since funds already depend on it."""
    report = trial.report or {}
    return bool(trial.parallel_from or report.get("gaps") or report.get("notes"))


def may_approve(trial: Trial, user: User) -> bool:
    return trial.asked_by_id is not None and user.pk not in trial.authors and not user.is_superuser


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
    trial.asked_by, trial.authors = actor, sorted({*trial.authors, actor.pk})
    trial.save()
    audit.record("trial.going_live_asked", trial, actor=actor, now=now)
    body = f"{actor} asks that it goes live.\n\n{outbox.admin_address(audit.record_of(trial))}"
    others = holders_of(*APPROVERS).exclude(pk__in=trial.authors).exclude(is_superuser=True)
    outbox.queue(to=others, subject=f"To approve: {trial}", body=body, now=now)


@transaction.atomic
def go_live(*, trial: Trial, edition: int, reason: str = "", actor: User, now: datetime) -> Family:
    """Adopt the trial's family.

    An operator may call it, unless the trial `needs_second_person`. Then it takes an operator or a publisher who has
    been asked and has not worked on it. Refuses a trial whose backtest has not passed, and whatever `adopt` refuses.
    """
    advisory_lock("batches")  # first, as the adoption takes it
    lock_trial(trial, actor, *APPROVERS, edition=edition)
    _check_backtested(trial)
    if not needs_second_person(trial):
        lock_trial(trial, actor)
    elif not may_approve(trial, actor):
        raise NotAllowed("An operator asks to go live, and a second person who has not worked on the trial approves.")
    if Batch.objects.filter(kind="official", pk__gt=trial.last_batch).exists():
        raise Refusal("Official levels have been loaded since the backtest: run it again, and look at the gaps.")
    family = adopt(
        texts=[("The rulebook", text) for text in [*trial.earlier, trial.text]],
        compositions=trial.composition_table,
        announced_on=trial.announced_on,
        actor=trial.asked_by if needs_second_person(trial) else actor,
        now=now,
    )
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


def _check_backtested(trial: Trial) -> None:
    if not has_passed(trial):
        raise Refusal("Its backtest must first run to the end.")
