"""Rate limits. Each web process counts requests by the minute, for each account or, without one, each address."""

import time
from typing import Any

from django.conf import settings
from django.core.cache import caches
from rest_framework.throttling import BaseThrottle


class MinuteThrottle(BaseThrottle):
    """Keeps one counter a minute. DRF's throttles keep a list of times, which is slow at hundreds a second."""

    def allow_request(self, request: Any, view: Any) -> bool:
        scope, counts = getattr(view, "throttle_scope", "requests"), caches["throttle"]
        minute, self.second = divmod(time.time(), 60)
        key = f"{scope}/{request.user.pk or hash(self.get_ident(request))}/{minute:.0f}"
        counts.add(key, 0, timeout=120)
        return counts.incr(key) <= settings.REQUESTS_A_MINUTE[scope]

    def wait(self) -> float:
        return 60 - self.second
