# From the repository's root: docker build -f deploy/Dockerfile -t focalis .

FROM rust:1.95-bookworm AS build
RUN apt-get update \
 && apt-get install -y --no-install-recommends cmake nasm python3 \
 && rm -rf /var/lib/apt/lists/*
WORKDIR /src
COPY . .
# The caches keep the compiled codecs from one build to the next.
RUN --mount=type=cache,target=/usr/local/cargo/registry \
    --mount=type=cache,target=/src/target \
    cargo build --release --locked --package focalis \
 && install -D target/release/focalis /out/focalis \
 && python3 .ci/licences.py --texts /out/THIRD-PARTY-LICENCES.txt

FROM debian:bookworm-slim
# Root certificates are for HTTPS origins, and fonts for text in SVG files.
RUN apt-get update \
 && apt-get install -y --no-install-recommends ca-certificates fonts-dejavu-core \
 && rm -rf /var/lib/apt/lists/* \
 && useradd --uid 10001 --no-create-home --shell /usr/sbin/nologin focalis \
 && install -d -o focalis -m 700 /var/cache/focalis
COPY --from=build /out/focalis /usr/local/bin/
COPY --from=build /src/LICENSE-APACHE /src/LICENSE-MIT /src/THIRD-PARTY.md /out/THIRD-PARTY-LICENCES.txt /usr/share/doc/focalis/
# A number, so that Kubernetes can tell that it is not root.
USER 10001
ENV FOCALIS_LISTEN=0.0.0.0:8080
EXPOSE 8080
ENTRYPOINT ["focalis"]
CMD ["serve"]
