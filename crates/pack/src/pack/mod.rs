//! Edges to sorted lists, within a memory budget.
//!
//! 1. *Intake*: each thread scatters the arcs that it reads into buckets, by source.
//! 2. Names that cannot be ids go through the *dictionary*, and their arcs are scattered again.
//! 3. *Sort*: each bucket is sorted by itself and loses its repeats. That gives the degrees.
//! 4. *Lists*: with every class known, lists are put in port order, encoded and written.
//!
//! Scores become ranks between steps 3 and 4. Groups take steps 3 and 4 in a way of their own.
//!
//! The store's bytes do not depend on threads or memory.

mod buckets;
mod convert;
mod dealer;
mod dictionary;
mod groups;
mod intake;
mod lists;
mod merge;
mod options;
mod packing;
mod partition;
mod piece;
mod plan;
mod preview;
mod priorities;
mod radix;
mod report;
mod sorted;
pub(crate) mod sorter;
mod split_spool;
pub(crate) mod spool;
mod staging;
mod target;
mod twins;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

pub use merge::Merge;
pub use options::ImportOptions;
pub use preview::ImportPreview;
pub(crate) use preview::{Previewed, preview};
pub use priorities::ScoreSink;
#[cfg(feature = "rocksdb")]
pub(crate) use priorities::score_of;
pub(crate) use priorities::{InMemory, read_score_table};
pub use report::ImportReport;
pub use target::BackendKind;

use buckets::{Buckets, OpenBuckets};
use convert::Sources;
use dictionary::{Dictionary, Numbered};
use graphq_base::monitor::Monitor;
use graphq_base::os::release_freed_memory;
use graphq_base::parallel;
use graphq_base::remote::{is_url, shown};
use graphq_base::stop;
use graphq_base::{Error, Result};
use graphq_input::roles::scores::few_scored;
use graphq_input::{Doubt, EdgeSink, Resources, judge};
use graphq_store::Facts;
use graphq_store::file::FileWriter;
use intake::Intake;
use lists::Order;
use plan::Plan;
use priorities::{Precedences, Ranking, ScoreTable};
use sorted::SortedGraph;
use target::Target;

/// Packs the graph in `inputs` into a new store.
pub fn import(
    inputs: &[PathBuf],
    store: &Path,
    options: &ImportOptions,
    monitor: &Monitor,
) -> Result<ImportReport> {
    import_with(inputs, store, options, monitor, InMemory::default())
}

/// As [`import`], with scores or fixed vertices that are in no file.
pub(crate) fn import_with(
    inputs: &[PathBuf],
    store: &Path,
    options: &ImportOptions,
    monitor: &Monitor,
    in_memory: InMemory,
) -> Result<ImportReport> {
    let sources = Sources::of(inputs, options, in_memory.scores.is_some())?;
    let read =
        |resources: &Resources, sinks: &mut [&mut dyn EdgeSink]| sources.read(resources, sinks);
    run(inputs, store, &sources, monitor, Box::new(read), in_memory)
}

/// Packs what `read` puts into the sinks. It says what it found, for the report. With
/// [`ImportOptions::groups`], each edge leads from an item to a group.
pub(crate) fn pack(
    store: &Path,
    options: &ImportOptions,
    monitor: &Monitor,
    in_memory: InMemory,
    read: impl FnOnce(&Resources, &mut [&mut dyn EdgeSink]) -> Result<String>,
) -> Result<ImportReport> {
    let sources = Sources::of(&[], options, in_memory.scores.is_some())?;
    run(&[], store, &sources, monitor, Box::new(read), in_memory)
}

type ReadGraph<'a> = Box<dyn FnOnce(&Resources, &mut [&mut dyn EdgeSink]) -> Result<String> + 'a>;

fn run(
    inputs: &[PathBuf],
    store: &Path,
    sources: &Sources,
    monitor: &Monitor,
    read: ReadGraph,
    in_memory: InMemory,
) -> Result<ImportReport> {
    let (started, options) = (Instant::now(), &sources.options);
    let has_scores = in_memory.scores.is_some() || sources.has_scores();
    options.check(inputs, has_scores)?;
    let has_fixed = in_memory.fixed.is_some() || options.keep.is_some() || sources.has_fixed();
    let priorities = has_scores || has_fixed || options.stable || options.groups;
    let facts = Facts {
        priorities,
        has_order: priorities,
        lowest_first: options.lowest_first,
        ..Facts::default()
    };
    // Without any slash at the end.
    let store = if is_url(store) { store } else { store.components().as_path() };
    let _heeding = stop::heed(Some(monitor.stop_flag()));
    let read_files = inputs.iter().chain(options.priorities()).chain(&options.keep);
    let mut target = Target::claim(store, &Vec::from_iter(read_files.cloned()), options)?;
    let tmp = &Target::temporary_folder(store, options);
    let reserved =
        target.extra_memory() + if priorities { FileWriter::PRIORITIES_MEMORY } else { 0 };
    let mut plan = Plan::new(options.limits, reserved, tmp, monitor)?;
    plan.most_ids = options.most_ids.unwrap_or(u64::MAX).min(plan.most_ids);
    if options.groups {
        plan.expect_groups();
    }
    let resources = Resources { memory: plan.input_memory, tmp, monitor, ahead: plan.ahead_memory };

    let (mut scores, found_scores) = priorities::read_all(sources, in_memory, &resources, &plan)?;
    let buckets = OpenBuckets::new(&plan);
    let phrases =
        options.groups.then(|| scores.as_mut().map(ScoreTable::phrases).unwrap_or_default());
    let intake = |_| Intake::new(&plan, &buckets, phrases.as_ref());
    let mut intakes: Vec<_> = (0..plan.threads).map(intake).collect::<Result<_>>()?;
    let mut sinks: Vec<_> = intakes.iter_mut().map(|intake| intake as &mut dyn EdgeSink).collect();
    let detected = format!("{}\n{found_scores}", read(&resources, &mut sinks)?.trim_end());
    let mut detected = judge(&detected, &options.input)?;
    let (edges_read, loops) =
        intakes.iter().fold((0, 0), |sum, intake| (sum.0 + intake.edges, sum.1 + intake.loops));

    let expects_weights = edges_read == 0 && intakes.iter().any(|intake| intake.expects_weights);
    let (namers, rows): (_, Vec<_>) = parallel::each(intakes, Intake::finish)?.into_iter().unzip();
    drop(phrases);
    release_freed_memory();
    let Numbered { mut buckets, dictionary, overlaps, twins, item_ids } =
        dictionary::number_vertices(buckets, namers, scores.as_mut(), options.groups, &plan)?;
    let mut origins = scores.iter().flat_map(|scores| &scores.origins);
    if let Some((origin, first_name)) = origins.find(|(origin, _)| !overlaps[*origin as usize]) {
        return Err(options.foreign(*origin, first_name.as_deref()));
    }
    // A sum counts the repeats of edges that have no weights.
    buckets.weighted |= expects_weights || options.merge == Some(Merge::Sum);
    if let Some(setting) = options.setting_for_weights().filter(|_| !buckets.weighted) {
        if edges_read > loops {
            return Err(Error::Usage(format!(
                "‹{setting}› needs weights, and the input has none; name them with ‹weight_column›"
            )));
        }
        buckets.weighted = true;
    }
    let mut raise = |doubt: Option<Doubt>| {
        detected = judge(
            &doubt.iter().fold(detected.clone(), |all, it| format!("{all}\n{it}")),
            &options.input,
        )?;
        Ok(())
    };
    if let Some(dictionary) = &dictionary {
        raise(twins.doubt_among(dictionary)?)?;
    }
    let light_edges = match dictionary {
        Some(dictionary) if options.groups => {
            let scored = scores.as_ref().and_then(ScoreTable::scored_rows);
            raise(scored.and_then(|rows| few_scored(rows, dictionary.vertices, None)))?;
            let rows = rows.into_iter().flatten().collect();
            groups::pack((rows, item_ids), dictionary, scores, facts, &mut target, &plan)
                .map(|()| 0)
        }
        _ => pack_edges((buckets, dictionary), scores, facts, options, raise, &mut target, &plan),
    }?;
    let info = target.commit(plan.input_memory.bytes(), monitor)?;
    monitor.finish();

    Ok(ImportReport {
        path: shown(store).into(),
        info,
        detected,
        edges_read,
        loops,
        light_edges: options.least_stored().map(|_| light_edges),
        seconds: started.elapsed().as_secs_f64(),
        temporary_bytes: plan.scratch.peak_disk_bytes(),
    })
}

/// Writes a store of edges, whose order `kind` gives. Gives the edges that were too light.
fn pack_edges(
    (buckets, mut dictionary): (Buckets, Option<Dictionary>),
    scores: Option<ScoreTable>,
    kind: Facts,
    options: &ImportOptions,
    raise: impl FnOnce(Option<Doubt>) -> Result<()>,
    target: &mut Target,
    plan: &Plan,
) -> Result<u64> {
    let Facts { priorities, lowest_first, has_order, .. } = kind;
    let beside = if priorities { Ranking::memory(buckets.id_limit, scores.as_ref()) } else { 0 };
    let graph = SortedGraph::sort(buckets, dictionary.as_mut(), options, beside, plan)?;
    let mut facts = Facts { priorities, lowest_first, has_order, ..graph.facts.clone() };
    let rows = scores.as_ref().and_then(ScoreTable::scored_rows);
    raise(rows.and_then(|rows| few_scored(rows, facts.vertices(), Some(facts.classes[0]))))?;
    if let Some(dictionary) = &dictionary {
        facts.sourced = dictionary.sourced;
        facts.fingerprint = dictionary.fingerprint(&graph, plan.monitor)?;
    }
    facts.fingerprint = facts.fingerprint.wrapping_add(facts.kind_term());
    let precedences =
        Precedences::new(scores, dictionary.as_ref(), lowest_first, graph.work_memory, plan)?;
    let ranking = priorities
        .then(|| Ranking::new(&precedences, Some(&graph), graph.work_memory, &mut facts, plan))
        .transpose()?;

    let code = Arc::new(lists::fit_code(&graph)?);
    let mut writer = target.writer(&facts, &code, plan)?;
    if let Some(dictionary) = &dictionary {
        dictionary.write_names(&mut *writer, graph.work_memory, plan)?;
    }
    if let Some(ranking) = &ranking {
        ranking.write_order(&code, &mut *writer)?;
    }
    let order =
        ranking.as_ref().map(|ranking| Order { ranks: &ranking.ranks, precedences: &precedences });
    lists::write(&graph, &code, order, &mut *writer, plan)?;
    plan.monitor.advance(0)?;
    writer.finish(&facts, &code)?;
    Ok(graph.light_arcs / 2)
}
