"""The types of proposal. Each registers itself with the workflow, and governance/apps.py lists their modules."""
