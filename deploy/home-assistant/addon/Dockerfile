# The Supervisor builds this on installation, and sets BUILD_VERSION to the version in config.yml.
ARG BUILD_VERSION=latest
ARG BRIDGE=ghcr.io/OWNER/upsbridge
ARG BASE=docker.io/library/debian:bookworm-slim

FROM ${BRIDGE}:${BUILD_VERSION} AS bridge

FROM ${BASE}
RUN apt-get update \
    && apt-get install --yes --no-install-recommends ca-certificates curl jq \
    && rm -r /var/lib/apt/lists/*
COPY --from=bridge /usr/bin/upsbridge /usr/bin/upsbridge
COPY run.sh /run.sh
# 172.30.32.2 is ingress, which has checked the user's login.
ENV SUPERVISOR_API=http://supervisor UPSBRIDGE_HTTP=0.0.0.0:8099 UPSBRIDGE_HTTP_ALLOW=172.30.32.2
HEALTHCHECK --interval=30s --timeout=10s --start-period=60s CMD ["/usr/bin/upsbridge", "health"]
CMD ["/bin/bash", "/run.sh"]
