from typing import cast

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.contrib.auth.models import User
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone

from governance.clients.consulting import published_consultations, respond, stage_of
from governance.clients.models import Scope
from governance.clients.redaction import Reading
from indices.engine.errors import Refusal
from portal.files.announcements import published_announcements
from portal.site.forms import ResponseForm
from portal.site.readers import access_of, require_licence


@login_required
def consultations(request: HttpRequest) -> HttpResponse:
    found = published_consultations().filter(family__in=access_of(request).families(Scope.LEVELS))
    staged = [(each, stage_of(each, timezone.now())) for each in found]
    return render(request, "site/consultations.html", {"consultations": staged})


@login_required
def consultation(request: HttpRequest, number: int) -> HttpResponse:
    found, user, now = get_object_or_404(published_consultations(), pk=number), cast(User, request.user), timezone.now()
    access = require_licence(request, found.family, Scope.LEVELS)
    question = published_announcements().get(pk=found.question_id)
    form = ResponseForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        try:
            respond(consultation=found, **form.cleaned_data, actor=user, now=now)
            messages.success(request, "Thank you. Your response has been recorded.")
            return redirect("site:consultation", number)
        except Refusal as refusal:
            form.refuse(refusal)
    context = {
        "consultation": found,
        "announcement": question,
        "reading": Reading.by(access, question),
        "stage": stage_of(found, now),
        "responses": found.responses.filter(user=user),
        "form": form,
    }
    return render(request, "site/consultation.html", context)
