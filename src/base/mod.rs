//! What everything else rests on: errors, limits, progress, names, text and the operating system.

pub(crate) mod compress;
pub(crate) mod error;
pub(crate) mod fields;
pub(crate) mod hash;
pub(crate) mod input_file;
pub(crate) mod limits;
pub(crate) mod marks;
pub(crate) mod monitor;
pub(crate) mod name;
pub(crate) mod os;
pub(crate) mod output;
pub(crate) mod parallel;
pub(crate) mod quote;
pub(crate) mod remote;
pub(crate) mod size;
pub(crate) mod spelling;
pub(crate) mod stop;
#[cfg(test)]
pub(crate) mod testing;
pub(crate) mod wording;
