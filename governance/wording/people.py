"""People by name. The username always stands beside it, since that is what the record holds and nobody can change."""

from collections.abc import Iterable

from django.contrib.auth.models import User


def person(user: User) -> str:
    name = user.get_full_name()
    return f"{name} ({user.username})" if name else user.username


def people(usernames: Iterable[str]) -> dict[str, str]:
    """Return the wording for each username, in the same order. One without an account stays as it is."""
    wanted = {username: username for username in usernames}
    return wanted | {user.username: person(user) for user in User.objects.filter(username__in=wanted)}
