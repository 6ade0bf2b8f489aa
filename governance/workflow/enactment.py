"""Stores and revokes rulings, and seals each in the audit trail. No other code writes a ruling."""

from collections.abc import Iterable
from datetime import datetime

from django.contrib.auth.models import User
from django.db import transaction

from governance.intake.loading import DataFile, load_files
from governance.models import Announcement, Enactment, Submission
from governance.record.seals import seal
from indices import rulings
from indices.engine.rules.definitions import BasketIndex
from indices.engine.rules.rulebook import Rulebook
from indices.models import Batch, Family, Ruling
from indices.rulebooks import gpr_withholding_tax
from indices.store.blocks import StoredTables

ADOPTION = "Adoption"  # the authority of the rulings that a family brought with it


@transaction.atomic
def enact_changes(
    *,
    family: Family,
    changes: Iterable[rulings.PendingChange],
    submission: Submission | None = None,
    announcement: Announcement | None = None,
    authority: str = ADOPTION,
    actor: User | None,
    now: datetime,
) -> list[Ruling]:
    """Store the changes as rulings, linked to the submission and the announcement that authorise them.

    With neither, `authority` says where they come from. The caller must have checked approval and notice.
    """
    grounds = [f"proposal {submission.proposal_id}"] if submission else []
    grounds += [f"announcement {announcement.pk}"] if announcement else []
    authority = (", ".join(grounds) or authority).capitalize()
    enacted = rulings.store_rulings(family=family, changes=changes, authority=authority, now=now)
    for ruling in enacted:
        if grounds:
            Enactment.objects.create(ruling=ruling, submission=submission, announcement=announcement)
        seal(f"{ruling.kind}.enacted", ruling, actor=actor, now=now, reason=authority, effective=ruling.effective)
    return enacted


@transaction.atomic
def revoke(*, ruling: Ruling, authority: str, actor: User | None, now: datetime) -> Ruling:
    """Revoke a ruling, and record that. The caller must have checked that this is allowed."""
    revocation = rulings.revoke(ruling=ruling, authority=authority, now=now)
    seal(f"{ruling.kind}.revoked", revocation, actor=actor, now=now, reason=authority, ruling=str(ruling))
    return revocation


def load_shipped_taxes(*, rules: Rulebook, now: datetime) -> None:
    """Load the tax table that ships with the portal, if the rulebook uses it and staff have not loaded their own."""
    shipped = gpr_withholding_tax()
    used = {index.tax_table for index in rules.indices if isinstance(index, BasketIndex)}
    if (used - set(StoredTables()["taxes"]["table"])) & set(shipped["table"]):
        file = DataFile("gpr-withholding-tax.csv", "taxes", shipped.to_csv(index=False).encode())
        load_files(files=[file], source=Batch.Source.SHIPPED, actor=None, now=now)
