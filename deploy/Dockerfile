FROM python:3.11-slim AS build
RUN python -m venv /opt/index-portal
COPY requirements.txt requirements-delivery.txt /source/
RUN /opt/index-portal/bin/pip install --no-cache-dir --requirement /source/requirements.txt \
    --requirement /source/requirements-delivery.txt
COPY . /source
RUN /opt/index-portal/bin/pip install --no-cache-dir --no-deps /source

FROM python:3.11-slim
COPY --from=build /opt/index-portal /opt/index-portal
RUN useradd --system --create-home --home-dir /var/lib/index-portal index-portal
USER index-portal
ENV PATH=/opt/index-portal/bin:$PATH PORTAL_HOME=/var/lib/index-portal LOG_FORMAT=json
EXPOSE 8000
