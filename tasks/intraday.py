"""Intraday levels have their own queue and worker, so that they and the daily close never wait for each other."""

from django.utils import timezone

from governance.demo.ticker import simulate_quotes
from indices.intraday.rounds import publish_round
from indices.store.batches import is_synthetic
from tasks.app import app


@app.task(name="tasks.intraday.publish")
def publish() -> None:
    if is_synthetic():
        simulate_quotes(now=timezone.now())
    publish_round(clock=timezone.now)
