from governance.record.verification import faults_in_the_record
from governance.scheduler.closing import close_due_days
from indices.engine.market.actions import Action
from indices.models import Level, Run
from tests.governance.test_maintenance import depart
from tests.office import LIVE_FROM, RULEBOOK, Office, at


def test_a_day_is_calculated_again_if_a_ruling_is_made_during_its_run(db):
    office = Office().open_example(RULEBOOK.replace("corporate_action = { count = 2", "# no notice"))
    removal = office.approve(depart(office, Action(LIVE_FROM, "B", "removal", price=80.0)))
    unpublished = [office.announcement_of(removal)]
    office.now = at(LIVE_FROM, 21)
    office.load_closes(LIVE_FROM)

    def clock():
        """The run asks for the time between its steps, which lets a publisher act while it is under way."""
        if unpublished and Run.objects.filter(status="running").exists():
            office.publish(unpublished.pop())
        return office.now

    list(close_due_days(family=office.family, clock=clock))

    # Five shares of A at 100 and five of B at 80. Without the ruling it would be 1000.
    assert [level.published for level in Level.objects.filter(index__code="PR", date=LIVE_FROM)] == ["900.00"]
    assert list(faults_in_the_record()) == []
