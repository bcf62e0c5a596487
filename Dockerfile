# The Home Assistant add-on. For a plain container, see docker/Dockerfile.
#
# The Supervisor builds an add-on from the folder of its config.yml alone, so both are up here with the source.

# The slim image has gcc and libc6-dev, which SQLite and ring need.
FROM docker.io/library/rust:1.95-slim-bookworm AS build
WORKDIR /source
COPY . .
# Two jobs keep the build under 1 GiB, since Home Assistant runs meanwhile. The touch is there because cargo goes by
# file times, and the cache may come from a newer checkout.
RUN --mount=type=cache,id=upsbridge-crates,target=/usr/local/cargo/registry \
    --mount=type=cache,id=upsbridge-addon-target,target=/source/target \
    touch build.rs src/lib.rs src/main.rs \
    && cargo build --profile addon --locked --no-default-features --jobs 2 \
    && install target/addon/upsbridge /usr/bin/upsbridge

FROM docker.io/library/debian:bookworm-slim
RUN apt-get update \
    && apt-get install --yes --no-install-recommends ca-certificates curl jq \
    && rm -r /var/lib/apt/lists/*
COPY --from=build /usr/bin/upsbridge /usr/bin/upsbridge
COPY deploy/home-assistant/run-addon.sh /run.sh
# 172.30.32.2 is ingress, which has checked the user's login.
ENV SUPERVISOR_API=http://supervisor UPSBRIDGE_HTTP=0.0.0.0:8099 UPSBRIDGE_HTTP_ALLOW=172.30.32.2
# The Supervisor keeps /data through restarts and updates, and puts it in backups.
ENV STATE_DIRECTORY=/data
# At boot, Home Assistant's start waits for the first check.
HEALTHCHECK --interval=10s --timeout=10s --start-period=60s \
    CMD ["/bin/sh", "-c", "test -e /tmp/scanning || exec /usr/bin/upsbridge health"]
CMD ["/bin/bash", "/run.sh"]
