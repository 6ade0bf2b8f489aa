"""Taking over a family with its history. What came before the adoption needs no notice or approval."""

from datetime import date, datetime, timedelta

import pandas as pd
from django.contrib.auth.models import User
from django.db import transaction

from governance.families.carrying_over import check_announced
from governance.families.founding import check_past_compositions, found_family
from governance.families.identity import check_identifiers, family_with_code
from governance.families.taking_over import official_changes
from governance.record import audit
from governance.roles import Role, require_role
from governance.workflow.enactment import enact_changes
from indices.engine.calculation import calculate
from indices.engine.errors import DataError, Refusal
from indices.engine.market.compositions import Composition, supplied_compositions
from indices.engine.market.market import Market
from indices.engine.market.market_data import MarketData
from indices.engine.rules import family as engine
from indices.engine.rules.family import ONE_DAY
from indices.engine.rules.rulebook import parse_rulebook
from indices.locks import advisory_lock
from indices.models import Family
from indices.reconciliation import official_levels
from indices.rulings import composition_change, decisions_from, version_change
from indices.store.blocks import StoredTables, calendars, last_batch, market_data


@transaction.atomic
def adopt(
    *,
    texts: list[tuple[str, str]],
    compositions: pd.DataFrame | None,
    announced_on: date | None = None,
    actor: User | None,
    now: datetime,
) -> Family:
    """Adopt a family. `texts` has the name and the text of each version, and `compositions` is a checked table.

    An operator or a command may call it. Refuses a family that the portal already runs, a code, name or identifier of
    another index, and a later version. A composition that has yet to take effect is refused too, unless the previous
    administrator announced it in time, on the day `announced_on`.
    """
    if actor:
        require_role(actor, Role.OPERATOR, to="adopt a family")
    versions = sorted((parse_rulebook(text, name) for name, text in texts), key=lambda each: each.effective_from)
    rules = engine.Family(versions)
    today = versions[-1].publication.local_date(now)
    advisory_lock("batches")  # comes before the family's own lock, and keeps two adoptions apart
    if running := family_with_code(rules.code):
        raise Refusal(f"The portal already runs {running.code}: a change to it goes to its committee.")
    for version in versions:
        check_identifiers(version)
    if len(versions) > 1 and versions[-1].effective_from > today:
        raise Refusal(
            f"Version {versions[-1].version} comes into force on {versions[-1].effective_from}, after the adoption: "
            "adopt the family without it, and put it to the committee."
        )
    past = [] if compositions is None else supplied_compositions(compositions, rules)
    # The previous administrator may have published today's close already.
    loaded = official_levels(StoredTables()["official"], [index.code for index in versions[-1].indices])
    live_from = today + ONE_DAY if any(today in levels for levels in loaded.values()) else today
    coming = check_compositions(rules, past, announced_on, live_from)

    family = found_family(versions=rules.as_written, live_from=live_from, now=now)
    changes = [*(version_change(text) for _name, text in texts), *map(composition_change, past)]
    enact_changes(family=family, changes=changes, actor=actor, now=now)
    carried = {"announced_on": announced_on} if coming else {}
    audit.record("family.adopted", family, actor=actor, now=now, after={"live_from": live_from} | carried)
    return family


def check_compositions(
    rules: engine.Family, compositions: list[Composition], announced_on: date | None, live_from: date
) -> list[Composition]:
    """Check the compositions that come with an adoption, and return those that carry over."""
    coming = [each for each in compositions if announced_on and each.effective >= live_from]
    baskets = sorted({basket.name for version in rules.versions for basket in version.baskets})
    check_past_compositions(rules, baskets, [each for each in compositions if each not in coming], live_from)
    for composition in coming:
        assert announced_on is not None
        if composition.is_list:
            raise Refusal(
                f"The composition of {composition.effective} is a bare list, which the rulebook must check: leave it "
                "out, and supply it from the family's page with the day of its announcement."
            )
        if not calendars().get(rules.versions[-1].calendar).is_open(composition.effective):
            raise Refusal(f"The composition of {composition.effective} is not for a calculation day.")
        check_announced(rules.versions[-1], composition.effective, announced_on, live_from)
    return coming


def obstacle_to(family: Family) -> str:
    """Return why the family's first days cannot be calculated from the data at hand, or "" if they can."""
    rules, data = family.rules(), market_data(last_batch())
    begun = max(index.base_date for index in rules.versions[0].indices)
    try:
        official = official_changes(rules, data.table("official"), family.live_from)
        check_prices_reach(rules, data)
        assert data.last_close is not None
        decisions = decisions_from([*family.rulings.standing().order_by("pk"), *official], family.live_from)
        calculate(Market(rules, data, min(begun + timedelta(days=31), data.last_close), decisions), itemised=False)
    except Refusal as refusal:
        return str(refusal)
    return ""


def check_prices_reach(rules: engine.Family, data: MarketData) -> None:
    if data.last_close is None:
        raise DataError("No prices have been loaded.")
    if not (first := data.closes.dates[0].item()) <= rules.base_date <= data.last_close:
        raise DataError(
            f"The calculation is to begin on {rules.base_date}, but the prices run from {first} to {data.last_close}."
        )
