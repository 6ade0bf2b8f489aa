from django.utils import timezone

from governance.clients import announcement_emails
from governance.messages.duties import Duties
from tasks.app import app


@app.task(name="tasks.clients.mail_announcements")
def mail_announcements() -> None:
    now = timezone.now()
    with Duties(None, now).run("mail_announcements"):
        announcement_emails.mail_announcements(now=now)
