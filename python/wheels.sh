#!/usr/bin/env bash
# Builds the Linux wheels that a package index takes: manylinux2014, for x86-64 and for aarch64.
#
#     python/wheels.sh [OPTION...]
#
# Each wheel serves every Python from 3.10 on. The options go to `maturin build`, in place of
# `--release --out dist`. It needs rustup and python3, and installs maturin and zig by itself.
set -euo pipefail
package="$(cd "$(dirname "$0")" && pwd)"
[ $# -gt 0 ] || set -- --release --out dist

tools="$package/target/wheel-tools"
python3 -m venv "$tools"
"$tools/bin/pip" install --quiet --no-compile maturin ziglang
export PATH="$tools/bin:$PATH"

for target in x86_64-unknown-linux-gnu aarch64-unknown-linux-gnu; do
    rustup target add "$target"
    maturin build --zig --compatibility manylinux2014 --target "$target" \
        --manifest-path "$package/Cargo.toml" "$@"
done
