"""Keeps the import paths and names of earlier releases working. The project's own code never uses them.

Each key of `ALIASES` is an old name, and its value is today's. A module is written `package.module`, something in it
`package.module:name`, and an attribute of a class `package.module:Class.name`. A name in a module that has moved is
listed under the module's new path. A function's entry may end with its renamed arguments, each as `old=new`.
"""

import inspect
import sys
from collections.abc import Callable, Sequence
from functools import partial, wraps
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from operator import attrgetter
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

ALIASES = {
    # The engine
    "indices.engine.compositions": "indices.engine.market.compositions",
    "indices.engine.data.actions": "indices.engine.market.actions",
    "indices.engine.data.calendars": "indices.engine.calendars",
    "indices.engine.data.facts": "indices.engine.market.facts",
    "indices.engine.data.market_data": "indices.engine.market.market_data",
    "indices.engine.data.series": "indices.engine.market.series",
    "indices.engine.data.tables": "indices.engine.market.tables",
    "indices.engine.decisions": "indices.engine.market.decisions",
    "indices.engine.levels.agenda": "indices.engine.levels.schedule",
    "indices.engine.levels.book": "indices.engine.levels.calculator",
    "indices.engine.levels.rebalancing": "indices.engine.treatments.rebalancing",
    "indices.engine.levels.rounding": "indices.engine.rounding",
    "indices.engine.markets.carrying": "indices.engine.market.carrying",
    "indices.engine.markets.events": "indices.engine.market.events",
    "indices.engine.markets.market": "indices.engine.market.market",
    "indices.engine.markets.quotes": "indices.engine.market.quotes",
    "indices.engine.markets.repricing": "indices.engine.market.repricing",
    "indices.engine.markets.suspensions": "indices.engine.market.suspensions",
    "indices.engine.markets.takeovers": "indices.engine.market.takeovers",
    "indices.engine.reviews.conditions": "indices.engine.rules.conditions",
    "indices.engine.reviews.rules": "indices.engine.rules.baskets",
    "indices.engine.reviews.snapshot": "indices.engine.reviews.cross_section",
    "indices.engine.treatments.ledger": "indices.engine.treatments.divisors",
    "indices.engine.treatments.maintenance": "indices.engine.levels.maintenance",
    "indices.engine.calendars:Departures": "indices.engine.calendars:Exceptions",
    "indices.engine.levels.calculator:Book": "indices.engine.levels.calculator:BasketCalculator",
    "indices.engine.levels.maintenance:take_up_version": "indices.engine.levels.maintenance:apply_version",
    "indices.engine.levels.recomposition:follow_agenda": "indices.engine.levels.recomposition:follow_schedule",
    "indices.engine.levels.schedule:Agenda": "indices.engine.levels.schedule:RebalanceSchedule",
    "indices.engine.market.actions:ENDINGS": "indices.engine.market.action_types:ENDINGS",
    "indices.engine.market.actions:MERGERS": "indices.engine.market.action_types:MERGERS",
    "indices.engine.market.actions:fault_in": "indices.engine.market.action_types:fault_in",
    "indices.engine.market.actions:in_order": "indices.engine.market.action_types:in_order",
    "indices.engine.market.actions:TYPES": "indices.engine.market.action_types:REQUIRED_COLUMNS",
    "indices.engine.market.events:CASH": "indices.engine.market.effects:CASH",
    "indices.engine.market.events:REPRICING": "indices.engine.market.effects:REPRICING",
    "indices.engine.market.events:RESCALING": "indices.engine.market.effects:RESCALING",
    "indices.engine.market.compositions:Composition.members": "constituents",
    "indices.engine.market.compositions:Member": "indices.engine.state:Constituent",
    "indices.engine.market.events:Event": "indices.engine.market.events:IndexEvent",
    "indices.engine.market.tables:HOLDER_KINDS": "indices.engine.rules.baskets:HOLDER_KINDS",
    "indices.engine.market.tables:Table": "indices.engine.market.tables:TableSchema",
    "indices.engine.results:Track": "indices.engine.results:LevelSeries",
    "indices.engine.reviews.cross_section:Snapshot": "indices.engine.reviews.cross_section:CrossSection",
    "indices.engine.reviews.free_float:free_floats": (
        "indices.engine.reviews.free_float:free_floats_on members=constituents"
    ),
    "indices.engine.reviews.inclusion:inclusion_candidates": (
        "indices.engine.reviews.inclusion:early_inclusion_candidates members=constituents"
    ),
    "indices.engine.reviews.review:run_review": "indices.engine.reviews.review:review_basket members=constituents",
    "indices.engine.reviews.review:is_eligible": "indices.engine.reviews.eligibility:is_eligible",
    "indices.engine.treatments.rebalancing:shares_on_joining": "indices.engine.treatments.newcomers:shares_on_joining",
    "indices.engine.state:Standing": "indices.engine.state:IndexState",
    "indices.engine.treatments.divisors:Ledger": "indices.engine.treatments.divisors:DivisorAdjustment",
    # The rest of `indices`
    "indices.daily.clearance": "indices.daily.publication_checks",
    "indices.daily.outlook": "indices.daily.forward_view",
    "indices.daily.prescription": "indices.daily.correction_policy",
    "indices.checks.day": "indices.checks.period",
    "indices.checks:Day": "indices.checks:Period",
    "indices.checks.actions:is_jump": "indices.checks.findings:is_jump",
    "indices.checks.closes:may_be_open": "indices.checks.gaps:may_be_open",
    "indices.checks.closes:missing": "indices.checks.gaps:missing",
    "indices.checks.history:LONG_GAP": "indices.checks.gaps:LONG_GAP",
    "indices.checks.period:Day": "indices.checks.period:Period",
    "indices.checks:Force": "indices.checks:Severity",
    "indices.checks.findings:Force": "indices.checks.findings:Severity",
    "indices.daily.correction_policy:Ground": "indices.daily.correction_policy:Criterion",
    "indices.daily.correction_policy:grounds_for": "indices.daily.correction_policy:criteria_for",
    "indices.daily.explanation:Explanation.members": "constituents",
    "indices.daily.forward_view:Outlook": "indices.daily.forward_view:ForwardView",
    "indices.daily.forward_view:ForwardView.members": "constituents",
    "indices.daily.interventions:acceptance_order": "indices.daily.interventions:acceptance_change",
    "indices.daily.interventions:disruption_order": "indices.daily.interventions:disruption_change",
    "indices.daily.interventions:indicative_order": "indices.daily.interventions:indicative_change",
    "indices.daily.interventions:pause_order": "indices.daily.interventions:pause_change",
    "indices.daily.publication_checks:clear": "indices.daily.publication_checks:check_publishable",
    "indices.intake.matching:quoted_currency": "indices.intake.pairs:quoted_currency",
    "indices.intake.values:from_percent": "indices.intake.conversion:from_percent",
    "indices.intake.workbook:Places": "indices.intake.xlsx_scan:Signs",
    "indices.intake.workbook:check_xlsx": "indices.intake.xlsx_scan:check_xlsx",
    "indices.intake.layout:Block": "indices.intake.layout:ColumnGroup",
    "indices.intraday.sessions:Opened": "indices.intraday.sessions:OpeningBaskets",
    "indices.intraday.sessions:Session": "indices.intraday.sessions:TradingSession",
    "indices.locks:take_turn": "indices.locks:advisory_lock",
    "indices.rulings:Order": "indices.rulings:PendingChange",
    "indices.rulings:actions_order": "indices.rulings:actions_change",
    "indices.rulings:composition_order": "indices.rulings:composition_change",
    "indices.rulings:enact": "indices.rulings:store_rulings orders=changes",
    "indices.rulings:version_order": "indices.rulings:version_change",
    "indices.rulebooks:decoded": "indices.rulebooks:decode_rulebook",
    "indices.store.comparison:in_words": "indices.store.comparison:cell_text",
    "indices.synthetic.companies:found": "indices.synthetic.companies:new_company",
    "indices.synthetic.plot:Step": "indices.synthetic.plot:PlannedAction",
    # Governance
    "governance.clients.circulars": "governance.clients.announcement_emails",
    "governance.kinds": "governance.proposal_types",
    "governance.kinds.base": "governance.workflow.types",
    "governance.kinds.compositions": "governance.proposal_types.compositions",
    "governance.kinds.findings": "governance.proposal_types.findings",
    "governance.kinds.holds": "governance.proposal_types.holds",
    "governance.kinds.interventions": "governance.proposal_types.interventions",
    "governance.kinds.restatement": "governance.quality.restatement",
    "governance.kinds.termination": "governance.proposal_types.termination",
    "governance.kinds.treatments": "governance.proposal_types.treatments",
    "governance.kinds.versions": "governance.proposal_types.versions",
    "governance.people.roles": "governance.roles",
    "governance.workflow.impact": "governance.proposal_types.impact",
    "governance.workflow.standing": "governance.workflow.transitions",
    "governance.clients.announcement_emails:circulate": "governance.clients.announcement_emails:mail_announcements",
    "governance.clients.contacts:PASSWORD_PATH": "governance.people.passwords:PASSWORD_PATH",
    "governance.clients.disclosure:Prospect": "governance.clients.disclosure:PublicForwardView",
    "governance.clients.licences:take_up_clients": "governance.clients.licences:lock_clients",
    "governance.models:Matter": "governance.models:AbstractProposal",
    "governance.models.proposals:Matter": "governance.models:AbstractProposal",
    "governance.models:Ground": "governance.models:WaiverReason",
    "governance.models.proposals:Ground": "governance.models:WaiverReason",
    "governance.people.committees:voting_seats": "governance.workflow.seats:voting_seats",
    "governance.proposal_types:Invalid": "governance.errors:Invalid",
    "governance.proposal_types:Kind": "governance.workflow.types:ProposalType",
    "governance.proposal_types:all_kinds": "governance.workflow.types:all_types",
    "governance.proposal_types:kind_of": "governance.workflow.types:type_of matter=proposal",
    "governance.proposal_types.compositions:order_for": "governance.proposal_types.compositions:change_for",
    "governance.proposal_types.compositions:review_content": (
        "governance.proposal_types.compositions:content_of_review members=constituents"
    ),
    "governance.proposal_types.compositions:supplied_content": (
        "governance.proposal_types.compositions:content_of_supplied members=constituents"
    ),
    "governance.proposal_types.findings:Waiver": "governance.workflow.waiver:Waiver",
    "governance.proposal_types.versions:base_of": (
        "governance.proposal_types.versions:base_version_of matter=proposal"
    ),
    "governance.proposal_types.versions:past_compositions": (
        "governance.proposal_types.versions:past_composition_changes matter=proposal"
    ),
    "governance.proposal_types.versions:proposed_rules": (
        "governance.proposal_types.versions:proposed_rulebook matter=proposal"
    ),
    "governance.scheduler.reviews:draft_inclusion": "governance.scheduler.newcomers:draft_inclusion",
    "governance.scheduler.reviews:fix_due_shares": "governance.scheduler.final_shares:fix_due_shares",
    "governance.scheduler.reviews:flag_newcomers": "governance.scheduler.newcomers:flag_newcomers",
    "governance.workflow.notice:check_notice": "governance.workflow.notice:check_notice_period matter=proposal",
    "governance.workflow.notice:last_day_to_announce": (
        "governance.workflow.notice:announcement_deadline matter=proposal"
    ),
    "governance.workflow.notice:requirements": "governance.workflow.notice:notice_requirements matter=proposal",
    "governance.workflow.transitions:clear_away": "governance.workflow.transitions:cancel_dependents",
    "governance.workflow.transitions:move": "governance.workflow.transitions:set_status",
    "governance.workflow.transitions:set_aside": "governance.workflow.transitions:mark_discarded",
    "governance.workflow.types:Kind": "governance.workflow.types:ProposalType",
    "governance.workflow.types:ProposalType.orders": "changes",
    "governance.proposal_types.treatments:Departure": "governance.proposal_types.treatments:TreatmentOverride",
    "governance.wording.tables:Table": "governance.wording.tables:TextTable",
    "governance.workflow.enactment:enact": "governance.workflow.enactment:enact_changes orders=changes",
    "governance.workflow.transitions:take_up": "governance.workflow.transitions:lock_and_refresh",
    # Tasks and the portal
    "portal.admin.agenda": "portal.admin.upcoming",
    "tasks.errands": "tasks.leases",
    "portal.admin.announcements:preview_of": "portal.admin.announcements:announcement_preview",
    "portal.admin.consultations:standing": "portal.admin.consultations:consultation_status",
    "portal.admin.data.actions:OfType": "portal.admin.data.actions:ActionTypeFilter",
    "portal.admin.people.accounts:showing_once": "portal.admin.people.accounts:password_page",
    "portal.admin.trail:About": "portal.admin.trail:SubjectFilter",
    "portal.admin.trail:WholeDays": "portal.admin.trail:WholeDaysFilter",
    "portal.api.indices:Composition": "portal.api.indices:CompositionRoute",
    "portal.api.indices:Figures": "portal.api.indices:FactsheetRoute",
    "portal.api.intraday:Intraday": "portal.api.intraday:IntradayRoute",
    "portal.api.intraday:Taken": "portal.api.intraday:StoredCounts",
    "portal.backup.archive:opened": "portal.backup.archive:open_backup",
    "portal.files.catalogue:Listing": "portal.files.catalogue:CatalogueRow",
    "portal.site.passwords:Audited": "portal.site.passwords:AuditedPasswordView",
    "portal.admin.proposals.listing:document_of": "portal.admin.proposals.listing:attached_document matter=proposal",
    "portal.admin.proposals.page:Terms.matter": "proposal",
    "portal.admin.upcoming:Agenda": "portal.admin.upcoming:Upcoming",
    "portal.backup.archive:Table": "portal.backup.archive:ArchivedTable",
}
_EMPTIED_PACKAGES = {"indices.engine.data", "indices.engine.markets"}
_WITH_OLD_NAMES = {old.partition(":")[0] for old in ALIASES if ":" in old}


class _Finder(MetaPathFinder):
    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if name in ALIASES:
            return ModuleSpec(name, _MovedModule())
        if name in _EMPTIED_PACKAGES:
            return ModuleSpec(name, None, is_package=True)
        if name in _WITH_OLD_NAMES and (spec := PathFinder.find_spec(name, path)) and spec.origin:
            spec.loader = _WithOldNames(name, spec.origin)
            return spec
        return None


class _MovedModule(Loader):
    def exec_module(self, module: ModuleType) -> None:
        """Both paths give the very same module, so that patching one patches the other."""
        sys.modules[module.__name__] = import_module(ALIASES[module.__name__])


class _WithOldNames(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        vars(module)["__getattr__"] = partial(_by_old_name, module.__name__)
        for old, new in ALIASES.items():
            owner, _, attribute = old.removeprefix(f"{module.__name__}:").rpartition(".")
            if old.startswith(f"{module.__name__}:") and owner:
                setattr(getattr(module, owner), attribute, property(attrgetter(new)))


def _by_old_name(module: str, name: str) -> Any:
    if f"{module}:{name}" in ALIASES:
        new, *arguments = ALIASES[f"{module}:{name}"].split()
        renamed = {old: now for old, _, now in (each.partition("=") for each in arguments)}
        return _with_old_arguments(resolve_name(new), renamed) if renamed else resolve_name(new)
    raise AttributeError(f"module {module!r} has no attribute {name!r}")


def _with_old_arguments(function: Callable[..., Any], renamed: dict[str, str]) -> Callable[..., Any]:
    @wraps(function)
    def call(*arguments: Any, **named: Any) -> Any:
        return function(*arguments, **{renamed.get(name, name): value for name, value in named.items()})

    signature, old = inspect.signature(function), {now: before for before, now in renamed.items()}
    parameters = [each.replace(name=old.get(name, name)) for name, each in signature.parameters.items()]
    vars(call)["__signature__"] = signature.replace(parameters=parameters)
    return call


sys.meta_path.insert(0, _Finder())
