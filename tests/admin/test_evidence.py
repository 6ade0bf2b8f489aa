import csv
import hashlib
import io
import json
import zipfile
from datetime import date, datetime

from governance.models import Event
from governance.record import evidence
from governance.workflow import announcements
from indices.models import Index
from tests.office import SECURITIES


def rows_of(content):
    return list(csv.DictReader(io.StringIO(content.decode())))


def exported(desk, first, last):
    response = desk.post("auditor", Index.objects.get(code="DEC"), "export-evidence", {"first": first, "last": last})
    archive = zipfile.ZipFile(io.BytesIO(response.content))
    return {name: archive.read(name) for name in archive.namelist()}


def test_the_evidence_of_a_period_stands_by_itself(desk, office, monkeypatch):
    waiver = {"waiver_ground": "no_harm", "waiver_finding": "No fund tracks it."}
    proposal = office.submit(office.draft_version(date(2025, 3, 12), **waiver))
    office.approve(proposal.submission.waivers.get())
    office.enact(proposal)
    office.run_through(date(2025, 3, 13))
    announcements.write(family=office.family, title="Unpublished", body="Secret.", **office.by("operator"))

    files = exported(desk, "2025-03-12", "2025-03-12")
    assert [(row["date"], row["status"]) for row in rows_of(files["levels.csv"])] == [("2025-03-12", "official")]
    assert [name for name in files if name.startswith("versions/")] == ["versions/2025-03-12_2.toml"]
    # Decided and announced before the period, but they are the authority for its version.
    assert [row["submission_kind"] for row in rows_of(files["decisions.csv"])] == ["waiver", "rule_change"]
    assert [row["voter_username"] for row in rows_of(files["votes.csv"])] == ["chair", "member-1"] * 2
    assert [row["title"] for row in rows_of(files["announcements.csv"])] == ["Version 2"]
    assert [row["kind"] for row in rows_of(files["rulings.csv"])] == ["composition", "version"]

    # Accounts and seats date from before the period, and show who was allowed to vote.
    people = {(row["code"], row["subject"], row["after"]) for row in rows_of(files["audit-trail.csv"])}
    assert ("account.roles_set", "publisher", '{"roles": ["publisher"]}') in people
    assert sum(code == "committee.appointed" for code, _, _ in people) == 3

    inputs = rows_of(files["inputs.csv"])
    assert max(row["last_date"] for row in inputs) == "2025-03-12"
    assert all(hashlib.sha256(files[row["original"]]).hexdigest() == row["sha256"] for row in inputs)
    assert files[inputs[0]["original"]].decode() == SECURITIES
    sums = dict(line.split("  ")[::-1] for line in files.pop("SHA256SUMS").decode().splitlines())
    assert sums == {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}

    # As the auditor's guide describes it.
    for row in rows_of(files["audit-trail.csv"]):
        facts = [int(row["number"]), str(datetime.fromisoformat(row["time"])), row["actor"], row["code"]]
        facts += [int(row["family_id"]) if row["family_id"] else None]
        words = [row[name] for name in ("record", "subject", "reason", "before", "after")]
        text = json.dumps([row["previous"], *facts, *words], ensure_ascii=False)
        assert hashlib.sha256(text.encode()).hexdigest() == row["hash"]

    monkeypatch.setattr(evidence, "MAX_ORIGINALS", 0)
    assert {row["original"] for row in rows_of(exported(desk, "2025-03-12", "2025-03-12")["inputs.csv"])} == {""}


def test_the_trail_is_searched_exported_and_checked(desk, office):
    announcements.write(family=office.family, title="=1+1", body="Text.", **office.by("operator"))
    export = "/admin/governance/event/export/?about=announcement&time_from=2025-03-10&time_to=2025-03-10&q=operator"
    assert [row["subject"] for row in rows_of(desk.read("auditor", export).content)] == ["'=1+1"]
    assert desk.client("auditor").get("/admin/governance/event/export/?time_to=never").status_code == 302
    desk.take("auditor", Event, "check-trail")
    refused = desk.post("auditor", Event, "check-trail", {"saved_head": "0" * 64})
    assert "rewritten or cut off" in refused.text

    levels = rows_of(desk.read("auditor", Index.objects.get(code="PR"), "levels").content)
    assert [(row["date"], row["level"]) for row in levels] == [(f"2025-03-0{day}", "1000.00") for day in range(3, 8)]
