"""What a proposal's page shows, worked out as its template asks for it."""

from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property
from typing import Any

from django.db.models import QuerySet

from governance.models import AbstractProposal, Announcement, Approval, Event, Proposal, Submission
from governance.proposal_types.compositions import CompositionContent, Line, changes_in
from governance.proposal_types.impact import StudiedIndex, study_of
from governance.proposal_types.versions import RuleChange, base_version_of, proposed_rulebook
from governance.record import audit
from governance.wording.new_indices import new_basket_tables, other_differences
from governance.wording.people import person
from governance.wording.tables import TextTable, names_of
from governance.workflow import voting
from governance.workflow.notice import Requirement, announcement_deadline, ground_of, notice_requirements
from governance.workflow.tally import Tally
from governance.workflow.types import ProposalContent, ProposalType, type_of
from indices.engine.errors import Refusal
from indices.engine.rules.differences import Difference, differences
from indices.engine.rules.rulebook import Rulebook
from portal.charts import line

Status = Proposal.Status
_STAGES = {Status.DRAFT: "Draft", Status.VOTING: "Approval", Status.APPROVED: "Announcement", Status.ENACTED: "Notice"}


@dataclass
class Terms:
    """What is proposed, in a draft or in one of its submissions."""

    proposal: AbstractProposal

    @cached_property
    def content(self) -> ProposalContent:
        return type_of(self.proposal).content_model.of(self.proposal)

    @property
    def is_composition(self) -> bool:
        return isinstance(self.content, CompositionContent)

    def summary(self) -> str:
        try:
            return type_of(self.proposal).summary(self.proposal)
        except Refusal as refusal:  # an old proposal may no longer fit the family
            return str(refusal)

    def tables(self) -> list[TextTable]:
        if versions := self._versions():  # the differences have a table of their own
            return new_basket_tables(*versions)
        try:
            return type_of(self.proposal).tables(self.proposal)
        except Refusal:
            return []

    def evidence(self) -> list[TextTable]:
        return type_of(self.proposal).evidence(self.proposal)

    def differences(self) -> list[Difference] | None:
        """List what a version changes, or return None if it only adds or drops what the summary describes."""
        if (versions := self._versions()) is None:
            return None
        return other_differences(*versions) or (None if differences(*versions) else [])

    def _versions(self) -> tuple[Rulebook, Rulebook] | None:
        base = base_version_of(self.proposal) if self.proposal.kind == RuleChange.name else None
        return (base.rulebook, proposed_rulebook(self.proposal)) if base else None


@dataclass
class ProposalPage:
    proposal: Proposal
    today: date

    @property
    def kind(self) -> ProposalType:
        return type_of(self.proposal)

    @property
    def is_open(self) -> bool:
        return self.proposal.status in (Status.DRAFT, Status.VOTING, Status.APPROVED)

    @property
    def has_taken_effect(self) -> bool:
        return self.proposal.status == Status.ENACTED and (self.proposal.effective or self.today) <= self.today

    def stages(self) -> list[tuple[str, str]]:
        """List the stages as done, current or to come. A rejected, withdrawn or lapsed proposal has none."""
        status = Status.ENACTED if self.proposal.status == Status.ANNOUNCED else Status(self.proposal.status)
        if status not in _STAGES:
            return []
        reached = len(_STAGES) + 1 if self.has_taken_effect else list(_STAGES).index(status)
        skipped = {"Notice": not self.kind.dated, "Announcement": self.kind.announced_as is None}
        return [
            (stage, "done" if position < reached else "current" if position == reached else "")
            for position, stage in enumerate([*_STAGES.values(), "In effect"])
            if not skipped.get(stage)
        ]

    @cached_property
    def terms(self) -> Terms:
        return Terms(self.proposal)

    @cached_property
    def notice(self) -> list[Requirement]:
        return notice_requirements(self.proposal, self.today) if self.is_open else []

    @cached_property
    def last_day(self) -> date | None:
        submission = self.proposal.submission
        ground = ground_of(submission, pending=True) if submission else self.proposal.waiver_ground
        return announcement_deadline(self.proposal, self.today, ground) if self.is_open else None

    @cached_property
    def tally(self) -> Tally | None:
        submission = self.proposal.submission
        by_committee = submission and submission.approval == Approval.COMMITTEE
        return voting.tally_of(submission, self.today) if submission and by_committee else None

    @cached_property
    def passes_at(self) -> datetime | None:
        """When it takes effect by itself, if it is of a type that does and nobody has voted against it."""
        submission = self.proposal.submission
        return voting.passes_unopposed_at(submission, self.today) if submission else None

    @cached_property
    def yet_to_vote(self) -> list[str]:
        if self.proposal.status != Status.VOTING or self.proposal.submission is None:
            return []
        return [person(voter) for voter in voting.yet_to_vote(self.proposal.submission, self.today)]

    @cached_property
    def submissions(self) -> QuerySet[Submission]:
        submissions = self.proposal.submissions.select_related("decision", "submitted_by", "document")
        return submissions.defer("document__content").prefetch_related("votes__voter").order_by("pk")

    @cached_property
    def waivers(self) -> QuerySet[Proposal]:
        return Proposal.objects.filter(waives__proposal=self.proposal).order_by("pk")

    @cached_property
    def announcements(self) -> QuerySet[Announcement]:
        drafted = Announcement.objects.filter(submission__proposal=self.proposal).defer("tables")
        return drafted.exclude(status=Announcement.Status.DISCARDED).order_by("pk")

    def events(self) -> QuerySet[Event]:
        rows: list[Any] = [self.proposal, *self.submissions, *self.announcements]
        rows += [vote for submission in self.submissions for vote in submission.votes.all()]
        return Event.objects.filter(record__in=[audit.record_of(row) for row in rows]).order_by("number")

    @cached_property
    def review(self) -> dict[str, Any] | None:
        """Every security that a composition considered, with those that join or leave first."""
        content = self.terms.content
        if not isinstance(content, CompositionContent):
            return None
        (additions, deletions), before = changes_in(content), content.before
        lines = {security: Line(id=security, selected=False, reason="Not in the file.") for security in deletions}
        lines |= {each.id: each for each in content.lines}
        names, outcomes = names_of(lines), ["Joins", "Leaves", "Stays", "Out"]
        outcome = (
            dict.fromkeys(before, "Stays") | dict.fromkeys(additions, "Joins") | dict.fromkeys(deletions, "Leaves")
        )
        rows: list[dict[str, Any]] = [
            dict(each, name=names[each.id], outcome=outcome.get(each.id, "Out"), was=before.get(each.id))
            for each in lines.values()
        ]
        rows.sort(key=lambda row: (outcomes.index(row["outcome"]), -(row["weight"] or 0)))
        return {"rows": rows, "additions": len(additions), "deletions": len(deletions)}

    @cached_property
    def study(self) -> dict[str, Any] | None:
        """The impact study, with the names and charts that its panel shows."""
        if (study := study_of(self.proposal.submission)) is None:
            return None
        titles = dict(self.proposal.family.indices.values_list("code", "name"))
        indices = [_compared(each) | {"name": titles.get(each.code, "")} for each in study.indices if each.new]
        indices.sort(key=lambda index: index["chart"] is None)  # those that would differ come first
        names = names_of(each.id for each in study.weights)
        weights = [dict(each, name=names[each.id]) for each in study.weights]
        return dict(study, indices=indices, weights=weights, changed=any(index["chart"] for index in indices))


def _compared(index: StudiedIndex) -> dict[str, Any]:
    """Add the differences in return and volatility, and a chart if the levels differ at all."""
    old, new = index.old, index.new
    assert new is not None
    pairs = (
        {"total_return": (old.total_return, new.total_return), "volatility": (old.volatility, new.volatility)}
        if old
        else {}
    )
    gaps = {
        name: (after - before) * 100
        for name, (before, after) in pairs.items()
        if before is not None and after is not None
    }
    lines = [
        line(label, zip(series.days, series.levels, strict=True))
        for label, series in (("Present rules", old), ("Proposed rules", new))
        if series
    ]
    chart = {"lines": lines} if not old or old.levels != new.levels else None
    return dict(
        index, gaps=dict.fromkeys(("total_return", "volatility")) | gaps, chart=chart, chart_id=f"study-{index.code}"
    )
