//! A file of changes becomes the next generation of a RocksDB store.
//!
//! 1. *Changes*: the whole file is read and checked.
//! 2. *Ends*: each name that it mentions is looked up, new ones get ids, and scores are set.
//! 3. *Edits*: the lines of each edge or membership are played in order, which leaves its net change.
//! 4. *Rewrite*: each list that has an edit, or a member with a new class or score, is written
//!    again, once.

#[cfg(feature = "rocksdb")]
mod batch;
#[cfg(feature = "rocksdb")]
mod changes;
#[cfg(feature = "rocksdb")]
mod edits;
#[cfg(feature = "rocksdb")]
mod ends;
#[cfg(feature = "rocksdb")]
mod groups;
#[cfg(feature = "rocksdb")]
mod look_up;
#[cfg(feature = "rocksdb")]
mod rewrite;
#[cfg(feature = "rocksdb")]
mod spelling;
#[cfg(feature = "rocksdb")]
mod table;

use std::fmt;
use std::path::Path;

use graphq_base::size::Count;

use graphq_base::limits::Limits;
use graphq_base::monitor::Monitor;
use graphq_base::os;
use graphq_base::size::Size;
use graphq_base::{Error, Result};
use graphq_store::{self, Info, Store, folder};
use graphq_tables::{Decimal, InputOptions, Numbers};

/// How to update. Names and numbers are spelt as for an import.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct UpdateOptions {
    /// Memory and threads.
    pub limits: Limits,
    /// Whether `2.0` names the vertex `2`. By default it does among whole numbers.
    pub numbers: Option<Numbers>,
    /// The words that stand for a missing name, parted by commas, or `none`.
    pub missing: Option<String>,
    /// The decimal mark of weights and scores.
    pub decimal: Option<Decimal>,
    /// How to read a table of new edges or memberships. Any option here says that the file is one.
    pub input: InputOptions,
    /// Says that the file is a table of names and scores.
    pub scores: bool,
    /// That table's columns, as `NAME,SCORE`. It implies [`scores`](Self::scores).
    pub priority_columns: Option<String>,
}

/// What the lines of an update did. On a store of groups, they add and delete memberships.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct UpdateCounts {
    /// All changes.
    pub lines: u64,
    /// Edges that were added.
    pub added: u64,
    /// Edges that were deleted.
    pub deleted: u64,
    /// Edges to add that were there already.
    pub present: u64,
    /// Edges to delete that were absent.
    pub absent: u64,
    /// Lines that only declare a vertex.
    pub loops: u64,
    /// Lines that set a score.
    pub scores: u64,
    /// Vertices that were added.
    pub new_vertices: u64,
}

/// What an update did. It displays as the closing summary.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct UpdateReport {
    /// What the lines did.
    pub counts: UpdateCounts,
    /// The store as it is now.
    pub info: Info,
    /// How long it took.
    pub seconds: f64,
}

/// Applies all the changes in a file (`-` for standard input) to the RocksDB store at `path`, or none.
///
/// | line | |
/// |---|---|
/// | `+ U V [WEIGHT]`, `- U V` | adds or deletes an edge |
/// | `+ ITEM [GROUP]`, `- ITEM GROUP` | on a store of groups, adds or deletes a membership |
/// | `= V SCORE` | on a store with priorities, sets a score; `null` is none |
///
/// A folder, or a file that is named as a table and holds no such lines, is read as an import
/// reads it, and its edges or memberships are added.
pub fn update(
    path: &Path,
    changes: &Path,
    limits: Limits,
    monitor: &Monitor,
) -> Result<UpdateReport> {
    update_with(path, changes, &UpdateOptions { limits, ..UpdateOptions::default() }, monitor)
}

/// As [`update()`], with options that say how the changes are spelt.
#[cfg_attr(not(feature = "rocksdb"), allow(unused_variables))]
pub fn update_with(
    path: &Path,
    changes: &Path,
    options: &UpdateOptions,
    monitor: &Monitor,
) -> Result<UpdateReport> {
    if graphq_store::is_rocksdb(path)? {
        #[cfg(feature = "rocksdb")]
        return batch::apply(path, changes, options, monitor);
    }
    Store::read_info(path)?;
    let mut advice =
        "convert it with `graphpack import FILE --backend rocksdb -o FOLDER`".to_owned();
    if !cfg!(feature = "rocksdb") {
        advice += &format!(", in a build that has that back end:\n  {}", folder::INSTALL);
    }
    Err(Error::refused(path, "a file store cannot be changed", advice))
}

impl fmt::Display for UpdateReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { counts, info, seconds } = self;
        let things = if info.has_groups() { "memberships" } else { "edges" };
        let [lines, added, deleted, vertices] =
            [counts.lines, counts.added, counts.deleted, counts.new_vertices].map(Count);
        write!(
            f,
            "{lines} changes: {added} {things} added, {deleted} deleted, {vertices} new vertices"
        )?;
        if info.has_priorities() {
            write!(f, ", {} scores set", Count(counts.scores))?;
        }
        let [present, absent, loops] = [counts.present, counts.absent, counts.loops].map(Count);
        write!(
            f,
            "\n{present} {things} to add were there already, {absent} to delete were absent"
        )?;
        let [vertices, edges, degree, groups] =
            [info.vertices(), info.edges(), info.max_degree().into(), info.groups()].map(Count);
        let weighted = if info.is_weighted() { "weighted " } else { "" };
        if info.has_groups() {
            writeln!(f, "\nnow {vertices} items in {groups} groups")?;
        } else {
            writeln!(f, ", {loops} loops dropped")?;
            writeln!(f, "now {vertices} vertices, {edges} {weighted}edges, max degree {degree}")?;
        }
        let rate = Count((counts.lines as f64 / seconds.max(1e-6)) as u64);
        let memory = Size(os::peak_memory());
        write!(f, "{seconds:.2} s, {rate} changes a second; at most {memory} of memory")
    }
}
