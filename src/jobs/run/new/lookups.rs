//! On a cold store, each key of a chunk is a task of its own. So all of an item's look-ups are in
//! flight together, and a chunk reads no page of keys twice.

use super::keys::Keys;
use super::view::Joined;
use crate::jobs::run::{Batch, Chunk, Context};
use graphq_base::Result;
use graphq_base::graph::Stop;
use graphq_base::parallel;
use graphq_solve::engine::waves::{Results, Waves};
use graphq_store::codec::group_keys::place_of;
use graphq_store::ledger::Ledger;

/// A key is loaded into the processor's cache so many tasks before its own.
const TASKS_AHEAD: usize = 16;

/// What look-ups found and which units they read, each with the number of its key.
#[derive(Clone, Default)]
struct Found {
    groups: Vec<(u32, Joined)>,
    /// As bytes, which need no padding.
    units: Vec<(u32, [u8; 8])>,
}

impl Results for Found {
    fn bytes(&self) -> u64 {
        (size_of_val(&self.groups[..]) + size_of_val(&self.units[..])) as u64
    }
}

/// All that was found, row after row.
#[derive(Clone)]
pub(super) struct Findings {
    all: Found,
    /// Where each row's groups and units start, and where the last's end.
    bounds: Vec<[u32; 2]>,
}

impl Findings {
    fn new(mut all: Found, keys: &Keys, threads: usize) -> Result<Self> {
        parallel::sort_by_key(&mut all.groups, threads, |&(key, _)| key)?;
        parallel::sort_by_key(&mut all.units, threads, |&(key, _)| key)?;
        let (mut groups, mut units) = (0, 0);
        let ends = keys.ends.iter().map(|&end| {
            groups += all.groups[groups..].iter().take_while(|(key, _)| *key < end).count();
            units += all.units[units..].iter().take_while(|(key, _)| *key < end).count();
            [groups as u32, units as u32]
        });
        Ok(Self { bounds: [[0; 2]].into_iter().chain(ends).collect(), all })
    }

    /// The groups of a row. It counts their units in `ledger`.
    pub fn recall(&self, row: usize, ledger: &mut Ledger) -> Result<Vec<Joined>, Stop> {
        let [groups, units] =
            [0, 1].map(|at| self.bounds[row][at] as usize..self.bounds[row + 1][at] as usize);
        let touch = |&(_, unit)| ledger.touch(u64::from_ne_bytes(unit));
        self.all.units[units].iter().try_for_each(touch)?;
        Ok(self.all.groups[groups].iter().map(|&(_, joined)| joined).collect())
    }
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
        let (mut all, mut waiting) = (Found::default(), &mut queue[..]);
        while !waiting.is_empty() {
            let tasks = &waiting[..waiting.len().min(waves.size())];
            let foresee = |index: usize| tasks.get(index).map_or((), |task| keys.prefetch(task.1));
            let task = |index: usize, context: &mut Context, found: &mut Found| {
                foresee(index + TASKS_AHEAD);
                context.oracle.forget_cost();
                let (key, reader) = (tasks[index].1, &mut context.reader);
                reader.start_query();
                let joined = Joined::find(reader, keys.get(key))?;
                found.groups.extend(joined.map(|joined| (key, joined)));
                found.units.extend(reader.ledger.units().map(|unit| (key, unit.to_ne_bytes())));
                Ok(())
            };
            let wave = waves.run(tasks.len(), held, foresee, task)?;
            for Found { groups, units } in wave.results {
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
        Findings::new(all, keys, self.job.threads)
    }
}
