//! Takes the parts of a result in order, and makes one file of them.

use super::parquet::ParquetWriter;
use super::{Format, Given, Part};
use graphq_base::backlog::Backlog;
use graphq_base::monitor::Monitor;
use graphq_base::output::Output;
use graphq_base::{Error, Result};

pub enum Writer {
    Text { output: Box<Output>, has_formula: bool },
    Parquet(Box<ParquetWriter>),
}

impl Writer {
    /// For parts like `pattern`. Parquet keeps its first columns as they were `given`. Text is still
    /// without its header. Beside [`Format::memory`] it holds the memory of the `backlog`, in a
    /// process with that `limit`.
    pub fn new(
        mut output: Output,
        pattern: &Part,
        given: &[Given],
        (backlog, limit): (&Backlog, u64),
    ) -> Result<Self> {
        output.share_work(backlog);
        if pattern.format != Format::Parquet {
            return Ok(Self::Text { output: output.into(), has_formula: false });
        } else if output.is_terminal() {
            return Err(Error::Usage(
                "Parquet is not for a terminal; name a file with ‹output›".into(),
            ));
        }
        Ok(Self::Parquet(
            ParquetWriter::new(output, &pattern.clone().into_table(), given, (backlog, limit))?
                .into(),
        ))
    }

    /// As [`Writer::new`], for a whole result in the usual types.
    pub fn start(output: Output, pattern: &Part, means: (&Backlog, u64)) -> Result<Self> {
        let mut writer = Self::new(output, pattern, &[], means)?;
        writer.write_header(pattern).map(|()| writer)
    }

    pub fn write_header(&mut self, pattern: &Part) -> Result<()> {
        if let Self::Text { output, .. } = self { output.write(&pattern.header()) } else { Ok(()) }
    }

    pub fn is_terminal(&self) -> bool {
        matches!(self, Self::Text { output, .. } if output.is_terminal())
    }

    pub fn write(&mut self, part: Part) -> Result<()> {
        match self {
            Self::Text { output, has_formula } => {
                *has_formula |= part.has_formula;
                output.write(&part.text)
            }
            Self::Parquet(writer) => writer.write(part.into_table()),
        }
    }

    /// Until this, a file has no name, and a stream of Parquet has no footer.
    pub fn finish(self, monitor: &Monitor) -> Result<()> {
        match self {
            Self::Text { output, has_formula } => {
                Self::warn_of_formula(has_formula, monitor);
                output.finish()
            }
            Self::Parquet(writer) => writer.finish(),
        }
    }

    pub fn warn_of_formula(has_formula: bool, monitor: &Monitor) {
        if has_formula {
            monitor.notice(
                "note: a name starts with =, +, - or @, and a spreadsheet would run it as a formula; \
                 Parquet (‹format=parquet›) keeps it text",
            );
        }
    }
}
