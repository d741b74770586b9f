//! A store back to a file: edges, groups and scores that import as the same graph, METIS or Matrix Market.

mod lines;
mod numbers;
mod scan;
mod tables;
mod target;

use std::path::{Path, PathBuf};

use self::lines::{EdgeList, EdgeTable, MetisLists, MetisWeightCheck, MtxEntries, NameList};
use self::numbers::Numbers;
use self::scan::{PART_MEMORY, Scan};
use self::tables::{TwoColumns, score_column};
use super::{Engine, name_column};
use graphq_base::backlog::Backlog;
use graphq_base::budget::Share;
use graphq_base::compress::Compression;
use graphq_base::monitor::Monitor;
use graphq_base::output::{Output, is_dash};
use graphq_base::spelling::spelled_by_name;
use graphq_base::{Error, Result, Setting};
use graphq_input::{DETECTION_BYTES, PLAIN_EDGES, reads_as_plain_edges};
use graphq_solve::engine::Job;
use graphq_solve::engine::names::are_dear;
use graphq_store::Info;
use graphq_tables::rows::{Format, Part, Table, Values, Writer};

/// What a store is written as.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ExportFormat {
    /// A tab-separated edge list under the input's names, with an isolated vertex as a loop. A store
    /// of groups gives rows of an `item` and a `group` instead, under a header.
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
    /// A file that gets each vertex's `name` and `score`: Parquet if it has that name, and else text.
    pub priority_out: Option<PathBuf>,
    /// A file that gets the fixed vertices, in the rows of `solve mis`: Parquet or text, likewise.
    pub keep_out: Option<PathBuf>,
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
        let outputs = [
            Some(target),
            options.names_out.as_deref(),
            options.priority_out.as_deref(),
            options.keep_out.as_deref(),
        ];
        let info = self.info()?;
        options.check(&info, renumbers, &outputs)?;
        let is_parquet = |output| Format::of(Some(output), None) == Format::Parquet;
        let has_parquet = format == ExportFormat::Parquet
            || outputs[1..].iter().flatten().any(|output| is_parquet(output));
        let mut held = if has_parquet { Format::Parquet.memory(None) } else { 0 };
        held += if renumbers { Numbers::memory(info.id_limit()) } else { 0 };
        held += if info.has_groups() { info.id_limit() / 8 } else { 0 };
        for output in outputs.into_iter().flatten() {
            target::admit(output)?;
            held += Compression::memory(Some(output));
        }
        let job = self.job("export", self.io, held + 2 * PART_MEMORY)?;
        let parts = ((job.budget.bytes() - held) / PART_MEMORY) as usize;
        // Where names are dear, memory spares more time in long rounds than in threads.
        let threads = job.threads.min(if are_dear(&job) { parts / 4 } else { parts / 2 }).max(1);
        let spare = job.budget.less(held + threads as u64 * PART_MEMORY);
        let for_names = if are_dear(&job) { spare.share(Share::NAMES).bytes() } else { 0 };
        let backlog = &Backlog::new(threads, spare.bytes() - for_names);
        let (store, info) = (&job.store, job.store.info());
        store.expect_queries(info.vertices());
        let weighted = info.is_weighted() && !options.unweighted;
        let scan = Scan { job: &job, threads, weighted, for_names, backlog, monitor };
        if weighted && format == ExportFormat::Metis {
            scan.run("checking", &MetisWeightCheck(path), |_| Ok(()))?;
        }

        let taken = [path, target, options.names_out.as_deref().unwrap_or(path)];
        let scores =
            options.priority_out.as_deref().map(|scores| Output::create(Some(scores), &taken));
        let scores = scores.transpose()?.zip(options.priority_out.as_deref().map(is_parquet));
        let taken = [path, target, options.priority_out.as_deref().unwrap_or(path)];
        let fixed = options.keep_out.as_deref().map(|fixed| Output::create(Some(fixed), &taken));
        let fixed = fixed.transpose()?.zip(options.keep_out.as_deref().map(is_parquet));
        let names =
            options.names_out.as_deref().map(|names| Output::create(Some(names), &[path, target]));
        let mut names = names.transpose()?;
        let mut output = Output::create(Some(target), &[path])?;
        names.iter_mut().chain([&mut output]).for_each(|output| output.share_work(backlog));
        let (vertices, edges) = (info.vertices(), info.edges());
        let table = |output, is_parquet: bool, columns| {
            let names = is_parquet.then(|| name_column(&job)).transpose()?;
            TwoColumns::start(&job, output, names, columns, backlog, monitor)
        };
        // The scores come after the graph, and the line about both last.
        let finish = |done: String, mut has_odd_cells: bool| {
            if let Some((output, is_parquet)) = scores {
                let values = if is_parquet { score_column(&job, monitor)? } else { Values::text() };
                let is_float = matches!(values, Values::Float(_));
                has_odd_cells |= table(output, is_parquet, (["name", "score"], values))?
                    .write_scores(&scan, is_float)?;
            }
            if let Some((output, is_parquet)) = fixed {
                let columns = (["vertex", "answer"], Values::Bool(Vec::new()));
                table(output, is_parquet, columns)?.write_fixed()?;
            }
            monitor.finish();
            Ok(done + &way_back(&job, options, has_odd_cells))
        };
        if info.has_groups() {
            let is_parquet = format == ExportFormat::Parquet;
            let groups = table(output, is_parquet, (["item", "group"], Values::text()))?;
            let done = format!("exported {vertices} items in {} groups", info.groups());
            return finish(done, groups.write_groups(for_names)?);
        }
        let done = format!("exported {vertices} vertices and {edges} edges");
        match format {
            ExportFormat::Parquet => {
                let names = name_column(&job)?;
                let weights = weighted.then_some(("weight", Values::Float(Vec::new())));
                let pattern = Part::of_columns(Table::new(
                    [("source", names.clone()), ("target", names)].into_iter().chain(weights),
                ));
                let mut writer = Writer::start(output, &pattern, (backlog, job.budget.limit()))?;
                let edges = EdgeTable { weighted, is_numbered: !info.has_dictionary() };
                scan.run_with("writing", &edges, &pattern, |part| writer.write(part))?;
                writer.finish(monitor)?;
                return finish(done, false);
            }
            ExportFormat::Edges => write_edges(&scan, target, &mut output)?,
            ExportFormat::Metis => {
                let lists = MetisLists(Numbers::of(store)?);
                let fmt = if weighted { " 1" } else { "" };
                output.write(format!("{vertices} {edges}{fmt}\n").as_bytes())?;
                scan.run("writing", &lists, |text| output.write(text))?;
            }
            ExportFormat::Mtx => {
                let entries = MtxEntries(Numbers::of(store)?);
                let field = if weighted { "real" } else { "pattern" };
                let banner = format!("%%MatrixMarket matrix coordinate {field} symmetric");
                output.write(format!("{banner}\n{vertices} {vertices} {edges}\n").as_bytes())?;
                scan.run("writing", &entries, |text| output.write(text))?;
            }
        }
        let hint =
            if renumbers && names.is_none() { "; ‹names_out› keeps the names" } else { "" };
        match names {
            Some(names) if options.names_out.as_deref().is_some_and(is_parquet) => {
                table(names, true, (["name", "number"], Values::counts()))?.write_numbers()?;
                output.finish()?;
            }
            Some(mut names) => {
                scan.run("naming", &NameList, |text| names.write(text))?;
                output.finish().and_then(|()| names.finish())?;
            }
            None => output.finish()?,
        }
        finish(done + hint, false)
    }
}

impl ExportOptions {
    fn check(&self, info: &Info, renumbers: bool, outputs: &[Option<&Path>]) -> Result<()> {
        let problem = if self.names_out.is_some() && !renumbers {
            "‹names_out› goes with ‹format=metis› or mtx"
        } else if outputs.iter().flatten().filter(|output| is_dash(output)).count() > 1 {
            "the graph cannot share standard output with its names or its scores, or with its fixed set"
        } else if renumbers && info.has_groups() {
            "a store of groups has no edges for METIS or Matrix Market; leave out ‹format› to get its groups"
        } else if self.priority_out.is_some() && !info.has_priorities() {
            "this store has no priorities for ‹priority_out›"
        } else if self.priority_out.is_some() && renumbers {
            "‹priority_out› names the vertices as ‹format=edges› and parquet do, and does not go with metis or mtx"
        } else if self.keep_out.is_some() && info.fixed() == 0 {
            "this store has no fixed vertices for ‹keep_out›"
        } else if self.keep_out.is_some() && renumbers {
            "‹keep_out› names the vertices as ‹format=edges› and parquet do, and does not go with metis or mtx"
        } else {
            return Ok(());
        };
        Err(Error::Usage(problem.into()))
    }
}

/// What an import needs to be told, to make the same graph of an export.
fn way_back(job: &Job, options: &ExportOptions, has_odd_cells: bool) -> String {
    let (info, mut settings) = (job.store.info(), Vec::new());
    let (scores, fixed) = (options.priority_out.as_deref(), options.keep_out.as_deref());
    let mut lost = String::new();
    lost.extend(
        (info.scored() > 0 && scores.is_none()).then_some("; ‹priority_out› keeps the scores"),
    );
    lost.extend(
        (info.fixed() > 0 && fixed.is_none()).then_some("; ‹keep_out› keeps the fixed set"),
    );
    if !lost.is_empty() {
        let distances = if info.has_distances() { "; the weights are ‹distances›" } else { "" };
        return lost + distances;
    }
    settings.extend(info.has_groups().then(|| "‹groups›".to_owned()));
    settings.extend(scores.map(|path| Setting::to("priority", path.display()).to_string()));
    settings.extend((scores.is_some() && info.is_lowest_first()).then(|| "‹lowest_first›".into()));
    settings.extend(fixed.map(|path| Setting::to("keep", path.display()).to_string()));
    settings.extend((settings.is_empty() && info.has_priorities()).then(|| "‹stable›".into()));
    settings.extend(info.has_distances().then(|| "‹distances›".into()));
    settings.extend(has_odd_cells.then(|| "‹missing=none› ‹numbers=text› ‹lists=none›".into()));
    if settings.is_empty() {
        String::new()
    } else {
        format!("; import it with {}", settings.join(" "))
    }
}

/// Holds back the start until the importer's own detection has passed it. Names that it would
/// take for a header, say, get a comment above them that settles the matter.
fn write_edges(scan: &Scan<'_>, target: &Path, output: &mut Output) -> Result<()> {
    let weighted = scan.weighted;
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
