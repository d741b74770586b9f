//! From tables of scores and of fixed vertices to each vertex's rank in the store's own order.
//!
//! Each table is spooled as it is read, and its names get ids with those of the graph. The rows are
//! then dealt into ranges of ids, and all vertices into ranges of priority. Each step runs on all
//! threads, and only the ranks stay in memory, at 4 bytes an id.

mod intake;
mod ranking;
mod table;

use std::sync::Mutex;

pub(crate) use intake::InMemory;
pub(super) use intake::read_all;
pub(super) use ranking::Ranking;
pub use table::ScoreSink;
pub(crate) use table::read_score_table;
#[cfg(feature = "rocksdb")]
pub(crate) use table::score_of;
pub(super) use table::{Origin, Overlaps, ScoreTable};

use super::buckets::STRIPE_BITS;
use super::dealer::{Dealer, range_count};
use super::dictionary::Dictionary;
use super::plan::Plan;
use super::split_spool::{PartWriter, SplitSpool};
use graphq_base::Result;
use graphq_base::marks::Marks;
use graphq_base::monitor::Unit;
use graphq_base::os::map::Buffer;
use graphq_base::parallel::{self, lock};
use graphq_base::size::MIB;
use graphq_store::fingerprint::NameHash;
use graphq_store::score::{Precedence, Score};

/// The ids whose precedences are read at once.
const STRETCH: u32 = 1 << STRIPE_BITS;

/// The scores of so many ids lie in a core's cache.
const RANGE_IDS: u64 = 1 << 15;

/// The threads that so many records are worth, and that the memory can feed.
fn threads_for(records: u64, memory: u64, plan: &Plan) -> usize {
    ((memory / (6 * MIB)).min(records >> 13) as usize).clamp(1, plan.threads)
}

/// The scores and the hashes of all vertices, by id.
pub(super) struct Precedences<'a> {
    /// Two words for each id up to the last that may have a score.
    scores: SplitSpool,
    /// The ids that are fixed, and a limit that they lie below.
    fixed: Option<(Marks, u64)>,
    dictionary: Option<&'a Dictionary>,
}

impl<'a> Precedences<'a> {
    /// Keeps each vertex's best score.
    pub fn new(
        table: Option<ScoreTable>,
        dictionary: Option<&'a Dictionary>,
        lowest_first: bool,
        memory: u64,
        plan: &Plan,
    ) -> Result<Self> {
        let mut table = table.unwrap_or_default();
        let id_limit = dictionary.map_or(table.number_limit, |dictionary| dictionary.vertices);
        let mut fixed = table.has_fixed().then(|| (Marks::none(id_limit as usize), id_limit));
        if let Some((fixed, _)) = &mut fixed {
            table.for_each_id(|origin| origin > Origin::Scores, plan, |id| fixed.add(id))?;
            table.rows.retain(|rows| rows.origin == Origin::Scores);
        }
        if !table.has_scores {
            return Ok(Self { scores: SplitSpool::default(), fixed, dictionary });
        }
        plan.monitor.begin("scoring", Some(table.len()), Unit::Items("rows"));
        let threads = threads_for(table.len(), memory, plan);
        let ranges = range_count(id_limit / RANGE_IDS, memory / threads as u64 / 2);
        let width = id_limit.div_ceil(ranges as u64) as u32;

        let stretches = Mutex::new(table.stretches());
        let dealers = parallel::each(0..threads, |_| {
            let mut dealer = Dealer::new(ranges, plan.scratch.spool());
            while let Some((rows, stretch)) = { lock(&stretches).next() } {
                let (ids, scores) = (rows.ids(stretch.clone())?, rows.scores(stretch)?);
                for (&id, score) in ids.iter().zip(scores) {
                    let [a, b, c, d]: [u32; 4] = bytemuck::cast(score);
                    dealer.push((id / width) as usize, [id % width, a, b, c, d])?;
                }
                plan.monitor.advance(ids.len() as u64)?;
            }
            dealer.seal()
        })?;
        drop(stretches);
        drop(table);

        // One range takes far less than the ranks, whose memory is still free.
        let threads = ((memory / 2 / (16 * u64::from(width))) as usize).clamp(1, threads);
        let tasks = Mutex::new(0..ranges);
        let parts = parallel::each(0..threads, |_| {
            let mut best = Buffer::<[u64; 2]>::zeroed(width as usize)?;
            let mut parts = PartWriter::new(plan.scratch.spool());
            let place = |words| Score::place(Score::from_words(words), lowest_first);
            while let Some(range) = { lock(&tasks).next() } {
                best.fill(Score::to_words(None));
                for dealer in &dealers {
                    dealer.for_each_chunk(range, |rows| {
                        for &[at, ref score @ ..] in rows {
                            let (best, score) = (&mut best[at as usize], bytemuck::cast(*score));
                            *best = std::cmp::min_by_key(*best, score, |words| place(*words));
                        }
                        plan.monitor.advance(0)
                    })?;
                }
                parts.append(range, bytemuck::cast_slice(&best))?;
            }
            Ok(parts)
        })?;
        Ok(Self { scores: SplitSpool::join(parts)?, fixed, dictionary })
    }

    /// Replaces `out` by the precedences of some rising ids of one stripe.
    pub fn load(&self, ids: &[u32], out: &mut Vec<Precedence>) -> Result<()> {
        out.clear();
        let (Some(&first), Some(&last)) = (ids.first(), ids.last()) else { return Ok(()) };
        let span = (last - first + 1) as usize;
        let (mut scores, mut hashes) = (vec![[0u64; 2]; span], Vec::new());
        let scored = span.min((self.scores.len() / 16).saturating_sub(first.into()) as usize);
        self.scores.read(16 * u64::from(first), bytemuck::cast_slice_mut(&mut scores[..scored]))?;
        if let Some(dictionary) = self.dictionary {
            hashes.resize(span, 0);
            dictionary.read_hashes(first.into(), &mut hashes)?;
        }
        out.extend(ids.iter().map(|&id| {
            let at = (id - first) as usize;
            let hash =
                hashes.get(at).map_or_else(|| NameHash::of_number(id), |&hash| NameHash(hash));
            let fixed = self
                .fixed
                .as_ref()
                .is_some_and(|(fixed, limit)| u64::from(id) < *limit && fixed.contains(id));
            Precedence { fixed, score: Score::from_words(scores[at]), hash }
        }));
        Ok(())
    }
}
