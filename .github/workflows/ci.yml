# Runs .ci/run, which needs Debian 12 and root. Its tests of the image start containers, so this one is privileged.
name: CI

on: [push, pull_request]

permissions:
  contents: read

concurrency:
  group: ci-${{ github.ref }}
  cancel-in-progress: true

jobs:
  run:
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    container:
      image: docker.io/library/rust:1.95-bookworm
      options: --privileged --init
      env:
        INTEROP_TOOLS: /ci-tools
      # buildah can't keep its images on the container's own overlay.
      volumes:
        - /ci-tools
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - name: Add what the Rust image lacks
        run: |
          apt-get update -qq
          apt-get install -qq --yes --no-install-recommends python3-venv
          curl --fail --silent --location https://micro.mamba.pm/api/micromamba/linux-64/latest |
            tar --extract --bzip2 --directory /usr/local bin/micromamba
          rustup component add clippy rustfmt
          git config --global --add safe.directory "$PWD"
      - run: .ci/run
