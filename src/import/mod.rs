//! From files, tables and changes to a store.
//!
//! [`Import`] packs a graph within a fixed memory, however large it is. [`update()`] changes a
//! RocksDB store, and [`generate()`] makes graphs to try things on.

mod generate;
pub(crate) mod input;
pub(crate) mod pack;
mod program;
#[cfg(test)]
mod tests;
mod update;

pub use generate::{Family, generate};
pub use input::{
    Chosen, Decimal, Format, FrameMeaning, InputOptions, Names, Numbers, Quotes, is_catching_panics,
};
pub use pack::{BackendKind, ImportOptions, ImportReport};
pub use program::{Edges, Import};
pub use update::{UpdateCounts, UpdateReport, update};
