"""Taking over a family with its past. What came before the adoption needs no notice or approval; nothing after does."""

from datetime import date, datetime

import pandas as pd
from django.contrib.auth.models import User
from django.db import transaction

from governance import audit
from governance.enactment import enact, load_shipped_taxes
from governance.roles import Role, require_role
from indices.engine import family as engine
from indices.engine.compositions import supplied_compositions
from indices.engine.errors import Refusal
from indices.engine.rulebook import parse_rulebook
from indices.locks import take_turn
from indices.models import Family
from indices.rulings import Order, composition_order, list_indices, version_order


@transaction.atomic
def adopt(
    *, texts: list[tuple[str, str]], compositions: pd.DataFrame | None, actor: User | None, now: datetime
) -> Family:
    """`texts` are the name and the text of each version; `compositions` is a clean table."""
    if actor:
        require_role(actor, Role.OPERATOR, to="adopt a family")
    versions = sorted((parse_rulebook(text, name) for name, text in texts), key=lambda each: each.effective_from)
    rules = engine.Family(versions)
    today = versions[-1].publication.local_date(now)
    take_turn("batches")  # comes before the family's own lock, and keeps two adoptions apart
    if Family.objects.filter(code=rules.code).exists():
        raise Refusal(f"The portal already runs {rules.code}: a change to it goes to its committee.")
    if len(versions) > 1 and versions[-1].effective_from > today:
        raise Refusal(
            f"Version {versions[-1].version} comes into force on {versions[-1].effective_from}, after the adoption: "
            "adopt the family without it, and put it to the committee."
        )
    orders = [version_order(text) for _name, text in texts] + _past_compositions(rules, compositions, today)

    family = Family.objects.create(code=rules.code, name=versions[-1].name, live_from=today, adopted_at=now)
    for version in rules.versions:
        list_indices(family=family, rules=version, live_from=today)
        load_shipped_taxes(rules=version, now=now)
    enact(family=family, orders=orders, authority="Adoption", actor=actor, now=now)
    audit.record("family.adopted", family, actor=actor, now=now, after={"live_from": today})
    return family


def _past_compositions(rules: engine.Family, table: pd.DataFrame | None, today: date) -> list[Order]:
    compositions = [] if table is None else supplied_compositions(table, rules)
    for version in rules.versions:
        for basket in version.baskets:
            base_date = min(index.base_date for index in version.indices_on(basket.name))
            dates = [each.effective for each in compositions if each.basket == basket.name]
            first_by_rule = rules.in_force(base_date).basket(basket.name).selection != "supplied"
            if not first_by_rule and min(dates, default=date.max) > base_date:
                raise Refusal(
                    f"The basket {basket.name!r} is supplied, and needs a composition on or before {base_date}: "
                    "give a file of compositions."
                )
            if max(dates, default=base_date) > max(base_date, today - engine.ONE_DAY):
                raise Refusal(
                    f"The composition of {max(dates)} is not in the past, so it needs its approval and its notice: "
                    "leave it out, and propose it after the adoption."
                )
    return [composition_order(composition) for composition in compositions]
