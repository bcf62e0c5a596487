# From the repository's root: docker build --file docker/Dockerfile --tag upsbridge .

ARG BUILDER=docker.io/library/rust:1.95-bookworm

# Builds for the machine that it runs on, amd64, arm64 or armv7. The builder needs a C compiler, for SQLite and ring.
FROM ${BUILDER} AS build
RUN apt-get update && apt-get install --yes --no-install-recommends libcap2-bin
WORKDIR /source
COPY . .
# Naming the target keeps the static flag away from build scripts and macros. The touch is there
# because cargo goes by file times, and the cache may come from a newer checkout. Packed relocations
# save a quarter of a MiB of memory, and need a builder with glibc 2.36 or later.
RUN --mount=type=cache,id=upsbridge-crates,target=/usr/local/cargo/registry \
    --mount=type=cache,id=upsbridge-target,target=/source/target \
    target="$(rustc --print host-tuple)" \
    && touch build.rs src/lib.rs src/main.rs \
    && RUSTFLAGS="-C target-feature=+crt-static -C link-arg=-Wl,-z,pack-relative-relocs" \
        cargo build --release --locked --no-default-features --target "$target" \
    && install -D "target/$target/release/upsbridge" /image/usr/bin/upsbridge
# For SNMP's port 161 on the host's network. With `+ep`, a container that drops this capability would not start.
RUN setcap cap_net_bind_service=+p /image/usr/bin/upsbridge
# The time zones are in the binary. The C library is too, so its licence comes along.
RUN install -D -m 644 -t /image/etc/ssl/certs /etc/ssl/certs/ca-certificates.crt \
    && install -D -m 644 -t /image/usr/share/doc/upsbridge LICENSE-APACHE LICENSE-MIT \
    && install -D -m 644 -t /image/usr/share/doc/libc6 /usr/share/doc/libc6/copyright \
    && echo 'upsbridge:x:65532:65532::/:/sbin/nologin' > /image/etc/passwd \
    && echo 'upsbridge:x:65532:' > /image/etc/group \
    && echo 'hosts: files dns' > /image/etc/nsswitch.conf \
    && install -d /image/var/lib \
    && install -d -m 700 /state/upsbridge

FROM scratch
LABEL org.opencontainers.image.title="upsbridge" \
      org.opencontainers.image.description="Reads an industrial UPS over Modbus and serves it to MQTT, Home Assistant, NUT, SNMP and HTTP" \
      org.opencontainers.image.version="0.2.0" \
      org.opencontainers.image.licenses="MIT OR Apache-2.0"
COPY --from=build /image/ /
# A new volume takes this folder's owner and mode. COPY keeps the mode only of what is inside its source.
COPY --from=build --chown=65532:65532 /state/ /var/lib/
ENV PATH=/usr/bin STATE_DIRECTORY=/var/lib/upsbridge
VOLUME /var/lib/upsbridge
USER 65532:65532
# The check is whether the bridge is alive. A UPS that is unplugged does not make it unhealthy.
HEALTHCHECK --interval=30s --timeout=10s --start-period=10s CMD ["/usr/bin/upsbridge", "health"]
ENTRYPOINT ["/usr/bin/upsbridge"]
CMD ["run"]
