import re
from collections.abc import Callable
from typing import Any, ClassVar

from django import forms
from django.contrib import admin, messages
from django.contrib.auth.models import User
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.template.defaultfilters import pluralize
from django.utils import timezone

from governance.models import Announcement
from governance.record import audit
from governance.roles import Role
from governance.workflow import announcements
from governance.workflow.inbox import awaiting_approval_of
from governance.workflow.notice import announcement_deadline, ground_of, notice_in_words
from governance.workflow.publication import check_withdrawable
from indices.engine.errors import Refusal
from portal.admin.proposals.proposing import date_field
from portal.admin.records import RecordAdmin
from portal.admin.steps import Step, reason_field
from portal.templatetags.portal import badge, person

Status = Announcement.Status
UNPUBLISHED = (Status.PENDING, Status.EMBARGOED)
DRAFTED = "The draft is saved. A publisher who did not write or edit it must approve it."


def text_field(label: str = "Text", **options: Any) -> forms.CharField:
    hint = "You can use Markdown: **bold**, - lists, [links](https://…) and tables."
    widget = forms.Textarea({"rows": 10})
    return forms.CharField(label=label, max_length=50_000, widget=widget, help_text=hint, **options)


def announcement_preview(announcement: Announcement) -> dict[str, Any]:
    """Return the context for a preview. An unpublished announcement shows the notice that it would give today."""
    preview: dict[str, Any] = {"announcement": announcement, "last_day": announcement.publish_by}
    if announcement.status in UNPUBLISHED and announcement.enacts and (submission := announcement.submission):
        today = announcement.family.today(timezone.now())
        preview["last_day"] = announcement_deadline(submission, today, ground_of(submission, pending=True))
        try:
            announcement.notice = notice_in_words(submission, today)
        except Refusal as refusal:
            preview["obstacle"] = str(refusal)
    return preview


class WriteAnnouncement(Step):
    """Drafts an announcement from a family's page."""

    route = "write-announcement"
    label, submit, done = "Write an announcement", "Save the draft", DRAFTED
    explanation = "Use this for news that changes no rule or composition. A decision drafts its own announcement."
    roles = announcements.WRITERS
    title = forms.CharField(max_length=300)
    kind = forms.ChoiceField(choices=Announcement.Kind.choices, initial=Announcement.Kind.GENERAL)
    effective = date_field("Day that it concerns", required=False, help_text="Optional.")
    body = text_field()

    def perform(self) -> Announcement:
        return announcements.write(family=self.subject, **self.cleaned_data, actor=self.actor, now=self.now)


class Approve(Step):
    route = "approve"
    label, submit = "Approve", "Approve and publish"
    explanation = "You approve exactly these words. Once published, they can be corrected or withdrawn, never edited."
    roles = (Role.PUBLISHER,)
    template = "admin/governance/approve.html"
    digest = forms.CharField(widget=forms.HiddenInput)
    embargo_until = forms.DateTimeField(
        label="Embargo until (UTC)",
        required=False,
        help_text="Leave it empty to publish now. Notice runs from the publication, not from your approval.",
    )

    @classmethod
    def offered(cls, user: User, announcement: Announcement) -> bool:
        return announcement.status in UNPUBLISHED and user.pk not in announcement.authors

    def prepare(self) -> None:
        self.initial, self.preview = (
            {"digest": announcements.digest_of(self.subject)},
            announcement_preview(self.subject),
        )

    def clean_embargo_until(self) -> Any:
        if until := self.cleaned_data["embargo_until"]:
            date_field().run_validators(until.date())
        return until

    def perform(self) -> None:
        announcements.approve(announcement=self.subject, **self.cleaned_data, actor=self.actor, now=self.now)
        embargoed = self.cleaned_data["embargo_until"]
        self.done = "It will be published when its embargo ends." if embargoed else "It is published."  # type: ignore[misc]

    def refuse(self, refusal: Refusal) -> None:
        """Show the refusal with the current text, so that a second attempt approves the text that is on the page."""
        super().refuse(refusal)
        self.data = {**self.request.POST.dict(), "digest": announcements.digest_of(self.subject)}


class _Digests(forms.MultipleChoiceField):
    """Takes any announcement's number and digest, so that the service can say what has changed since it was read."""

    def valid_value(self, value: str) -> bool:
        return bool(re.fullmatch(r"[0-9]{1,15}:[0-9a-f]{64}", value))


class ApproveSeveral(Step):
    route = "approve-several"
    label, submit = "Approve several", "Approve and publish those that are ticked"
    explanation = (
        "You approve exactly these words, and they are published at once. For an embargo, approve one by itself."
    )
    roles = (Role.PUBLISHER,)
    template = "admin/governance/approve_several.html"
    read = _Digests(error_messages={"required": "Tick at least one announcement."})

    def waiting(self) -> list[tuple[str, dict[str, Any]]]:
        """Return each announcement's preview, with the value of its box. The most urgent come first."""
        waiting = sorted(awaiting_approval_of(self.actor), key=lambda each: each.publish_by or self.now.date())
        return [(f"{each.pk}:{announcements.digest_of(each)}", announcement_preview(each)) for each in waiting]

    def perform(self) -> HttpResponse:
        read = {int(number): digest for number, digest in (each.split(":") for each in self.cleaned_data["read"])}
        digests = {each: read[each.pk] for each in Announcement.objects.filter(pk__in=read)}
        refused = announcements.approve_several(digests=digests, actor=self.actor, now=self.now)
        if published := len(digests) - len(refused):
            messages.success(self.request, f"{published} announcement{pluralize(published, ' is,s are')} published.")
        for announcement, refusal in refused.items():
            messages.error(self.request, f"“{announcement}” has not been approved. {refusal}")
        return redirect(self.request.path if refused else "admin:index")


class AnnouncementStep(Step):
    roles = announcements.WRITERS
    service: ClassVar[Callable[..., Any]]

    def perform(self) -> Announcement | None:
        return self.service(announcement=self.subject, **self.cleaned_data, actor=self.actor, now=self.now)


class Edit(AnnouncementStep):
    route = "edit"
    label, submit, done = "Edit", "Save the draft", DRAFTED
    explanation = "Whoever edits it cannot approve it. Text that comes from a decision or an action cannot be edited."
    service = staticmethod(announcements.edit)
    title = forms.CharField(max_length=300)
    body = text_field(required=False)

    @classmethod
    def offered(cls, user: User, announcement: Announcement) -> bool:
        return announcement.status in UNPUBLISHED

    def prepare(self) -> None:
        self.initial = {"title": self.subject.title, "body": self.subject.body}


class Discard(AnnouncementStep):
    route = "discard"
    label, done = "Discard", "It is discarded, and no client will see it."
    service = staticmethod(announcements.discard)
    reason = reason_field()

    @classmethod
    def offered(cls, user: User, announcement: Announcement) -> bool:
        return announcement.status in UNPUBLISHED and not (announcement.submission_id or announcement.publish_by)


class Correct(AnnouncementStep):
    route = "correct"
    label, submit, done = "Correct", "Save the draft", DRAFTED
    explanation = "This drafts another announcement, which corrects the text. The calculation does not change."
    service = staticmethod(announcements.correct)
    body = text_field("The correction")

    @classmethod
    def offered(cls, user: User, announcement: Announcement) -> bool:
        return announcement.status == Status.PUBLISHED


class Withdraw(AnnouncementStep):
    route = "withdraw"
    label, submit, done = "Withdraw", "Save the draft", DRAFTED
    explanation = "This drafts another announcement. Once that is published, what this one announced does not happen."
    service = staticmethod(announcements.withdraw)
    body = text_field("Why it is withdrawn")

    @classmethod
    def offered(cls, user: User, announcement: Announcement) -> bool:
        withdrawn = announcement.withdrawals.exclude(status=Status.DISCARDED)
        if announcement.status != Status.PUBLISHED or withdrawn.exists():
            return False
        try:
            check_withdrawable(announcement, timezone.now())
        except Refusal:
            return False
        return True


@admin.register(Announcement)
class AnnouncementAdmin(RecordAdmin):
    menu = ("Governance", 20, "campaign")
    about = "Clients see only what is published. To write one yourself, go to its family's page."
    empty = "No announcements so far. Decisions, reviews and corporate actions draft their own."
    list_steps = (ApproveSeveral,)
    steps = (Approve, Edit, Discard, Correct, Withdraw)
    page_template = "admin/governance/announcement.html"
    facts = ("status", "family", "kind", "drafted_at", "approved_by", "embargo_until", "published_at")
    list_display = ("title", "family", "kind", "effective", "published_at", "standing")
    list_filter = ("status", "family", "kind")
    list_select_related = ("family",)
    search_fields = ("title", "summary", "body")
    ordering = ("-pk",)

    @admin.display(description="Status", ordering="status")
    def standing(self, announcement: Announcement) -> str:
        return badge(announcement.status, announcement.get_status_display())

    def get_queryset(self, request: HttpRequest) -> QuerySet[Announcement]:
        return super().get_queryset(request).defer("tables")

    def list_links(self, request: HttpRequest) -> list[tuple[str, str]]:
        return [("Awaiting approval", self.address("changelist", status__exact=Status.PENDING))]

    def page_context(self, request: HttpRequest, announcement: Announcement) -> dict[str, Any]:
        later = (announcement.corrections.all() | announcement.withdrawals.all()).exclude(status=Status.DISCARDED)
        return {
            "preview": announcement_preview(announcement),
            "authors": [person(author) for author in User.objects.filter(pk__in=announcement.authors)],
            "later": later.order_by("pk"),
            "events": audit.history_of(announcement),
        }
