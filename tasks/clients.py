from django.utils import timezone

from governance.clients.announcement_emails import circulate
from tasks.app import app


@app.task(name="tasks.clients.mail_announcements")
def mail_announcements() -> None:
    circulate(now=timezone.now())
