"""What a newcomer is told when a file or a mail does not go through."""

import pytest

from governance.clients.licences import add_organisation
from indices.models import Batch
from tests.admin.desk import upload


def page_after(desk, text):
    return desk.text("operator", desk.take("operator", Batch, "upload-file", file=upload("prices.csv", text)).url)


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("date,close\n2025-03-10,5\n", "name it with “Security, currency or rate”"),
        ("date,id,close\n03/04/2025,A,5\n", "say which with “Order of dates”."),
    ],
)
def test_a_refusal_names_the_field_and_not_the_option_of_the_command(desk, text, advice):
    assert advice in page_after(desk, text)


def test_rows_with_the_same_fault_take_one_line(desk):
    page = page_after(desk, "date,id,close\n" + "".join(f"2025-03-{day},NOBODY,5\n" for day in range(10, 15)))
    assert "2, 3, 4 and 2 more" in page
    assert page.count("“Leave out unknown securities”") == 1


def test_a_loaded_file_leads_an_operator_to_the_next(desk):
    batch = Batch.objects.first()
    assert (desk.buttons("operator", batch), desk.buttons("auditor", batch)) == (["Upload a file"], [])


@pytest.mark.parametrize(("backend", "is_told"), [("filebased", True), ("smtp", False)])
def test_staff_are_told_when_mail_only_goes_to_files(desk, office, settings, backend, is_told):
    client = add_organisation(name="A new fund", **office.by("operator"))
    settings.EMAIL_BACKEND = f"django.core.mail.backends.{backend}.EmailBackend"
    assert ("No mail server is set" in desk.text("operator", client, "invite-contact")) is is_told
    assert ("No mail server is set" in desk.text("admin", "/admin/")) is is_told
