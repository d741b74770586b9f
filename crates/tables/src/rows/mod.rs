//! Results as typed columns, and an encoder for each format.

// A job puts values into a `Part`, cell by cell, and does not know whether they become text or
// columns. Threads fill parts side by side, and a `Writer` takes them in order. It leaves the
// encoding to those threads, as tasks in a `Backlog`.

mod arrow;
mod given;
mod journal;
mod parquet;
mod part;
mod split;
mod table;
mod text;
mod value;
mod writer;

use std::path::Path;

pub use given::{ArrowType, Given, Physical};
pub use journal::Journal;
pub use part::Part;
pub use table::{Column, Table, Values};
pub use text::{write_number, write_weight};
pub use value::Status;
pub use value::{List, Name, Value};
pub use writer::Writer;

use graphq_base::compress::Compression;
use graphq_base::compress::stem_and_extension;
use graphq_base::monitor::Monitor;
use graphq_base::size::MIB;
use graphq_base::spelling::spelled_by_name;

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
    #[doc(hidden)]
    pub fn of(output: Option<&Path>, chosen: Option<Self>) -> Self {
        let is_parquet = matches!(extension(output).as_deref(), Some("parquet" | "parq" | "pq"));
        chosen.unwrap_or(if is_parquet { Self::Parquet } else { Self::Tsv })
    }

    /// As [`Format::of`], with a note if the name promises what the default is not.
    #[doc(hidden)]
    pub fn noted(output: Option<&Path>, chosen: Option<Self>, monitor: &Monitor) -> Self {
        let advice = match extension(output).as_deref().filter(|_| chosen.is_none()) {
            Some("csv") => "read it with a tab as the delimiter, or name it .tsv or .parquet",
            Some("json" | "jsonl" | "ndjson") => "‹format=jsonl› writes JSON Lines",
            _ => return Self::of(output, chosen),
        };
        monitor.notice(format!("note: the output is tab-separated, despite its name; {advice}"));
        Self::Tsv
    }

    /// The least bytes that it takes to write `output`, beside the parts.
    #[doc(hidden)]
    pub fn memory(self, output: Option<&Path>) -> u64 {
        Compression::memory(output) + if self == Self::Parquet { 8 * MIB } else { 0 }
    }
}

spelled_by_name!(Format, "format of rows");

fn extension(output: Option<&Path>) -> Option<String> {
    output.map(|path| stem_and_extension(&path.to_string_lossy()).1)
}
