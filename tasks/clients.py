from django.utils import timezone

from governance.clients.circulars import circulate
from tasks.app import app


@app.task
def mail_announcements() -> None:
    circulate(now=timezone.now())
