# The panel and its database. Put POSTGRES_PASSWORD in a .env file here, in single quotes if it has
# a $ or a #, then run `docker compose up -d`. `docker compose logs panel` shows the set-up link.

services:
  panel:
    build: .
    restart: unless-stopped
    # Longer than a call to Marzban may take, so that orders under way can finish.
    stop_grace_period: 40s
    depends_on:
      postgres:
        condition: service_healthy
    environment:
      DATABASE_URL: postgres://komaki@postgres/komaki
      # Kept out of the URL, where some characters would need escaping.
      PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD to a password of your choice}
      # Left unset, links would name the address inside the container, 0.0.0.0.
      KOMAKI_PUBLIC_URL: ${KOMAKI_PUBLIC_URL:-http://127.0.0.1:8080}
      KOMAKI_TRUSTED_PROXIES: ${KOMAKI_TRUSTED_PROXIES:-}
      KOMAKI_METRICS_TOKEN: ${KOMAKI_METRICS_TOKEN:-}
    ports:
      - "${KOMAKI_PUBLISH:-127.0.0.1:8080}:8080"
    volumes:
      - panel:/var/lib/komaki
    healthcheck:
      test: ["CMD", "curl", "--fail", "--silent", "--noproxy", "*", "http://127.0.0.1:8080/healthz"]
      interval: 10s
      timeout: 5s
      start_period: 60s

  postgres:
    image: postgres:17
    restart: unless-stopped
    stop_grace_period: 40s
    shm_size: 256mb
    environment:
      POSTGRES_USER: komaki
      POSTGRES_DB: komaki
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD to a password of your choice}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, because the temporary server of a first start already answers on the socket.
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "komaki"]
      interval: 5s
      timeout: 5s
      retries: 12

volumes:
  panel:
  postgres:
