from indices.engine.errors import Refusal


class Invalid(Refusal):
    """A refusal that concerns one field, so that a form can show it beside that field."""

    def __init__(self, field: str, message: str) -> None:
        self.field = field
        super().__init__(message)
