"""Intraday levels have their own queue and worker, so that they and the daily close never wait for each other."""

from contextlib import AbstractContextManager
from functools import partial

from django.utils import timezone

from governance.demo.ticker import simulate_quotes
from governance.messages.duties import Duties, item
from governance.quality.quotes import alert_about_quote
from indices.intraday.rounds import publish_round
from indices.models import Family
from indices.store.batches import is_synthetic
from tasks.app import app


@app.task(name="tasks.intraday.publish")
def publish() -> None:
    with Duties(None, timezone.now()).run("intraday", "publish intraday levels"):
        if is_synthetic():
            simulate_quotes(now=timezone.now())
        publish_round(clock=timezone.now, guard=_on_its_own, report=partial(alert_about_quote, now=timezone.now()))


def _on_its_own(family: Family) -> AbstractContextManager[None]:
    return item(family.code, f"calculate the intraday levels of {family}", about=family)
