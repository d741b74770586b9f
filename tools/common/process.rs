//! Settings of the whole process, which are a command's to make and not a library's.
#![allow(unsafe_code)]

/// Makes `--memory` hold, and turns the signals
/// of a cut store and of a file-size limit into ordinary failures.
pub fn prepare() {
    extern "C" fn report_cut_store(_: libc::c_int) {
        const MESSAGE: &[u8] =
            b"error: a page of the store cannot be read: the file was cut while \
            in use, or its disk failed; check it with `graphpack verify`\n";
        // SAFETY: both calls are async-signal-safe, and the message outlives them.
        unsafe {
            libc::write(libc::STDERR_FILENO, MESSAGE.as_ptr().cast(), MESSAGE.len());
            libc::_exit(1);
        }
    }
    // SAFETY: the handler is async-signal-safe, and `mallopt` takes any values.
    unsafe {
        libc::signal(libc::SIGBUS, report_cut_store as *const () as libc::sighandler_t);
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
        // By default glibc raises this threshold to 32 MiB, and then keeps what large vectors free.
        #[cfg(all(target_os = "linux", target_env = "gnu"))]
        libc::mallopt(libc::M_MMAP_THRESHOLD, 512 << 10);
    }
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    limit_arenas();
    graphq::count_memory_at_start();
}

/// Where memory is plentiful, lets each thread keep some that it has freed. Pages of Parquet come
/// and go by the mebibyte, and to fault each in afresh takes a quarter of an import's time.
#[cfg_attr(not(target_env = "gnu"), allow(unused_variables))]
pub fn keep_freed_memory(limits: graphq::Limits) {
    let kept = (limits.memory() / 32 / limits.threads() as u64).min(16 << 20) as i32;
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    if kept >= 3 << 20 {
        // SAFETY: `mallopt` takes any values.
        unsafe {
            libc::mallopt(libc::M_MMAP_THRESHOLD, kept / 2);
            libc::mallopt(libc::M_TOP_PAD, kept);
        }
    }
}

/// glibc reserves 64 MiB of addresses for each thread's arena, which count against `ulimit -v`.
/// Under that limit, the arenas get an eighth of it, and threads share them.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
fn limit_arenas() {
    const ARENA_BYTES: u64 = 64 << 20;
    if let Some(limit) = rustix::process::getrlimit(rustix::process::Resource::As).current {
        let arenas = (limit / 8 / ARENA_BYTES).clamp(1, 4096);
        // SAFETY: `mallopt` takes any values.
        unsafe { libc::mallopt(libc::M_ARENA_MAX, arenas as i32) };
    }
}
