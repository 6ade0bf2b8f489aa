from importlib import import_module

from django.apps import AppConfig
from django.db.models.signals import post_migrate

# Importing each of these modules registers the types of proposal that it defines.
PROPOSAL_TYPE_MODULES = [
    "governance.clients.statements",
    "governance.people.committee_changes",
    "governance.proposal_types.compositions",
    "governance.proposal_types.findings",
    "governance.proposal_types.holds",
    "governance.proposal_types.interventions",
    "governance.proposal_types.termination",
    "governance.proposal_types.treatments",
    "governance.proposal_types.versions",
    "governance.quality.extraordinary",
    "governance.quality.restatement",
    "governance.workflow.waiver",
]


class GovernanceConfig(AppConfig):
    name = "governance"

    def ready(self) -> None:
        from governance.record.upgrading import after_migrate

        for module in PROPOSAL_TYPE_MODULES:
            import_module(module)
        post_migrate.connect(after_migrate, sender=self)
