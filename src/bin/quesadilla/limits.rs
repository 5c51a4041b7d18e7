//! Living within the limits that `ulimit` sets.
#![allow(unsafe_code)]

/// Prepares the process for them. It must have no other thread yet.
pub(crate) fn adapt() {
    // A limit on the size of files should give an error with a message, as a full disk does.
    #[cfg(unix)]
    // SAFETY: to ignore a signal installs no handler.
    unsafe {
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN)
    };
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    spare_address_space();
}

/// glibc reserves 64 MiB of addresses for each thread's heap. Under a limit on them, all share one.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
fn spare_address_space() {
    let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: libc::RLIM_INFINITY };
    // SAFETY: the pointer is to a live `rlimit`.
    unsafe { libc::getrlimit(libc::RLIMIT_AS, &mut limit) };
    if limit.rlim_cur != libc::RLIM_INFINITY {
        // SAFETY: no other thread is allocating.
        unsafe { libc::mallopt(libc::M_ARENA_MAX, 1) };
    }
}
