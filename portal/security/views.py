"""The second step of signing in, and its first-time set-up."""

from base64 import b32encode
from textwrap import wrap
from typing import Any

import django_otp
import segno
from django import forms
from django.contrib.auth.decorators import login_required
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render, resolve_url
from django.utils import timezone
from django.utils.http import url_has_allowed_host_and_scheme
from django.views.decorators.cache import never_cache

from governance.people import second_factor
from indices.engine.errors import Refusal


class CodeForm(forms.Form):
    code = forms.CharField(max_length=40, widget=forms.TextInput({"autocomplete": "one-time-code", "autofocus": True}))


@never_cache
@login_required
def second_step(request: HttpRequest) -> HttpResponse:
    """Set up the authenticator app, ask for its code, or renew the recovery codes. Refuse all but staff."""
    user: Any = request.user
    if not user.is_staff:
        raise PermissionDenied
    now, posted, onward = timezone.now(), request.method == "POST", _onward(request)
    if user.is_verified():
        codes = second_factor.new_recovery_codes(user=user, now=now) if posted else []
        return _recovery_codes(request, codes, onward)

    form, is_set_up = CodeForm(request.POST if posted else None, label_suffix=""), second_factor.is_set_up(user)
    try:
        if form.is_valid() and is_set_up:
            _sign_in(request, second_factor.verify(user=user, code=form.cleaned_data["code"], now=now))
            return redirect(onward)
        if form.is_valid():
            device, codes = second_factor.confirm_set_up(user=user, code=form.cleaned_data["code"], now=now)
            _sign_in(request, device)
            return _recovery_codes(request, codes, onward)
    except Refusal as refusal:
        form.add_error("code", str(refusal))
    if is_set_up:
        return render(request, "security/code.html", {"form": form})
    device = second_factor.begin_set_up(user=user)
    picture = segno.make(device.config_url).svg_data_uri(scale=4, light="white")
    secret = " ".join(wrap(b32encode(device.bin_key).decode(), 4))
    return render(request, "security/set_up.html", {"form": form, "picture": picture, "secret": secret})


def _sign_in(request: HttpRequest, device: Any) -> None:
    request.session.cycle_key()
    django_otp.login(request, device)


def _recovery_codes(request: HttpRequest, codes: list[str], onward: str) -> HttpResponse:
    user: Any = request.user
    context = {"codes": codes, "left": second_factor.recovery_codes_left(user), "onward": onward}
    return render(request, "security/recovery_codes.html", context)


def _onward(request: HttpRequest) -> str:
    asked = request.GET.get("next", "")
    is_ours = asked.startswith("/") and url_has_allowed_host_and_scheme(asked, None)
    return asked if is_ours else resolve_url("admin:index")
