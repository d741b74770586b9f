//! What everything else rests on: errors, limits, progress, names, text and the operating system.

pub(crate) mod compress;
pub(crate) mod error;
pub(crate) mod fields;
pub(crate) mod hash;
pub(crate) mod input_file;
pub mod limits;
pub(crate) mod marks;
pub mod monitor;
pub mod name;
pub mod os;
pub mod output;
pub(crate) mod parallel;
pub mod quote;
pub(crate) mod remote;
pub mod size;
pub(crate) mod spelling;
pub(crate) mod stop;
#[cfg(test)]
pub(crate) mod testing;
pub mod wording;
