# One server, at port 8501:              docker compose up --build
# Several behind nginx, at port 8080:    docker compose up --build proxy

x-simval: &simval
  build: .
  init: true
  restart: unless-stopped

x-settings: &settings
  SIMVAL_WORKERS: "2"
  # SIMVAL_BASE_PATH: simval
  # SIMVAL_SECRETS: /run/secrets/simval.toml
  # SIMVAL_ALLOW: example.org

services:
  simval:
    <<: *simval
    ports:
      # This machine only, for a proxy in front. Write "8501:8501" to serve a network directly.
      - "127.0.0.1:8501:8501"
    volumes: &volumes
      - studies:/data
      # - ./secrets.toml:/run/secrets/simval.toml:ro
    environment: *settings

  proxy:
    profiles: [several]
    image: nginx:stable-alpine
    restart: unless-stopped
    depends_on:
      server: {condition: service_healthy, restart: true}
    ports:
      - "127.0.0.1:8080:8080"
    volumes:
      - ./docs/nginx-several.conf:/etc/nginx/conf.d/default.conf:ro

  server:
    <<: *simval
    profiles: [several]
    deploy: {replicas: 2}
    depends_on: [worker]
    volumes: *volumes
    environment:
      <<: *settings
      SIMVAL_SCHEDULER: tcp://scheduler:8786

  # Dask runs any code that it is sent, so its ports are not published.
  scheduler:
    <<: *simval
    profiles: [several]
    command: [dask, scheduler, --port, "8786", --no-dashboard]
    healthcheck: {disable: true}

  worker:
    <<: *simval
    profiles: [several]
    # Change both memory limits together. Left to itself, a worker takes one core's share of the
    # memory that it sees: of the whole host's, whatever the number of replicas, or else of the
    # container's, which on a host of many cores is too little to work in.
    # Dask restarts a worker at 95% of its limit. The container has 512 MiB more, for the process
    # that does the restarting and for what a task takes between two of its looks.
    deploy:
      replicas: 2
      resources: {limits: {memory: 3584m}}
    depends_on: [scheduler]
    command:
      [dask, worker, "tcp://scheduler:8786", --nthreads, "1", --memory-limit, 3GiB, --no-dashboard]
    healthcheck: {disable: true}

volumes:
  studies:
