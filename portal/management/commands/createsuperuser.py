from django.contrib.auth.management.commands import createsuperuser

from portal.management.database import DatabaseCommand


class Command(DatabaseCommand, createsuperuser.Command):
    """Runs Django's own command, after setting up the database if it is empty."""

    help = "Add the first account, which can add the others in the admin."
