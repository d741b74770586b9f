//! What an import tells its user at the end.

use std::fmt;
use std::path::PathBuf;

use graphq_base::size::Count;
use graphq_base::wording::verbatim;

use graphq_base::size::Size;
use graphq_store::Info;

/// What an import found, merged and dropped.
#[derive(Debug)]
pub struct ImportReport {
    pub(super) path: PathBuf,
    pub(super) info: Info,
    pub(super) detected: String,
    pub(super) edges_read: u64,
    pub(super) loops: u64,
    /// With a least weight, the edges below it.
    pub(super) light_edges: Option<u64>,
    pub(super) seconds: f64,
    pub(super) temporary_bytes: u64,
}

impl ImportReport {
    /// The counts of the new store.
    pub fn info(&self) -> &Info {
        &self.info
    }

    /// Each place where the input allows another graph than the one that was read: the summary's
    /// lines that start with `warning:`, without that word. Each ends with its kind in brackets.
    pub fn warnings(&self) -> impl Iterator<Item = &str> {
        self.detected.lines().filter_map(|line| line.strip_prefix(graphq_input::WARNING))
    }

    fn write_edges(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { info, edges_read, loops, light_edges, .. } = self;
        let repeats = edges_read - loops - info.edges() - light_edges.unwrap_or(0);
        let [read, repeats, loops] = [*edges_read, repeats, *loops].map(Count);
        write!(f, "{read} edges read: {repeats} repeated edges merged, {loops} loops dropped")?;
        if let Some(light) = light_edges.map(Count) {
            let beyond = if info.has_distances() {
                "above ‹max_weight›"
            } else {
                "below ‹min_weight›"
            };
            write!(f, ", {light} edges {beyond} dropped")?;
        }
        let [vertices, edges, degree] =
            [info.vertices(), info.edges(), info.max_degree().into()].map(Count);
        let weighted = if info.is_weighted() { "weighted " } else { "" };
        let (path, size) = (verbatim(self.path.display()), Size(info.bytes()));
        writeln!(
            f,
            "\n{path}: {vertices} vertices, {edges} {weighted}edges, max degree {degree}, {size}"
        )
    }

    fn write_groups(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { info, edges_read, .. } = self;
        let [read, repeats] = [*edges_read, edges_read - info.memberships()].map(Count);
        writeln!(f, "{read} memberships read: {repeats} repeats merged")?;
        let [items, groups, shared] =
            [info.vertices(), info.groups(), info.group_limit()].map(Count);
        let (path, size) = (verbatim(self.path.display()), Size(info.bytes()));
        writeln!(
            f,
            "{path}: {items} items in {groups} groups, of which {shared} hold several, {size}"
        )
    }
}

impl fmt::Display for ImportReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { info, edges_read, seconds, .. } = self;
        writeln!(f, "{}", self.detected.trim_end())?;
        if info.has_groups() { self.write_groups(f) } else { self.write_edges(f) }?;
        let [scored, unscored] = [info.scored(), info.vertices() - info.scored()].map(Count);
        let first = if info.is_lowest_first() { "lowest" } else { "highest" };
        if info.fixed() > 0 {
            writeln!(
                f,
                "fixed: {} vertices, which come first and are always kept",
                Count(info.fixed())
            )?;
        }
        if info.scored() > 0 {
            writeln!(
                f,
                "order: {scored} vertices by their scores, the {first} first; then {unscored} with no score"
            )?;
        } else if info.has_priorities() {
            writeln!(f, "order: by hashes of the names; {unscored} vertices have no score")?;
        }
        let unit = if info.has_groups() { "memberships" } else { "edges" };
        let rate = Count((*edges_read as f64 / seconds.max(1e-6)) as u64);
        let (memory, temporary) =
            (Size(graphq_base::os::peak_memory()), Size(self.temporary_bytes));
        write!(
            f,
            "{seconds:.2} s, {rate} {unit} a second; at most {memory} of memory and {temporary} of temporary files"
        )
    }
}
