from datetime import datetime

from celery.schedules import schedstate, schedule


class OnTheBeat(schedule):
    """Runs at fixed multiples of the interval. Celery's own schedule counts from the last run, and so drifts."""

    def is_due(self, last_run_at: datetime) -> schedstate:
        now, last = self.now().timestamp(), self.maybe_make_aware(last_run_at).timestamp()
        return schedstate(now // self.seconds > last // self.seconds, self.seconds - now % self.seconds + 0.05)
