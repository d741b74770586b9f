//! Bytes to edges: decompression, encodings, detection, and a file for each format.

mod sink;

pub(crate) use sink::{EdgeSink, Name};
