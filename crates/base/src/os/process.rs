//! Counters of the whole process.
#![allow(unsafe_code)]

use std::collections::BTreeMap;

fn usage() -> libc::rusage {
    // SAFETY: all zeros is a valid `rusage`, and the call writes only to it.
    unsafe {
        let mut usage = std::mem::zeroed();
        libc::getrusage(libc::RUSAGE_SELF, &mut usage);
        usage
    }
}

/// The most memory that the process has had resident, mapped pages included.
pub fn peak_memory() -> u64 {
    // On Linux, `ru_maxrss` starts from the peak of the program that ran this one.
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let kibibytes =
        |line: &str| line.strip_prefix("VmHWM:")?.trim_end_matches("kB").trim().parse::<u64>().ok();
    let unit = if cfg!(target_os = "macos") { 1 } else { 1024 };
    status
        .lines()
        .find_map(kibibytes)
        .map_or_else(|| usage().ru_maxrss as u64 * unit, |peak| peak * 1024)
}

/// The memory that the process has resident now, without our own executable or library, which is
/// far larger where it is not optimised. It is 0 where the system does not tell.
pub fn memory_beside_own_code() -> u64 {
    let mappings = std::fs::read_to_string("/proc/self/smaps").unwrap_or_default();
    resident_beside(&mappings, memory_beside_own_code as *const () as u64)
}

/// What is resident of `mappings`, but for all those of the file that is mapped at `address`.
fn resident_beside(mappings: &str, address: u64) -> u64 {
    let (mut by_inode, mut inode, mut own) = (BTreeMap::<_, u64>::new(), None, None);
    let number = |hex| u64::from_str_radix(hex, 16).ok();
    for mut words in mappings.lines().map(str::split_whitespace) {
        let first = words.next().unwrap_or_default();
        if let Some((start, end)) = first.split_once('-') {
            inode = words.nth(3);
            if (number(start)..number(end)).contains(&Some(address)) {
                own = inode;
            }
        } else if first == "Rss:" {
            let kibibytes = words.next().and_then(|word| word.parse().ok()).unwrap_or(0);
            *by_inode.entry(inode).or_default() += kibibytes * 1024;
        }
    }
    by_inode.remove(&own);
    by_inode.values().sum()
}

/// The process's page faults that waited for a device, and all the bytes that devices read for it.
pub fn faulted_reads() -> (u64, u64) {
    let usage = usage();
    (usage.ru_majflt as u64, usage.ru_inblock as u64 * 512)
}

/// Gives the system what the allocator has kept of freed memory, before a step that needs the room.
pub fn release_freed_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: `malloc_trim` takes any value, and touches nothing that is in use.
    unsafe {
        libc::malloc_trim(0);
    }
}

/// The machine's memory.
pub(super) fn physical_memory() -> u64 {
    // SAFETY: `sysconf` takes any name.
    let (pages, size) =
        unsafe { (libc::sysconf(libc::_SC_PHYS_PAGES), libc::sysconf(libc::_SC_PAGESIZE)) };
    if pages > 0 && size > 0 { pages as u64 * size as u64 } else { 2 << 30 }
}

/// Starts to write a range of `file` to its device, so that the final sync has little left to do.
pub(super) fn start_writeback(file: &std::fs::File, offset: u64, len: usize) {
    #[cfg(target_os = "linux")]
    // SAFETY: the descriptor is open. The call does not wait, so errors are left for the sync.
    unsafe {
        use std::os::fd::AsRawFd;
        libc::sync_file_range(file.as_raw_fd(), offset as _, len as _, libc::SYNC_FILE_RANGE_WRITE);
    }
    #[cfg(not(target_os = "linux"))]
    let _ = (file, offset, len);
}

#[cfg(test)]
mod tests {
    #[test]
    fn counts_libraries_and_heaps_and_not_the_own_file() {
        let mappings = "\
            1000-2000 r--p 00000000 fe:00 77 /bin/graphq\nRss: 100 kB\n\
            2000-3000 r-xp 00001000 fe:00 77 /bin/graphq\nSize: 900 kB\nRss: 200 kB\n\
            3000-4000 rw-p 00000000 00:00 0 [heap]\nRss: 5 kB\n\
            a000-b000 r-xp 00000000 fe:00 78 /lib/a-b c.so\nRss: 40 kB\nVmFlags: rd ex\n";
        assert_eq!(super::resident_beside(mappings, 0x2500), 45 << 10);
    }
}
