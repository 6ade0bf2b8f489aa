"""The kinds of proposal. Each module of this package defines its own, and they are found here by name."""

from functools import cache
from importlib import import_module
from pkgutil import iter_modules

from governance.models import Matter
from governance.proposal_types.base import Invalid, Kind

__all__ = ["Invalid", "Kind", "all_kinds", "kind_of"]


@cache
def all_kinds() -> dict[str, Kind]:
    modules = [import_module(f"{__name__}.{module.name}") for module in iter_modules(__path__)]
    classes = [each for module in modules for each in vars(module).values() if isinstance(each, type)]
    return {kind.name: kind() for kind in classes if issubclass(kind, Kind) and hasattr(kind, "name")}


def kind_of(matter: Matter) -> Kind:
    return all_kinds()[matter.kind]
