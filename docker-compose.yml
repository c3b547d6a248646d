# docs/operations.md explains the set-up. Each structure is a folder with a site.toml in ./sites,
# and .env gives POSTGRES_PASSWORD and PREFECT_PASSWORD.
name: barstress

x-image: &image
  build: .
  init: true
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging: &logging
    driver: local

x-data: &data
  <<: *image
  volumes:
    - data:/data
    - ${BARSTRESS_SITES:-./sites}:/sites:ro

x-database: &database
  BARSTRESS_DATABASE_URL: postgresql://barstress@postgres:5432/barstress
  # Not in the URL, so that it may hold any character.
  PGPASSWORD: ${POSTGRES_PASSWORD:?set it in .env}

x-health: &health
  interval: 15s
  timeout: 10s
  retries: 4
  start_period: 180s

# The variables that [[notify]] URLs name.
x-notify: &notify
  - path: notify.env
    required: false

services:
  postgres:
    image: postgres:17
    restart: unless-stopped
    logging: *logging
    environment:
      POSTGRES_USER: barstress
      POSTGRES_DB: barstress
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      <<: *health
      # Over TCP, since the server that makes a new database answers on its socket alone.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, barstress]

  prefect:
    <<: *image
    command: [prefect, server, start, --host, 0.0.0.0, --port, "4200"]
    environment:
      PREFECT_HOME: /prefect
      PREFECT_SERVER_API_AUTH_STRING: barstress:${PREFECT_PASSWORD:?set it in .env}
      PREFECT_SERVER_EVENTS_RETENTION_PERIOD: PT1H
      PREFECT_SERVER_UI_API_URL: /api
      PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT: "false"
      PREFECT_SERVER_UI_STATIC_DIRECTORY: /prefect/ui
    volumes:
      - prefect:/prefect
    ports:
      - 127.0.0.1:4200:4200
    healthcheck:
      <<: *health
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:4200/api/health')"]

  runner:
    <<: *data
    command: [barstress, up, --no-api, /sites]
    env_file: *notify
    environment:
      <<: *database
      BARSTRESS_DASK_ADDRESS: ${BARSTRESS_DASK_ADDRESS:-}
      BARSTRESS_PUBLIC_URL: ${BARSTRESS_PUBLIC_URL:-http://127.0.0.1:8000}
      PREFECT_API_URL: http://prefect:4200/api
      PREFECT_API_AUTH_STRING: barstress:${PREFECT_PASSWORD:?set it in .env}
    stop_grace_period: 30s
    depends_on:
      postgres: {condition: service_healthy}
      prefect: {condition: service_healthy}
    healthcheck:
      <<: *health
      test: [CMD-SHELL, "find /data/up.alive -mmin -2 | grep -q ."]

  api:
    <<: *data
    # It refuses to start until there is a key:
    #   docker compose run --rm api barstress keys add NAME --access write
    command: [barstress, serve, --host, 0.0.0.0, --port, "8000"]
    env_file: *notify
    environment:
      <<: *database
      BARSTRESS_PUBLIC_URL: ${BARSTRESS_PUBLIC_URL:-http://127.0.0.1:8000}
    ports:
      - ${BARSTRESS_LISTEN:-127.0.0.1}:8000:8000
    depends_on:
      postgres: {condition: service_healthy}
    healthcheck:
      <<: *health
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/health')"]

  # Whoever reaches Dask's ports can run code on its workers, so none is published.
  dask-scheduler:
    <<: *image
    profiles: [dask]
    command: [dask, scheduler, --host, 0.0.0.0, --port, "8786", --no-dashboard, --dashboard-address, "127.0.0.1:8787"]
    healthcheck:
      <<: *health
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8787/health')"]

  dask-worker:
    <<: *data
    profiles: [dask]
    command: [dask, worker, "tcp://dask-scheduler:8786", --nthreads, "1", --no-nanny, --no-dashboard, --dashboard-address, "127.0.0.1:8790"]
    environment: *database
    deploy:
      replicas: ${BARSTRESS_DASK_WORKERS:-2}
    depends_on:
      dask-scheduler: {condition: service_healthy}
      postgres: {condition: service_healthy}
    healthcheck:
      <<: *health
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8790/health')"]

volumes:
  data:
  postgres:
  prefect:
