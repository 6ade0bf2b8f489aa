from contextlib import suppress

from django.contrib.auth.models import User
from django.utils import timezone
from knox.auth import TokenAuthentication
from knox.crypto import hash_token
from knox.models import AuthToken
from rest_framework.exceptions import AuthenticationFailed


class KeyAuthentication(TokenAuthentication):
    """Finds a Knox key by its hash, in one query. Any bytes in the header are safe to look up."""

    def authenticate_credentials(self, token: bytes) -> tuple[User, AuthToken]:
        with suppress(AuthToken.DoesNotExist):
            key = AuthToken.objects.select_related("user").get(digest=hash_token(token.decode("latin-1")))
            if key.user.is_active and not (key.expiry and key.expiry <= timezone.now()):
                return key.user, key
        raise AuthenticationFailed("This key is not known, or has been revoked.")
