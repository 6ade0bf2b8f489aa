from governance.models.audit import Event

__all__ = ["Event"]
