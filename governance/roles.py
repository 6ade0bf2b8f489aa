"""Who may do what. A role is a Django group of the same name."""

from django.contrib.auth.models import AnonymousUser, Group, User
from django.db.models import Q, QuerySet, TextChoices

from indices.engine.errors import Refusal
from indices.prepared import prepared


class Role(TextChoices):
    OPERATOR = "operator"
    PUBLISHER = "publisher"
    COMMITTEE = "committee", "Committee member"
    AUDITOR = "auditor"
    CLIENT = "client"


STAFF = (Role.OPERATOR, Role.PUBLISHER, Role.COMMITTEE, Role.AUDITOR)
# A superuser can do the staff's work, under the same rules. It has no vote.
_OF_SUPERUSER = frozenset({Role.OPERATOR, Role.PUBLISHER, Role.AUDITOR})


class NotAllowed(Refusal):
    """The user does not have permission to do this."""


@prepared
def _groups_of(user: int) -> QuerySet[Group]:
    return Group.objects.filter(user=user)


def roles_of(user: User | AnonymousUser) -> frozenset[str]:
    """Return the user's roles. A closed account has none, and a superuser is never a committee member."""
    if not user.is_active:
        return frozenset()
    if "_roles" not in vars(user):  # a page asks many times
        roles = frozenset(group.name for group in _groups_of(user.pk))
        vars(user)["_roles"] = roles - {Role.COMMITTEE} | _OF_SUPERUSER if user.is_superuser else roles
    return vars(user)["_roles"]


def has_role(user: User | AnonymousUser, *roles: str) -> bool:
    return not roles_of(user).isdisjoint(roles)


def require_role(user: User, *roles: Role, to: str) -> None:
    """Raise `NotAllowed` unless the user has one of the roles. `to` names the deed in the message."""
    if not has_role(user, *roles):
        raise NotAllowed(f"It takes the role of {' or '.join(role.label.lower() for role in roles)} to {to}.")


def holders_of(*roles: Role) -> QuerySet[User]:
    """Return the open accounts that have any of the roles."""
    holds = Q(groups__name__in=roles)
    if not _OF_SUPERUSER.isdisjoint(roles):
        holds |= Q(is_superuser=True)
    return User.objects.filter(holds, is_active=True).distinct()


def group_for(role: str) -> Group:
    return Group.objects.get_or_create(name=role)[0]
