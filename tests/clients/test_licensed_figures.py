"""Weights, free floats and shares reach licensees, and nobody else, through every door."""

import html
import lzma
import sqlite3
from contextlib import closing
from datetime import date
from json import loads
from pathlib import Path

import pytest

from governance.clients import contacts
from governance.clients.announcement_emails import mail_announcements
from governance.clients.redaction import Reading
from governance.models import Announcement, Mail, Proposal
from governance.scheduler import newcomers
from governance.wording.actions import terms_table
from indices.engine.market.actions import Action
from tests.clients.counter import add_client
from tests.data_quality.days import MONDAY, TUESDAY, WEDNESDAY, action
from tests.governance.test_maintenance import updating_office
from tests.governance.test_reviews import open_office, supplied
from tests.office import BASE_DATE, RULEBOOK, Office, at, weekdays

UNLICENSED = ("anonymous", "levels-only", "expired")


def doors(counter, reader):
    """Everything that a reader can get of the announcements, by door."""
    numbers = Announcement.objects.published().values_list("pk", flat=True)
    key = {} if reader == "anonymous" else {"Authorization": f"Bearer {counter.key(reader)}"}
    mails = Mail.objects.filter(recipient=f"{reader}@example.invalid")
    return {
        "pages": " ".join(counter.page(f"/announcements/{each}/", reader) for each in numbers),
        "api": " ".join(counter.content(f"announcements/{each}/", reader).decode() for each in numbers),
        "feed": html.unescape(counter.program.get("/announcements.atom", headers=key).text),
        "mail": " ".join(mail.body for mail in mails),
        "lists": counter.page("/announcements/", reader)
        + counter.content("announcements/?format=csv", reader).decode(),
    }


def test_a_review_an_inclusion_and_an_adjustment_show_their_figures_only_to_licensees(counter_of):
    office = open_office(facts="2025-03-04,A,7001,9\n2025-03-04,B,3003,9\n2025-03-10,B,,1\n2025-03-10,C,2999,9\n")
    counter = counter_of(office)
    add_client(office, "levels-only", "levels")
    add_client(office, "expired", end=MONDAY)
    for name in ("client", "levels-only", "expired"):
        kinds = Announcement.Kind.values
        contacts.choose_mail(contact=office[name].contact, families=[office.family], kinds=kinds, now=office.now)
    office.run_through(TUESDAY)
    office.enact(Proposal.objects.get())
    action(office, "2025-03-18,A,split,,2")
    office.load("facts", "date,id,score\n2025-03-18,B,9\n")
    office.run_through(date(2025, 3, 17))
    office.run_through(date(2025, 3, 18), A=50)
    joining = {"family": office.family, "basket": "main", "security": "B", "effective": date(2025, 3, 24)}
    inclusion = office.enact(newcomers.draft_inclusion(**joining, rationale="It is large.", **office.by("operator")))
    mail_announcements(now=office.now)

    # A and C are 7,001 and 2,999 of 10,000 shares. A's split doubles its shares, and B would be 3,003 of 13,003.
    figures = ["70.01%", "2,999", "14,002", "3,003", "23.09%"]
    licensed = doors(counter, "client")
    assert "23.09%" in licensed.pop("lists")
    for door, text in licensed.items():
        assert ([each for each in figures if each not in text], "licence for the const" in text) == ([], False), door
    for reader in UNLICENSED:
        for door, text in doors(counter, reader).items():
            assert [each for each in figures if each in text] == [], (reader, door)
            if door != "lists" and (door, reader) != ("mail", "anonymous"):
                assert all(each in text for each in ("Additions", "Deletions", "Company C", "Price after")), door
        assert counter.api("indices/PR/factsheet/", reader).json()["largest"] is None
    assert "Company A</th>" not in counter.page("/indices/PR/", "anonymous")

    told = counter.api(f"announcements/{office.announcement_of(inclusion).pk}/", "anonymous").json()
    assert (told["summary"], told["withheld"]) == ("Company B (B) joins after the close of 2025-03-24.", True)
    assert [len(counter.rows(f"announcements/?q={word}", by="anonymous")) for word in ("joins", "23.09")] == [1, 0]
    for path in ("/announcements.atom", f"/announcements/{told['id']}/", "/indices/PR/"):
        assert "private" in counter.browser().get(path)["Cache-Control"]
    assert counter.program.get("/announcements.atom", headers={"Authorization": "Bearer wrong"}).status_code == 401


def test_an_update_of_shares_does_not_list_the_constituents(counter_of):
    office = updating_office()
    counter = counter_of(office)
    office.run_through(WEDNESDAY)
    path = f"announcements/{Announcement.objects.published().get().pk}/"
    assert counter.api(path).json()["tables"][0]["rows"] == [["A", "Company A", "1,200"]]
    assert counter.api(path, "anonymous").json()["tables"] == []


def test_a_rulebook_makes_weights_public_from_the_day_that_it_is_in_force(counter, office):
    review = office.enact(supplied(office, "date,id,weight\n2025-03-20,A,0.4\n2025-03-20,C,0.6\n"))
    office.enact(office.draft_version(date(2025, 3, 24), "[publication]", "[publication]\npublic_weights = true"))
    path = f"/announcements/{office.announcement_of(review).pk}/"
    assert "60.00%" not in counter.page(path, "anonymous")

    office.now = at(date(2025, 3, 24))
    assert "60.00%" in counter.page(path, "anonymous")
    largest = counter.api("indices/DEC/factsheet/", "anonymous").json()["largest"]
    assert [(each["name"], each["weight"]) for each in largest] == [("Company A", 0.5), ("Company B", 0.5)]
    assert "free floats and shares are public</dt><dd>Yes" in counter.page("/rulebooks/example/", "anonymous")
    assert counter.error("indices/PR/composition/", "anonymous")[0] == 401


def test_no_country_or_sector_of_a_public_factsheet_is_one_company(counter_of):
    office = Office()
    rows = "A,A,EUR,FR,office\nB,B,EUR,FR,office\nC,C,EUR,DE,retail\nD,D,EUR,NL,retail\nE,E,EUR,FR,hotel\n"
    office.load("securities", "id,name,currency,country,sector\n" + rows)
    office.load("taxes", "country,percent\nFR,25\nDE,25\nNL,25\n")
    office.closes = dict.fromkeys("ABCDE", 100)
    office.load_closes(*weekdays(BASE_DATE, date(2025, 3, 7)))
    shares = {"A": 40, "B": 30, "C": 15, "D": 10, "E": 5}
    office.adopt(RULEBOOK, "date,id,shares\n" + "".join(f"{BASE_DATE},{each},{shares[each]}\n" for each in shares))
    office.close()
    counter = counter_of(office)

    licensed, public = (counter.api("indices/PR/factsheet/", reader).json() for reader in ("client", "anonymous"))
    assert licensed["countries"] == pytest.approx({"FR": 0.75, "DE": 0.15, "NL": 0.1})
    assert public["countries"] == pytest.approx({"FR": 0.75, "Others": 0.25})
    assert public["sectors"] == pytest.approx({"office": 0.7, "Others": 0.3})


def test_terms_that_are_counts_are_withheld_and_other_terms_are_not():
    def terms(kind, **given):
        tables = terms_table(Action(MONDAY, "A", kind, **given))
        return [row[0] for row in Reading(Announcement(tables=tables), in_full=False).tables[0]["rows"][3:]]

    assert terms("shares", amount=1e6) == terms("free_float", ratio=0.4) == terms("inclusion", amount=9, ratio=1) == []
    assert terms("merger", amount=3.0, ratio=2.0, remaining_float=0.2) == ["Amount", "Ratio"]


def test_the_announcements_that_the_first_release_sealed_are_withheld_too(tmp_path):
    stored = tmp_path / "old.sqlite3"
    stored.write_bytes(lzma.decompress((Path(__file__).parents[1] / "releases/0.1.0.sqlite3.xz").read_bytes()))
    with closing(sqlite3.connect(stored)) as database:
        query = "SELECT tables FROM governance_announcement WHERE kind IN ('review', 'corporate_action')"
        tables = [table for (text,) in database.execute(query) for table in loads(text)]

    assert {table["title"]: table["columns"] for table in Reading(Announcement(tables=tables), False).tables} == {
        "Additions": ["Id", "Name"],
        "Deletions": ["Id", "Name"],
        "Terms": ["Term", "Value"],
        "Adjustments": ["Action", "Id", "Name", "Basket", "Price before", "Price after"],
    }
