from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render

from indices.models import Family
from portal.files.statements import numbered, statements_of


def statements(request: HttpRequest) -> HttpResponse:
    families = [(family, numbered(statements_of(family), None)) for family in Family.objects.public()]
    return render(request, "site/statements.html", {"families": families})


def statement(request: HttpRequest, family: str, number: int | None = None) -> HttpResponse:
    """Show a version of a family's benchmark statement, by default the current one."""
    chosen = get_object_or_404(Family.objects.public(), code=family)
    versions = statements_of(chosen)
    if (shown := numbered(versions, number)) is None and number is not None:
        raise Http404
    return render(request, "site/statement.html", {"family": chosen, "statement": shown, "versions": versions})
