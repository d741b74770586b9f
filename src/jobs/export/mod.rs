//! A store back to text: an edge list that imports as the same graph, METIS or Matrix Market.

mod lines;
mod numbers;
mod scan;
mod target;

use std::path::{Path, PathBuf};

use self::lines::{EdgeList, MetisLists, MetisWeightCheck, MtxEntries, NameList};
use self::numbers::Numbers;
use self::scan::{PART_MEMORY, Scan};
use self::target::{Compression, Target};
use crate::base::limits::Limits;
use crate::base::monitor::Monitor;
use crate::base::output::is_dash;
use crate::import::input::{DETECTION_BYTES, PLAIN_EDGES, reads_as_plain_edges};
use crate::store::{Io, Store};
use crate::{Error, Result};

/// What a store is written as.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum ExportFormat {
    /// A tab-separated edge list under the input's names, an isolated vertex as a loop
    #[default]
    Edges,
    /// METIS, with vertices numbered from 1; weights must be positive integers
    Metis,
    /// A symmetric Matrix Market file, with vertices numbered from 1
    Mtx,
}

/// How to export.
#[derive(Clone, Debug, Default, clap::Args)]
pub struct ExportOptions {
    /// Write here, not to standard output; a name in .gz, .zst, .bz2 or .xz is compressed
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,

    /// What to write [default: edges]
    #[arg(long, value_enum, ignore_case = true)]
    pub format: Option<ExportFormat>,

    /// With metis or mtx, write the name of vertex i on row i of this file
    #[arg(long, value_name = "FILE")]
    pub names_out: Option<PathBuf>,

    /// Leave the weights out
    #[arg(long)]
    pub unweighted: bool,

    #[command(flatten)]
    #[allow(missing_docs)]
    pub limits: Limits,
}

/// Writes the store at `path`, and gives a line for the closing summary.
pub fn export(path: &Path, options: &ExportOptions, monitor: &Monitor) -> Result<String> {
    let target = options.output.as_deref().unwrap_or(Path::new("-"));
    let format = options.format.unwrap_or_default();
    if let Some(warning) = target::misleading(target).filter(|_| options.format.is_none()) {
        monitor.notice(format!("warning: {warning}"));
    }
    let renumbers = format != ExportFormat::Edges;
    match options.names_out.as_deref() {
        Some(_) if !renumbers => {
            return Err(Error::Usage("--names-out goes with --format metis or mtx".into()));
        }
        Some(names) if is_dash(names) && is_dash(target) => {
            return Err(Error::Usage(
                "the graph and its names cannot share standard output".into(),
            ));
        }
        _ => {}
    }
    let table = if renumbers { Numbers::memory(Store::read_info(path)?.id_limit()) } else { 0 };
    let mut held = table;
    for output in [Some(target), options.names_out.as_deref()].into_iter().flatten() {
        held += Compression::of(output)?.map_or(0, |_| Compression::MEMORY);
    }
    let job = options.limits.open(path, Io::Auto, held + 2 * PART_MEMORY)?;
    let threads = job.threads.min((job.memory - held) as usize / PART_MEMORY as usize - 1).max(1);
    let (store, info) = (&job.store, job.store.info());
    store.expect_queries(info.vertices());
    let scan = Scan { store, threads, monitor };
    let weighted = info.is_weighted() && !options.unweighted;
    if weighted && format == ExportFormat::Metis {
        scan.run("checking", &MetisWeightCheck(path), |_| Ok(()))?;
    }

    let names = options.names_out.as_deref().map(|names| Target::create(names, &[path, target]));
    let mut names = names.transpose()?;
    let mut output = Target::create(target, &[path])?;
    let (vertices, edges) = (info.vertices(), info.edges());
    match format {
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
    let hint = if renumbers && names.is_none() { "; --names-out keeps the names" } else { "" };
    names.map_or(Ok(()), Target::finish)?;
    monitor.finish();
    Ok(format!("exported {vertices} vertices and {edges} edges{hint}"))
}

/// Holds back the start until the importer's own detection has passed it. Names that it would
/// take for a header, say, get a comment above them that settles the matter.
fn write_edges(scan: &Scan<'_>, weighted: bool, target: &Path, output: &mut Target) -> Result<()> {
    let release = |head: Vec<u8>, output: &mut Target| {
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
