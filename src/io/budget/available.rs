//! The memory that Linux could give this process without swapping.

use std::path::Path;

/// For each version of cgroups: where it is mounted, its controller, the files of its limits and of
/// its usage, and the line of `memory.stat` with the cache that it would drop first.
const VERSIONS: [(&str, &str, &[&str], &str, &str); 2] = [
    ("sys/fs/cgroup", "", &["memory.max", "memory.high"], "memory.current", "inactive_file"),
    (
        "sys/fs/cgroup/memory",
        "memory",
        &["memory.limit_in_bytes"],
        "memory.usage_in_bytes",
        "total_inactive_file",
    ),
];

/// `None` if the system does not tell.
pub(super) fn bytes() -> Option<u64> {
    under(Path::new("/"))
}

fn under(root: &Path) -> Option<u64> {
    let machine = number(&root.join("proc/meminfo"), "MemAvailable:").map(|kb| kb << 10);
    let memberships = std::fs::read_to_string(root.join("proc/self/cgroup")).unwrap_or_default();
    let mut least = machine;
    for (mount, controller, limits, usage, cache) in VERSIONS {
        let own = memberships.lines().find_map(|line| {
            let (controllers, path) = line.split_once(':')?.1.split_once(":/")?;
            controllers.split(',').any(|name| name == controller).then_some(Path::new(path))
        });
        // A container may see its own group as the root, under another name.
        for group in own.iter().flat_map(|own| own.ancestors()) {
            let file = |name| root.join(mount).join(group).join(name);
            let used = number(&file(usage), "").unwrap_or(0);
            let used = used.saturating_sub(number(&file("memory.stat"), cache).unwrap_or(0));
            let rooms = limits.iter().filter_map(|limit| number(&file(limit), ""));
            least = rooms.map(|limit| limit.saturating_sub(used)).chain(least).min();
        }
    }
    least
}

/// The number after `key`, on the first line of the file that starts with that.
fn number(path: &Path, key: &str) -> Option<u64> {
    let text = std::fs::read_to_string(path).ok()?;
    text.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use std::fs;

    fn found(files: &[(&str, &str)]) -> Option<u64> {
        let root = tempfile::tempdir().unwrap();
        for (name, text) in files {
            let path = root.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        super::under(root.path())
    }

    #[test]
    fn the_tightest_limit_counts() {
        let machine = ("proc/meminfo", "MemTotal: 90 kB\nMemAvailable:   8 kB\n");
        assert_eq!(found(&[]), None);
        assert_eq!(found(&[machine]), Some(8192));
        let second = [
            machine,
            ("proc/self/cgroup", "0::/jobs/one\n"),
            ("sys/fs/cgroup/jobs/one/memory.max", "max\n"),
            ("sys/fs/cgroup/jobs/memory.max", "5000\n"),
            ("sys/fs/cgroup/jobs/memory.current", "3000\n"),
            ("sys/fs/cgroup/jobs/memory.stat", "anon 7\ninactive_file 1000\n"),
        ];
        assert_eq!(found(&second), Some(3000));
        let first = [
            machine,
            ("proc/self/cgroup", "5:cpu:/other\n4:blkio,memory:/docker/abc\n"),
            ("sys/fs/cgroup/memory/memory.limit_in_bytes", "700\n"),
            ("sys/fs/cgroup/memory/memory.usage_in_bytes", "100\n"),
        ];
        assert_eq!(found(&first), Some(600));
    }
}
