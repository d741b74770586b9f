//! What the operating system and the processor offer: limits, files, maps, rings and hints.

pub mod cpu;
pub mod device;
pub mod fibers;
mod limits;
pub mod map;
mod pending;
mod process;
#[cfg(target_os = "linux")]
pub mod uring;

pub use limits::{usable_memory, usable_threads};
pub use pending::{PendingFile, STAGING_SUFFIX, folder_of, is_same_file, sync_folder, sync_placed};
pub use process::{faulted_reads, memory_beside_own_code, peak_memory, release_freed_memory};
