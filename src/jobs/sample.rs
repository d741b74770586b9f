//! Uniformly random vertices or edges, in a form that a run reads back.

use std::path::Path;

use super::Engine;
use super::solve::Namer;
use graphq_base::backlog::Backlog;
use graphq_base::graph::{Stop, Vertex};
use graphq_base::monitor::{Monitor, Unit};
use graphq_base::output::Output;
use graphq_base::quote::{json_string, query_field};
use graphq_base::{Error, Result};
use graphq_tables::rows::{Format, Part, Table, Writer};

const PART_BYTES: usize = 64 << 10;

/// What to draw.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct SampleOptions {
    /// How many. They are independent, so some may repeat.
    pub count: u64,
    /// Edges, not vertices.
    pub edges: bool,
    /// The same seed gives the same sample.
    pub seed: u64,
    /// The default is Parquet for an output of that name, and else a line for each, with no header.
    pub format: Option<Format>,
}

impl Engine {
    /// Writes a sample, under the column `vertex`, or `source` and `target`.
    pub fn sample(&self, options: &SampleOptions, output: Output, monitor: &Monitor) -> Result<()> {
        let &SampleOptions { count, edges, seed, format } = options;
        let format = Format::of(Some(output.name()), format);
        let job = self.job("sample", self.io, format.memory(Some(output.name())))?;
        let headings = if edges { &["source", "target"][..] } else { &["vertex"] };
        let pattern = self.pattern_of(&job, format, |names| {
            Ok(Table::new(headings.iter().map(|&heading| (heading, names.clone()))))
        })?;
        let mut writer =
            Writer::new(output, &pattern, &[], (&Backlog::default(), job.budget.limit()))?;
        let (mut namer, mut part, mut reported) = (Namer::new(job.reader()), pattern.clone(), 0);
        job.store.expect_queries(count);
        monitor.begin("sampling", Some(count), Unit::Items("lines"));
        for index in 0..count {
            let ends = namer.draw(&self.path, edges, seed, index)?;
            for &vertex in &ends[..headings.len()] {
                match format {
                    Format::Tsv => put_field(&mut namer, vertex, &mut part)
                        .map_err(|stop| namer.reader.failure(stop)),
                    _ => namer.put(vertex, &mut part),
                }?;
            }
            part.end_row();
            if part.bytes() >= PART_BYTES || index + 1 == count {
                job.store.check_unchanged()?;
                writer.write(std::mem::replace(&mut part, pattern.clone()))?;
                monitor.advance(index + 1 - std::mem::replace(&mut reported, index + 1))?;
            }
        }
        writer.finish(monitor)
    }
}

impl Namer {
    /// The ends of a seed's `index`-th edge, or its `index`-th vertex twice.
    pub(super) fn draw(
        &mut self,
        store: &Path,
        edges: bool,
        seed: u64,
        index: u64,
    ) -> Result<[Vertex; 2]> {
        let reader = &mut self.reader;
        let drawn = match edges {
            true => reader.sample_edge(seed, index),
            false => reader.sample_vertex(seed, index).map(|drawn| drawn.map(|vertex| [vertex; 2])),
        };
        drawn.map_err(|stop| reader.failure(stop))?.ok_or_else(|| {
            let problem = format!("the graph has no {}", if edges { "edges" } else { "vertices" });
            Error::refused(store, problem, "there is nothing to sample")
        })
    }
}

/// Lines of text are read back as queries, so a name is quoted as it is there, not as in TSV.
fn put_field(namer: &mut Namer, vertex: Vertex, part: &mut Part) -> Result<(), Stop> {
    let name = namer.reader.name(vertex)?;
    // Bare, these would read as a comment, or as a spreadsheet's empty cells.
    let quote =
        if name.starts_with('#') || name.ends_with(';') { json_string } else { query_field };
    quote(&mut part.text, name.as_bytes());
    part.text.push(b'\t');
    Ok(())
}
