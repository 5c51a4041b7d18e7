#!/usr/bin/env bash
# Fails unless the header declares just what cbindgen finds in the Rust source.
set -euo pipefail
cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT

# Debian's cbindgen is older than the attribute `unsafe(no_mangle)`.
sed -e '/^\/\/!/d' -e '/^#!/d' -e 's/unsafe(no_mangle)/no_mangle/' \
    src/types.rs src/api/common.rs src/api/general.rs >"$work/api.rs"
printf '%s\n' 'language = "C"' 'style = "type"' 'usize_is_size_t = true' >"$work/cbindgen.toml"
cbindgen --quiet --config "$work/cbindgen.toml" --output "$work/found.h" "$work/api.rs"

# A line for each declaration, without comments, spaces or trailing commas.
declarations() {
    grep -v '^#include' "$1" | cc -E -P - | tr -d ' \n' | sed 's/,}/}/g' |
        grep -oP '([^;{]|\{[^}]*\})+;' | sort
}
diff <(declarations "$work/found.h") <(declarations include/quesadilla.h)
declarations include/quesadilla.h | grep -q qs_transpose_csr_i32
