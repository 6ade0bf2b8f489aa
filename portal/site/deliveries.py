from django.contrib.auth.decorators import login_required
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from governance.clients.contacts import contact_of
from governance.clients.models import Delivery, Destination


@login_required
def deliveries(request: HttpRequest) -> HttpResponse:
    """Show a client its own destinations, and the state of each delivery to them."""
    contact = contact_of(request.user)
    own = contact.organisation.destinations.all() if contact else Destination.objects.none()
    sent = Delivery.objects.filter(destination__in=own).select_related("destination", "family").order_by("-pk")
    context = {
        "destinations": own.filter(stopped_at=None).select_related("family").order_by("pk"),
        "page": Paginator(sent, 25).get_page(request.GET.get("page")),
    }
    return render(request, "site/deliveries.html", context)
