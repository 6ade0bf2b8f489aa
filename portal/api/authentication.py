from django.contrib.auth.models import User
from django.db.models import Q
from django.utils import timezone
from knox.auth import TokenAuthentication
from knox.crypto import hash_token
from knox.models import AuthToken
from rest_framework.exceptions import AuthenticationFailed


class KeyAuthentication(TokenAuthentication):
    """Knox's keys, found by their hash in one query, whatever bytes the header holds."""

    def authenticate_credentials(self, token: bytes) -> tuple[User, AuthToken]:
        valid = AuthToken.objects.filter(Q(expiry=None) | Q(expiry__gt=timezone.now()), user__is_active=True)
        try:
            key = valid.select_related("user").get(digest=hash_token(token.decode("latin-1")))
        except AuthToken.DoesNotExist:
            raise AuthenticationFailed("This key is not known, or has been revoked.") from None
        return key.user, key
