FROM rust:1.95-bookworm AS build
WORKDIR /source
COPY . .
RUN --mount=type=cache,target=/usr/local/cargo/registry \
    --mount=type=cache,target=/source/target \
    cargo build --release --locked --bin taktd \
    && install -D --strip target/release/taktd /image/taktd

FROM debian:bookworm-slim
RUN useradd --uid 10001 --user-group --no-create-home taktd \
    && install -d -o taktd -g taktd /data
COPY --from=build /image/taktd /usr/local/bin/taktd
# By number, so that Kubernetes can tell that it is not root.
USER 10001:10001
# Without a database URL, SQLite lives in /data/taktd.
ENV TAKTD_LISTEN=0.0.0.0:8080 \
    TAKTD_METRICS_LISTEN=0.0.0.0:8080 \
    XDG_DATA_HOME=/data
VOLUME /data
EXPOSE 8080
HEALTHCHECK --interval=10s --timeout=6s --start-period=20s CMD ["taktd", "health"]
ENTRYPOINT ["taktd"]
CMD ["serve"]
