//! One thread's edges and items, spooled epoch by epoch.

use std::ops::Range;

use super::phrases::Excerpt;
use super::run::{Run, RunWriter};
use super::table::NameTable;
use crate::pack::plan::Plan;
use crate::pack::spool::{Spool, SpoolReader};
use graphq_base::Result;
use graphq_base::monitor::Monitor;
use graphq_store::file::write_name_key;

/// The names that are looked up together, and the bytes at which fewer will do.
const BATCH_NAMES: usize = 64;
const BATCH_BYTES: usize = 8 << 10;

/// The edges and items that are spooled together.
const SPOOLED: usize = 2048;

pub(super) struct Epoch {
    /// Those of its table.
    pub keys: Run,
    /// Theirs, in their order.
    pub numbers: Range<u64>,
    batches: Range<u64>,
}

/// What a namer leaves.
pub(in crate::pack) struct Spooled {
    pub(super) keys: Spool,
    /// For each epoch, its batches and then its keys' numbers. A batch has its counts of edges,
    /// weights and items, and then those.
    pub(super) numbers: Spool,
    pub(super) epochs: Vec<Epoch>,
    pub(super) longest_key: usize,
    pub(super) edges: u64,
    pub(super) items: u64,
    /// Empty unless some items were not named here, since the scores had them.
    pub(super) excerpts: Vec<Excerpt>,
}

/// Edges and items, under an epoch's own numbers.
#[derive(Default)]
pub(super) struct Batch {
    pub edges: Vec<[u32; 2]>,
    /// Empty until one of `edges` has a weight; those past its end weigh 1.
    pub weights: Vec<f64>,
    pub items: Vec<u32>,
}

/// What waits for the numbers of its keys.
enum Waiting {
    Edge(Option<f64>),
    Item,
}

pub(in crate::pack) struct Namer {
    memory: u64,
    table: Option<NameTable>,
    /// The keys that wait for their numbers, and where each ends.
    keys: Vec<u8>,
    key_ends: Vec<usize>,
    waiting: Vec<Waiting>,
    batch: Batch,
    pub(super) done: Spooled,
}

impl Namer {
    pub fn new(plan: &Plan) -> Self {
        Self {
            memory: plan.names_memory,
            table: None,
            keys: Vec::new(),
            key_ends: vec![0],
            waiting: Vec::new(),
            batch: Batch::default(),
            done: Spooled {
                keys: plan.scratch.spool(),
                numbers: plan.scratch.spool(),
                epochs: Vec::new(),
                longest_key: 0,
                edges: 0,
                items: 0,
                excerpts: Vec::new(),
            },
        }
    }

    pub fn is_unused(&self) -> bool {
        self.done.longest_key == 0
    }

    #[inline]
    pub fn add(&mut self, names: [&[u8]; 2], weight: Option<f64>) -> Result<()> {
        names.into_iter().for_each(|name| self.push_key(name));
        self.wait(Waiting::Edge(weight))
    }

    /// Declares a vertex. The ids of a namer's items come back in the order of these calls.
    #[inline]
    pub fn item(&mut self, name: &[u8]) -> Result<()> {
        self.push_key(name);
        self.wait(Waiting::Item)
    }

    #[inline]
    fn push_key(&mut self, name: &[u8]) {
        write_name_key(name, &mut self.keys);
        self.key_ends.push(self.keys.len());
        self.done.longest_key = self.done.longest_key.max(name.len() + 1);
    }

    #[inline]
    fn wait(&mut self, waiting: Waiting) -> Result<()> {
        self.waiting.push(waiting);
        if self.key_ends.len() >= BATCH_NAMES || self.keys.len() >= BATCH_BYTES {
            self.look_up()?;
        }
        Ok(())
    }

    fn look_up(&mut self) -> Result<()> {
        let mut table = self.table.take().map_or_else(|| NameTable::new(self.memory), Ok)?;
        while !table.reserve(self.key_ends.len(), self.keys.len())? {
            self.end_epoch(&mut table)?;
        }
        let key = |index: usize| &self.keys[self.key_ends[index]..self.key_ends[index + 1]];
        let mut hashes = [0; BATCH_NAMES];
        let hashes = &mut hashes[..self.key_ends.len() - 1];
        hashes.iter_mut().enumerate().for_each(|(index, hash)| *hash = table.hash(key(index)));
        table.prefetch(hashes.iter().copied());
        let (Batch { edges, weights, items }, mut index) = (&mut self.batch, 0);
        let mut number = || {
            index += 1;
            table.number(key(index - 1), hashes[index - 1])
        };
        for waiting in self.waiting.drain(..) {
            let Waiting::Edge(weight) = waiting else {
                items.push(number());
                continue;
            };
            if let Some(weight) = weight {
                weights.resize(edges.len(), 1.0);
                weights.push(weight);
            }
            edges.push([number(), number()]);
        }
        self.table = Some(table);
        self.keys.clear();
        self.key_ends.truncate(1);
        if edges.len() + items.len() >= SPOOLED { self.spool_batch() } else { Ok(()) }
    }

    fn spool_batch(&mut self) -> Result<()> {
        let (spool, Batch { edges, weights, items }) = (&mut self.done.numbers, &mut self.batch);
        spool.append(bytemuck::bytes_of(&[edges.len(), weights.len(), items.len()]))?;
        spool.append(bytemuck::cast_slice(edges))?;
        spool.append(bytemuck::cast_slice(weights))?;
        spool.append(bytemuck::cast_slice(items))?;
        self.done.edges += edges.len() as u64;
        self.done.items += items.len() as u64;
        edges.clear();
        weights.clear();
        items.clear();
        Ok(())
    }

    fn end_epoch(&mut self, table: &mut NameTable) -> Result<()> {
        self.spool_batch()?;
        let Spooled { keys, numbers, epochs, .. } = &mut self.done;
        let batches = epochs.last().map_or(0, |last| last.numbers.end)..numbers.len();
        let (mut run, mut held) = (RunWriter::default(), Vec::with_capacity(SPOOLED));
        table.drain(|number, key| {
            held.push(number);
            if held.len() == SPOOLED {
                numbers.append(bytemuck::cast_slice(&held))?;
                held.clear();
            }
            run.push(key, keys)
        })?;
        let numbers = batches.end..numbers.append(bytemuck::cast_slice(&held))?.end;
        epochs.push(Epoch { keys: run.finish(keys)?, numbers, batches });
        Ok(())
    }

    pub fn finish(mut self) -> Result<Spooled> {
        if !self.waiting.is_empty() {
            self.look_up()?;
        }
        if let Some(mut table) = self.table.take().filter(|table| table.len() > 0) {
            self.end_epoch(&mut table)?;
        }
        self.done.keys.seal()?;
        self.done.numbers.seal()?;
        Ok(self.done)
    }
}

impl Spooled {
    /// Hands on an epoch's batches, with the `ids` of its numbers in their place.
    pub(super) fn for_each_batch(
        &self,
        epoch: &Epoch,
        ids: &[u32],
        monitor: &Monitor,
        mut visit: impl FnMut(&Batch) -> Result<()>,
    ) -> Result<()> {
        let mut reader = SpoolReader::new(&self.numbers, epoch.batches.clone(), 256 << 10);
        let mut batch = Batch::default();
        while !reader.is_at_end() {
            let [edges, weights, items]: [usize; 3] = reader.value()?;
            read_values(&mut reader, edges, &mut batch.edges)?;
            read_values(&mut reader, weights, &mut batch.weights)?;
            read_values(&mut reader, items, &mut batch.items)?;
            let numbers = batch.edges.as_flattened_mut().iter_mut().chain(&mut batch.items);
            numbers.for_each(|number| *number = ids[*number as usize]);
            visit(&batch)?;
            monitor.advance((edges + items) as u64)?;
        }
        Ok(())
    }
}

fn read_values<T: bytemuck::Pod>(
    reader: &mut SpoolReader,
    count: usize,
    values: &mut Vec<T>,
) -> Result<()> {
    values.resize(count, T::zeroed());
    bytemuck::cast_slice_mut(values).copy_from_slice(reader.take(count * size_of::<T>())?);
    Ok(())
}
