from django.contrib.auth.management.commands import createsuperuser

from portal.management.database import DatabaseCommand


class Command(DatabaseCommand, createsuperuser.Command):
    """Django's own command, which is often the first to meet the database and so must set it up."""

    help = "Add the first account, which can add the others in the admin."
