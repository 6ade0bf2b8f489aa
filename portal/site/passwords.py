"""Choosing a password: from an invitation or a reset, or when signed in."""

from typing import Any

from django.contrib import messages
from django.contrib.auth.views import PasswordChangeView, PasswordResetConfirmView
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse_lazy
from django.utils import timezone
from django.views.generic import FormView

from governance.clients.contacts import request_reset
from governance.record import audit
from portal.site.forms import ResetForm


def reset_password(request: HttpRequest) -> HttpResponse:
    form = ResetForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        request_reset(email=form.cleaned_data["email"], now=timezone.now())
        messages.success(request, "If a client's account has that address, a link is on its way to it.")
        return redirect("site:sign_in")
    return render(request, "site/reset_password.html", {"form": form})


class AuditedPasswordView(FormView):
    @transaction.atomic
    def form_valid(self, form: Any) -> HttpResponse:
        response = super().form_valid(form)
        audit.record("account.password_set", form.user, actor=form.user, now=timezone.now())
        messages.success(self.request, "Your password is set.")
        return response


class SetPassword(AuditedPasswordView, PasswordResetConfirmView):
    template_name = "site/set_password.html"
    success_url = reverse_lazy("site:sign_in")


class ChangePassword(AuditedPasswordView, PasswordChangeView):
    template_name = "site/set_password.html"
    success_url = reverse_lazy("site:account")
    extra_context = {"validlink": True}
