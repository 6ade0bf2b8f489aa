"""Logs each event as one line on standard error: plain text, or JSON for a log collector."""

import json
import logging
import os
import re
from datetime import UTC, datetime, timedelta
from typing import Any

from gunicorn import glogging

# What a logging call may add with `extra`.
_CONTEXT = ("family", "run", "day", "status", "topic", "method", "path", "status_code", "seconds")


# Whoever reads such a link can set the account's password.
_PASSWORD_LINK = re.compile(r"""(?<=/password/set/)[^\s'"\\]+""")


class PlainFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return _PASSWORD_LINK.sub("...", super().format(record))


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname,
            "logger": record.name,
            "process": record.process,
            "message": record.getMessage(),
            **{name: getattr(record, name) for name in _CONTEXT if hasattr(record, name)},
        }
        if record.exc_info:
            line["exception"] = self.formatException(record.exc_info)
        return _PASSWORD_LINK.sub("...", json.dumps(line, default=str))


def formatter() -> logging.Formatter:
    match os.environ.get("LOG_FORMAT") or "plain":
        case "plain":
            return PlainFormatter("{asctime} {levelname} {name}: {message}", style="{")
        case "json":
            return JsonFormatter()
        case other:
            raise SystemExit(f"LOG_FORMAT is {other!r}, but must be plain or json.")


class GunicornLogger(glogging.Logger):
    """Gives gunicorn's own lines our format, since they bypass Django's logging. Pass it as --logger-class."""

    def setup(self, cfg: Any) -> None:
        super().setup(cfg)
        for handler in (*self.error_log.handlers, *self.access_log.handlers):
            handler.setFormatter(formatter())

    def access(self, resp: Any, req: Any, environ: dict[str, Any], request_time: timedelta) -> None:
        """Log a request without its query string, which may hold what a user typed."""
        if self.cfg.accesslog:
            status, seconds = int(str(resp.status).split()[0]), round(request_time.total_seconds(), 3)
            facts = {"method": req.method, "path": req.path, "status_code": status, "seconds": seconds}
            self.access_log.info("%(method)s %(path)r %(status_code)s in %(seconds)s s", facts, extra=facts)
