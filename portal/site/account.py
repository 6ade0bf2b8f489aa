"""A person's own page: licences, keys, and the announcements that they get by e-mail."""

from typing import cast

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.contrib.auth.models import User
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from governance.clients.contacts import choose_mail
from governance.clients.keys import create_key, keys_of, revoke_key
from governance.clients.models import Contact
from indices.engine.errors import Refusal
from portal.site.forms import KeyForm, MailForm
from portal.site.readers import access_of


@never_cache
@login_required
def account(request: HttpRequest) -> HttpResponse:
    user, access, now, secret = cast(User, request.user), access_of(request), timezone.now(), ""
    contact = Contact.objects.filter(user=user).select_related("organisation").first()
    chosen = {"families": contact.mail_families.all(), "kinds": contact.mail_kinds} if contact else {}
    key_form = KeyForm(request.POST if "create_key" in request.POST else None)
    mail_form = MailForm(request.POST if "choose_mail" in request.POST else None, initial=chosen)
    try:
        if key_form.is_valid():
            # The key is shown in this response only: a redirect would have to keep it in a cookie or the session.
            secret, key_form = create_key(user=user, **key_form.cleaned_data, actor=user, now=now), KeyForm()
        elif contact and mail_form.is_valid():
            choose_mail(contact=contact, **mail_form.cleaned_data, now=now)
            messages.success(request, "Your choice of announcements is saved.")
            return redirect("site:account")
    except Refusal as refusal:
        (key_form if key_form.is_bound else mail_form).refuse(refusal)
    context = {
        "contact": contact,
        "licences": [(licence, licence.standing(access.today)) for licence in access.licences],
        "keys": keys_of(user),
        "secret": secret,
        "key_form": key_form,
        "mail_form": mail_form,
    }
    return render(request, "site/account.html", context)


@require_POST
@login_required
def revoke(request: HttpRequest, number: int) -> HttpResponse:
    user = cast(User, request.user)
    key = get_object_or_404(keys_of(user), pk=number)
    revoke_key(key=key, actor=user, now=timezone.now())
    messages.success(request, f"The key “{key.name}” is revoked.")
    return redirect("site:account")
