name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  ci:
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    # Debian 12: a binary built on a newer glibc would not run on Ubuntu 22.04, which .ci/run checks.
    container:
      image: rust:1.95-bookworm
      options: --init --cap-add=SYS_PTRACE
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with: { node-version: 22 }
      - run: rustup component add clippy rustfmt
      - run: git config --global --add safe.directory '*'
      - run: .ci/run
