//! Results as tables, and the formats in which they are written.
//!
//! A [`Table`] is laid out as Arrow lays out its arrays, so that other libraries can take its
//! columns over without a copy.

// A job puts values into a `Part`, cell by cell, and does not know whether they become text or
// columns. Threads fill parts side by side, and a `Writer` takes them in order.

mod arrow;
mod journal;
mod parquet;
mod part;
mod table;
mod text;
mod value;
mod writer;

use std::path::Path;

pub(crate) use self::parquet::{Given, Physical};
pub(crate) use arrow::ArrowType;
pub(crate) use journal::Journal;
pub(crate) use part::Part;
pub use table::{Column, Table, Values};
pub(crate) use text::{write_number, write_weight};
pub use value::Status;
pub(crate) use value::{List, Name, Value};
pub(crate) use writer::Writer;

use crate::base::compress::Compression;
use crate::base::monitor::Monitor;
use crate::base::size::MIB;
use crate::base::spelling::spelled_by_name;
use crate::import::input::stem_and_extension;

/// How rows are written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Tab-separated text, with a header row.
    #[default]
    Tsv,
    /// JSON Lines: an object for each row.
    Jsonl,
    /// Parquet, with typed columns.
    Parquet,
}

impl Format {
    /// Every format.
    pub const ALL: &[Self] = &[Self::Tsv, Self::Jsonl, Self::Parquet];

    /// Its spelling.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Tsv => "tsv",
            Self::Jsonl => "jsonl",
            Self::Parquet => "parquet",
        }
    }

    /// The format that was `chosen`, or else Parquet for an output of that name, or else TSV.
    pub(crate) fn of(output: Option<&Path>, chosen: Option<Self>) -> Self {
        let is_parquet = matches!(extension(output).as_deref(), Some("parquet" | "parq" | "pq"));
        chosen.unwrap_or(if is_parquet { Self::Parquet } else { Self::Tsv })
    }

    /// As [`Format::of`], with a note if the name promises what the default is not.
    pub(crate) fn noted(output: Option<&Path>, chosen: Option<Self>, monitor: &Monitor) -> Self {
        let advice = match extension(output).as_deref().filter(|_| chosen.is_none()) {
            Some("csv") => "read it with a tab as the delimiter, or name it .tsv or .parquet",
            Some("json" | "jsonl" | "ndjson") => "‹format=jsonl› writes JSON Lines",
            _ => return Self::of(output, chosen),
        };
        monitor.notice(format!("note: the output is tab-separated, despite its name; {advice}"));
        Self::Tsv
    }

    /// The least bytes that it takes to write `output`, beside the parts.
    pub(crate) fn memory(self, output: Option<&Path>) -> u64 {
        Compression::memory(output) + if self == Self::Parquet { 8 * MIB } else { 0 }
    }
}

spelled_by_name!(Format, "format of rows");

fn extension(output: Option<&Path>) -> Option<String> {
    output.map(|path| stem_and_extension(&path.to_string_lossy()).1)
}
