# PostgreSQL and the nightly service. docs/operations.md says how to make the password and the key.
services:
  db:
    image: postgres:18
    restart: unless-stopped
    shm_size: 256mb
    environment:
      POSTGRES_USER: pvfleet
      POSTGRES_PASSWORD: ${PVFLEET_DB_PASSWORD:?Put PVFLEET_DB_PASSWORD in .env}
    ports:
      - 127.0.0.1:5432:5432
    volumes:
      - database:/var/lib/postgresql
    healthcheck:
      # Over TCP: during its first set-up the image answers on the socket alone, then restarts.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, pvfleet]
      interval: 5s
      retries: 30

  pvfleet:
    build: .
    restart: unless-stopped
    init: true
    command:
      [serve, --inbox, /inbox, --report, /report, --backup, /backup, --host, 0.0.0.0, --port, "8000"]
    stop_grace_period: 2m
    depends_on:
      db:
        condition: service_healthy
    environment:
      PVFLEET_DATABASE_URL: postgresql://pvfleet@db/pvfleet
      PGPASSWORD: ${PVFLEET_DB_PASSWORD:?Put PVFLEET_DB_PASSWORD in .env}
      PVFLEET_KEY_FILE: /run/secrets/master_key
      PVFLEET_SCHEDULE: ${PVFLEET_SCHEDULE:-0 2 * * *}
      PVFLEET_SCHEDULE_TIMEZONE: ${PVFLEET_SCHEDULE_TIMEZONE:-UTC}
      # Without it, the report is written but not served. There is no TLS: see docs/nightly.md.
      PVFLEET_REPORT_PASSWORD: ${PVFLEET_REPORT_PASSWORD:-}
      PVFLEET_NOTIFY: ${PVFLEET_NOTIFY:-}
      PVFLEET_OPEN_METEO_KEY: ${PVFLEET_OPEN_METEO_KEY:-}
      PVFLEET_OPEN_METEO_URL: ${PVFLEET_OPEN_METEO_URL:-}
      PVFLEET_NASA_POWER_URL: ${PVFLEET_NASA_POWER_URL:-}
    secrets:
      - master_key
    ports:
      - 127.0.0.1:8000:8000
    volumes:
      - ./inbox:/inbox:ro
      - home:/var/lib/pvfleet
      - report:/report
      - backup:/backup
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - |
          import http.client, sys
          service = http.client.HTTPConnection("127.0.0.1", 8000)
          service.request("GET", "/healthz")
          sys.exit(service.getresponse().status != 200)
      interval: 1m
      start_period: 1m

secrets:
  master_key:
    file: ./secrets/master.key

volumes:
  database:
  home:
  report:
  backup:
