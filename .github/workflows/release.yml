# A tag such as v0.2.0 publishes the image for amd64, arm64 and armv7, and a release with a .deb for each.
name: Release

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  build:
    strategy:
      matrix:
        include:
          - {arch: amd64, platform: linux/amd64, runner: ubuntu-24.04}
          - {arch: arm64, platform: linux/arm64, runner: ubuntu-24.04-arm}
          # That runner's processor also runs 32-bit programs.
          - {arch: armv7, platform: linux/arm/v7, runner: ubuntu-24.04-arm}
    runs-on: ${{ matrix.runner }}
    permissions:
      contents: read
      packages: write
    env:
      ARCH: ${{ matrix.arch }}
      DOCKER_DEFAULT_PLATFORM: ${{ matrix.platform }}
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - name: Build the image
        run: |
          docker build --file docker/Dockerfile --tag upsbridge \
            --label "org.opencontainers.image.source=$GITHUB_SERVER_URL/$GITHUB_REPOSITORY" \
            --label "org.opencontainers.image.revision=$GITHUB_SHA" .
      - name: Check that it runs, and has the tag's version
        run: test "$(docker run --rm upsbridge --version)" = "upsbridge ${GITHUB_REF_NAME#v}"
      - name: Build the .deb, against Debian 12's C library
        run: |
          docker run --rm --volume "$PWD:/source" --workdir /source docker.io/library/rust:1.95-bookworm sh -ec '
            cargo install --locked cargo-deb@3.8.0
            cargo build --release --locked --no-default-features
            deploy/systemd/build-deb.sh target/release/upsbridge'
      - uses: actions/upload-artifact@v6
        with:
          name: deb-${{ matrix.arch }}
          path: target/debian/*.deb
      - name: Push the image
        env:
          GH_TOKEN: ${{ github.token }}
        run: |
          image=ghcr.io/${GITHUB_REPOSITORY,,}:${GITHUB_REF_NAME#v}-$ARCH
          docker login ghcr.io --username "$GITHUB_ACTOR" --password-stdin <<<"$GH_TOKEN"
          docker tag upsbridge "$image"
          docker push "$image"

  publish:
    needs: build
    runs-on: ubuntu-24.04
    permissions:
      contents: write
      packages: write
    env:
      GH_TOKEN: ${{ github.token }}
    steps:
      - name: Join the architectures under one tag
        run: |
          image=ghcr.io/${GITHUB_REPOSITORY,,} version=${GITHUB_REF_NAME#v}
          tags=(--tag "$image:$version")
          [[ $version == *-* ]] || tags+=(--tag "$image:latest")
          docker login ghcr.io --username "$GITHUB_ACTOR" --password-stdin <<<"$GH_TOKEN"
          docker buildx imagetools create "${tags[@]}" "$image:$version"-{amd64,arm64,armv7}
      - uses: actions/download-artifact@v7
        with:
          pattern: deb-*
          merge-multiple: true
      - name: Make the release
        run: gh release create "$GITHUB_REF_NAME" --repo "$GITHUB_REPOSITORY" --generate-notes ./*.deb
