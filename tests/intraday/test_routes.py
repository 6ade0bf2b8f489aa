from datetime import date, timedelta

import pytest
import time_machine
from knox.models import AuthToken

from indices.intraday import quotes, sessions
from tasks import intraday
from tests.office import RULEBOOK, Office, at

NOON = at(date(2025, 3, 10), 12)


@pytest.fixture
def office(db, settings, tmp_path):
    settings.HOME = tmp_path
    sessions.forget()
    with time_machine.travel(NOON, tick=False):
        yield Office().open_example(
            RULEBOOK.replace("[publication]", "[publication]\nintraday = { start = 09:00:00, end = 17:00:00 }")
        )


def post(client, user, feed):
    headers = {"Authorization": f"Bearer {AuthToken.objects.create(user)[1]}"}
    return client.post("/api/v1/quotes/", feed, content_type="application/json", headers=headers)


def test_a_posted_quote_reaches_the_api_and_the_page_until_the_close(office, client):
    assert client.get("/api/v1/indices/PR/intraday/").status_code == 404
    feed = {"quotes": [{"id": "A", "price": 104.5, "time": "2025-03-10T12:59:50+01:00"}], "rates": []}
    assert post(client, office["operator"], feed).status_code == 202
    intraday.publish()

    figures = dict.fromkeys(["level", "open", "high", "low"], "1022.50")
    expected = {"index": "PR", "date": "2025-03-10", "stale": False} | figures
    assert expected.items() <= client.get("/api/v1/indices/PR/intraday/").json().items()
    assert "1,022.50" in client.get("/indices/PR/").text
    with time_machine.travel(NOON + timedelta(minutes=5)):
        assert "Stale feed" in client.get("/indices/PR/intraday/").text
    office.run_through(date(2025, 3, 10))
    assert "1,022.50" not in client.get("/indices/PR/intraday/").text


def test_only_an_operator_posts_and_a_faulty_quote_is_named(office, client):
    good = {"id": "A", "price": 1}
    assert post(client, office["client"], {"quotes": [good]}).status_code == 403
    for faulty, words in [({"id": "B"}, "quotes.1.price"), ({"id": "Z", "price": 1}, "'Z'")]:
        answer = post(client, office["operator"], {"quotes": [good, faulty]})
        assert (answer.status_code, words in answer.json()["error"]["message"]) == (400, True)
    assert quotes.latest(quotes.PRICE) == []
