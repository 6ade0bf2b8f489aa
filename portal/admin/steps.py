"""A step is a button with a form that calls one service. The rules are in the service, not in the step."""

import re
from typing import Any, ClassVar, cast

from django import forms
from django.contrib.auth.models import User
from django.db.models import Model
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from unfold import widgets

from governance.roles import Role, has_role
from indices.engine.errors import Refusal

_CLASSES = {
    forms.CheckboxInput: [],
    forms.CheckboxSelectMultiple: [],
    forms.RadioSelect: [],
    forms.FileInput: [],
    widgets.UnfoldAdminSelect2Widget: [],
    forms.Textarea: widgets.TEXTAREA_CLASSES,
    forms.Widget: widgets.INPUT_CLASSES,
}

_LIMITS = {
    "min_value": "This must be %(limit_value)s or more.",
    "max_value": "This must be %(limit_value)s or less.",
    "max_length": "This may have %(limit_value)d characters at most, and has %(show_value)d.",
}


class Step(forms.Form):
    route: ClassVar[str]  # the last part of its URL, which never changes once it is released
    label: ClassVar[str]  # on its button, and above its form
    submit: ClassVar[str] = ""  # on the form's button, if not the label
    explanation: ClassVar[str] = ""
    done: ClassVar[str] = "Done."
    roles: ClassVar[tuple[Role, ...]] = (Role.OPERATOR,)
    template: ClassVar[str] = "admin/step.html"

    def __init__(self, *args: Any, request: HttpRequest, subject: Any = None, **kwargs: Any) -> None:
        """Build the form. `subject` is the row whose page has the button, or None for a step above a list."""
        super().__init__(*args, **kwargs)
        self.request, self.subject = request, subject
        self.actor, self.now = cast(User, request.user), timezone.now()
        self.folded: dict[str, list[str]] = {}  # rarely used fields, by the heading of their collapsed section
        self.prepare()
        for field in self.fields.values():
            _dress(field)

    @classmethod
    def slug(cls) -> str:
        """Return the step's route. A subclass that declares none gets one made from its name."""
        return vars(cls).get("route") or re.sub(r"(?<!^)(?=[A-Z])", "-", cls.__name__).lower()

    @classmethod
    def allowed(cls, user: User) -> bool:
        return has_role(user, *cls.roles)

    @classmethod
    def offered(cls, user: User, subject: Any) -> bool:
        """Return True to show the button. This is not a permission check: the service refuses what is not allowed."""
        return True

    @classmethod
    def as_read(cls, subject: Any) -> dict[str, object]:
        """Return query parameters for the button's URL, which tell the form what the user saw on the page."""
        return {}

    def prepare(self) -> None:
        """Adapt the fields and their initial values to the subject."""

    def perform(self) -> Model | HttpResponse | None:
        """Call the service. Return a response, the row whose page comes next, or None to go back."""
        raise NotImplementedError

    def refuse(self, refusal: Refusal) -> None:
        """Show the service's refusal beside the field that it names, or else above the form."""
        field = getattr(refusal, "field", "")
        self.add_error(field if field in self.fields else None, str(refusal))

    def unfolded_fields(self) -> list[forms.BoundField]:
        return [
            field for field in self.visible_fields() if all(field.name not in fold for fold in self.folded.values())
        ]

    def folds(self) -> list[tuple[str, list[forms.BoundField], bool]]:
        """Return each collapsible section's heading, its fields, and True if a changed or faulty field opens it."""
        marked = {*self.errors, *self.changed_data} if self.is_bound else set()
        return [
            (heading, [self[name] for name in names], not marked.isdisjoint(names))
            for heading, names in self.folded.items()
        ]


class SuperuserStep(Step):
    @classmethod
    def allowed(cls, user: User) -> bool:
        return user.is_superuser


def reason_field(label: str = "Reason", **options: Any) -> forms.CharField:
    return forms.CharField(label=label, max_length=5000, widget=forms.Textarea({"rows": 3}), **options)


class _SeveralFiles(widgets.UnfoldAdminFileFieldWidget):
    allow_multiple_selected = True


def _dress(field: forms.Field) -> None:
    field.error_messages = _LIMITS | field.error_messages
    if isinstance(field, forms.DateTimeField) and not field.widget.is_hidden:
        field.widget = forms.DateTimeInput({"type": "datetime-local"}, format="%Y-%m-%dT%H:%M")
    elif isinstance(field, forms.DateField) and not field.widget.is_hidden:
        field.widget = forms.DateInput(field.widget.attrs | {"type": "date"}, format="%Y-%m-%d")
    elif isinstance(field.widget, forms.NumberInput):
        # A browser's number box drops what it does not expect: 4,5 would arrive as 45, and a word as nothing.
        field.widget = forms.TextInput()
        if field.error_messages["invalid"] == "Enter a number.":
            field.error_messages["invalid"] = "Give a plain number such as 2.5, with no comma and no unit."
    elif isinstance(field, forms.FileField):
        # The theme's script writes a chosen file's name into the nearest text box, so it must find its own.
        several = field.widget.attrs.get("multiple")
        field.widget = (_SeveralFiles if several else widgets.UnfoldAdminFileFieldWidget)(field.widget.attrs)
    classes = next(classes for kind, classes in _CLASSES.items() if isinstance(field.widget, kind))
    field.widget.attrs["class"] = " ".join([*classes, field.widget.attrs.get("class", "")]).strip()
