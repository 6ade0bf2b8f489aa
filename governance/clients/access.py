"""What a reader may see of the published data. Staff see all of it, and a client what is licensed today."""

from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

from django.contrib.auth.models import AnonymousUser, User
from django.db.models import QuerySet

from governance.clients.models import Licence, Scope
from governance.roles import STAFF, NotAllowed, Role, has_role
from indices.models import Family
from indices.prepared import prepared


class NotLicensed(NotAllowed):
    code = "not_licensed"


class LicenceExpired(NotLicensed):
    code = "licence_expired"


@prepared
def _licences_of(user: int) -> QuerySet[Licence]:
    return Licence.objects.filter(organisation__contacts__user=user)


@dataclass(frozen=True)
class Access:
    user: User | AnonymousUser
    today: date
    _weights: dict[int, bool] = field(default_factory=dict, init=False, compare=False, repr=False)

    @cached_property
    def licences(self) -> list[Licence]:
        """The client's licences: past, current and coming."""
        if not has_role(self.user, Role.CLIENT):
            return []
        return _licences_of(self.user.pk)

    def allows(self, family_id: int, scope: str) -> bool:
        return has_role(self.user, *STAFF) or any(
            each.covers(family_id, scope) and each.standing(self.today) == "in force" for each in self.licences
        )

    def sees_weights(self, family: Family) -> bool:
        """Return True with a licence for the constituents, or if the rulebook in force makes its weights public."""
        if family.pk not in self._weights:
            is_public = family.version_on(self.today).rulebook.publication.public_weights
            self._weights[family.pk] = is_public or self.allows(family.pk, Scope.CONSTITUENTS)
        return self._weights[family.pk]

    def families(self, scope: str) -> list[Family]:
        return [family for family in Family.objects.public() if self.allows(family.pk, scope)]

    def require(self, family: Family, scope: str) -> None:
        """Raise `NotLicensed`, with the reason, unless the reader may see this scope of the family."""
        if self.allows(family.pk, scope):
            return
        what = f"the {scope} of {family}"
        covering = [each for each in self.licences if each.covers(family.pk, scope) and not each.revoked_at]
        if starts := [each.start for each in covering if each.start > self.today]:
            raise NotLicensed(f"Your licence for {what} begins on {min(starts)}.")
        if ends := [each.end for each in covering if each.end]:
            raise LicenceExpired(f"Your licence for {what} expired after {max(ends)}: ask us to renew it.")
        raise NotLicensed(f"You have no licence for {what}: ask us for one.")
