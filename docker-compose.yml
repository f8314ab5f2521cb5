# Copy .env.example to .env, choose its passwords, and run `docker compose up --build`.
# docs/deployment.md describes each service and profile.

x-service: &service
  init: true
  restart: unless-stopped
  stop_grace_period: 30s
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: json-file
    options: {max-size: 10m, max-file: "5"}

x-check: &check
  interval: 10s
  timeout: 10s
  retries: 3
  start_period: 2m

x-settings: &settings
  # The passwords stay out of the URLs, so they need no percent-encoding.
  STORMTWIN_BROKER: mqtt://stormtwin@broker:1883
  STORMTWIN_BROKER_PASSWORD: ${BROKER_PASSWORD:?Choose one in .env; .env.example shows how}
  STORMTWIN_DB: postgresql://stormtwin@database:5432/stormtwin
  PGPASSWORD: ${DATABASE_PASSWORD:?Choose one in .env; .env.example shows how}
  STORMTWIN_OUTBOX: /data/outbox
  STORMTWIN_USERS: /data/users.json
  STORMTWIN_HEALTH_FILE: /tmp/health.json
  STORMTWIN_ALLOW_HOST: ${CONSOLE_NAME:-}

x-stormtwin: &stormtwin
  <<: *service
  build: .
  environment: *settings
  volumes:
    - data:/data
    - ${SCENARIOS:-./deploy/scenarios}:/scenarios:ro
  depends_on: &servers
    broker: {condition: service_healthy}
    database: {condition: service_healthy}

x-health-file: &health-file
  <<: *check
  test: [CMD, python, -P, -m, adapters.app.service]

services:
  broker:
    <<: *service
    image: eclipse-mosquitto:2.0
    user: mosquitto
    entrypoint: [sh, /deploy/mosquitto.sh]
    environment:
      BROKER_PASSWORD: ${BROKER_PASSWORD}
      GATEWAY_PASSWORD: ${GATEWAY_PASSWORD:-}
      XDG_CONFIG_HOME: /tmp
    volumes: ["./deploy:/deploy:ro"]
    tmpfs: [/tmp]
    ports: ["127.0.0.1:${BROKER_PORT:-1883}:1883"]
    healthcheck:
      <<: *check
      test: [CMD, mosquitto_sub, -h, 127.0.0.1, -p, "1883", -t, health, -E]

  database:
    <<: *service
    image: postgres:15-bookworm
    user: postgres
    entrypoint: [sh, /deploy/postgres.sh]
    # On SIGTERM, PostgreSQL waits for its last client to leave.
    stop_signal: SIGINT
    environment:
      DATABASE_PASSWORD: ${DATABASE_PASSWORD}
      PGDATA: /var/lib/postgresql/data/cluster
      PGHOST: /tmp
      PGPORT: "5432"
    volumes: ["database:/var/lib/postgresql/data", "./deploy:/deploy:ro"]
    tmpfs: [/tmp]
    ports: ["127.0.0.1:${DATABASE_PORT:-5432}:5432"]
    healthcheck:
      <<: *check
      test: [CMD, pg_isready, --dbname, stormtwin]

  recorder:
    <<: *stormtwin
    command: stormtwin record
    healthcheck: *health-file

  first-user:
    <<: *service
    build: .
    restart: "no"
    command:
      - sh
      - -c
      - >-
        test -e "$$STORMTWIN_USERS" ||
        printenv CONSOLE_PASSWORD | stormtwin user add "$$CONSOLE_USER" --role instructor
    environment:
      CONSOLE_USER: ${CONSOLE_USER:-admin}
      CONSOLE_PASSWORD: ${CONSOLE_PASSWORD:?Choose one in .env; .env.example shows how}
      STORMTWIN_USERS: /data/users.json
    volumes: ["data:/data"]

  console:
    <<: *stormtwin
    command: stormtwin console --host 0.0.0.0 --port 8080 --login --folder /scenarios
    ports: ["127.0.0.1:${CONSOLE_PORT:-8080}:8080"]
    healthcheck: *health-file
    depends_on: &servers-and-users
      <<: *servers
      first-user: {condition: service_completed_successfully}

  demo:
    <<: *stormtwin
    restart: "no"
    command: stormtwin run irma-69

  live:
    <<: *stormtwin
    profiles: [live]
    command: >-
      stormtwin live "${LIVE_SCENARIO:-irma-69}" --site "${LIVE_SITE:-simulator}"
      --console --host 0.0.0.0 --port 8081 --login
    ports: ["127.0.0.1:${LIVE_PORT:-8081}:8081"]
    healthcheck: *health-file
    depends_on: *servers-and-users

  # Dask runs the code of whoever reaches it. So it has a network of its own, and no password,
  # volume or published port.
  scheduler:
    <<: *service
    build: .
    profiles: [dask]
    networks: [dask]
    command: >-
      dask scheduler --host tcp://scheduler:8786 --no-dashboard --dashboard-address 127.0.0.1:8787
    healthcheck:
      <<: *check
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8787/health')"]

  worker:
    <<: *service
    build: .
    profiles: [dask]
    networks: [dask]
    command: >-
      dask worker tcp://scheduler:8786 --host 0.0.0.0 --nthreads 1 --no-nanny --memory-limit 0
      --no-dashboard --dashboard-address 127.0.0.1:8788
    environment: {OMP_NUM_THREADS: "1", OPENBLAS_NUM_THREADS: "1"}
    healthcheck:
      <<: *check
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8788/health')"]
    depends_on:
      scheduler: {condition: service_healthy}

  study:
    <<: *stormtwin
    profiles: [dask]
    networks: [default, dask]
    restart: "no"
    command: >-
      stormtwin study "${STUDY_SCENARIO:-irma-69}" --samples ${STUDY_SAMPLES:-200}
      --scheduler tcp://scheduler:8786
    depends_on:
      database: {condition: service_healthy}
      worker: {condition: service_healthy}

networks:
  dask: {internal: true}

volumes:
  data:
  database:
