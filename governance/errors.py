from indices.engine.errors import Refusal


class Invalid(Refusal):
    """A refusal that concerns one field, so that a form can show it beside that field."""

    def __init__(self, field: str, message: str) -> None:
        self.field = field
        super().__init__(message)


class FaultyTerm(Invalid):
    """A term that a corporate action cannot have. `fault` ends a sentence, which a form begins in its own words."""

    def __init__(self, column: str, fault: str) -> None:
        self.fault = fault
        super().__init__(column, f"The {column.replace('_', ' ')} {fault}.")
