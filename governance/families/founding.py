"""The steps that adopting a family and launching one have in common."""

from datetime import date, datetime

from governance.models import Committee
from governance.people.committees import found_committee
from governance.record.seals import seal
from governance.workflow.enactment import load_shipped_taxes
from indices.engine.errors import Refusal
from indices.engine.market.compositions import Composition
from indices.engine.rules import family as engine
from indices.engine.rules.rulebook import Rulebook
from indices.models import Family
from indices.rulings import list_indices


def found_family(*, versions: list[Rulebook], live_from: date, like: Committee | None = None, now: datetime) -> Family:
    """Create the family, its indices and its committee. With `like`, the committee is a copy of that one."""
    latest = versions[-1]
    family = Family.objects.create(code=latest.family, name=latest.name, live_from=live_from, adopted_at=now)
    for version in versions:
        list_indices(family=family, rules=version, live_from=live_from)
        load_shipped_taxes(rules=version, now=now)
    today = latest.publication.local_date(now)
    found_committee(family=family, name=latest.governance.committee, like=like, today=today)
    seal("family.founded", family, actor=None, now=now, live_from=live_from)
    return family


def check_past_compositions(
    rules: engine.Family, baskets: list[str], compositions: list[Composition], live_from: date
) -> None:
    """Check the history given for the new `baskets`.

    Refuses a composition for any other basket, one that is not in the past, and a supplied basket without a composition
    for its base date.
    """
    for other in sorted({each.basket for each in compositions}.difference(baskets)):
        raise Refusal(f"The basket {other!r} is not new, so a composition for it is a proposal of its own.")
    for name in baskets:
        defining = [version for version in rules.versions if any(basket.name == name for basket in version.baskets)]
        base_date = min(index.base_date for version in defining for index in version.indices_on(name))
        dates = [each.effective for each in compositions if each.basket == name]
        if rules.in_force(base_date).basket(name).selection == "supplied" and min(dates, default=date.max) > base_date:
            raise Refusal(
                f"The basket {name!r} is supplied, and needs a composition on or before {base_date}: "
                "give a file of compositions."
            )
        if max(dates, default=base_date) > max(base_date, live_from - engine.ONE_DAY):
            raise Refusal(
                f"The composition of {max(dates)} is not history, so it needs its own approval and notice: "
                "leave it out, and propose it afterwards. If the previous administrator has announced it, say on "
                "which day."
            )
