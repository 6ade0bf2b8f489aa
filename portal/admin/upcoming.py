"""What lies ahead of a family: its next close, and its reviews with their deadlines."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import cached_property

from governance.families.carrying_over import LONGEST, carried_compositions
from governance.models import Proposal
from governance.proposal_types.findings import methodology_review_due
from governance.scheduler.reviews import coming_reviews, proposals_for_review
from governance.workflow.notice import requirements_for
from indices.daily.due import due_at, next_day
from indices.engine.errors import Refusal
from indices.engine.rules.schedule import ReviewDates
from indices.models import Family, Run

AHEAD = timedelta(days=185)


@dataclass(frozen=True)
class ComingReview:
    family: Family
    dates: ReviewDates
    last_day: date  # to announce it, if constituents both join and leave
    is_late: bool
    proposals: list[Proposal]

    @property
    def is_carried_over(self) -> bool:
        is_early = self.dates.effective <= self.family.live_from + LONGEST  # which saves most families a query
        return is_early and carried_compositions(self.family).filter(effective=self.dates.effective).exists()


@dataclass
class Upcoming:
    family: Family
    now: datetime

    @cached_property
    def today(self) -> date:
        return self.family.today(self.now)

    @cached_property
    def head(self) -> Run | None:
        return Run.objects.head(self.family)

    @cached_property
    def open_run(self) -> Run | None:
        return self.family.runs.exclude(status=Run.Status.PUBLISHED).first()

    @cached_property
    def next_close(self) -> dict[str, object]:
        """The next day to close and when it is due, or why that is not known. Empty once every index has ended."""
        try:
            day = next_day(self.family)
            return {"day": day, "due": (due := due_at(self.family, day)), "is_due": due <= self.now} if day else {}
        except Refusal as refusal:
            return {"obstacle": str(refusal)}

    @cached_property
    def methodology_due(self) -> date:
        return methodology_review_due(self.family, self.today)

    @cached_property
    def reviews(self) -> list[ComingReview]:
        rules = self.family.version_on(self.today).rulebook
        needed = requirements_for(self.family, self.today, "review", "inclusion", "removal", "weights")
        try:
            coming = coming_reviews(self.family, self.today, self.today + AHEAD) if self.next_close else []
            last_days = [min([each.effective, *(need.last_day(each.effective) for need in needed)]) for each in coming]
        except Refusal:  # a calendar ends within the range; the scheduler raises the alert
            return []
        return [
            ComingReview(
                self.family,
                dates,
                last_day,
                last_day < self.today,
                [
                    proposal
                    for basket in rules.baskets
                    for proposal in proposals_for_review(self.family, basket.name, dates)
                    .defer("content")
                    .order_by("pk")
                ],
            )
            for dates, last_day in zip(coming, last_days, strict=True)
        ]
