"""Every URL of the portal has an entry that says who may use it.

The admin's pages and steps have theirs in tests/admin/test_roles.py, and the site's and the API's in
tests/clients/test_access.py, which try each role on them. The rest are here.
"""

from django.test import Client
from django.urls import URLResolver, get_resolver, resolve

from tests.admin.test_roles import ACCOUNTS, ALLOWED, STAFF
from tests.clients.test_access import POSTS, ROUTES

EVERYONE = set(ACCOUNTS)
SIGNED_IN = EVERYONE - {"anonymous"}
# Each address, and who is neither refused nor sent to sign in.
OTHERS = {
    "/healthz": EVERYONE,
    "/readyz": EVERYONE,
    "/api/v1/schema/": EVERYONE,
    "/sign-in/": EVERYONE,
    "/admin/login/": EVERYONE,
    "/password/reset/": EVERYONE,
    "/password/set/MQ/a-forged-token/": EVERYONE,
    "/password/change/": SIGNED_IN,
    "/account/keys/1/revoke/": SIGNED_IN,
    "/statements/": EVERYONE,
    "/statements/example/": EVERYONE,
    "/statements/example/1/": EVERYONE,
    "/api/v1/statements/": EVERYONE,
    "/api/v1/families/example/statement/": EVERYONE,
    "/api/v1/families/example/statement/1/": EVERYONE,
    "/complaints/": EVERYONE,  # how to complain is public
    "/complaints/1/": SIGNED_IN,
    "/deliveries/": SIGNED_IN,
    "/two-factor/": STAFF,
    "/admin/": STAFF,
    "/admin/indices/": STAFF,
    "/admin/password_change/": STAFF,
    "/admin/password_change/done/": STAFF,
    "/admin/jsi18n/": STAFF,
    "/admin/search/": STAFF,
    "/admin/r/1/1/": STAFF,
    "/admin/no/such/page/": STAFF,
    "/admin/autocomplete/": set(),
    "/admin/logout/": STAFF,
    "/sign-out/": EVERYONE,
}


def walk(resolver, prefix=""):
    for entry in resolver.url_patterns:
        route = prefix + str(entry.pattern).removeprefix("^")
        yield from walk(entry, route) if isinstance(entry, URLResolver) else [(route, entry.name)]


def test_every_url_has_an_entry_and_keeps_to_it(office):
    addresses = [*OTHERS, *(path.format(asked=1, question=1).partition("?")[0] for path, *_ in ROUTES + POSTS)]
    listed = {resolve(address).route for address in addresses}
    assert [route for route, name in walk(get_resolver()) if route not in listed and name not in ALLOWED] == []

    def is_let_in(name, address):
        browser = Client()
        if name != "anonymous":
            browser.force_login(office[name])
        answer = browser.post(address) if address.endswith(("out/", "revoke/")) else browser.get(address)
        assert answer.status_code != 500
        sent_away = "?next=" in answer.get("Location", "") or (address, answer.get("Location")) == (
            "/admin/logout/",
            "/admin/",
        )
        return answer.status_code != 403 and not sent_away

    assert {address: {name for name in ACCOUNTS if is_let_in(name, address)} for address in OTHERS} == OTHERS
