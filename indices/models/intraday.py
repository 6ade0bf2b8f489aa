from datetime import datetime, timedelta
from decimal import Decimal

from django.db import models

from indices.models.families import Index


class IntradayLevel(models.Model):
    """An index's latest level, open, high and low for one day. The official close does not use it."""

    index = models.ForeignKey(Index, models.PROTECT, related_name="intraday_levels", db_index=False)
    date = models.DateField(db_index=True)
    time = models.DateTimeField()
    level = models.FloatField()
    open = models.FloatField()
    high = models.FloatField()
    low = models.FloatField()
    decimals = models.PositiveSmallIntegerField()
    stale = models.BooleanField()  # no constituent had been quoted for longer than the rulebook allows
    set_aside = models.PositiveIntegerField(default=0)  # the implausible quotes and rates that the level leaves out

    class Meta:
        constraints = [models.UniqueConstraint(fields=["index", "date"], name="one_intraday_row_a_day")]

    def __str__(self) -> str:
        return f"{self.index} at {self.time}"

    def figures(self) -> dict[str, Decimal]:
        return {name: Decimal(f"{getattr(self, name):.{self.decimals}f}") for name in ("level", "open", "high", "low")}

    def is_stale(self, now: datetime) -> bool:
        """Return True if the quotes were stale, or if no level has been stored lately during the family's hours."""
        publication = self.index.family.version_on(self.date).rulebook.publication
        if self.stale or publication.intraday is None:
            return self.stale
        last_due = min(now, publication.moment(self.date, publication.intraday.end))
        return last_due - self.time > timedelta(
            seconds=publication.intraday.seconds + publication.intraday.stale_seconds
        )
