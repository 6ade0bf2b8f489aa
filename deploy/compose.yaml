name: index-portal

x-portal: &portal
  build: { context: .., dockerfile: deploy/Dockerfile }
  init: true
  restart: unless-stopped
  stop_grace_period: 90s
  environment:
    SECRET_KEY: ${SECRET_KEY:?}
    DATABASE_URL: postgres://portal:${POSTGRES_PASSWORD:?}@postgres/portal
    REDIS_URL: redis://redis/0
    PORTAL_URL: ${PORTAL_URL:?}
    PROXIES: ${PROXIES:-1}
    EMAIL_URL: ${EMAIL_URL:?}
    EMAIL_FROM: ${EMAIL_FROM:?}
    WEB_CONCURRENCY: ${WEB_CONCURRENCY:-2}
  depends_on:
    migrate: { condition: service_completed_successfully }
    redis: { condition: service_healthy }

services:
  migrate:
    <<: *portal
    command: index-portal migrate
    restart: "no"
    depends_on:
      postgres: { condition: service_healthy }

  web:
    <<: *portal
    command: >-
      gunicorn --bind 0.0.0.0:8000 --threads 4 --timeout 300 --preload --no-control-socket
      --logger-class portal.logs.GunicornLogger --access-logfile - portal.wsgi
    ports: ["127.0.0.1:8000:8000"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/healthz')"]
      start_period: 30s

  worker:
    <<: *portal
    command: >-
      celery --quiet --app tasks.app worker --queues celery --concurrency 2
      --without-mingle --without-gossip --without-heartbeat

  intraday:
    <<: *portal
    command: >-
      celery --quiet --app tasks.app worker --queues intraday --concurrency 1
      --hostname intraday --without-mingle --without-gossip --without-heartbeat

  deliveries:
    <<: *portal
    command: >-
      celery --quiet --app tasks.app worker --queues deliveries --concurrency 1
      --hostname deliveries --without-mingle --without-gossip --without-heartbeat

  beat:
    <<: *portal
    command: celery --quiet --app tasks.app beat

  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: portal
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
    volumes: [postgres:/var/lib/postgresql/data]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, portal]
      interval: 5s

  # It holds nothing that the database does not, so it needs no volume.
  redis:
    image: redis:7
    restart: unless-stopped
    command: [redis-server, --save, "", --appendonly, "no"]
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 5s

volumes:
  postgres:
