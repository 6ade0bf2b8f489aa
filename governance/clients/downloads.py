"""The log of downloads of licensed files."""

from datetime import datetime

from django.contrib.auth.models import User

from governance.clients.models import Contact, Download
from indices.models import Family


def log_download(*, user: User, key: str, family: Family, file: str, size: int, now: datetime) -> None:
    organisation = Contact.objects.filter(user=user).values_list("organisation", flat=True).first()
    Download.objects.create(
        time=now, account=user.username, organisation_id=organisation, key=key[:8], family=family, file=file, size=size
    )
