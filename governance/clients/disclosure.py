"""What clients may be told of the days after a close: only what is public, or has been announced."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import NamedTuple

from django.db.models import F, QuerySet

from governance.models import Announcement, Enactment, Proposal
from governance.proposal_types.compositions import ReviewContent, ScheduledReview, announced_composition
from governance.scheduler.maintenance import topic_of
from indices.daily.forward_view import ForwardView
from indices.daily.inputs import Inputs
from indices.engine.market.action_types import ROUTINE
from indices.engine.market.compositions import Composition
from indices.engine.market.events import IndexEvent
from indices.models import Family, Ruling, Run
from indices.rulings import actions_in, composition_in


class ComingAction(NamedTuple):
    day: date  # the calculation day on which it counts
    event: IndexEvent
    is_public: bool
    announcement: int | None


class ComingComposition(NamedTuple):
    composition: Composition
    is_final: bool


@dataclass(frozen=True)
class PublicForwardView(ForwardView):
    """The forward view from a live day's close. For a past day, it shows what was known until the next close."""

    following: Run | None = None

    @classmethod
    def after(cls, family: Family, day: date) -> "PublicForwardView | None":
        """Return the view from that day's close, or None for a backtested day."""
        runs = family.runs.published().filter(day__gte=day)
        head = runs.filter(day=day).order_by("-revision").first()
        following = runs.filter(day__gt=day).order_by("day", "revision").first()
        return cls(family, head, day, following) if head and (day >= family.live_from or not following) else None

    @cached_property
    def inputs(self) -> Inputs:
        return Inputs.of(self.following) if self.following else super().inputs

    def actions(self) -> list[ComingAction]:
        """List the known actions. The caller must not show one that is not public, or anything derived from it."""
        events = [(day, event, topic_of(event)) for day, event in self.coming_events()]
        published = self.family.announcements.published().filter(topic__in=[topic for *_, topic in events])
        announced = dict(published.order_by("pk").values_list("topic", "pk"))
        rulings = self._rulings().filter(kind__in=[Ruling.Kind.ACTION, Ruling.Kind.UPDATE])
        notices = dict(Enactment.objects.filter(ruling__in=rulings).values_list("ruling", "announcement"))
        # A decided action whose terms have changed since is public only through a notice of its own.
        unchanged = {*self.market.decisions.actions_given(self.market.data.actions).values()}
        decided = {
            action.key: notices.get(ruling.pk)
            for ruling in rulings
            for action in actions_in(ruling)
            if action in unchanged
        }
        return [
            ComingAction(
                day,
                event,
                event.action.type in ROUTINE or event.action.key in decided or topic in announced,
                decided.get(event.action.key) or announced.get(topic),
            )
            for day, event, topic in events
        ]

    @cached_property
    def compositions(self) -> dict[str, ComingComposition]:
        """Each basket's next announced composition."""
        day, found = self.head.day, {}
        for announcement in self._announced_reviews():
            assert announcement.submission is not None
            content, effective = ReviewContent.of(announcement.submission), announcement.submission.effective
            if effective and not content.final:
                composition = announced_composition(announcement.submission)
                found[effective, composition.basket] = ComingComposition(composition, is_final=False)
        for ruling in self._rulings().filter(kind=Ruling.Kind.COMPOSITION, effective__gt=day):
            composition = composition_in(ruling)
            if not composition.is_list:
                priced = replace(composition, fixing=min(composition.fixing, day))
                found[ruling.effective, ruling.subject] = ComingComposition(priced, composition.fixing <= day)
        return {basket: found[effective, basket] for effective, basket in sorted(found, reverse=True)}

    def _rulings(self) -> QuerySet[Ruling]:
        """The rulings still to take effect. All are public, since a ruling is stored only when it is announced."""
        return self.family.rulings.standing(self.inputs.last_ruling).filter(effective__gte=self.head.day).order_by("pk")

    def _announced_reviews(self) -> QuerySet[Announcement]:
        reviews = self.family.announcements.published().filter(
            enacts=True,
            submission__kind=ScheduledReview.name,
            submission__effective__gt=self.head.day,
            submission__proposal__status__in=[Proposal.Status.ANNOUNCED, Proposal.Status.ENACTED],
            submission__proposal__submission=F("submission"),
        )
        if self.following:
            reviews = reviews.filter(published_at__lt=self.following.finished_at)
        return reviews.select_related("submission").order_by("pk")
