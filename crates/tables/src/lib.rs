//! Bytes to batches of cells, and rows to bytes. It knows no graph.

mod arrow;
pub mod batch;
pub mod budget;
pub mod bytes;
pub mod delimited;
pub mod fault;
pub mod files;
pub mod headings;
pub mod json;
pub mod options;
pub mod parquet;
pub mod part;
pub mod piece;
pub mod reader;
pub mod rows;
#[cfg(test)]
mod tests;
pub mod values;

pub use self::arrow::Frame;
pub use self::batch::Batch;
pub use self::budget::Resources;
pub use self::bytes::encoding::decode_legacy;
pub use self::bytes::signatures::{PARQUET_START, PLAIN_EDGES};
pub use self::bytes::source::display_name;
pub use self::bytes::text_file::open_text;
pub use self::fault::{read_error, shown};
pub use self::files::members::stem_and_extension;
pub use self::options::{Decimal, DoubtKind, Format, InputOptions, Names, Numbers, Quotes};
pub use self::parquet::is_catching_panics;
pub use self::reader::TableReader;
pub use self::values::{Cell, ColumnKind, bracketed_items, is_respelled};
