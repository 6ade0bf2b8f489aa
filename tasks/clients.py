from django.utils import timezone

from governance.clients import announcement_emails, complaints, statements
from governance.clients.delivery import queueing, sending
from governance.messages.duties import Duties
from tasks.app import app


@app.task(name="tasks.clients.mail_announcements")
def mail_announcements() -> None:
    now = timezone.now()
    with Duties(None, now).run("mail_announcements"):
        announcement_emails.mail_announcements(now=now)


@app.task(name="tasks.clients.deliver")
def deliver() -> None:
    """Queue the days that have been published or restated, and send what is due to clients' servers."""
    now = timezone.now()
    duties = Duties(None, now)
    with duties.run("queue_deliveries"):
        queueing.queue_deliveries(now=now)
    with duties.run("send_deliveries"):
        sending.send_due(now=now)


@app.task(name="tasks.clients.remind")
def remind() -> None:
    """Alert staff to benchmark statements that are due, and to complaints that are not moving."""
    now = timezone.now()
    duties = Duties(None, now)
    with duties.run("flag_due_statements", "check which benchmark statements are due"):
        statements.flag_due_statements(now=now)
    with duties.run("flag_complaints", "check the open complaints"):
        complaints.flag_complaints(now=now)
