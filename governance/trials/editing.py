"""Starting, changing and discarding a trial."""

from datetime import date, datetime

import pandas as pd
from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Q

from governance.errors import Invalid
from governance.families.identity import check_identifiers, family_with_code
from governance.models import Proposal, Trial
from governance.proposal_types.versions import Launch, VersionContent
from governance.record import audit
from governance.roles import Role, require_role
from governance.workflow.proposals import PROPOSERS
from indices.engine.errors import Refusal
from indices.engine.market.compositions import supplied_compositions
from indices.engine.rules.rulebook import parse_rulebook
from indices.locks import advisory_lock
from indices.store.keys import records_of

Status = Trial.Status


class Overtaken(Refusal):
    """The trial is no longer as the user saw it."""


@transaction.atomic
def start_trial(
    *,
    texts: list[tuple[str, str]],
    compositions: pd.DataFrame | None = None,
    announced_on: date | None = None,
    run: bool = True,
    actor: User,
    now: datetime,
) -> Trial:
    """Begin a trial of a new family. `texts` has the name and the text of each version.

    Only an operator may call it. Refuses an invalid rulebook, and a code that a family or another trial has.
    """
    require_role(actor, Role.OPERATOR, to="try a rulebook")
    advisory_lock("trials")
    *earlier, text = (
        text for name, text in sorted(texts, key=lambda each: parse_rulebook(each[1], each[0]).effective_from)
    )
    trial = Trial(text=text, earlier=earlier, announced_on=announced_on, started_at=now)
    trial.compositions = [] if compositions is None else records_of(compositions)
    _save(trial, "trial.started", run=run, actor=actor, now=now)
    return trial


@transaction.atomic
def edit_trial(*, trial: Trial, edition: int, text: str, run: bool = True, actor: User, now: datetime) -> None:
    """Replace the rulebook, which then has no earlier versions. A parallel run begins anew.

    Only an operator may call it. Refuses what `start_trial` refuses, and an `edition` that is not the latest.
    """
    lock_trial(trial, actor, edition=edition)
    if text != trial.text:
        trial.text, trial.earlier = text, []
        vars(trial).pop("rulebook", None)
        _begin_anew(trial, now)
    _save(trial, "trial.edited", run=run, actor=actor, now=now)


@transaction.atomic
def give_compositions(
    *,
    trial: Trial,
    edition: int,
    compositions: pd.DataFrame | None,
    announced_on: date | None,
    actor: User,
    now: datetime,
) -> None:
    """Replace the trial's compositions, and run it again. A parallel run begins anew if its past has changed.

    Only an operator may call it. Refuses an unknown basket, and an `edition` that is not the latest.
    """
    lock_trial(trial, actor, edition=edition)
    behind = _behind_the_parallel_days(trial)
    trial.compositions, trial.announced_on = [] if compositions is None else records_of(compositions), announced_on
    supplied_compositions(trial.composition_table, trial.rules)
    trial.asked_by = None
    if not trial.parallel_days or _behind_the_parallel_days(trial) != behind:
        _begin_anew(trial, now)
    _save(trial, "trial.edited", run=True, actor=actor, now=now)


def run_again(*, trial: Trial, actor: User) -> None:
    """Queue the backtest for the data as it now is. Whoever may work on a proposal may call it."""
    require_role(actor, *PROPOSERS, to="run a trial")
    Trial.objects.filter(pk=trial.pk, status__in=[Status.DRAFT, Status.DONE, Status.FAILED]).update(
        status=Status.QUEUED, progress=0
    )


@transaction.atomic
def discard_trial(*, trial: Trial, actor: User, now: datetime) -> None:
    """Delete a trial, which frees its codes. Only an operator may call it. Refuses one that has gone on."""
    lock_trial(trial, actor)
    audit.record("trial.discarded", trial, actor=actor, now=now)
    trial.delete()


@transaction.atomic
def try_draft(*, proposal: Proposal, now: datetime) -> Trial:
    """Queue the backtest of a drafted rule change or launch, in place of any earlier one."""
    trial = Trial.objects.filter(proposal=proposal).first() or Trial(proposal=proposal, started_at=now, edition=0)
    trial.name, trial.text, trial.edition = proposal.title[:260], VersionContent.of(proposal).text, trial.edition + 1
    trial.status, trial.progress, trial.attempts, trial.report = Status.QUEUED, 0, 0, None
    trial.save()
    return trial


def lock_trial(trial: Trial, actor: User, *roles: Role, edition: int | None = None) -> None:
    """Require a role, by default operator, and bring the trial up to date. Refuses one that is no longer open."""
    require_role(actor, *(roles or [Role.OPERATOR]), to="work on a trial")
    advisory_lock("trials")
    try:
        trial.refresh_from_db(from_queryset=Trial.objects.select_for_update())  # a worker may be storing its report
    except Trial.DoesNotExist:
        raise Refusal("This trial has been discarded.") from None
    vars(trial).pop("rulebook", None)
    if not trial.is_open:
        raise Refusal(
            "This trial belongs to a proposal: edit that." if trial.proposal_id else "This trial has been adopted."
        )
    if edition not in (None, trial.edition):
        raise Overtaken("Someone has changed the trial since you opened it: look at it again.")


def open_trials() -> list[Trial]:
    """Return the trials that hold their codes: those still to be decided, also as a launch."""
    launching = Q(proposal__kind=Launch.name, proposal__status__in=[Proposal.Status.DRAFT, *Proposal.UNDER_WAY])
    return list(Trial.objects.filter(Q(proposal=None) | launching).exclude(status=Status.ADOPTED).only("text", "name"))


def check_codes_are_free(trial: Trial) -> None:
    """Refuse a code that a family, another trial or a proposed launch has."""
    rules, codes = trial.rules.versions[-1], {index.code.casefold() for index in trial.rulebook.indices}
    if running := family_with_code(rules.family):
        raise Invalid("family", f"The portal already runs {running.code}: a change to it goes to its committee.")
    check_identifiers(rules)
    for other in (each for each in open_trials() if each.pk != trial.pk):
        if other.rulebook.family.casefold() == rules.family.casefold():
            raise Invalid("family", f"The code {rules.family} is taken by “{other}”: choose another, or give that up.")
        for code in (index.code for index in other.rulebook.indices if index.code.casefold() in codes):
            raise Refusal(f"The code {code} is taken by “{other}”: choose another, or give that up.")


def _behind_the_parallel_days(trial: Trial) -> set[frozenset[tuple[str, object]]]:
    """Return the rows of the compositions on which the noted days were calculated."""
    last = trial.parallel_days[-1]["day"] if trial.parallel_days else ""
    return {frozenset(row.items()) for row in trial.compositions if row["date"] < last}


def _begin_anew(trial: Trial, now: datetime) -> None:
    trial.report, trial.parallel_days, trial.due_at, trial.asked_by = None, [], None, None
    trial.parallel_from = trial.parallel_from and trial.rulebook.publication.local_date(now)


def _save(trial: Trial, event: str, *, run: bool, actor: User, now: datetime) -> None:
    check_codes_are_free(trial)
    trial.name, trial.authors = trial.rulebook.name, sorted({*trial.authors, actor.pk})
    trial.edition += bool(trial.pk)
    trial.status, trial.progress, trial.attempts = Status.QUEUED if run or trial.parallel_from else Status.DRAFT, 0, 0
    trial.save()
    audit.record(event, trial, actor=actor, now=now, after={"rulebook": audit.digest(trial.text)})
