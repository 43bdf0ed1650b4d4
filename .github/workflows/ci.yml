name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ci-${{ github.ref }}
  cancel-in-progress: true

jobs:
  check:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    # Debian 12, whose GDAL the image has, and the oldest Node that the installed command supports.
    container:
      image: node:20-bookworm
      # Tests ask whether a killed process has gone, which it has only once something reaps it.
      options: --init
    steps:
      - uses: actions/checkout@v4
      # scripts/test-programs.sh installs MinIO with it.
      - uses: mamba-org/setup-micromamba@v2
        with:
          init-shell: none
      - run: .ci/run
