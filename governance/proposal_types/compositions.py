"""A basket's next composition: selected by its rules, or supplied.

Content of both: `basket`; `fixing`; `lines`, each a security with `selected`, `weight`, `shares`, `free_float` and
`reason`; and `members`, the weight and free float of each member before. A review adds `selection`, `scheduled` (the
effective day by the schedule), `final` (whether its shares are those of the fixing day), `turnover`, `binding` and
`warnings`.
"""

from dataclasses import asdict
from datetime import date, datetime
from typing import Any

import numpy as np
from django.contrib.auth.models import User

from governance.messages import alerts
from governance.models import Announcement, Approval, Matter, Submission
from governance.proposal_types.base import Invalid, Kind, periods_of
from governance.wording.tables import TextTable, figure, names_of, percent, table
from indices.engine.market.compositions import Composition, stated
from indices.engine.reviews.review import Review
from indices.engine.rules.notice import Period
from indices.engine.rules.rulebook import Rulebook
from indices.engine.state import Constituent
from indices.rulings import PendingChange, composition_change
from indices.store.blocks import calendars

Content = dict[str, Any]


def review_content(review: Review, members: dict[str, Constituent], *, fixing: date, scheduled: date) -> Content:
    return {
        "basket": review.basket,
        "selection": review.dates.selection.isoformat(),
        "fixing": fixing.isoformat(),
        "scheduled": scheduled.isoformat(),
        "final": review.dates.fixing == fixing,
        "lines": [asdict(line) for line in review.lines],
        "members": {security: asdict(member) for security, member in members.items()},
        "turnover": review.turnover,
        "binding": review.binding,
        "warnings": review.warnings,
    }


def supplied_content(composition: Composition, members: dict[str, Constituent]) -> Content:
    figures = zip(composition.ids, composition.weights, composition.shares, composition.free_floats, strict=True)
    lines = [
        {"id": security, "selected": True, "reason": "Supplied."}
        | {"weight": stated(weight), "shares": stated(shares), "free_float": stated(free_float)}
        for security, weight, shares, free_float in figures
    ]
    before = {security: asdict(member) for security, member in members.items()}
    return {"basket": composition.basket, "fixing": composition.fixing.isoformat(), "lines": lines, "members": before}


def selected_lines(content: Content) -> list[Content]:
    return [line for line in content["lines"] if line["selected"]]


def changes_in(content: Content) -> tuple[list[str], list[str]]:
    """The additions and the deletions."""
    selected = {line["id"] for line in selected_lines(content)}
    return sorted(selected - content["members"].keys()), sorted(content["members"].keys() - selected)


def order_for(content: Content, effective: date) -> PendingChange:
    lines = selected_lines(content)
    shares, weights, floats = (
        np.array([line[key] for line in lines], float) for key in ("shares", "weight", "free_float")
    )
    fixing, ids = date.fromisoformat(content["fixing"]), [line["id"] for line in lines]
    return composition_change(Composition(content["basket"], effective, fixing, ids, shares, weights, floats))


def composition_tables(content: Content) -> list[TextTable]:
    additions, deletions = changes_in(content)
    lines, final = selected_lines(content), content.get("final", True)
    names = names_of([*deletions, *(line["id"] for line in lines)])
    weights = (
        [line["id"], names[line["id"]], percent(line["weight"]), percent(line["free_float"]), figure(line["shares"])]
        for line in lines
    )
    title = f"Composition, as fixed on {content['fixing']}" if final else "Composition, with provisional weights"
    return [
        *table("Additions", ["Id", "Name"], ([each, names[each]] for each in additions)),
        *table("Deletions", ["Id", "Name"], ([each, names[each]] for each in deletions)),
        *table(title, ["Id", "Name", "Weight", "Free float", "Shares"], weights),
    ]


class SuppliedComposition(Kind):
    name, label = "composition", "Supplied composition"
    announced_as = Announcement.Kind.REVIEW

    def topic(self, matter: Matter) -> str:
        return f"composition/{matter.content['basket']}/{matter.content.get('scheduled', matter.effective)}"

    def approval(self, matter: Matter, rules: Rulebook) -> str:
        """People chose it, so someone else must approve it; the committee, if it sets a selection rule aside."""
        assert matter.effective is not None
        by_rule = matter.family.version_on(matter.effective).rulebook.basket(matter.content["basket"]).selection
        lenient = by_rule == "supplied" and rules.governance.review_approval != Approval.COMMITTEE
        return Approval.STAFF if lenient else Approval.COMMITTEE

    def periods(self, matter: Matter, rules: Rulebook) -> list[tuple[str, Period | None, str | None]]:
        additions, deletions = changes_in(matter.content)
        needed = {"review": True, "inclusion": additions, "removal": deletions, "weights": True}
        return periods_of(rules, *(kind for kind, applies in needed.items() if applies))

    def check(self, matter: Matter, now: datetime) -> None:
        content, effective = matter.content, matter.effective
        assert effective is not None
        rules = matter.family.version_on(effective).rulebook
        rules.basket(content["basket"])
        if not calendars().get(rules.calendar).is_open(effective):
            raise Invalid("effective", f"{effective} is not a calculation day.")
        if effective < date.fromisoformat(content["fixing"]):
            raise Invalid("effective", f"It cannot take effect before its fixing day, {content['fixing']}.")
        lines = selected_lines(content)
        if not lines or any(line["shares"] is None and line["weight"] is None for line in lines):
            raise Invalid("file", "A supplied composition needs shares or a weight for each of its members.")

    def summary(self, matter: Matter) -> str:
        content = matter.content
        additions, deletions = changes_in(content)
        codes = matter.family.indices.filter(basket=content["basket"]).values_list("code", flat=True)
        summary = (
            f"After the close of {matter.effective}, {', '.join(codes)} will have {len(selected_lines(content))} "
            f"members: {len(additions)} in, {len(deletions)} out."
        )
        if not content.get("final", True):
            summary += f" The final weights and shares will be fixed at the prices of {content['fixing']}."
        return summary

    def tables(self, matter: Matter) -> list[TextTable]:
        return composition_tables(matter.content)

    def changes(self, matter: Matter) -> list[PendingChange]:
        assert matter.effective is not None
        return [order_for(matter.content, matter.effective)]

    def on_rejection(self, submission: Submission, actor: User | None, now: datetime) -> None:
        message = (
            f"“{submission.title}” was rejected, so the index stays as it is unless another composition is approved."
        )
        topic = f"proposal/{submission.proposal_id}/rejected"
        alerts.raise_alert(topic, message, family=submission.family, about=submission.proposal, now=now)


class ScheduledReview(SuppliedComposition):
    name, label = "review", "Review"

    def approval(self, matter: Matter, rules: Rulebook) -> str:
        """What the scheduler opens goes where the rulebook says. A list or a new date takes a second person too."""
        approval = rules.governance.review_approval
        return Approval.STAFF if matter.authors and approval == Approval.NONE else approval

    def enact(
        self, submission: Submission, announcement: Announcement | None, actor: User | None, now: datetime
    ) -> bool:
        return submission.content["final"] and super().enact(submission, announcement, actor, now)
