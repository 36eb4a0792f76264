# Linux for those on macOS or Windows. The image is the computer's own kind: arm64 on Apple silicon.
FROM rust:1.95-slim-bookworm

# Only x86-64 has the malloc lab's 32-bit builds.
RUN apt-get update \
    && apt-get install -y --no-install-recommends gcc g++ make gdb git cpplint shellcheck python3 zip \
    && if [ "$(uname -m)" = x86_64 ]; then apt-get install -y --no-install-recommends gcc-multilib; fi \
    && rm -rf /var/lib/apt/lists/*

# Builds stay off the shared folder, which is slow.
ENV CARGO_TARGET_DIR=/var/cache/target LANG=C.UTF-8
