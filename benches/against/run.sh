#!/usr/bin/env bash
# Races the working tree against a commit, in one process, on the inputs of the `transpose` benchmark.
# Usage: run.sh COMMIT [--quick] [--named] [FILTER]...
set -euo pipefail
checkout="$(cd "$(dirname "$0")/../.." && pwd)"
commit="$(git -C "$checkout" rev-parse "$1")"
mkdir -p "$checkout"/target/against/{today,earlier}
cd "$checkout/target/against"

# The manifest of a contestant, with this name, on the library from this source.
contestant() {
    cat >"$1/Cargo.toml" <<TOML
package = { name = "$1", edition = "2024" }
lib = { path = "$checkout/benches/against/contestant.rs" }
dependencies = { quesadilla = { $2, default-features = false } }
TOML
}
contestant today "path = '$checkout'"
contestant earlier "git = 'file://$checkout', rev = '$commit'"
cat >Cargo.toml <<TOML
package = { name = "race", edition = "2024" }
bin = [{ name = "race", path = "$checkout/benches/against/race.rs" }]
features = { io = [] }
workspace = {}

[dependencies]
bytemuck = "1"
earlier = { path = "earlier" }
quesadilla = { path = "$checkout", default-features = false }
rayon = "1"
today = { path = "today" }
TOML
cargo run --quiet --release -- --bench "${@:2}"
