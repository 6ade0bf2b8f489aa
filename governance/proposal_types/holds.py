"""Two members of staff release a held day: they accept a figure, or put another in its place."""

from dataclasses import replace
from datetime import date, datetime
from typing import Any

from django.contrib.auth.models import User

from governance.intake.entries import file_of
from governance.intake.loading import load_files
from governance.models import Announcement, Approval, Matter, Submission
from governance.proposal_types.base import Invalid, Kind
from governance.record import audit
from governance.wording.tables import TextTable, figure, table
from indices.checks import Finding, Severity
from indices.daily.interventions import acceptance_change
from indices.daily.publication_checks import open_findings, overridable
from indices.engine.errors import Refusal
from indices.engine.rules.rulebook import Rulebook
from indices.models import Batch, Run
from indices.rulings import PendingChange
from indices.store.blocks import calendars

FIGURES = {"close": "Close of", "fx": "Units a euro of", "rate": "Percent a year of", "shares": "Shares of"}


class Acceptance(Kind):
    """Content: `findings`, as the run stores them. They concern the `effective` day."""

    name, label = "acceptance", "Acceptance of a held figure"
    announced_as = None
    dated = False

    def findings(self, matter: Matter) -> list[Finding]:
        return [Finding.from_json(each) for each in matter.content["findings"]]

    def topic(self, matter: Matter) -> str:
        return f"hold/{matter.effective}/{self.name}/{audit.digest([each.key for each in self.findings(matter)])}"

    def approval(self, matter: Matter, rules: Rulebook) -> str:
        return Approval.STAFF

    def check(self, matter: Matter, now: datetime) -> None:
        run = Run.objects.filter(family=matter.family, first_day=matter.effective or date.min, revision=0).first()
        if not self.findings(matter):
            raise Invalid("findings", "Choose at least one finding.")
        standing = open_findings(run) if run else []
        if not {each.key for each in self.findings(matter)} <= {each.key for each in standing}:
            raise Refusal(
                f"The close of {matter.effective} is no longer held for these figures: look at the run again."
            )

    def summary(self, matter: Matter) -> str:
        return f"The close of {matter.effective} may be published with these figures as they are."

    def tables(self, matter: Matter) -> list[TextTable]:
        return table("Findings", ["Check", "Finding"], ([each.label, each.message] for each in self.findings(matter)))

    def changes(self, matter: Matter) -> list[PendingChange]:
        assert matter.effective is not None
        return [acceptance_change(matter.effective, (each.key for each in self.findings(matter)))]


class Override(Acceptance):
    """Content: `findings`, and `figures`, each a `topic`, a `subject` and a `value`. They become a batch."""

    name, label = "override", "Override of a held figure"
    loads_data = True

    def check(self, matter: Matter, now: datetime) -> None:
        super().check(matter, now)
        allowed = {each for finding in self.findings(matter) for each in overridable(finding)}
        for each in matter.content["figures"]:
            named = f"{FIGURES.get(each['topic'], '')} {each['subject']}".strip()
            if (each["topic"], each["subject"]) not in allowed:
                raise Refusal(f"“{named}” does not hold this day, so it cannot be overridden.")
            if not (-100 if each["topic"] == "rate" else 0) < each["value"] < 1e15:
                raise Refusal(f"“{named}” cannot be {each['value']:g}.")

    def summary(self, matter: Matter) -> str:
        return f"For {matter.effective}, these figures take the place of those that were loaded, for every family."

    def tables(self, matter: Matter) -> list[TextTable]:
        rows = (
            [f"{FIGURES[each['topic']]} {each['subject']}", figure(each["value"])] for each in matter.content["figures"]
        )
        return table("Overrides", ["Figure", "Value"], rows) + super().tables(matter)

    def changes(self, matter: Matter) -> list[PendingChange]:
        """Accepts the new figures alone, and in the circumstances in which the old ones were doubted."""
        assert matter.effective is not None
        values = {(each["topic"], each["subject"]): each["value"] for each in matter.content["figures"]}
        doubted = (each for each in self.findings(matter) if each.force == Severity.HOLDS)
        keys = [replace(each, figure=values[each.topic, each.subject]).key for each in doubted]
        return [acceptance_change(matter.effective, keys)]

    def enact(
        self, submission: Submission, announcement: Announcement | None, actor: User | None, now: datetime
    ) -> bool:
        rows: dict[str, list[dict[str, Any]]] = {}
        for each in submission.content["figures"]:
            kind, row = self._row(submission, **each)
            rows.setdefault(kind, []).append(row)
        files = [file_of(kind, f"override-proposal-{submission.proposal_id}", own) for kind, own in rows.items()]
        load_files(files=files, source=Batch.Source.OVERRIDE, actor=submission.submitted_by, now=now)
        return super().enact(submission, announcement, actor, now)

    def _row(self, matter: Matter, topic: str, subject: str, value: float) -> tuple[str, dict[str, Any]]:
        day = matter.effective
        assert day is not None
        if topic == "rate":  # a day earns the rate of the one before
            day = calendars().get(matter.family.version_on(day).rulebook.calendar).shift(day, -1)
        kind, key, column = {
            "close": ("prices", "id", "close"),
            "fx": ("fx", "currency", "per_eur"),
            "rate": ("rates", "name", "percent"),
            "shares": ("facts", "id", "shares"),
        }[topic]
        return kind, {"date": day, key: subject, column: value}
