# Adds a Dask cluster: docker compose -f compose.yaml -f compose.dask.yaml up --scale dask-worker=4
x-dask: &dask
  image: centralpath
  pull_policy: never
  entrypoint: [tini, --, dask]
  restart: unless-stopped
  # Anyone who can reach Dask's ports can run code there, so they are on a separate network.
  networks: [dask]
  healthcheck:
    disable: true # the image's check is for the server
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  server:
    environment:
      CENTRALPATH_DASK_SCHEDULER: tcp://dask-scheduler:8786
    networks: [default, dask]
    depends_on: [dask-scheduler]

  dask-scheduler:
    <<: *dask
    command: [scheduler, --port, "8786", --no-dashboard]
    environment:
      DASK_DISTRIBUTED__SCHEDULER__WORKER_TTL: 60s

  dask-worker:
    <<: *dask
    command: [worker, "tcp://dask-scheduler:8786", --nthreads, "2", --no-nanny, --no-dashboard]
    depends_on: [dask-scheduler]
    cpus: 2
    mem_limit: 8g

networks:
  dask:
    internal: true
