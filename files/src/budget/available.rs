//! The memory that Linux could give this process without swapping.

use std::path::Path;

/// Where one version of cgroups tells of memory.
struct Cgroups {
    mount: &'static str,
    controller: &'static str,
    limits: &'static [&'static str],
    usage: &'static str,
    /// The lines of `memory.stat` with the cache of files, which is dropped when memory is needed.
    caches: [&'static str; 2],
}

const VERSIONS: [Cgroups; 2] = [
    Cgroups {
        mount: "sys/fs/cgroup",
        controller: "",
        limits: &["memory.max", "memory.high"],
        usage: "memory.current",
        caches: ["inactive_file", "active_file"],
    },
    Cgroups {
        mount: "sys/fs/cgroup/memory",
        controller: "memory",
        limits: &["memory.limit_in_bytes"],
        usage: "memory.usage_in_bytes",
        caches: ["total_inactive_file", "total_active_file"],
    },
];

/// The limits that `ulimit -v` and `-d` set, each with the line of `status` that counts against it.
const PROCESS_LIMITS: [(&str, &str); 2] =
    [("Max address space", "VmSize:"), ("Max data size", "VmData:")];

/// `None` if the system does not tell.
pub(super) fn bytes() -> Option<u64> {
    under(Path::new("/"))
}

fn under(root: &Path) -> Option<u64> {
    let machine = number(&root.join("proc/meminfo"), "MemAvailable:").map(|kb| kb << 10);
    let cgroups = VERSIONS.iter().filter_map(|version| version.room(root));
    let process = PROCESS_LIMITS.iter().filter_map(|(limit, usage)| {
        let limit = number(&root.join("proc/self/limits"), limit)?;
        let used = number(&root.join("proc/self/status"), usage).unwrap_or(0) << 10;
        // These count what is reserved, and an array that grows reserves more than it touches.
        Some(limit.saturating_sub(used) / 3 * 2)
    });
    cgroups.chain(process).chain(machine).min()
}

impl Cgroups {
    /// The least that the process's group, or any above it, has left.
    fn room(&self, root: &Path) -> Option<u64> {
        let memberships = std::fs::read_to_string(root.join("proc/self/cgroup")).ok()?;
        let own = memberships.lines().find_map(|line| {
            let (controllers, path) = line.split_once(':')?.1.split_once(":/")?;
            controllers.split(',').any(|name| name == self.controller).then_some(Path::new(path))
        })?;
        // A container may see its own group as the root, under another name.
        own.ancestors().filter_map(|group| self.room_of(&root.join(self.mount).join(group))).min()
    }

    fn room_of(&self, group: &Path) -> Option<u64> {
        let limit = self.limits.iter().filter_map(|name| number(&group.join(name), "")).min()?;
        let cached = self.caches.iter().filter_map(|key| number(&group.join("memory.stat"), key));
        let used = number(&group.join(self.usage), "").unwrap_or(0);
        Some(limit.saturating_sub(used.saturating_sub(cached.sum())))
    }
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
            ("sys/fs/cgroup/jobs/memory.stat", "anon 7\ninactive_file 600\nactive_file 400\n"),
        ];
        assert_eq!(found(&second), Some(3000));
        let first = [
            machine,
            ("proc/self/cgroup", "5:cpu:/other\n4:blkio,memory:/docker/abc\n"),
            ("sys/fs/cgroup/memory/memory.limit_in_bytes", "700\n"),
            ("sys/fs/cgroup/memory/memory.usage_in_bytes", "100\n"),
        ];
        assert_eq!(found(&first), Some(600));
        let limits =
            "Max data size   unlimited unlimited bytes\nMax address space 4024 9000 bytes\n";
        let process =
            [machine, ("proc/self/limits", limits), ("proc/self/status", "VmSize:\t1 kB\n")];
        assert_eq!(found(&process), Some(2000));
    }
}
