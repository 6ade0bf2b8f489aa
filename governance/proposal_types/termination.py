"""The end of an index. Content: `codes`, with those built on them; `alternatives`; `consultation`, an id or None."""

from datetime import datetime

from governance.models import Announcement, Consultation, Matter
from governance.proposal_types.base import Invalid, Kind, periods_of
from indices.engine.rules.notice import Period
from indices.engine.rules.rulebook import Rulebook
from indices.models import Ruling
from indices.rulings import PendingChange


def with_dependents(codes: list[str], rules: Rulebook) -> list[str]:
    """The indices, and those that cannot be calculated without them."""
    return [index.code for index in rules.indices if any(link.code in codes for link in rules.chain(index.code))]


class Termination(Kind):
    name, label = "termination", "Termination"
    announced_as = Announcement.Kind.TERMINATION

    def topic(self, matter: Matter) -> str:
        return "termination"

    def periods(self, matter: Matter, rules: Rulebook) -> list[tuple[str, Period | None, str | None]]:
        return periods_of(rules, "termination")

    def check(self, matter: Matter, now: datetime) -> None:
        family, codes = matter.family, matter.content["codes"]
        if not codes or set(codes) != set(with_dependents(codes, family.versions()[-1].rulebook)):
            raise Invalid("codes", "Name indices of this family, with every index that is built on them.")
        if ending := family.rulings.standing().filter(kind=Ruling.Kind.TERMINATION, subject__in=codes).first():
            raise Invalid("codes", f"{ending.subject} already ends on {ending.effective}.")
        period = family.version_on(family.today(now)).rulebook.notice.termination
        held = Consultation.objects.filter(
            pk=matter.content["consultation"], family=family, on_termination=True
        ).first()
        if period and period.consultation and not (held and held.is_concluded):
            raise Invalid(
                "consultation",
                f"Clause {period.clause} requires a consultation on the termination first, with its outcome published.",
            )

    def summary(self, matter: Matter) -> str:
        content = matter.content
        summary = f"The last level of {', '.join(content['codes'])} will be that of {matter.effective}."
        alternatives = f" Alternatives: {content['alternatives']}" if content["alternatives"] else ""
        return f"{summary} Past levels stay available.{alternatives}"

    def changes(self, matter: Matter) -> list[PendingChange]:
        assert matter.effective is not None
        content = {"alternatives": matter.content["alternatives"]}
        return [
            PendingChange(Ruling.Kind.TERMINATION, code, matter.effective, content) for code in matter.content["codes"]
        ]
