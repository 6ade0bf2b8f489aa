import os
import re
import subprocess
import sys
from base64 import b32decode
from datetime import UTC, datetime, timedelta

import pytest
import time_machine
from django.core.management import call_command
from django.test import Client
from django_otp.oath import totp
from knox.models import AuthToken

from governance.models import Event
from governance.people import second_factor
from governance.roles import NotAllowed
from tests.office import PASSWORD, Office

START = datetime(2025, 3, 10, 9, tzinfo=UTC)


@pytest.fixture
def clock():
    with time_machine.travel(START, tick=False) as traveller:
        yield traveller


@pytest.fixture
def people(db, settings, clock):
    settings.SECOND_FACTOR_REQUIRED = True
    return Office()


def sign_in(name, password=PASSWORD):
    browser = Client()
    return browser, browser.post("/sign-in/", {"username": name, "password": password})


def set_up(browser):
    """Gives the app's key and the recovery codes."""
    page = browser.get("/two-factor/").text
    key = b32decode(re.search(r'id="secret">(.*?)<', page)[1].replace(" ", ""))
    page = browser.post("/two-factor/", {"code": f"{totp(key):06}"}).text
    return key, re.search(r'id="codes">(.*?)<', page, re.DOTALL)[1].split()


def is_in(browser):
    return browser.get("/admin/").status_code == 200


@pytest.mark.parametrize("name", ["operator", "publisher", "chair", "auditor", "admin"])
def test_a_password_alone_opens_nothing_for_staff(people, name):
    browser, _ = sign_in(name)
    for path in ("/admin/", "/account/", "/api/v1/licences/", "/password/change/"):
        for send in (browser.get, browser.post):
            assert send(path).url == f"/two-factor/?next={path}"
    set_up(browser)
    assert is_in(browser)


def test_a_client_needs_no_second_step(people):
    browser, _ = sign_in("client")
    assert browser.get("/account/").status_code == 200


def test_a_code_works_once_and_wrong_ones_slow_the_next_attempt(people, clock):
    key, _codes = set_up(sign_in("operator")[0])
    browser, _ = sign_in("operator")
    assert "secret" not in browser.get("/two-factor/").text
    assert "used already" in browser.post("/two-factor/", {"code": f"{totp(key):06}"}).text
    assert "too many wrong codes" in browser.post("/two-factor/", {"code": f"{totp(key, drift=1):06}"}).text
    assert not is_in(browser)
    clock.shift(timedelta(seconds=30))
    answer = browser.post("/two-factor/?next=//elsewhere.invalid/", {"code": f"{totp(key):06}"})
    assert (answer.url, is_in(browser)) == ("/admin/", True)


def test_each_recovery_code_signs_in_once(people):
    _key, codes = set_up(sign_in("chair")[0])
    assert len(set(codes)) == 10
    for expected in (True, False):
        browser, _ = sign_in("chair")
        browser.post("/two-factor/", {"code": codes[0].upper()})
        assert is_in(browser) is expected
    assert Event.objects.filter(code="account.recovery_code_used", actor="chair").count() == 1


def test_only_a_superuser_resets_it_and_open_sessions_must_set_up_again(people):
    browser, _ = sign_in("operator")
    set_up(browser)
    with pytest.raises(NotAllowed):
        second_factor.reset(user=people["operator"], reason="Lost.", **people.by("publisher"))
    second_factor.reset(user=people["operator"], reason="Lost.", **people.by("admin"))
    assert not is_in(browser)


def test_five_wrong_passwords_lock_one_account_for_a_quarter_of_an_hour(people, clock):
    assert [sign_in("client", "wrong")[1].status_code for _ in range(5)] == [200, 200, 200, 200, 429]
    assert "Too many attempts" in sign_in("client")[1].text
    assert sign_in("auditor")[1].status_code == 302
    clock.shift(timedelta(minutes=15, seconds=1))
    assert sign_in("client")[1].status_code == 302


def test_a_command_unlocks_an_account(people):
    for _ in range(5):
        sign_in("admin", "wrong")
    call_command("unlock", "admin", "--two-factor")
    assert sign_in("admin")[1].status_code == 302


def test_a_key_is_stored_as_its_hash(people, capsys):
    call_command("apikey", "operator")
    key = capsys.readouterr().out.strip()
    assert Client().get("/api/v1/licences/", headers={"Authorization": f"Bearer {key}"}).status_code == 200
    assert key not in str(list(AuthToken.objects.values()))


def test_the_site_allows_no_inline_code_and_the_admin_no_inline_script(people):
    site, admin = (Client().get(path)["Content-Security-Policy"] for path in ("/", "/admin/"))
    assert "unsafe" not in site
    assert "script-src 'self' 'unsafe-eval';" in admin


def test_a_portal_behind_https_passes_the_deployment_checks(tmp_path):
    environment = {"PATH": os.environ["PATH"], "PORTAL_HOME": str(tmp_path), "PORTAL_URL": "https://indices.example"}
    command = [sys.executable, "manage.py", "check", "--deploy", "--fail-level", "WARNING"]
    checked = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert checked.returncode == 0, checked.stderr
    assert (tmp_path / "secret-key").stat().st_mode & 0o077 == 0
