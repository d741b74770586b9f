//! One thread's edge sink. It takes numbers for ids until the whole input shows otherwise.

use super::buckets::OpenBuckets;
use super::dictionary::{Matcher, Namer, Phrases};
use super::groups::{RowWriter, Rows, check_forecast};
use super::partition::Partitioner;
use super::plan::Plan;
use graphq_base::group::{GroupKey, GroupKeys};
use graphq_base::name::{MAX_VERTICES, as_number};
use graphq_base::{Error, Result};
use graphq_input::{EdgeSink, Forecast, Name};

/// Single edges wait for this many others, since the scatter is fast only in bulk.
const BATCH: usize = 1024;

pub(super) struct Intake<'a> {
    plan: &'a Plan<'a>,
    /// If an edge leads from an item to a group: the memberships, their items, and room for one.
    groups: Option<(RowWriter, Matcher<'a>, GroupKeys)>,
    partitioner: Partitioner<'a>,
    namer: Namer,
    batch: Vec<[u32; 2]>,
    /// Empty until an edge of the batch has a weight.
    batch_weights: Vec<f64>,
    pub edges: u64,
    pub loops: u64,
    pub expects_weights: bool,
}

impl<'a> Intake<'a> {
    /// An import of groups has `phrases`, though they may be none.
    pub fn new(
        plan: &'a Plan,
        buckets: &'a OpenBuckets,
        phrases: Option<&'a Phrases>,
    ) -> Result<Self> {
        let (partitioner, namer) = (Partitioner::new(plan, buckets)?, Namer::new(plan));
        Ok(Self {
            plan,
            groups: phrases
                .map(|phrases| (RowWriter::new(plan), Matcher::new(phrases), GroupKeys::default())),
            partitioner,
            namer,
            batch: Vec::new(),
            batch_weights: Vec::new(),
            edges: 0,
            loops: 0,
            expects_weights: false,
        })
    }

    /// Adds an edge or a loop, and tells whether it was a loop.
    #[inline]
    fn add(&mut self, from: Name, to: Name, weight: Option<f64>) -> Result<bool> {
        let (mut first, mut second) = (itoa::Buffer::new(), itoa::Buffer::new());
        let (Some(from), Some(to)) = (number(from), number(to)) else {
            let names = [spelling(from, &mut first), spelling(to, &mut second)];
            let is_loop = names[0] == names[1];
            return self.namer.add(names, weight.filter(|_| !is_loop)).map(|()| is_loop);
        };
        if let Some(weight) = weight.filter(|_| from != to) {
            self.batch_weights.resize(self.batch.len(), 1.0);
            self.batch_weights.push(weight);
        }
        self.batch.push([from, to]);
        if self.batch.len() == BATCH {
            self.flush()?;
        }
        Ok(from == to)
    }

    fn flush(&mut self) -> Result<()> {
        let weights = Some(&self.batch_weights[..]).filter(|weights| !weights.is_empty());
        self.partitioner.add(&self.batch, weights)?;
        self.batch.clear();
        self.batch_weights.clear();
        Ok(())
    }

    pub fn finish(mut self) -> Result<(Namer, Option<Rows>)> {
        self.flush()?;
        self.partitioner.finish()?;
        let Some((rows, items, _)) = self.groups else { return Ok((self.namer, None)) };
        items.finish(&mut self.namer)?;
        Ok((self.namer, Some(rows.finish()?)))
    }
}

#[inline]
fn number(name: Name) -> Option<u32> {
    match name {
        Name::Number(number) => Some(number),
        Name::Text(text) => as_number(text),
    }
}

#[inline]
fn spelling<'a>(name: Name<'a>, digits: &'a mut itoa::Buffer) -> &'a [u8] {
    match name {
        Name::Number(number) => digits.format(number).as_bytes(),
        Name::Text(text) => text,
    }
}

impl EdgeSink for Intake<'_> {
    fn expect_vertices(&mut self, count: u64) -> Result<()> {
        if count > MAX_VERTICES {
            return Err(Error::limit(format!("a graph of {count} vertices"), MAX_VERTICES));
        }
        self.plan.work_memory(count, 0, 0).map(drop)
    }

    fn vertex(&mut self, name: Name<'_>) -> Result<()> {
        if self.groups.is_some() {
            return self.item(spelling(name, &mut itoa::Buffer::new()), &GroupKeys::default());
        }
        self.add(name, name, None).map(drop)
    }

    fn edge(&mut self, from: Name<'_>, to: Name<'_>, weight: Option<f64>) -> Result<()> {
        if let Some((.., keys)) = &mut self.groups {
            let mut keys = std::mem::take(keys);
            keys.clear();
            keys.push(GroupKey::of(spelling(to, &mut itoa::Buffer::new())));
            self.item(spelling(from, &mut itoa::Buffer::new()), &keys)?;
            self.groups.iter_mut().for_each(|(.., room)| std::mem::swap(room, &mut keys));
            return Ok(());
        }
        self.edges += 1;
        self.loops += u64::from(self.add(from, to, weight)?);
        Ok(())
    }

    fn expect_weights(&mut self) {
        self.expects_weights = true;
    }

    fn expect_groups(&mut self, forecast: Forecast) -> Result<()> {
        check_forecast(forecast, self.plan)
    }

    fn item(&mut self, name: &[u8], groups: &GroupKeys) -> Result<()> {
        let (rows, items, _) = self.groups.as_mut().expect("only an import of groups reads items");
        self.edges += groups.spaces.len() as u64;
        if rows.add(name, groups)? { items.item(name, &mut self.namer) } else { Ok(()) }
    }

    fn numbered_edges(&mut self, edges: &[[u32; 2]], weights: Option<&[f64]>) -> Result<()> {
        if self.groups.is_some() {
            let add = |&[item, group]: &[u32; 2]| {
                self.edge(Name::Number(item), Name::Number(group), None)
            };
            return edges.iter().try_for_each(add);
        }
        self.edges += edges.len() as u64;
        self.loops += self.partitioner.add(edges, weights)?;
        Ok(())
    }
}
