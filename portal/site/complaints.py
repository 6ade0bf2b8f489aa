"""A client files a complaint and follows it. Every contact of the client sees it, and no other client does."""

from typing import cast

from django import forms
from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.contrib.auth.models import User
from django.contrib.auth.views import redirect_to_login
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone

from governance.clients.complaints import MAX_TEXT, add_message, file_complaint
from governance.clients.contacts import contact_of
from governance.clients.models import Complaint, ComplaintEntry
from indices.engine.errors import Refusal
from portal.site.forms import ActionForm, day_field, family_field
from portal.site.readers import for_one_reader


class MessageForm(ActionForm):
    text = forms.CharField(label="Add a message", max_length=MAX_TEXT, widget=forms.Textarea({"rows": 5}))


class ComplaintForm(ActionForm):
    family = family_field("Choose a family")
    family.required = True
    first_day, last_day = day_field("Day concerned"), day_field("Last day, if there are several")
    first_day.required = True
    first_day.help_text = "That of the level, or that on which the decision was announced or took effect."
    title = forms.CharField(label="Subject", max_length=200)
    text = forms.CharField(label="What went wrong", max_length=MAX_TEXT, widget=forms.Textarea({"rows": 8}))


@for_one_reader
def complaints(request: HttpRequest) -> HttpResponse:
    """Tell anyone how complaints are handled, and give a client's contact the form and the client's own."""
    if request.method == "POST" and not request.user.is_authenticated:
        return redirect_to_login(request.path)
    form = ComplaintForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        try:
            filed = file_complaint(**form.cleaned_data, actor=cast(User, request.user), now=timezone.now())
            messages.success(request, "Your complaint has been received.")
            return redirect("site:complaint", filed.pk)
        except Refusal as refusal:
            form.refuse(refusal)
    context = {"complaints": _own(request).order_by("-pk"), "form": form, "contact": contact_of(request.user)}
    return render(request, "site/complaints.html", context)


@login_required
def complaint(request: HttpRequest, number: int) -> HttpResponse:
    found = get_object_or_404(_own(request), pk=number)
    form = MessageForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        try:
            add_message(complaint=found, **form.cleaned_data, actor=cast(User, request.user), now=timezone.now())
            messages.success(request, "Your message has been added.")
            return redirect("site:complaint", number)
        except Refusal as refusal:
            form.refuse(refusal)
    entries = found.entries.exclude(kind=ComplaintEntry.Kind.NOTE).select_related("author")
    return render(request, "site/complaint.html", {"complaint": found, "entries": entries, "form": form})


def _own(request: HttpRequest) -> QuerySet[Complaint]:
    contact = contact_of(request.user)
    own = contact.organisation.complaints.all() if contact else Complaint.objects.none()
    return own.select_related("family").prefetch_related("entries")
