//! What a checker finds.

use crate::Result;
use crate::base::marks::Marks;
use crate::engine::sweep::Sweeper;
use crate::graph::Stop;
use crate::store::Reader;
use crate::store::codec::PortEntry;

/// So many violations are named. The rest are counted.
pub(crate) const NAMED: usize = 10;

type Phrase = Box<dyn Fn(&str, &str) -> String + Send>;

/// Some violations: all counted, and the first few kept.
#[derive(Default)]
pub(crate) struct Violations {
    pub count: u64,
    /// The vertex at which each was found, another, and a phrase about the two.
    pub first: Vec<([u32; 2], Phrase)>,
}

impl Violations {
    #[cold]
    pub fn note(&mut self, ids: [u32; 2], phrase: impl Fn(&str, &str) -> String + Send + 'static) {
        self.count += 1;
        if self.first.len() < NAMED {
            self.first.push((ids, Box::new(phrase)));
        }
    }
}

/// Sweeps over some vertices, and gathers what `inspect` notes of each, by rising id.
pub(super) fn gather(
    sweeper: &Sweeper,
    vertices: &Marks,
    inspect: impl Fn(&mut Reader, PortEntry, &mut Violations) -> Result<(), Stop> + Sync,
) -> Result<Violations> {
    let mut parts: Vec<_> = (0..sweeper.threads).map(|_| Violations::default()).collect();
    sweeper.sweep_with("checking", vertices, &mut parts, |reader, found, own| {
        inspect(reader, own, found)
    })?;
    let count = parts.iter().map(|part| part.count).sum();
    let mut first: Vec<_> = parts.into_iter().flat_map(|part| part.first).collect();
    first.sort_by_key(|([id, _], _)| *id);
    first.truncate(NAMED);
    Ok(Violations { count, first })
}
