"""Fails if a crate's API has lost anything: `compare_api.py NEW_FOLDER OLD_FOLDER...`.

cargo-semver-checks reads rustdoc's description of one crate, in which an item that is re-exported
from another crate is only a name. So this joins the descriptions of all our crates into one first.
It then removes a re-exported item on purpose, to show that the check sees such items.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

Json = Any

# The keys under which rustdoc gives the number of an item, or a list of them.
ID_KEYS = {"id", "root", "items", "fields", "variants", "impls", "implementations", "tuple"}
# More than any crate has items.
IDS_PER_CRATE = 10_000_000


def described(folder: Path) -> list[Json]:
    """rustdoc's JSON for the package in `folder`, and then for those of ours that it depends on."""

    def cargo(*words: str) -> str:
        environment = os.environ | {
            "RUSTDOC": str(Path(__file__).resolve().with_name("rustdoc-json"))
        }
        return subprocess.check_output(["cargo", *words], cwd=folder, env=environment, text=True)

    metadata = json.loads(cargo("metadata", "--quiet", "--all-features", "--format-version=1"))
    tree = cargo("tree", "--all-features", "--edges=normal", "--prefix=none")
    ours = {package["name"] for package in metadata["packages"] if package["source"] is None}
    names = dict.fromkeys(line.split()[0] for line in tree.splitlines())
    chosen = [name for name in names if name in ours]
    packages = [f"--package={name}" for name in chosen]
    # Cargo would take what it has built from another version of them for fresh.
    cargo("clean", "--quiet", *packages)
    cargo("clean", "--quiet", "--doc")
    cargo("doc", "--quiet", "--lib", "--no-deps", "--all-features", *packages)
    docs = Path(metadata["target_directory"], "doc")
    return [json.loads((docs / f"{name.replace('-', '_')}.json").read_text()) for name in chosen]


def renumbered(node: Json, numbers: dict[int, int], offset: int, is_id: bool = False) -> Json:
    """`node`, with each item's number looked up in `numbers`, or else moved by `offset`."""
    if isinstance(node, dict):
        return {
            key: {} if key == "links" else renumbered(value, numbers, offset, key in ID_KEYS)
            for key, value in node.items()
        }
    if isinstance(node, list):
        return [renumbered(value, numbers, offset, is_id) for value in node]
    return numbers.get(node, node + offset) if is_id and isinstance(node, int) else node


def joined(crates: list[Json]) -> Json:
    """The first of the `crates`, as if it had defined the items of the others too."""
    homes = {
        (summary["kind"], *summary["path"]): int(number) + position * IDS_PER_CRATE
        for position, crate in enumerate(crates)
        for number, summary in crate["paths"].items()
        if summary["crate_id"] == 0
    }
    whole = crates[0] | {"index": {}, "paths": {}, "external_crates": {}}
    for position, crate in enumerate(crates):
        offset = position * IDS_PER_CRATE
        keys = {
            int(n): (summary["kind"], *summary["path"]) for n, summary in crate["paths"].items()
        }
        numbers = {number: homes[key] for number, key in keys.items() if key in homes}
        for number, external in crate["external_crates"].items():
            whole["external_crates"][int(number) + offset] = external
        for table in ("index", "paths"):
            for number, entry in crate[table].items():
                is_local = entry["crate_id"] == 0
                if is_local or int(number) not in numbers:
                    entry = renumbered(entry, numbers, offset)
                    entry["crate_id"] += 0 if is_local else offset
                    whole[table][int(number) + offset] = entry
    attach_impls(whole["index"])
    return whole


def attach_impls(index: dict[int, Json]) -> None:
    """Tells each type of the traits that another crate than its own implements for it."""
    for number, item in index.items():
        path = item["inner"].get("impl", {}).get("for", {})
        owner = (
            index.get(path.get("resolved_path", {}).get("id")) if isinstance(path, dict) else None
        )
        if owner and item["crate_id"] == 0:
            (definition,) = owner["inner"].values()
            if "impls" in definition and number not in definition["impls"]:
                definition["impls"].append(number)


def compare(old: Json, new: Json) -> subprocess.CompletedProcess[str]:
    with tempfile.TemporaryDirectory() as folder:
        command = ["cargo-semver-checks", "semver-checks", "--release-type=minor"]
        for name, crate in [("baseline", old), ("current", new)]:
            path = Path(folder, f"{name}.json")
            path.write_text(json.dumps(crate))
            command.append(f"--{name}-rustdoc={path}")
        return subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)


def remove_a_variant(crate: Json) -> str:
    """Removes a variant of an enum that the root re-exports, if possible from another crate."""
    index = crate["index"]
    members = (
        index[number]["inner"] for number in index[crate["root"]]["inner"]["module"]["items"]
    )
    exported = [member["use"]["id"] for member in members if "use" in member]
    number = max(n for n in exported if n in index and "enum" in index[n]["inner"])
    variant = index[number]["inner"]["enum"]["variants"].pop(0)
    return f"{index[number]['name']}::{index[variant]['name']}"


def main() -> None:
    new, *releases = (joined(described(Path(folder))) for folder in sys.argv[1:])
    for old in releases:
        outcome = compare(old, new)
        print(outcome.stdout)
        outcome.check_returncode()

    removed = remove_a_variant(new)
    outcome = compare(releases[-1], new)
    if outcome.returncode == 0 or removed not in outcome.stdout:
        sys.exit(f"The check is blind: it passes without {removed}.\n{outcome.stdout}")
    print(f"Nothing is lost. The check does fail without {removed}.")


if __name__ == "__main__":
    main()
