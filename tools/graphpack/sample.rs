//! `graphpack sample`.

use std::path::PathBuf;

use graphq::base::limits::Limits;
use graphq::base::monitor::{Monitor, Unit};
use graphq::base::output::Output;
use graphq::base::quote::{json_string, query_field};
use graphq::graph::Stop;
use graphq::store::{Io, Reader};
use graphq::{Error, Result};

use crate::StoreArgument;

/// Print uniformly random vertices or edges, with repeats, a line each
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  graphpack sample --count 1000000 > ids.txt && graphq run ids.txt --ask mis
  graphpack sample --count 10 --edges | graphq run - --ask matching --edges")]
pub struct Sample {
    #[command(flatten)]
    store: StoreArgument,

    /// How many
    #[arg(short = 'n', long, value_name = "N")]
    count: u64,

    /// Draw edges, not vertices
    #[arg(long)]
    edges: bool,

    /// The same seed gives the same sample
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,

    /// Write here, not to standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    #[command(flatten)]
    limits: Limits,
}

impl Sample {
    pub fn run(self, monitor: &Monitor) -> Result<()> {
        let store = self.limits.open(&self.store.path, Io::Auto, 0)?.store;
        let mut output = Output::create(self.output.as_deref(), &[store.path()])?;
        let (mut reader, mut text) = (store.reader(), Vec::new());
        store.expect_queries(self.count);
        monitor.begin("sampling", Some(self.count), Unit::Items("lines"));
        for index in 0..self.count {
            if !self
                .write_line(&mut reader, index, &mut text)
                .map_err(|stop| reader.failure(stop))?
            {
                let problem =
                    format!("the graph has no {}", if self.edges { "edges" } else { "vertices" });
                return Err(Error::refused(store.path(), problem, "there is nothing to sample"));
            }
            if text.len() >= 64 << 10 || index + 1 == self.count {
                store.check_unchanged()?;
                output.write(&text)?;
                monitor.advance(memchr::memchr_iter(b'\n', &text).count() as u64)?;
                text.clear();
            }
        }
        output.finish()
    }

    fn write_line(
        &self,
        reader: &mut Reader,
        index: u64,
        text: &mut Vec<u8>,
    ) -> Result<bool, Stop> {
        let vertices = match self.edges {
            true => reader.sample_edge(self.seed, index)?.map(Vec::from),
            false => reader.sample_vertex(self.seed, index)?.map(|vertex| vec![vertex]),
        };
        let Some(vertices) = vertices else { return Ok(false) };
        for vertex in vertices {
            let name = reader.name(vertex)?;
            // Bare, these would read as a comment, or as a spreadsheet's empty cells.
            let quote = if name.starts_with('#') || name.ends_with(';') {
                json_string
            } else {
                query_field
            };
            quote(text, name.as_bytes());
            text.push(b'\t');
        }
        text.pop();
        text.push(b'\n');
        Ok(true)
    }
}
