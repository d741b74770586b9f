//! What the operating system and the processor offer: limits, files, maps, rings and hints.

pub(crate) mod cpu;
pub(crate) mod device;
pub(crate) mod fibers;
mod limits;
pub(crate) mod map;
mod pending;
mod process;
#[cfg(target_os = "linux")]
pub(crate) mod uring;

pub use limits::{usable_memory, usable_threads};
pub(crate) use pending::sync_folder;
pub use pending::{PendingFile, folder_of, is_same_file};
pub(crate) use process::faulted_reads;
pub use process::peak_memory;
