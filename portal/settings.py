"""Safe by default, and configured by the environment: see docs/deployment.md."""

from datetime import timedelta
from pathlib import Path
from urllib.parse import urlsplit

import environ

from portal.admin_theme import UNFOLD  # noqa: F401
from portal.home import home_folder, secret_key
from tasks.schedules import OnTheBeat

env = environ.Env()
HOME = home_folder()

DEBUG = env.bool("DEBUG", False)
SECRET_KEY = env.str("SECRET_KEY", "") or secret_key(HOME)
PORTAL_URL = env.str("PORTAL_URL", "http://127.0.0.1:8000").rstrip("/")
ALLOWED_HOSTS = env.list("ALLOWED_HOSTS", default=[urlsplit(PORTAL_URL).hostname, "127.0.0.1", "localhost"])
if PORTAL_URL.startswith("https://"):
    SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = SECURE_SSL_REDIRECT = True
    SECURE_HSTS_SECONDS = 365 * 24 * 3600
    SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True
    SECURE_REDIRECT_EXEMPT = ["^healthz$", "^readyz$"]  # a load balancer asks these directly
    CSRF_TRUSTED_ORIGINS = [PORTAL_URL]
    if env.int("PROXIES", 0):
        SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")

INSTALLED_APPS = [
    "portal",
    "governance",
    "governance.clients",
    "indices",
    "unfold",
    "unfold.contrib.filters",
    "unfold.contrib.forms",
    "django.contrib.admin",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.humanize",
    "django.contrib.messages",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "axes",
    "django_otp",
    "django_otp.plugins.otp_static",
    "django_otp.plugins.otp_totp",
    "drf_spectacular",
    "drf_spectacular_sidecar",
    "knox",
    "rest_framework",
]
MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "portal.security.middleware.content_security_policy",
    "portal.health.answer_on_any_host",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django_otp.middleware.OTPMiddleware",
    "portal.security.middleware.require_second_factor",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "axes.middleware.AxesMiddleware",
]
ROOT_URLCONF = "portal.urls"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        # In a checkout the templates lie beside the package; installed, inside it.
        "DIRS": [Path(__file__).parents[1] / "templates"] if not (Path(__file__).parent / "templates").is_dir() else [],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "portal.synthetic.context",
            ]
        },
    }
]

DATABASES = {"default": env.db_url_config(env.str("DATABASE_URL", "") or f"sqlite:///{HOME / 'portal.sqlite3'}")}
DATABASES["default"] |= {"CONN_MAX_AGE": 600, "CONN_HEALTH_CHECKS": True}
if "sqlite" in DATABASES["default"]["ENGINE"]:
    DATABASES["default"]["OPTIONS"] = {
        "init_command": "PRAGMA journal_mode=WAL",
        "transaction_mode": "IMMEDIATE",
        "timeout": 120,
    }
else:
    DATABASES["default"].setdefault("OPTIONS", {}).setdefault("connect_timeout", 10)
    DATABASES["default"]["DISABLE_SERVER_SIDE_CURSORS"] = True  # PgBouncer in transaction mode would lose them
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

AUTHENTICATION_BACKENDS = ["axes.backends.AxesStandaloneBackend", "django.contrib.auth.backends.ModelBackend"]
SECOND_FACTOR_REQUIRED = True
OTP_TOTP_ISSUER = "Index Portal"
SESSION_COOKIE_AGE = 12 * 3600
# By account, not by address: guesses may come from many addresses, and a whole office from one.
AXES_LOCKOUT_PARAMETERS = ["username"]
SILENCED_SYSTEM_CHECKS = ["axes.W006"]
AXES_FAILURE_LIMIT = 5
AXES_COOLOFF_TIME = timedelta(minutes=15)
AXES_RESET_ON_SUCCESS = True
AXES_RESET_COOL_OFF_ON_FAILURE_DURING_LOCKOUT = False
AXES_LOCKOUT_TEMPLATE = "security/locked_out.html"
AXES_ENABLE_ADMIN = False
AXES_DISABLE_ACCESS_LOG = True
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"django.contrib.auth.password_validation.{name}Validator"}
    for name in ("UserAttributeSimilarity", "MinimumLength", "CommonPassword", "NumericPassword")
]
LOGIN_URL = "site:sign_in"
LOGIN_REDIRECT_URL = LOGOUT_REDIRECT_URL = "site:catalogue"

# To SMTP if EMAIL_URL names a server, else to files.
vars().update(env.email_url_config(env.str("EMAIL_URL", "") or "filemail://"))
EMAIL_FILE_PATH = HOME / "mail"
EMAIL_TIMEOUT = 10
DEFAULT_FROM_EMAIL = env.str("EMAIL_FROM", "index-portal@localhost")

LANGUAGE_CODE = "en-gb"
USE_I18N = False
TIME_ZONE = "UTC"
FORMAT_MODULE_PATH = "portal.formats"

# Static files are served from the installed packages, so there is nothing to collect.
DATA_UPLOAD_MAX_NUMBER_FIELDS = 10_000  # the rulebook form has some twenty for each index
DATA_UPLOAD_MAX_NUMBER_FILES = 1000  # one upload may have a file for each security

STATIC_URL = "static/"
WHITENOISE_USE_FINDERS = True

REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": [
        "portal.api.authentication.KeyAuthentication",
        "rest_framework.authentication.SessionAuthentication",
    ],
    "DEFAULT_PERMISSION_CLASSES": ["rest_framework.permissions.IsAuthenticated"],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_SCHEMA_CLASS": "drf_spectacular.openapi.AutoSchema",
    "DEFAULT_THROTTLE_CLASSES": ["portal.api.throttling.MinuteThrottle"],
    "EXCEPTION_HANDLER": "portal.api.errors.error_response",
    "NUM_PROXIES": env.int("PROXIES", 0),  # whose X-Forwarded-For is trusted
}
REQUESTS_A_MINUTE = {
    "requests": env.int("API_REQUESTS_A_MINUTE", 30_000),
    "files": env.int("API_FILES_A_MINUTE", 3000),  # compositions and daily files, which may have to be replayed
}
KNOX_TOKEN_MODEL = "knox.AuthToken"
REST_KNOX = {"AUTH_HEADER_PREFIX": "Bearer", "TOKEN_TTL": None}
SPECTACULAR_SETTINGS = {
    "TITLE": "Index Portal",
    "DESCRIPTION": "Levels, compositions, daily files and announcements. Send your key as `Authorization: Bearer KEY`.",
    "VERSION": "1",
    "SERVE_INCLUDE_SCHEMA": False,
    "SORT_OPERATIONS": False,
    "SCHEMA_PATH_PREFIX": "/api/v1/",
}
# In each process's memory: all of it can be worked out again, and no reader depends on Redis.
CACHES = {
    name: {
        "BACKEND": "django.core.cache.backends.locmem.LocMemCache",
        "LOCATION": name,
        "OPTIONS": {"MAX_ENTRIES": size},
    }
    for name, size in {"default": 300, "throttle": 20_000}.items()
}

REDIS_URL = env.str("REDIS_URL", "")
TICK_SECONDS = env.float("TICK_SECONDS", 10)
# A run that has not ended after this long is assumed to have lost its worker, and is tried again.
RUN_LEASE = timedelta(seconds=env.float("RUN_LEASE_SECONDS", 300))
# Ticks queue behind the closes, so a gap between two ticks is a fault only when it is this long.
HEARTBEAT_LIMIT = timedelta(seconds=env.float("HEARTBEAT_SECONDS", 300))
KEEP_FOR = timedelta(days=env.int("KEEP_DAYS", 30))  # sent mail, and the inbox's loaded files
# At its limit a task gets an exception, so that it can say what it was doing. If it goes on, its process is replaced.
# Only Celery's default pool, prefork, keeps time limits.
TASK_SECONDS = env.float("TASK_SECONDS", 1800)
CELERY_TASK_SOFT_TIME_LIMIT, CELERY_TASK_TIME_LIMIT = TASK_SECONDS, TASK_SECONDS + min(TASK_SECONDS, 30)
CELERY_TASK_ANNOTATIONS = {
    name: {"soft_time_limit": min(TASK_SECONDS, 240), "time_limit": min(CELERY_TASK_TIME_LIMIT, 270)}
    for name in ("tasks.daily.tick", "tasks.daily.send_mail", "tasks.clients.deliver", "tasks.intraday.publish")
}
# Whatever waits for someone else's server goes to `deliveries`. A worker that names no queue takes both of these.
CELERY_TASK_QUEUES = {name: {"exchange": name, "routing_key": name} for name in ("celery", "deliveries")}
CELERY_TASK_ROUTES = {
    name: {"queue": "deliveries"}
    for name in ("tasks.daily.send_mail", "tasks.clients.mail_announcements", "tasks.clients.deliver")
}
# The daily files are made a layer above the service that delivers them, so it finds them by name.
DELIVERY_FILES = "portal.files.delivered.files_to_deliver"
CELERY_BROKER_URL = REDIS_URL or f"sqla+sqlite:///{HOME / 'broker.sqlite3'}"
if REDIS_URL:
    # The tick sends lost work again, so Redis need not track it. If it does, one acknowledgement that fails while
    # Redis restarts takes up the worker's allowance of messages for ever.
    CELERY_BROKER_TRANSPORT_OPTIONS = {"ack_emulation": False, "socket_connect_timeout": 5, "socket_timeout": 30}
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
CELERY_TASK_IGNORE_RESULT = True
# On the embedded broker, a worker with no message in reserve would rest for two seconds after each task.
CELERY_WORKER_PREFETCH_MULTIPLIER = 1 if REDIS_URL else 4
CELERY_WORKER_ENABLE_REMOTE_CONTROL = False
# The schedule is in the database, so beat need not remember anything.
CELERY_BEAT_SCHEDULER = "tasks.broker:Scheduler"
CELERY_BEAT_SCHEDULE = {
    # A round that has not started by the next beat expires: a late level is worth nothing.
    "intraday": {
        "task": "tasks.intraday.publish",
        "schedule": OnTheBeat(15),
        "options": {"queue": "intraday", "expires": 15},
    },
    "mail": {"task": "tasks.daily.send_mail", "schedule": TICK_SECONDS, "options": {"expires": 2 * TICK_SECONDS}},
    "circulars": {
        "task": "tasks.clients.mail_announcements",
        "schedule": TICK_SECONDS,
        "options": {"expires": 2 * TICK_SECONDS},
    },
    "deliver": {"task": "tasks.clients.deliver", "schedule": TICK_SECONDS, "options": {"expires": 2 * TICK_SECONDS}},
    "remind": {"task": "tasks.clients.remind", "schedule": OnTheBeat(900), "options": {"expires": 900}},
    "intake": {"task": "tasks.intake.collect", "schedule": TICK_SECONDS, "options": {"expires": 2 * TICK_SECONDS}},
    "tick": {"task": "tasks.daily.tick", "schedule": TICK_SECONDS, "options": {"expires": 2 * TICK_SECONDS}},
    "record": {"task": "tasks.record.check", "schedule": OnTheBeat(900), "options": {"expires": 900}},
    "compact": {"task": "tasks.record.compact", "schedule": OnTheBeat(6 * 3600), "options": {"expires": 3600}},
    "housekeeping": {"task": "tasks.daily.clear_old", "schedule": OnTheBeat(3600), "options": {"expires": 3600}},
    "demo": {"task": "tasks.demo.feed", "schedule": TICK_SECONDS, "options": {"expires": 2 * TICK_SECONDS}},
}

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"chosen": {"()": "portal.logs.formatter"}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "chosen"}},
    "root": {"handlers": ["stderr"], "level": "WARNING"},
    "loggers": {
        "tasks": {"level": env.str("LOG_LEVEL", "INFO")},
        "django.request": {"level": "ERROR"},
        "paramiko": {"level": "CRITICAL"},  # a failed delivery logs its cause itself, in one line
    },
}
