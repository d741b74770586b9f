//! On a cold store, each key of a chunk is a task of its own. So all of an item's look-ups are in
//! flight together, and a chunk reads no page of keys twice.

use std::ops::Range;

use super::keys::Keys;
use super::view::Joined;
use crate::jobs::run::{Batch, Chunk, Context};
use graphq_base::Result;
use graphq_base::graph::Stop;
use graphq_base::parallel;
use graphq_solve::engine::waves::{Results, Waves};
use graphq_store::codec::group_keys::place_of;
use graphq_store::ledger::Ledger;

/// What look-ups found and which units they read, each with the number of its key.
#[derive(Clone, Default)]
pub(super) struct Findings {
    groups: Vec<(u32, Joined)>,
    /// As bytes, which need no padding.
    units: Vec<(u32, [u8; 8])>,
}

impl Results for Findings {
    fn bytes(&self) -> u64 {
        (size_of_val(&self.groups[..]) + size_of_val(&self.units[..])) as u64
    }
}

impl Findings {
    /// The groups of some `keys`. It counts their units in `ledger`.
    pub fn recall(&self, keys: Range<u32>, ledger: &mut Ledger) -> Result<Vec<Joined>, Stop> {
        of_keys(&self.units, &keys).try_for_each(|unit| ledger.touch(u64::from_ne_bytes(unit)))?;
        Ok(of_keys(&self.groups, &keys).collect())
    }
}

fn of_keys<T: Copy>(sorted: &[(u32, T)], keys: &Range<u32>) -> impl Iterator<Item = T> {
    let rest = &sorted[sorted.partition_point(|(key, _)| *key < keys.start)..];
    rest.iter().take_while(|(key, _)| *key < keys.end).map(|&(_, value)| value)
}

impl Batch<'_> {
    /// Looks up the keys that came with `chunk`, if it has new items.
    pub(in crate::jobs::run) fn look_up_keys(
        &self,
        waves: &mut Waves<Context>,
        chunk: &Chunk,
    ) -> Result<()> {
        if let Some(keys) = chunk.keys().filter(|keys| keys.findings.get().is_none()) {
            let findings = self.look_up(waves, keys, chunk.bytes() as u64)?;
            keys.findings.get_or_init(|| findings);
        }
        Ok(())
    }

    fn look_up(&self, waves: &mut Waves<Context>, keys: &Keys, held: u64) -> Result<Findings> {
        // In the store's order, so that each wave has pages of its own.
        let placed = |key| ((place_of(keys.get(key)) >> 32) as u32, key);
        let mut queue: Vec<_> = (0..keys.len()).map(placed).collect();
        parallel::sort_by_key(&mut queue, self.job.threads, |&(place, _)| place)?;
        let (mut all, mut waiting) = (Findings::default(), &mut queue[..]);
        while !waiting.is_empty() {
            let tasks = &waiting[..waiting.len().min(waves.size())];
            let task = |index: usize, context: &mut Context, found: &mut Findings| {
                context.oracle.forget_cost();
                let (key, reader) = (tasks[index].1, &mut context.reader);
                reader.start_query();
                let joined = Joined::find(reader, keys.get(key))?;
                found.groups.extend(joined.map(|joined| (key, joined)));
                found.units.extend(reader.ledger.units().map(|unit| (key, unit.to_ne_bytes())));
                Ok(())
            };
            let wave = waves.run(tasks.len(), held, |_| (), task)?;
            for Findings { groups, units } in wave.results {
                all.groups.extend(groups);
                all.units.extend(units);
            }
            let done = wave.count - wave.left_over.len();
            if done == 0 {
                return Err(self.job.budget.refuse("a look-up", 2 * self.job.budget.bytes()));
            }
            // Those that found no room go first in the next wave. To find a key twice does no harm.
            for (place, &task) in (done..wave.count).zip(&wave.left_over).rev() {
                waiting[place] = waiting[task as usize];
            }
            waiting = &mut waiting[done..];
        }
        parallel::sort_by_key(&mut all.groups, self.job.threads, |&(key, _)| key)?;
        parallel::sort_by_key(&mut all.units, self.job.threads, |&(key, _)| key)?;
        Ok(all)
    }
}
