from django.utils import timezone

from governance.clients import announcement_emails
from tasks.app import app


@app.task(name="tasks.clients.mail_announcements")
def mail_announcements() -> None:
    announcement_emails.mail_announcements(now=timezone.now())
