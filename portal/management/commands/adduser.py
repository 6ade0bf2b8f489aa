from argparse import ArgumentParser
from datetime import date, datetime
from typing import Any

from django.db import transaction
from django.utils import timezone

from governance.clients.contacts import add_contact
from governance.clients.licences import add_organisation, grant
from governance.clients.models import Organisation, Scope
from governance.people.accounts import add_account
from governance.roles import Role
from indices.engine.errors import Refusal
from indices.models import Family
from portal.management.base import iso_date
from portal.management.database import DatabaseCommand


class Command(DatabaseCommand):
    """Adds an account. Refuses a taken username, an unknown family, and an organisation or licence for staff."""

    help = "Add an account with its roles, and print its generated password."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("username")
        parser.add_argument("--role", action="append", choices=Role.values, required=True, help="may be repeated")
        parser.add_argument("--email", default="")
        parser.add_argument("--organisation", help="a client's organisation, added if new (default: the username)")
        parser.add_argument(
            "--licence",
            action="append",
            default=[],
            metavar="FAMILY[:levels]",
            help="licenses the organisation from today, for constituents too unless :levels is added; "
            "FAMILY may be `all`; may be repeated",
        )
        parser.add_argument("--until", type=iso_date, help="the last day of those licences")

    @transaction.atomic
    def handle(self, *args: Any, **options: Any) -> None:
        now, is_client = timezone.now(), Role.CLIENT in options["role"]
        if not is_client and (options["organisation"] or options["licence"]):
            raise Refusal("An organisation and licences are for an account with --role client: staff need neither.")
        user, password = add_account(
            username=options["username"], email=options["email"], roles=options["role"], actor=None, now=now
        )
        if is_client:
            name = options["organisation"] or user.username
            known = Organisation.objects.filter(name__iexact=name).first()
            if known and not options["organisation"]:
                raise Refusal(f"{known} is a client already: say with --organisation which one {user} belongs to.")
            organisation = known or add_organisation(name=name, actor=None, now=now)
            add_contact(user=user, organisation=organisation, actor=None, now=now)
            for terms in options["licence"]:
                _license(organisation, terms, options["until"], now)
        self.stdout.write(password)


def _license(organisation: Organisation, terms: str, end: date | None, now: datetime) -> None:
    code, _, scope = terms.partition(":")
    family = Family.objects.filter(code=code).first()
    if family is None and code != "all":
        choices = ", ".join([*Family.objects.values_list("code", flat=True), "all"])
        raise Refusal(f"There is no family {code!r} to license: use one of {choices}.")
    scope = scope or Scope.CONSTITUENTS
    grant(organisation=organisation, family=family, scope=scope, start=now.date(), end=end, actor=None, now=now)
