# Postgres, the API and any number of workers:
#
#   export TAKTD_API_KEYS=$(openssl rand -hex 24) POSTGRES_PASSWORD=$(openssl rand -hex 24)
#   docker compose up --build --scale worker=3

x-taktd: &taktd
  # Without an image name, so that each service gets its own: two cannot build the same name at once.
  build: .
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  stop_grace_period: 30s
  depends_on:
    postgres:
      condition: service_healthy

x-environment: &environment
  TAKTD_DATABASE_URL: postgres://taktd@postgres/taktd
  # Apart from the URL, so that it needs no escaping.
  PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
  TAKTD_LOG_FORMAT: json

services:
  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: taktd
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      # Over TCP: the server that sets up a new volume listens on its socket only.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, taktd]
      interval: 2s
      retries: 30

  api:
    <<: *taktd
    command: [serve, --workers, "0"]
    environment:
      <<: *environment
      TAKTD_API_KEYS: ${TAKTD_API_KEYS:?set TAKTD_API_KEYS}
      TAKTD_MONITOR_KEYS: ${TAKTD_MONITOR_KEYS:-}
      TAKTD_READ_KEYS: ${TAKTD_READ_KEYS:-}
    ports:
      - "${TAKTD_PUBLISH:-127.0.0.1:8080}:8080"

  worker:
    <<: *taktd
    command: [worker]
    environment: *environment

volumes:
  postgres:
