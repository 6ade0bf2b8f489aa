from django.utils import timezone

from governance.trials import backtests
from tasks.app import app
from tasks.leases import under_way


@app.task(name="tasks.trials.backtest")
def backtest(trial_id: int) -> None:
    with under_way(backtest, trial_id):
        backtests.work_on(trial_id=trial_id, clock=timezone.now)
