name: Release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  build:
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    container: rust:1.95-bookworm
    steps:
      - uses: actions/checkout@v4
      - uses: mamba-org/setup-micromamba@v2
        with: { micromamba-binary-path: /usr/local/bin/micromamba, init-shell: none }
      - run: apt-get update && rustup target add aarch64-unknown-linux-gnu
      - run: make dist
      - name: The tag is the version
        if: github.ref_type == 'tag'
        run: ls "dist/brkcheck-${GITHUB_REF_NAME#v}-x86_64-linux.tar.gz"
      - uses: actions/upload-artifact@v4
        with: { name: archives, path: dist/*.tar.gz, if-no-files-found: error }

  # Ubuntu 18.04 has glibc 2.27 and gcc 7.
  try:
    needs: build
    strategy:
      matrix:
        runner: [ubuntu-24.04, ubuntu-24.04-arm]
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v4
      - uses: actions/download-artifact@v4
        with: { name: archives }
      - run: |
          docker run --rm --init --volume "$PWD:/work" --workdir /work ubuntu:18.04 sh -ec '
            apt-get update && apt-get install -y --no-install-recommends gcc libc6-dev
            sh .devcontainer/install.sh
            cp tests/allocators/osmem.c /srv
            brkcheck check --allocator /srv/osmem.c'

  publish:
    needs: try
    if: github.ref_type == 'tag'
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with: { name: archives }
      - run: sha256sum -- *.tar.gz >SHA256SUMS
      - run: gh release create "$GITHUB_REF_NAME" --repo "$GITHUB_REPOSITORY" --verify-tag --generate-notes ./*.tar.gz SHA256SUMS
        env:
          GH_TOKEN: ${{ github.token }}
