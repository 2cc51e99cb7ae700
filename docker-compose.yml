# Put POSTGRES_PASSWORD, SERVICE_PASSWORD and DISPATCH_ADMIN_KEY in .env, then:
# docker compose up --build --detach
name: studio-dispatch

x-settings: &settings
  DATABASE_URL: postgresql://dispatch_service@postgres:5432/dispatch
  # Apart from the URL, where some of its characters would have to be escaped.
  PGPASSWORD: &service-password ${SERVICE_PASSWORD:-${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}}
  DISPATCH_PUBLIC_URL: ${DISPATCH_PUBLIC_URL:-}
  DISPATCH_ALLOW_PRIVATE_ADDRESSES: ${DISPATCH_ALLOW_PRIVATE_ADDRESSES:-}
  DISPATCH_SMTP_URL: ${DISPATCH_SMTP_URL:-}
  DISPATCH_SMTP_CERTIFICATE: ${DISPATCH_SMTP_CERTIFICATE:-}
  DISPATCH_FEED_USER_AGENT: ${DISPATCH_FEED_USER_AGENT:-}
  DISPATCH_MAIL_FROM: ${DISPATCH_MAIL_FROM:-}
  DISPATCH_LOG_LEVEL: ${DISPATCH_LOG_LEVEL:-}
  DISPATCH_LOG_FORMAT: ${DISPATCH_LOG_FORMAT:-}
  DISPATCH_WORKER_TIMEOUT_SECONDS: ${DISPATCH_WORKER_TIMEOUT_SECONDS:-}
  # With no value, it is passed only if it is set. It is a path inside the container.
  SSL_CERT_FILE:

x-logging: &logging
  driver: json-file
  options: {max-size: 10m, max-file: "5"}

x-process: &process
  build: .
  init: true
  logging: *logging
  restart: unless-stopped
  stop_grace_period: 45s
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  volumes: ["data:/data"]
  depends_on:
    service-role:
      condition: service_completed_successfully

services:
  postgres:
    image: postgres:16
    logging: *logging
    restart: unless-stopped
    environment:
      POSTGRES_USER: dispatch
      POSTGRES_DB: dispatch
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      # Over TCP, because a first start runs a temporary server on the socket alone.
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "dispatch"]
      interval: 5s
      retries: 12

  service-role:
    image: postgres:16
    logging: *logging
    command: ["psql", "--quiet", "--file", "/service-role.sql"]
    environment:
      PGHOST: postgres
      PGUSER: dispatch
      PGDATABASE: dispatch
      PGPASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}
      SERVICE_PASSWORD: *service-password
    volumes: ["./deploy/service-role.sql:/service-role.sql:ro"]
    depends_on:
      postgres:
        condition: service_healthy

  api:
    <<: *process
    command: ["serve", "--no-worker", "--host", "0.0.0.0"]
    environment:
      <<: *settings
      DISPATCH_ADMIN_KEY: ${DISPATCH_ADMIN_KEY:?Set DISPATCH_ADMIN_KEY in .env}
      FORWARDED_ALLOW_IPS: ${FORWARDED_ALLOW_IPS:-127.0.0.1}
    ports: ["${LISTEN_ON:-127.0.0.1:8000}:8000"]

  worker:
    <<: *process
    command: ["worker"]
    environment: *settings
    healthcheck:
      # It serves no HTTP. The API's /readyz fails while no worker is alive.
      disable: true

volumes:
  postgres:
  data:
