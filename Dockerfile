# The panel alone. It needs DATABASE_URL: docker-compose.yml runs it beside PostgreSQL.

FROM rust:1.95-bookworm AS build
WORKDIR /komaki
COPY . .
RUN cargo build --release --locked

# Its pg_dump, which makes the backups, must be no older than the server.
FROM debian:trixie-slim
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates curl postgresql-client \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --user-group --home-dir /var/lib/komaki --shell /usr/sbin/nologin komaki \
    && install -d -o komaki -g komaki -m 700 /var/lib/komaki
COPY --from=build /komaki/target/release/komaki /usr/local/bin/komaki

USER komaki
WORKDIR /var/lib/komaki
ENV KOMAKI_LISTEN=0.0.0.0:8080 \
    KOMAKI_DATA_DIR=/var/lib/komaki
# Holds secret.key, without which the stored credentials cannot be read, and the backups.
VOLUME /var/lib/komaki
EXPOSE 8080
HEALTHCHECK --interval=10s --timeout=5s --start-period=60s \
    CMD curl --fail --silent --show-error --noproxy '*' "http://127.0.0.1:${KOMAKI_LISTEN##*:}/healthz" || exit 1
ENTRYPOINT ["komaki"]
CMD ["serve"]
