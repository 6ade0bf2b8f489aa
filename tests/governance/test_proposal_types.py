"""The registry of proposal types, and the models of their content."""

from datetime import UTC, date, datetime

import pytest
from django.core.exceptions import ImproperlyConfigured

from governance.errors import Invalid
from governance.models import Proposal
from governance.proposal_types.compositions import changes_in, content_of_supplied
from governance.proposal_types.findings import MethodologyContent, MethodologyReview
from governance.proposal_types.interventions import PauseContent
from governance.workflow import proposals
from governance.workflow.types import ProposalType, all_types, register
from indices.engine.market.compositions import Composition
from indices.engine.state import Constituent

RELEASED = (
    "acceptance composition confirmation disruption inclusion indicative launch methodology override pause "
    "restatement resumption review rule_change termination treatment uncovered waiver"
)


def test_every_released_type_is_registered():
    assert set(RELEASED.split()) <= all_types().keys()


def test_an_incomplete_type_or_a_taken_name_is_refused():
    with pytest.raises(ImproperlyConfigured, match="Half must define label, content_model, summary"):
        register(type("Half", (ProposalType,), {"name": "half"}))
    twin = {"name": "methodology", "label": "Twin", "content_model": MethodologyContent}
    with pytest.raises(ImproperlyConfigured, match="already a proposal type named 'methodology'"):
        register(type("Twin", (MethodologyReview,), twin))
    assert "half" not in all_types()


def test_malformed_content_is_refused_by_name(office):
    cases = [(kind, content, r"malformed at content") for kind in all_types() for content in ({}, [], None)]
    cases += [
        ("methodology", {"outcome": 7}, r"content\.outcome: it cannot be 7"),
        ("treatment", {"action": {"id": "A", "type": "split", "ex_date": "soon"}}, r"content\.action\.ex_date"),
        ("acceptance", {"findings": [{"check": "move"}]}, r"content\.findings\.0"),
        ("indicative", {"last": date(2025, 3, 20)}, "cannot be stored as JSON"),
    ]
    for kind, content, message in cases:
        draft = {"family": office.family, "kind": kind, "title": "T", "effective": date(2025, 6, 2)}
        with pytest.raises(Invalid, match=message):
            proposals.draft(**draft, content=content, **office.by("operator"))
    assert not Proposal.objects.exists()


def test_content_is_stored_under_the_keys_of_the_first_release():
    day, nan = date(2025, 3, 21), float("nan")
    composition = Composition("main", day, day, ["B"], [5.0], [nan], [nan])
    stored = content_of_supplied(composition, {"A": Constituent(1.0, None)})
    assert stored == {
        "basket": "main",
        "fixing": "2025-03-21",
        "lines": [
            {"id": "B", "selected": True, "reason": "Supplied.", "weight": None, "shares": 5.0, "free_float": None}
        ],
        "members": {"A": {"weight": 1.0, "free_float": None}},
    }
    assert changes_in(stored) == (["B"], ["A"])
    assert PauseContent(until=datetime(2025, 3, 21, 9, tzinfo=UTC)).to_json() == {"until": "2025-03-21T09:00:00+00:00"}
