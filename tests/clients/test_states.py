"""The example's close is due at 20:00 UTC, and waits half an hour for its data."""

from datetime import timedelta

from governance.quality import holds
from tests.data_quality.days import MONDAY, TUESDAY, WEDNESDAY, accept_only, evening
from tests.data_quality.test_holds import announced
from tests.office import at


def state(counter):
    row = counter.api("families/example/", "anonymous").json()
    assert counter.rows("families/", "state", by="anonymous") == [(row["state"],)]
    assert counter.api("indices/DEC/", "anonymous").json()["family_state"] == row["state"]
    return row["state"], row["next_close"], row["state_announcement"]


def test_a_close_is_due_then_late_then_held_and_clients_are_not_told_why(counter, office):
    for minutes, expected in {-1: "on_time", 0: "due", 29: "due", 30: "late"}.items():  # no scheduler is running
        office.now = at(MONDAY, 20) + timedelta(minutes=minutes)
        assert state(counter) == (expected, "2025-03-10", None)

    assert evening(office, A=150).status == "held"
    message = (
        "The close of 10 March 2025 was due at 20:00 UTC, and is held while its data is checked. "
        "The last close published is that of 7 March 2025."
    )
    assert counter.api("families/example/", "anonymous").json()["state_message"] == message
    for path in ("/", "/indices/PR/", "/indices/NR/history/", "/indices/PR/constituents/", "/downloads/"):
        assert f"Held</span> {message}</p>" in counter.page(path)

    accept_only(office, "move")
    assert state(counter) == ("on_time", "2025-03-11", None)


def test_a_delay_a_suspension_and_a_disruption_show_once_they_are_announced(counter, office):
    delay = holds.pause(
        family=office.family, first=MONDAY, until=at(MONDAY, 23), reason="Why.", **office.by("operator")
    )
    office.approve(delay)
    assert state(counter)[0] == "on_time"
    notice = office.publish(office.announcement_of(delay))
    assert state(counter) == ("delayed", "2025-03-10", notice.pk)
    assert f'<a href="/announcements/{notice.pk}/">Read the announcement' in counter.page("/indices/PR/", "anonymous")
    office.now = at(MONDAY, 23)
    assert state(counter) == ("late", "2025-03-10", None)

    notice = announced(office, holds.pause, first=TUESDAY)
    evening(office, MONDAY, minutes=200)
    assert state(counter) == ("suspended", "2025-03-11", notice.pk)
    announced(office, holds.resume)
    notice = announced(office, holds.declare_disruption, first=TUESDAY, last=TUESDAY, indicative=True)
    assert state(counter) == ("disrupted", "2025-03-11", notice.pk)
    evening(office, TUESDAY)
    assert state(counter) == ("indicative", str(WEDNESDAY), None)
    announced(office, holds.confirm_levels)
    assert state(counter)[0] == "on_time"
