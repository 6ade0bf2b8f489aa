"""A step is a button, a form and one call of a service. The service decides; the step only asks and reports."""

import re
from typing import Any, ClassVar, cast

from django import forms
from django.contrib.auth.models import User
from django.db.models import Model
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from unfold import widgets

from governance.roles import Role, has_role

_CLASSES = {
    forms.CheckboxInput: widgets.CHECKBOX_CLASSES,
    forms.CheckboxSelectMultiple: [],
    forms.RadioSelect: [],
    forms.Select: widgets.SELECT_CLASSES,
    forms.Textarea: widgets.TEXTAREA_CLASSES,
    forms.Widget: widgets.INPUT_CLASSES,
}


class Step(forms.Form):
    label: ClassVar[str]  # on its button, and above its form
    explanation: ClassVar[str] = ""
    done: ClassVar[str] = "Done."
    roles: ClassVar[tuple[Role, ...]] = (Role.OPERATOR,)
    template: ClassVar[str] = "admin/step.html"

    def __init__(self, *args: Any, request: HttpRequest, subject: Any = None, **kwargs: Any) -> None:
        """`subject` is the row whose page has the button; None for a step above a list."""
        super().__init__(*args, **kwargs)
        self.request, self.subject = request, subject
        self.actor, self.now = cast(User, request.user), timezone.now()
        self.prepare()
        for field in self.fields.values():
            _dress(field)

    @classmethod
    def slug(cls) -> str:
        return re.sub(r"(?<!^)(?=[A-Z])", "-", cls.__name__).lower()

    @classmethod
    def allowed(cls, user: User) -> bool:
        return has_role(user, *cls.roles)

    @classmethod
    def offered(cls, user: User, subject: Any) -> bool:
        """Whether to show the button. This is a courtesy: a forged post still meets the service's refusal."""
        return True

    def prepare(self) -> None:
        """Fits the fields to the subject."""

    def perform(self) -> Model | HttpResponse | None:
        """Calls the service. Gives the row whose page to show next (by default the subject's), or a response."""
        raise NotImplementedError


def reason_field(label: str = "Reason", **options: Any) -> forms.CharField:
    return forms.CharField(label=label, max_length=5000, widget=forms.Textarea({"rows": 3}), **options)


def _dress(field: forms.Field) -> None:
    if isinstance(field, forms.DateTimeField):
        field.widget = forms.DateTimeInput({"type": "datetime-local"}, format="%Y-%m-%dT%H:%M")
    elif isinstance(field, forms.DateField) and not field.widget.is_hidden:
        field.widget = forms.DateInput(field.widget.attrs | {"type": "date"}, format="%Y-%m-%d")
    classes = next(classes for kind, classes in _CLASSES.items() if isinstance(field.widget, kind))
    field.widget.attrs["class"] = " ".join([*classes, field.widget.attrs.get("class", "")]).strip()
