//! A store back to a file: edges that import as the same graph, METIS or Matrix Market.

mod lines;
mod numbers;
mod scan;
mod target;

use std::path::{Path, PathBuf};

use self::lines::{EdgeList, EdgeTable, MetisLists, MetisWeightCheck, MtxEntries, NameList};
use self::numbers::Numbers;
use self::scan::{PART_MEMORY, Scan};
use super::Engine;
use crate::base::compress::Compression;
use crate::base::monitor::Monitor;
use crate::base::output::{Output, is_dash};
use crate::base::spelling::spelled_by_name;
use crate::import::input::{DETECTION_BYTES, PLAIN_EDGES, reads_as_plain_edges};
use crate::jobs::name_column;
use crate::rows::{Format, Part, Table, Values, Writer};
use crate::{Error, Result};

/// What a store is written as.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ExportFormat {
    /// A tab-separated edge list under the input's names, with an isolated vertex as a loop.
    #[default]
    Edges,
    /// The same rows as Parquet, under `source`, `target` and `weight`.
    Parquet,
    /// METIS, with vertices numbered from 1. Weights must be positive integers.
    Metis,
    /// A symmetric Matrix Market file, with vertices numbered from 1.
    Mtx,
}

impl ExportFormat {
    /// Every format.
    pub const ALL: &[Self] = &[Self::Edges, Self::Parquet, Self::Metis, Self::Mtx];

    /// Its spelling.
    pub const fn name(self) -> &'static str {
        ["edges", "parquet", "metis", "mtx"][self as usize]
    }
}

spelled_by_name!(ExportFormat, "format of graphs");

/// How to export.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ExportOptions {
    /// The file to write. The default is standard output.
    pub output: Option<PathBuf>,
    /// The default is Parquet for an output of that name, and else an edge list.
    pub format: Option<ExportFormat>,
    /// With METIS or Matrix Market: a file that gets the name of vertex i on row i.
    pub names_out: Option<PathBuf>,
    /// Leave the weights out.
    pub unweighted: bool,
}

impl Engine {
    /// Writes the store's graph, and gives a line about it.
    pub fn export(&self, options: &ExportOptions, monitor: &Monitor) -> Result<String> {
        let path = self.path();
        let target = options.output.as_deref().unwrap_or(Path::new("-"));
        let format = options.format.unwrap_or(match Format::of(Some(target), None) {
            Format::Parquet => ExportFormat::Parquet,
            _ => ExportFormat::Edges,
        });
        if let Some(warning) = target::misleading(target)
            .filter(|_| options.format.is_none() && format == ExportFormat::Edges)
        {
            monitor.notice(format!("warning: {warning}"));
        }
        let renumbers = matches!(format, ExportFormat::Metis | ExportFormat::Mtx);
        match options.names_out.as_deref() {
            Some(_) if !renumbers => {
                return Err(Error::Usage("‹names_out› goes with ‹format=metis› or mtx".into()));
            }
            Some(names) if is_dash(names) && is_dash(target) => {
                return Err(Error::Usage(
                    "the graph and its names cannot share standard output".into(),
                ));
            }
            _ => {}
        }
        let table = if renumbers { Numbers::memory(self.info()?.id_limit()) } else { 0 };
        let mut held =
            table + if format == ExportFormat::Parquet { Format::Parquet.memory(None) } else { 0 };
        for output in [Some(target), options.names_out.as_deref()].into_iter().flatten() {
            target::admit(output)?;
            held += Compression::memory(Some(output));
        }
        let job = self.job("export", self.io, held + 2 * PART_MEMORY)?;
        let threads =
            job.threads.min((job.memory - held) as usize / PART_MEMORY as usize - 1).max(1);
        let (store, info) = (&job.store, job.store.info());
        store.expect_queries(info.vertices());
        let scan = Scan { job: &job, threads, monitor };
        let weighted = info.is_weighted() && !options.unweighted;
        if weighted && format == ExportFormat::Metis {
            scan.run("checking", &MetisWeightCheck(path), |_| Ok(()))?;
        }

        let names =
            options.names_out.as_deref().map(|names| Output::create(Some(names), &[path, target]));
        let mut names = names.transpose()?;
        let mut output = Output::create(Some(target), &[path])?;
        let (vertices, edges) = (info.vertices(), info.edges());
        let done = format!("exported {vertices} vertices and {edges} edges");
        match format {
            ExportFormat::Parquet => {
                let names = name_column(&job)?;
                let weights = weighted.then_some(("weight", Values::Float(Vec::new())));
                let pattern = Part::of_columns(Table::new(
                    [("source", names.clone()), ("target", names)].into_iter().chain(weights),
                ));
                let mut writer = Writer::start(
                    output,
                    &pattern,
                    job.memory - held - threads as u64 * PART_MEMORY,
                )?;
                let edges = EdgeTable { weighted, is_numbered: !info.has_dictionary() };
                scan.run_with("writing", &edges, &pattern, |part| writer.write(part))?;
                writer.finish(monitor)?;
                return Ok(done);
            }
            ExportFormat::Edges => write_edges(&scan, weighted, target, &mut output)?,
            ExportFormat::Metis => {
                let lists = MetisLists { numbers: Numbers::of(store)?, weighted };
                let fmt = if weighted { " 1" } else { "" };
                output.write(format!("{vertices} {edges}{fmt}\n").as_bytes())?;
                scan.run("writing", &lists, |text| output.write(text))?;
            }
            ExportFormat::Mtx => {
                let entries = MtxEntries { numbers: Numbers::of(store)?, weighted };
                let field = if weighted { "real" } else { "pattern" };
                let banner = format!("%%MatrixMarket matrix coordinate {field} symmetric");
                output.write(format!("{banner}\n{vertices} {vertices} {edges}\n").as_bytes())?;
                scan.run("writing", &entries, |text| output.write(text))?;
            }
        }
        if let Some(names) = &mut names {
            scan.run("naming", &NameList, |text| names.write(text))?;
        }
        output.finish()?;
        let hint =
            if renumbers && names.is_none() { "; ‹names_out› keeps the names" } else { "" };
        names.map_or(Ok(()), Output::finish)?;
        monitor.finish();
        Ok(done + hint)
    }
}

/// Holds back the start until the importer's own detection has passed it. Names that it would
/// take for a header, say, get a comment above them that settles the matter.
fn write_edges(scan: &Scan<'_>, weighted: bool, target: &Path, output: &mut Output) -> Result<()> {
    let release = |head: Vec<u8>, output: &mut Output| {
        if !reads_as_plain_edges(&head, &target.to_string_lossy(), weighted) {
            output.write(format!("{PLAIN_EDGES}\n").as_bytes())?;
        }
        output.write(&head)
    };
    let mut held = Some(Vec::new());
    scan.run("writing", &EdgeList { weighted }, |text| {
        let Some(head) = &mut held else { return output.write(text) };
        head.extend_from_slice(text);
        held.take_if(|head| head.len() > DETECTION_BYTES)
            .map_or(Ok(()), |head| release(head, output))
    })?;
    held.map_or(Ok(()), |head| release(head, output))
}
