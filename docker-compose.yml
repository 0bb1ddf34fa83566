# A small fleet: a balancer, two edges, Redis, and an origin with sample pictures.
#
#   docker compose up --build
#   curl -o balloon.jpg 'http://127.0.0.1:8080/balloon.jpg?width=800'
#   curl http://127.0.0.1:8080/api/v1/invalidation -H 'x-purge-key: local-purge-key' -d '{"paths":["/balloon.jpg"]}'
#
# Set ORIGIN_URL to serve your own pictures, and PURGE_KEY before you publish the port any wider.

x-hardened: &hardened
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-focalis: &focalis
  <<: *hardened
  build:
    context: .
    dockerfile: deploy/Dockerfile

x-edge: &edge
  <<: *focalis
  command: [serve, --config, /etc/focalis/focalis.toml]
  environment:
    ORIGIN_URL: ${ORIGIN_URL:-http://origin:8080/}
    PURGE_KEY: ${PURGE_KEY:-local-purge-key}
    REDIS_URL: redis://redis:6379
    FOCALIS_CACHE_DIR: /var/cache/focalis
  mem_limit: 1536m
  # drain_delay and limits.shutdown_timeout, and time to close the cache directory.
  stop_grace_period: 40s
  depends_on: [origin, redis]

services:
  balancer:
    <<: *hardened
    image: haproxy:3.2-alpine
    environment:
      LISTEN: 0.0.0.0:8080
      EDGE_1: edge1:8080
      EDGE_2: edge2:8080
      # Docker's own resolver.
      DNS_SERVER: 127.0.0.11:53
    volumes: ["./deploy/haproxy.cfg:/usr/local/etc/haproxy/haproxy.cfg:ro"]
    ports: ["127.0.0.1:8080:8080"]
    depends_on: [edge1, edge2]

  edge1:
    <<: *edge
    volumes: ["./deploy/focalis.toml:/etc/focalis/focalis.toml:ro", "cache1:/var/cache/focalis"]
  edge2:
    <<: *edge
    volumes: ["./deploy/focalis.toml:/etc/focalis/focalis.toml:ro", "cache2:/var/cache/focalis"]

  # It needs no disk: after an empty restart the edges fetch each source once more.
  redis:
    <<: *hardened
    image: redis:7.2-alpine
    user: redis
    command: [redis-server, --save, ""]

  # With no origin of its own, Focalis serves sample pictures that it draws.
  origin:
    <<: *focalis
    command: [serve, --studio, "false"]
    tmpfs: [/tmp]

volumes:
  cache1:
  cache2:
