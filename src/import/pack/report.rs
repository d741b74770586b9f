//! What an import tells its user at the end.

use std::fmt;
use std::path::PathBuf;

use crate::base::size::Count;

use crate::base::size::Size;
use crate::store::Info;

/// What an import found, merged and dropped.
#[derive(Debug)]
pub struct ImportReport {
    pub(super) path: PathBuf,
    pub(super) info: Info,
    pub(super) detected: String,
    pub(super) edges_read: u64,
    pub(super) loops: u64,
    pub(super) seconds: f64,
    pub(super) temporary_bytes: u64,
}

impl fmt::Display for ImportReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { info, edges_read, loops, seconds, .. } = self;
        writeln!(f, "{}", self.detected.trim_end())?;
        let [read, repeats, loops] =
            [*edges_read, edges_read - loops - info.edges(), *loops].map(Count);
        writeln!(f, "{read} edges read: {repeats} repeated edges merged, {loops} loops dropped")?;
        let [vertices, edges, degree] =
            [info.vertices(), info.edges(), info.max_degree().into()].map(Count);
        let weighted = if info.is_weighted() { "weighted " } else { "" };
        let (path, size) = (self.path.display(), Size(info.bytes()));
        writeln!(
            f,
            "{path}: {vertices} vertices, {edges} {weighted}edges, max degree {degree}, {size}"
        )?;
        let rate = Count((*edges_read as f64 / seconds.max(1e-6)) as u64);
        let (memory, temporary) =
            (Size(crate::base::os::peak_memory()), Size(self.temporary_bytes));
        write!(
            f,
            "{seconds:.2} s, {rate} edges a second; at most {memory} of memory and {temporary} of temporary files"
        )
    }
}
