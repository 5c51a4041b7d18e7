"""The CPU time that depending on quesadilla costs, beside the same program on sprs.

Usage: build_time.py [--size LIMIT_KB]

With --size it times nothing. It fails if the program's own object code passes the limit, which is
what would happen if a generic function took the engine into the user's crate again.
"""

import argparse
import resource
import shutil
import subprocess
import sys
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parent.parent
SCRATCH = CHECKOUT / "target" / "build-time"

ON_QUESADILLA = """
use quesadilla::{Coo, Csf, Csr};

fn main() -> Result<(), quesadilla::Error> {
    let at = std::env::args().count();
    let narrow = vec![vec![at as u32, 0], vec![1, 2], vec![0, 0]];
    let a = Csr::<f64>::from_entries(&[8, 8], narrow[..2].to_vec(), vec![0.5, 1.5])?;
    let b = Csr::<f32, usize>::from_entries(&[8, 8], vec![vec![at], vec![1]], vec![0.5])?;
    let c = Csf::from(Coo::<f64>::from_entries(&[8, 8, 8], narrow, vec![0.5, 1.5])?);
    println!("{:?} {:?}", a.transposed([1, 0]).values(), b.transposed([1, 0]).values());
    println!("{:?}", c.transposed([2, 0, 1]).values());
    Ok(())
}
"""
ON_SPRS = """
use sprs::{CsMatI, TriMatI};

fn main() {
    let at = std::env::args().count();
    let a = TriMatI::from_triplets((8, 8), vec![at as u32, 0], vec![1, 2], vec![0.5, 1.5]);
    let b = TriMatI::from_triplets((8, 8), vec![at], vec![1], vec![0.5]);
    let (a, b): (CsMatI<f64, u32>, CsMatI<f32, usize>) = (a.to_csr(), b.to_csr());
    println!("{:?} {:?}", a.to_other_storage().data(), b.to_other_storage().data());
}
"""


def crate(name: str, dependency: str, source: str) -> Path:
    """A new crate that has never been built."""
    folder = SCRATCH / name
    shutil.rmtree(folder, ignore_errors=True)
    (folder / "src").mkdir(parents=True)
    manifest = '[package]\nname = "user"\nedition = "2024"\n[workspace]\n[dependencies]\n'
    (folder / "Cargo.toml").write_text(manifest + dependency)
    (folder / "src/main.rs").write_text(source)
    return folder


def cargo(folder: Path, *arguments: str) -> float:
    """Runs cargo, and gives the seconds of CPU that it took."""

    def spent() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    before = spent()
    subprocess.run(["cargo", "--quiet", *arguments], cwd=folder, check=True)
    return spent() - before


def cold_and_edited(folder: Path) -> tuple[float, float]:
    """The seconds of a first release build, and of one after an edit."""
    cold, main = cargo(folder, "build", "--release"), folder / "src/main.rs"
    main.write_text(main.read_text().replace("0.5", "2.5"))
    return cold, cargo(folder, "build", "--release")


def main() -> None:
    """Prints the times, or checks the size."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, metavar="LIMIT_KB")
    limit = parser.parse_args().size
    dependency = f"quesadilla = {{ path = '{CHECKOUT}', default-features = false }}"
    ours = crate("quesadilla", dependency, ON_QUESADILLA)
    if limit is not None:
        cargo(ours, "rustc", "--release", "--", "--emit=obj=user.o", "-Ccodegen-units=1")
        size = (ours / "user.o").stat().st_size // 1000
        print(f"The user's own object code has {size} kB, of at most {limit}.")
        sys.exit(size > limit)
    theirs = crate("sprs", "sprs = { version = '0.11', default-features = false }", ON_SPRS)
    times = zip(cold_and_edited(ours), cold_and_edited(theirs), strict=True)
    for name, (own, other) in zip(("cold build", "after an edit"), times, strict=True):
        print(f"{name}: {own:.1f} s, {own / other:.1f} times that on sprs")
    shutil.rmtree(SCRATCH / "command", ignore_errors=True)
    target = f"--target-dir={SCRATCH / 'command'}"
    print(f"the command: {cargo(CHECKOUT, 'build', '--release', '--features=cli', target):.0f} s")


if __name__ == "__main__":
    main()
