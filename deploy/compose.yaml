# One machine. docs/deployment.md says how to make the three files in ./secrets.
name: centralpath

services:
  server:
    image: centralpath
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    restart: unless-stopped
    ports:
      - "50051:50051"
      - "127.0.0.1:9464:9464" # the metrics have no authentication
    environment:
      CENTRALPATH_TOKENS: /secrets/tokens
      CENTRALPATH_TLS_CERT: /secrets/tls.crt
      CENTRALPATH_TLS_KEY: /secrets/tls.key
      CENTRALPATH_METRICS_LISTEN: 0.0.0.0:9464
      CENTRALPATH_LIMIT: pending_bytes=2GiB
    volumes:
      - jobs:/data
      # Mount the folder, because a mounted file is not updated when it is replaced, as by a new token.
      - ./secrets:/secrets:ro
    mem_limit: 8g
    stop_grace_period: 60s
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]

volumes:
  jobs:
