"""The forms that take a destination's credentials. None of them shows a secret again, even after a refusal."""

from typing import Any

from django import forms
from django.contrib.auth.models import User

from governance.clients.delivery import destinations
from governance.clients.delivery.extra import require_libraries
from governance.clients.delivery.vault import Secret
from governance.clients.models import Destination
from indices.models import Family
from portal.admin.steps import Step, reason_field

MAX_KEY_BYTES = 32_768


def credential_fields(kind: str) -> dict[str, forms.Field]:
    def password(label: str, **options: Any) -> forms.CharField:
        widget = forms.PasswordInput({"autocomplete": "new-password"})
        return forms.CharField(label=label, max_length=1000, widget=widget, **options)

    if kind == Destination.Kind.S3:
        return {
            "account": forms.CharField(label="Access key ID", max_length=200),
            "password": password("Secret access key", help_text="The key needs only the right to put objects."),
        }
    return {
        "host_key": reason_field(
            "Host key", help_text="The server's public key, as in “ssh-ed25519 AAAA…”. Get it from the client."
        ),
        "account": forms.CharField(label="Username", max_length=200),
        "password": password("Password", required=False, strip=False, help_text="Or the private key's passphrase."),
        "private_key": forms.FileField(required=False, help_text="To sign in with a key, in OpenSSH's format."),
    }


class CredentialStep(Step):
    def details(self) -> dict[str, Any]:
        """Return the arguments for the service, with the password and the key as one secret."""
        data = dict(self.cleaned_data)
        file = data.pop("private_key", None)
        key = file.read(MAX_KEY_BYTES).decode("utf-8-sig", errors="replace") if file else ""
        secret = Secret(data.pop("password"), key)
        return data | {"secret": secret, "actor": self.actor, "now": self.now}


class AddDestination(CredentialStep):
    kind: str
    done = "The destination is added, and gets every close from now on. Send a day's files to try it."
    explanation = "It gets the daily files that the client is licensed for. Its secret is encrypted, and never shown."

    def prepare(self) -> None:
        require_libraries()
        self.fields |= credential_fields(self.kind)
        self.fields["family"] = forms.ModelChoiceField(
            Family.objects.all(), required=False, empty_label="Every licensed family"
        )
        self.fields["format"] = forms.ChoiceField(choices=Destination.Format.choices, initial=Destination.Format.CSV)

    def perform(self) -> Destination:
        return destinations.add_destination(organisation=self.subject, kind=self.kind, **self.details())


class AddSftp(AddDestination):
    route, label, kind = "add-sftp", "Deliver by SFTP", Destination.Kind.SFTP
    host = forms.CharField(max_length=253)
    port = forms.IntegerField(initial=22, min_value=1, max_value=65535)
    folder = forms.CharField(max_length=200, required=False, help_text="It must exist. Empty means the home folder.")


class AddS3(AddDestination):
    route, label, kind = "add-s3", "Deliver to S3", Destination.Kind.S3
    endpoint = forms.CharField(max_length=200, help_text="Such as https://s3.eu-west-1.amazonaws.com.")
    region = forms.CharField(max_length=50, help_text="Such as eu-west-1.")
    bucket = forms.CharField(max_length=63)
    folder = forms.CharField(max_length=200, required=False, help_text="Optional: what each object's key begins with.")


class DestinationStep(Step):
    @classmethod
    def offered(cls, user: User, destination: Destination) -> bool:
        return destination.stopped_at is None


class ReplaceCredentials(DestinationStep, CredentialStep):
    route = "replace-credentials"
    label, done = "Replace credentials", "The credentials are replaced, and any failed delivery is tried again."
    explanation = "Give the secret again even if only the host key is new. For another address, add a destination."

    def prepare(self) -> None:
        require_libraries()
        self.fields |= credential_fields(self.subject.kind) | {"reason": reason_field()}
        self.initial = {"account": self.subject.account, "host_key": self.subject.host_key}

    def perform(self) -> None:
        destinations.replace_credentials(destination=self.subject, **self.details())
