"""Taking over a family with its history. What came before the adoption needs no notice or approval."""

from datetime import datetime

import pandas as pd
from django.contrib.auth.models import User
from django.db import transaction

from governance.families.founding import check_past_compositions, found_family
from governance.families.identity import check_identifiers, family_with_code
from governance.record import audit
from governance.roles import Role, require_role
from governance.workflow.enactment import enact_changes
from indices.engine.errors import Refusal
from indices.engine.market.compositions import supplied_compositions
from indices.engine.rules import family as engine
from indices.engine.rules.rulebook import parse_rulebook
from indices.locks import advisory_lock
from indices.models import Family
from indices.rulings import composition_change, version_change


@transaction.atomic
def adopt(
    *, texts: list[tuple[str, str]], compositions: pd.DataFrame | None, actor: User | None, now: datetime
) -> Family:
    """Adopt a family. `texts` has the name and the text of each version, and `compositions` is a checked table.

    An operator or a command may call it. Refuses a family that the portal already runs, a code, name or identifier of
    another index, and a later version or a composition that has yet to take effect.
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
    baskets = sorted({basket.name for version in rules.versions for basket in version.baskets})
    check_past_compositions(rules, baskets, past, today)

    family = found_family(versions=rules.versions, live_from=today, now=now)
    changes = [*(version_change(text) for _name, text in texts), *map(composition_change, past)]
    enact_changes(family=family, changes=changes, actor=actor, now=now)
    audit.record("family.adopted", family, actor=actor, now=now, after={"live_from": today})
    return family
