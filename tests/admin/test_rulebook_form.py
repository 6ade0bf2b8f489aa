import tomllib
from datetime import date
from types import SimpleNamespace

import pytest
from django.forms import Select, ValidationError

from governance.models import Trial
from governance.trials.editing import start_trial
from indices.engine.errors import Refusal
from indices.rulebooks import examples, rulebook_texts, shipped_families
from portal.admin.proposals.thresholds import threshold_from
from portal.admin.trials.rulebook_form import EditRulebook
from portal.admin.trials.toml_text import rewritten
from tests.admin.desk import errors_of


def begin(desk, source):
    desk.take("operator", Trial, "adopt", shipped=source)
    return Trial.objects.latest("pk")


def saved(desk, trial, **changes):
    assert sent(desk.office, trial, **changes) == {}
    return tomllib.loads(trial.text)


def as_a_browser_sends(field):
    """A list with nothing chosen sends its first option, and a line ends with a carriage return."""
    value = field.value()
    if value is None and isinstance(field.field.widget, Select):
        return field.field.choices[0][0]
    return value.replace("\n", "\r\n") if isinstance(value, str) else value


def sent(office, trial, **changes):
    """The form once it has been sent. No page is drawn, which would take most of the time."""
    given = {"request": SimpleNamespace(user=office["operator"]), "subject": trial}
    values = {field.name: as_a_browser_sends(field) for field in EditRulebook(**given)}
    form = EditRulebook({key: value for key, value in values.items() if value is not None} | changes, **given)
    try:
        if form.is_valid():
            form.perform()
    except Refusal as refusal:
        form.refuse(refusal)
    return {name: " ".join(messages) for name, messages in form.errors.items()}


@pytest.mark.parametrize("source", [*examples(), *shipped_families()])
def test_a_form_that_is_saved_untouched_changes_no_letter(office, source):
    text = rulebook_texts(source)[-1][1]
    trial = start_trial(texts=[(source, text)], run=False, **office.by("operator"))
    assert (sent(office, trial), trial.text) == ({}, text)


def test_a_file_of_ones_own_keeps_what_the_form_was_not_asked_to_change(office):
    text = rulebook_texts("example-plain")[-1][1]
    schedule = text[text.index("[schedule]") : text.index("[notice]")]
    text = text.replace(schedule, "").replace("[[index]]", f"{schedule.replace('[s', '[basket.s')}[[index]]")
    text = text.replace('"screened"', '"screened"\nscreen = [{ fact = "turnover", above = 5 }]')  # a fact of its own
    text = text.replace("data, weighted", "data,\\nweighted")
    trial = start_trial(texts=[("1.toml", text)], run=False, **office.by("operator"))
    assert (sent(office, trial), trial.text) == ({}, text)
    assert sent(office, trial, **{"basket-0-schedule-months": [6]}) == {}
    assert trial.text == text.replace("[3, 6, 9, 12]", "[6]")


def test_a_template_starts_from_the_data_with_codes_that_are_free(desk):
    first, second = (tomllib.loads(begin(desk, "example-countries").text) for _ in range(2))
    assert (first["family"], second["family"]) == ("my-countries", "my-countries-2")
    assert (second["index"][0]["code"], second["index"][0]["base_date"]) == ("LAND-2", date(2025, 3, 3))
    assert second["sub_index"] == [{"parent": "LAND-2", "code": "LAND-2", "by": "country", "values": ["FR"]}]


def test_a_copy_begins_once_the_facts_that_it_names_are_known(desk):
    desk.office.load("facts", "date,id,gpr250_weight,other\n2025-03-05,A,0.5,\n2025-03-06,A,0.5,1\n")
    assert begin(desk, "copy-of-gpr-sustainable").rules.base_date == date(2025, 3, 5)


def test_a_copy_of_a_shipped_family_has_none_of_its_identifiers_and_keeps_its_comments(desk):
    trial = begin(desk, "copy-of-euronext-reitsmarket")
    assert all(each.code.startswith("MY-") and not (each.isin or each.launch_date) for each in trial.rulebook.indices)
    document = saved(desk, trial, **{"basket-0-screen-0-remove": "on", "basket-0-ranking-count": 40})
    assert document["basket"][0]["ranking"]["count"] == 40
    assert "screen" not in document["basket"][0]
    assert "# †" in trial.text


def test_screens_caps_indices_and_sub_indices_are_added_without_any_toml(desk):
    trial = begin(desk, "example-plain")
    document = saved(
        desk,
        trial,
        **{"base_date": "2025-03-04", "index-0-code": "MINE", "index-0-currency": "GBP"},
        **{
            "basket-0-universe-0-fact": "country",
            "basket-0-universe-0-test": "one_of",
            "basket-0-universe-0-value": "FR, NO",
        },
        **{"basket-0-screen-0-fact": "free_float", "basket-0-screen-0-value": "15"},
        **{
            "basket-0-screen-2-fact": "market_cap",
            "basket-0-screen-2-test": "above",
            "basket-0-screen-2-value": "1,000,000",
        },
        **{"basket-0-weighting-cap-at_most": "22.5", "notice-review-count": "", "notice-removal-count": 2},
        **{"index-2-code": "LESS", "index-2-type": "decrement", "index-2-underlying": "0", "index-2-rate": "4.75"},
        **{"sub_index-0-by": "country", "schedule-months": [6, 12], "treatment-dividends": "close"},
    )
    assert document["basket"][0] == {
        "name": "main",
        "selection": "screened",
        "universe": [{"fact": "country", "one_of": ["FR", "NO"]}],
        "screen": [{"fact": "free_float", "at_least": 0.15}, {"fact": "market_cap", "above": 1_000_000}],
        "measures": {"market_cap": {"kind": "market_cap", "currency": "GBP"}},
        "weighting": {"method": "market_cap", "cap": {"at_most": 0.225}},
    }
    base = {"base_date": date(2025, 3, 4), "base_value": 1000, "decimals": 2}
    assert document["index"] == [
        {"code": "MINE", "type": "price", "currency": "GBP", **base},
        {"code": "LESS", "type": "decrement", "underlying": "MINE", "rate": 0.0475, **base},
    ]
    assert document["sub_index"] == [{"by": "country", "parent": "MINE", "code": "MINE", "values": ["FR"]}]
    assert list(document["notice"]) == ["rule_change", "termination", "removal"]
    assert (document["schedule"]["months"], document["treatment"]["dividends"]) == ([6, 12], "close")
    assert "cap = { at_most = 0.225 }" in trial.text

    form = desk.form("operator", trial, "edit")
    assert (form["basket-0-screen-0-value"], str(form["basket-0-weighting-cap-at_most"])) == ("15%", "22.5")
    document = saved(
        desk, trial, **{"index-0-code": "OURS", "basket-0-weighting-cap-at_most": "", "basket-0-screen-0-remove": "on"}
    )
    assert (document["index"][1]["underlying"], document["sub_index"][0]["parent"]) == ("OURS", "OURS")
    assert (document["basket"][0]["weighting"], len(document["basket"][0]["screen"])) == ({"method": "market_cap"}, 1)


def test_each_fault_is_our_own_sentence_beside_its_field(desk):
    trial = begin(desk, "example-plain")
    cap, screen = "basket-0-weighting-cap", "basket-0-screen-1"
    for changes, field, sentence in [
        ({f"{cap}-at_most": "4,5"}, f"{cap}-at_most", "Give a plain number"),
        ({"index-0-base_date": "2025-01-02"}, "index-0-base_date", "before the family's base date"),
        ({f"{cap}-at_most": "0"}, f"{cap}-at_most", "This must be above 0."),
        ({f"{cap}-at_most": "20", f"{cap}-trigger": "10"}, f"{cap}-at_most", "This rule has a trigger below its cap."),
        ({f"{cap}-trigger": "10"}, f"{cap}-at_most", "Fill this in too"),
        ({f"{screen}-fact": "free_float", f"{screen}-value": "0.15"}, f"{screen}-value", "Write 0.15% or 15%"),
        ({f"{screen}-fact": "shares"}, f"{screen}-value", "Give the value"),
        ({"index-0-currency": "euro"}, "index-0-currency", "This must be a currency code"),
        ({"index-3-code": "D", "index-3-type": "decrement"}, "index-3-rate", "Fill this in."),
        ({"index-1-code": "PLAIN"}, "index-1-code", "defined twice"),
        ({"index-0-code": "nr"}, "index-0-code", "already names an index of the family example"),
        ({"index-0-remove": "on"}, "index-0-code", "is missing"),
        ({"family": "Example"}, "family", "already runs example"),
        ({"name": ""}, "name", "Fill this in."),
        ({"calendar": "Paris"}, "calendar", "This is neither"),
        ({"base_date": "1900-01-01"}, "base_date", "Give a date from 1971"),
        ({"basket-0-selection": "ranked"}, "basket-0-ranking-count", "Fill this in."),
        ({"schedule-months": []}, "schedule-months", "Fill this in."),
        ({"schedule-effective-nth": 5}, "schedule-effective-from", "not every month has"),
        ({"publication-timezone": "Mars"}, "publication-timezone", "This is not a time zone"),
    ]:
        errors = sent(desk.office, trial, **changes)
        assert sentence in errors.get(field, ""), errors
    refused = desk.attempt("operator", trial, "edit", name="")
    assert "Fill this in." in errors_of(refused)["name"]
    assert 'type="number"' not in refused.text  # which would send 4,5 as 45
    assert Trial.objects.get().edition == 1


def test_the_file_beside_the_form_follows_it_and_a_form_that_has_been_overtaken_is_refused(desk):
    trial = begin(desk, "example-plain")
    form = desk.form("operator", trial, "edit") | {"name": "<b>Mine</b>"}
    shown = desk.post("operator", trial, "preview", form).text
    assert "name = &quot;&lt;b&gt;Mine&lt;/b&gt;&quot;" in shown
    assert "missing or wrong" not in shown
    assert "missing or wrong" in desk.post("operator", trial, "preview", form | {"family": "a b"}).text
    assert sent(desk.office, trial, name="Theirs") == {}
    refused = desk.post("operator", trial, "edit", form)
    assert "yours is not saved" in errors_of(refused)["__all__"]
    assert Trial.objects.get().name == "Theirs"
    desk.post("operator", trial, "edit", form | {"edition": refused.context["form"]["edition"].value()})
    assert Trial.objects.get().name == "<b>Mine</b>"


def test_a_basket_changes_between_supplied_and_selected(desk):
    trial = begin(desk, "example-capped")
    assert saved(desk, trial, **{"basket-0-selection": "supplied"})["basket"] == [
        {"name": "main", "selection": "supplied"}
    ]
    changes = {"basket-0-selection": "ranked", "basket-0-ranking-count": 2, "basket-0-ranking-by": "turnover"}
    basket = saved(desk, trial, **changes, **{"basket-0-weighting-method": "equal"})["basket"][0]
    assert "schedule" not in saved(desk, trial, **{"basket-0-selection": "supplied", "schedule-months": []})
    assert (basket["ranking"], basket["measures"]["turnover"]["months"]) == ({"count": 2, "by": "turnover"}, 3)


@pytest.mark.parametrize(
    ("typed", "is_share", "meant"),
    [("15", True, 0.15), ("0.5%", True, 0.005), ("0", True, 0), ("75 %", False, 0.75), ("2,500,000", False, 2_500_000)],
)
def test_a_threshold_is_read_as_it_is_meant(typed, is_share, meant):
    assert threshold_from(typed, is_share) == meant


@pytest.mark.parametrize("typed", ["1,5", "0,150", "nan", "1e999", "%", "-", "9" * 400])
def test_a_threshold_that_could_be_misread_is_refused(typed):
    with pytest.raises(ValidationError):
        threshold_from(typed)


def test_text_stays_text_in_the_file():
    document = {"a": {"b": {"c d": 'x" }\n[evil]'}}}
    assert tomllib.loads(rewritten("[a]\n", document)) == document
