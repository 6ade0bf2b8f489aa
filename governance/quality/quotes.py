"""Tells staff of the intraday quotes that were set aside."""

from datetime import datetime

from governance.messages import alerts
from governance.wording.tables import figure, named
from indices.intraday.sessions import TradingSession


def alert_about_quote(session: TradingSession, name: str, value: float, last: float, *, now: datetime) -> None:
    """Raise one alert a day for each security or currency. The intraday rounds call it."""
    message = (
        f"{named(name)} is quoted at {figure(value)}, against a last close of {figure(last)}. "
        "The intraday levels leave that quote out: check the feed, and whether an action is missing."
    )
    topic = f"quote/{session.family.code}/{session.day}/{name}"
    alerts.raise_alert(topic, message, family=session.family, about=session.family, now=now)
