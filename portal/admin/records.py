"""The base class of the admin's pages. They show rows and offer steps that call services, but never edit a row."""

from collections.abc import Sequence
from functools import partial
from typing import Any, ClassVar, cast

from django.contrib import messages
from django.contrib.admin import ShowFacets
from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied
from django.db.models import Model
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.template.response import TemplateResponse
from django.urls import URLPattern, path, reverse
from django.utils.text import capfirst
from unfold.admin import ModelAdmin

from governance.roles import STAFF, Role, has_role
from indices.engine.errors import Refusal
from portal.admin.steps import Step
from portal.templatetags.portal import admin_url


class RecordAdmin(ModelAdmin):
    menu: ClassVar[tuple[str, int, str]]  # section, position, icon
    viewers: ClassVar[Sequence[Role]] = STAFF
    steps: ClassVar[Sequence[type[Step]]] = ()  # on a row's page
    list_steps: ClassVar[Sequence[type[Step]]] = ()  # above the list
    about: ClassVar[str] = ""  # one sentence above the list
    empty: ClassVar[str] = ""  # shown for an empty list; says how to get the first row
    page_template: ClassVar[str] = "admin/page.html"
    facts: ClassVar[Sequence[str]] = ()  # the fields that a row's page lists

    actions = None
    list_per_page = 50
    list_before_template = "admin/parts/above_list.html"
    show_full_result_count = False
    list_filter_submit = True
    show_facets = ShowFacets.NEVER

    def has_view_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return has_role(request.user, *self.viewers)

    def has_module_permission(self, request: HttpRequest) -> bool:
        return self.has_view_permission(request)

    def has_change_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return False

    has_add_permission = has_delete_permission = has_change_permission

    def page_context(self, request: HttpRequest, subject: Any) -> dict[str, Any]:
        return {}

    def list_links(self, request: HttpRequest) -> list[tuple[str, str]]:
        """Return the links to show above the list. A row's page gets its own from "links" in `page_context`."""
        return []

    def get_urls(self) -> list[URLPattern]:
        return [
            self.route("", self.changelist_view, "changelist"),
            *(
                self.route(f"{step.slug()}/", partial(self.step_view, step=step), step.slug())
                for step in self.list_steps
            ),
            self.route("<int:object_id>/change/", self.page_view, "change"),
            *(
                self.route(f"<int:object_id>/{step.slug()}/", partial(self.step_view, step=step), step.slug())
                for step in self.steps
            ),
        ]

    def route(self, pattern: str, view: Any, name: str) -> URLPattern:
        """Return a URL pattern for a page that only this admin's `viewers` may open."""

        def guarded(request: HttpRequest, **arguments: Any) -> HttpResponse:
            is_edit = request.method == "POST" and name in ("changelist", "change")  # a bulk action, or Django's form
            if is_edit or not self.has_view_permission(request):
                raise PermissionDenied
            return view(request, **arguments)

        return path(pattern, self.admin_site.admin_view(guarded), name=self._url_name(name))

    def address(self, name: str, subject: Model | None = None, /, **query: Any) -> str:
        """Return the URL of the route or step with this name."""
        return reverse(f"admin:{self._url_name(name)}", args=[subject.pk] if subject else [], query=query)

    def subject(self, request: HttpRequest, object_id: int) -> Any:
        if (subject := self.get_object(request, str(object_id))) is None:
            raise Http404(f"There is no {self.opts.verbose_name} {object_id}.")
        return subject

    def render(self, request: HttpRequest, template: str, title: str, **context: Any) -> TemplateResponse:
        request.current_app = self.admin_site.name
        shared = self.admin_site.each_context(request) | {"opts": self.opts, "title": title}
        return TemplateResponse(request, template, shared | {"original": context.get("subject")} | context)

    def changelist_view(self, request: HttpRequest, extra_context: dict[str, Any] | None = None) -> HttpResponse:
        context = {"buttons": self._buttons(request, self.list_steps, None), "about": self.about}
        context["links"] = self.list_links(request)
        title = capfirst(self.opts.verbose_name_plural)
        return super().changelist_view(request, {"title": title, **context, **(extra_context or {})})

    def page_view(self, request: HttpRequest, object_id: int) -> HttpResponse:
        subject = self.subject(request, object_id)
        context = {"subject": subject, "buttons": self._buttons(request, self.steps, subject), "facts": self.facts}
        return self.render(request, self.page_template, str(subject), **context | self.page_context(request, subject))

    def step_view(self, request: HttpRequest, step: type[Step], object_id: int | None = None) -> HttpResponse:
        if not step.allowed(cast(User, request.user)):
            raise PermissionDenied
        subject = None if object_id is None else self.subject(request, object_id)
        back = admin_url(subject) if subject else self.address("changelist")
        posted = (request.POST, request.FILES) if request.method == "POST" else ()
        try:
            form = step(*posted, request=request, subject=subject, initial=request.GET.dict())
        except Refusal as refusal:
            messages.error(request, str(refusal))
            return redirect(back)
        try:
            if form.is_valid():
                outcome = form.perform()
                if isinstance(outcome, HttpResponse):
                    return outcome
                messages.success(request, form.done)
                return redirect(admin_url(outcome) if outcome else back)
        except Refusal as refusal:
            form.refuse(refusal)
        return self.render(request, form.template, step.label, subject=subject, form=form, back=back)

    def _buttons(self, request: HttpRequest, steps: Sequence[type[Step]], subject: Any) -> list[tuple[str, str]]:
        user = cast(User, request.user)
        return [
            (step.label, self.address(step.slug(), subject, **step.as_read(subject)))
            for step in steps
            if step.allowed(user) and step.offered(user, subject)
        ]

    def _url_name(self, name: str) -> str:
        return f"{self.opts.app_label}_{self.opts.model_name}_{name}"
