"""The forms for corporate actions and securities. A and B are at 100, with five shares each in the index."""

import re
from pathlib import Path

from governance.models import DataChange, Proposal
from indices.engine.market.action_types import ACTION_TYPES
from indices.models import Batch, CorporateAction, Security
from indices.store.blocks import StoredTables
from portal.admin.data.action_terms import terms_of
from tests.admin.desk import address, errors_of

SOURCE = {"reason": "The company's notice."}
OF_A = {"id": "A", "ex_date": "2025-03-12"}
ENTER = address(CorporateAction, "enter-action")


def shown(response):
    return [field.name for field in response.context["form"].term_fields()]


def test_each_type_has_the_terms_that_the_manual_gives_it():
    manual = (Path(__file__).parents[2] / "docs/actions.md").read_text().partition("## Types")[2].partition("\n## ")[0]
    rows = [[re.findall(r"`(\w+)`", cell) for cell in line.split("|")[1:3]] for line in manual.splitlines()]
    documented = {name: set(row[1]) for row in rows if row for name in row[0] if name != "type"}
    assert documented.keys() == ACTION_TYPES.keys()
    for name, columns in documented.items():
        of_any_dividend = {"currency", "reit_amount", "exempt_amount", "dilutive"} if "amount" in columns else set()
        assert columns <= set(terms_of(name)) <= columns | of_any_dividend, name


def test_the_effect_is_previewed_and_nothing_is_stored(desk, office):
    client, batches = desk.client("operator"), Batch.objects.count()

    def preview(**terms):
        text = client.get(ENTER, OF_A | terms, headers={"HX-Target": "effect"}).text
        return " ".join(re.sub("<.*?>", " ", text).split())

    # One new share for four at 50: the price becomes (4 × 100 + 50) / 5, and the level does not move.
    rights = preview(type="rights", ratio="0.25", price="50")
    assert "takes up the new shares" in rights
    assert "Company A (A) main 5 → 6.25 100 → 90" in rights
    assert "PR +0.00 +0.00" in rights
    # 4 on five shares takes 20 of 1000 from the price index. The net index gives up only the tax: 980 / 985.
    dividend = preview(type="dividend", amount="4")
    assert ("PR +0.00 -200.00" in dividend, "NR +0.00 -50.76" in dividend) == (True, True)
    assert "more than the price of 100" in preview(type="special_dividend", amount="400")
    assert "reaches back to published days" in preview(type="split", ratio="2", ex_date="2025-03-06")
    assert "not calculated yet" in preview(type="split", ratio="2", ex_date="2060-03-05")
    assert "No index holds this security" in preview(type="split", ratio="2", id="C")
    assert "Subscription price: This type of action needs it" in preview(type="rights", ratio="1")
    assert "Acquirer: This is empty, but an offer in shares" in preview(type="takeover", ratio="1")
    assert "needs it, or else “Its estimated price”" in preview(type="spin_off", ratio="1")
    assert "&lt;b&gt; is not among the securities" in preview(type="split", ratio="2", id="<b>")
    assert Batch.objects.count() == batches


def test_an_action_is_entered_in_percent_and_the_form_ends_on_it(desk, office):
    assert shown(desk.read("operator", ENTER)) == []
    assert shown(desk.read("operator", f"{ENTER}?type=tender")) == ["percent", "price"]
    tender = OF_A | SOURCE | {"type": "tender", "price": "110"}
    refusals = {"": "needs it", "0": "not above zero", "100": "below 100", "101": "0 to 100", "nan": "0 to 100"}
    for percent, words in refusals.items():
        refused = desk.post("operator", CorporateAction, "enter-action", tender | {"percent": percent})
        assert words in errors_of(refused)["percent"]
    for wrong in ({"percent": "7", "ratio": "0.07"}, {"type": "split", "ratio": "2", "percent": "7"}):
        assert "percent" in errors_of(desk.post("operator", CorporateAction, "enter-action", tender | wrong))

    done = desk.post("operator", CorporateAction, "enter-action", tender | {"percent": "7", "ticker": "ODD"})
    entered = CorporateAction.objects.get()
    assert (done.url, entered.action.ratio) == (address(entered), 0.07)
    page = desk.text("auditor", entered)
    assert "If the offer is above the close" in page
    assert "<dt>Shares bought, in percent</dt><dd>7</dd>" in page
    assert shown(desk.read("operator", entered, "change-terms")) == ["percent", "price", "ticker"]
    assert desk.form("operator", entered, "change-terms")["percent"] == "7"
    assert desk.take("operator", entered, "change-terms", price="120", **SOURCE).url == address(entered)
    assert (entered.action.ratio, entered.action.price, entered.action.ticker) == (0.07, 120, "ODD")
    desk.post("operator", entered, "change-terms", SOURCE | {"ratio": "0.2", "price": "120"})  # as a program posts it
    assert CorporateAction.objects.get().action.ratio == 0.2

    case = {"title": "A case", "resolution": "C joins.", "rationale": "So.", "effective": "2025-03-17", "security": "C"}
    joining = {"type": "inclusion", "amount": "5", "percent": "35.5", "basket": "main"}
    page = desk.read("operator", address(office.family, "propose-case") + "?type=inclusion")
    assert shown(page) == ["amount", "percent", "basket"]
    desk.take("operator", office.family, "propose-case", **case, **joining)
    assert Proposal.objects.get().content["action"]["ratio"] == 0.355


def test_a_security_is_added_and_corrected_by_form(desk, office):
    new = SOURCE | {"id": "007", "name": "=Zeta, S.A.", "currency": "eur", "country": "fr", "isin": "FR0000120271"}
    new |= {"mic": "xpar", "reit": "on"}
    for name, value in {"id": "a", "currency": "EUX", "country": "ZZ", "isin": "FR0000120272", "mic": "Paris"}.items():
        assert list(errors_of(desk.post("operator", Security, "add-security", new | {name: value}))) == [name]
    done = desk.post("operator", Security, "add-security", new)
    zeta = Security.objects.get(code="007")
    assert (done.url, zeta.name, zeta.currency, zeta.mic, zeta.reit) == (
        address(zeta),
        "=Zeta, S.A.",
        "EUR",
        "XPAR",
        True,
    )
    assert "has this ISIN" in errors_of(desk.post("operator", Security, "add-security", new | {"id": "008"}))["isin"]
    assert (
        "Nothing has been changed" in errors_of(desk.attempt("operator", zeta, "change-security", **SOURCE))["__all__"]
    )
    assert "not removed" in errors_of(desk.attempt("operator", zeta, "change-security", isin="", **SOURCE))["isin"]
    desk.take("operator", zeta, "change-security", name="Zeta", reit="", **SOURCE)
    assert (zeta.name, zeta.reit, zeta.isin) == ("Zeta", False, "FR0000120271")
    assert not DataChange.objects.filter(status="open").exists()


def test_a_country_and_a_currency_are_read_as_in_a_file(desk, office):
    assert 'maxlength="2"' not in desk.text("operator", Security, "add-security")
    new = SOURCE | {"id": "Z", "name": "Zeta", "currency": "GBp", "country": "Austria"}
    desk.post("operator", Security, "add-security", new)
    assert Security.objects.filter(code="Z").values_list("currency", "country").get() == ("GBX", "AT")


def test_shares_and_a_free_float_are_entered_on_the_securitys_page(desk, office):
    security, day = Security.objects.get(code="C"), SOURCE | {"day": "2025-04-01"}
    for wrong, field in (({}, "__all__"), ({"shares": "0"}, "shares"), ({"free_float": "101"}, "free_float")):
        assert list(errors_of(desk.post("operator", security, "enter-shares", day | wrong))) == [field]
    desk.take("operator", security, "enter-shares", shares="25000000", free_float="0.5", **day)
    stored = StoredTables()["facts"].query("id == 'C'").iloc[-1]
    assert (str(stored["date"].date()), stored["shares"], stored["free_float"]) == ("2025-04-01", 25e6, 0.005)
