"""Every role against every page and step of the admin. A route without an entry fails."""

from datetime import date

from django.contrib import admin
from django.db import transaction
from django.template.response import TemplateResponse
from django.urls import reverse

from tests.admin.client_routes import CLIENT_ROUTES, OPERATORS, PAGES, PROPOSERS, PUBLISHERS, STAFF, SUPERUSER, WRITERS
from tests.admin.desk import busy_day

ACCOUNTS = ("anonymous", "client", "auditor", "operator", "publisher", "chair", "admin")

# For each model: who may use which of its routes.
TABLE = {
    "auth.user": [
        (SUPERUSER | {"auditor"}, PAGES),
        (SUPERUSER, "add-account set-roles set-name set-email reset-password reset-two-factor unlock close reopen"),
    ],
    **CLIENT_ROUTES,
    "governance.alert": [(STAFF, PAGES), (WRITERS, "dismiss"), (OPERATORS, "enter-holidays")],
    "governance.announcement": [
        (STAFF, PAGES),
        (PUBLISHERS, "approve approve-several"),
        (WRITERS, "edit discard correct withdraw"),
    ],
    "governance.committee": [(STAFF, PAGES), (SUPERUSER, "appoint end-membership set-terms")],
    "governance.consultation": [(STAFF, PAGES), (WRITERS, "conclude")],
    "governance.correction": [(STAFF, f"{PAGES} levels")],
    "governance.datachange": [(STAFF, PAGES), (WRITERS - SUPERUSER, "confirm refuse")],
    "governance.event": [(STAFF, f"{PAGES} export check-trail")],
    "governance.mail": [(OPERATORS | {"auditor"}, PAGES), (OPERATORS, "send-again")],
    "governance.proposal": [
        (STAFF, f"{PAGES} minutes study document"),
        (PROPOSERS, "submit edit edit-version set-date ask-for-waiver reopen withdraw comment"),
        (PROPOSERS - SUPERUSER, "cast-vote"),
        ({"chair"}, "close-vote"),
    ],
    "governance.trial": [
        (STAFF, f"{PAGES} progress file gaps"),
        (OPERATORS, "adopt edit preview edit-file give-compositions discard"),
        (OPERATORS, "run-in-parallel ask-to-go-live propose-launch"),
        (PROPOSERS, "run-again"),
        (WRITERS, "go-live send-back"),
    ],
    "governance.filelayout": [(STAFF, PAGES), (OPERATORS, "delete-layout")],
    "governance.upload": [(OPERATORS, f"{PAGES} confirm read-again map-columns save-layout")],
    "indices.batch": [(STAFF, f"{PAGES} file"), (OPERATORS, "upload-file enter-closure enter-holidays")],
    "indices.composition": [(STAFF, PAGES)],
    "indices.corporateaction": [(STAFF, PAGES), (OPERATORS, "enter-action change-terms cancel-action")],
    "indices.family": [
        (STAFF, PAGES),
        (OPERATORS, "adopt discard"),
        (PROPOSERS, "draft-version launch-family supply-composition withdraw-list review-methodology"),
        (PROPOSERS, "propose-inclusion propose-removal propose-treatment propose-case propose-termination"),
        (WRITERS, "write-announcement open-consultation"),
    ],
    "indices.index": [(STAFF, f"{PAGES} levels export-evidence")],
    "indices.level": [(STAFF, PAGES)],
    "indices.rulebookversion": [(STAFF, f"{PAGES} file document")],
    "indices.run": [
        (STAFF, PAGES),
        (OPERATORS, "override try-again"),
        (WRITERS, "accept pause mark-indicative declare-disruption resume confirm-levels"),
    ],
    "indices.security": [
        (STAFF, PAGES),
        (OPERATORS, "enter-action enter-close cancel-close enter-shares add-security change-security"),
    ],
}
ALLOWED = {
    f"{model.replace('.', '_')}_{name}": who
    for model, rows in TABLE.items()
    for who, names in rows
    for name in names.split()
}


def routes():
    return [(model, route) for model, model_admin in admin.site._registry.items() for route in model_admin.get_urls()]


def test_every_route_has_an_entry():
    assert {route.name for _, route in routes()} == set(ALLOWED)


def is_let_in(response):
    assert response.status_code in (200, 302, 403, 404, 405)
    return response.status_code != 403 and not response.get("Location", "").startswith("/admin/login/")


def test_every_role_against_every_route(desk, office, monkeypatch):
    """A row that does not exist is a 404 only to those who are let in. Other tests draw the pages, which takes long."""
    monkeypatch.setattr(TemplateResponse, "rendered_content", "")
    office.submit(office.draft_version(date(2025, 3, 24)))
    busy_day(office, "One")
    clients = {name: desk.client(name) for name in ACCOUNTS}
    assert {name for name, client in clients.items() if is_let_in(client.get("/admin/"))} == STAFF

    wrong = []
    for model, route in routes():
        key = model._default_manager.order_by("pk").values_list("pk", flat=True).first() or 1
        page = admin_address(route, key)
        read_only = route.name.endswith(("_changelist", "_change"))
        allowed = ALLOWED.get(route.name, set())
        for method, expected in {"get": allowed, "post": set() if read_only else allowed}.items():
            with transaction.atomic():
                let_in = {name for name, client in clients.items() if is_let_in(getattr(client, method)(page))}
                transaction.set_rollback(True)
            if let_in != expected:
                wrong.append((method, page, sorted(let_in)))
    assert wrong == []


def admin_address(route, key):
    return reverse(f"admin:{route.name}", kwargs=dict.fromkeys(route.pattern.converters, key))
