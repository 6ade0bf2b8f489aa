"""Fixes the final shares of an announced review, with the close of its fixing day."""

from contextlib import suppress
from datetime import datetime

from django.db import transaction

from governance.messages.duties import item
from governance.models import Announcement, Proposal
from governance.proposal_types.compositions import (
    ReviewContent,
    change_for,
    composition_tables,
    content_of_review,
    selected_lines,
)
from governance.workflow.enactment import enact_changes
from governance.workflow.notice import NoticeTooShort, notice_in_words
from governance.workflow.publication import announce
from governance.workflow.transitions import set_status
from indices.daily.forward_view import ForwardView
from indices.engine.rules.schedule import ReviewDates
from indices.engine.treatments.coming import conduct_review


def fix_due_shares(view: ForwardView, now: datetime) -> None:
    """Fix and announce the final shares of approved reviews. This involves no choice, so it needs no approval."""
    for proposal in Proposal.objects.filter(family=view.family, status=Proposal.Status.ANNOUNCED):
        with item(proposal.pk, f"fix the shares of “{proposal.title}”, so it cannot take effect", about=proposal):
            if ReviewContent.of(proposal).fixing <= view.head.day:
                with suppress(NoticeTooShort):  # it lapses with the other deadlines, unless a waiver comes first
                    _fix(view, proposal, now)


@transaction.atomic
def _fix(view: ForwardView, proposal: Proposal, now: datetime) -> None:
    submission, family = proposal.submission, view.family
    assert submission is not None
    assert submission.effective is not None
    notice, approved = notice_in_words(submission, view.today, only="weights"), ReviewContent.of(submission)
    dates = ReviewDates(approved.selection, approved.fixing, approved.scheduled, approved.month)
    constituents = {security: figures for security, figures in approved.before.items() if figures}
    selected = approved.first_chosen or [line.id for line in selected_lines(approved)]
    review = conduct_review(
        view.market_from(dates.selection),
        basket=approved.basket,
        dates=dates,
        constituents=constituents,
        selected=selected,
        within=approved.within,
    )
    fixed = content_of_review(review, constituents, fixing=dates.fixing, scheduled=dates.effective)
    content = ReviewContent.model_validate(fixed)
    announcement = announce(
        family=family,
        kind=Announcement.Kind.REVIEW,
        title=f"Final shares: {submission.title}",
        summary=f"These shares take effect after the close of {submission.effective}, "
        "adjusted for any corporate action until then.",
        tables=composition_tables(content),
        notice=notice,
        effective=submission.effective,
        submission=submission,
        now=now,
    )
    changes = [change_for(content, submission.effective)]
    enact_changes(family=family, changes=changes, submission=submission, announcement=announcement, actor=None, now=now)
    set_status(proposal, Proposal.Status.ENACTED, "enacted", actor=None, now=now)
