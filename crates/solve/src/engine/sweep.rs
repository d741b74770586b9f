//! Sweeps: the threads visit a set of vertices by rising id, so the store is read from front to back.

mod view;

use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU8, AtomicU32, Ordering::Relaxed};

use super::lane::{FETCH_BYTES, Lane};
use super::minima::Minima;
use crate::engine::Job;
use crate::oracle::{Capacity, Options};
use graphq_base::Result;
use graphq_base::graph::{Class, Features, Graph, Stop, Vertex};
use graphq_base::marks::{Marks, zeros};
use graphq_base::monitor::{Monitor, Unit};
use graphq_base::parallel::{self, lock};
use graphq_store::codec::{List, PortEntry, members_key};
use graphq_store::{Info, MemberRun, Reader, Store};
pub use view::Members;

/// Every entry of a list.
pub const ALL: Range<PortEntry> = PortEntry(0)..PortEntry(u64::MAX);

/// The most ids in one task.
const SPAN: usize = 1 << 15;

/// So many lists of members are decoded in a row in the time that it takes to find one.
const LISTS_A_SEARCH: usize = 8;

/// Runs the sweeps of one job, and keeps each vertex's class. Among groups, an item's class is that
/// of the number of its groups.
pub struct Sweeper<'a> {
    pub job: &'a Job,
    pub store: &'a Store,
    pub threads: usize,
    pub monitor: &'a Monitor,
    pub features: Features,
    pub min_weight: Option<f64>,
    pub capacity: Option<Capacity>,
    /// Where a proof will follow, what the sweeps have noted for it.
    pub minima: Option<Minima>,
    /// One more than each id's class, and 0 for no vertex. [`Sweeper::survey`] fills it.
    classes: Vec<AtomicU8>,
    is_surveyed: AtomicBool,
    /// The greatest degree, or the most groups of an item.
    longest_list: AtomicU32,
}

impl<'a> Sweeper<'a> {
    /// A sweeper with as many threads as half of the `spare` bytes feed, and the bytes left.
    pub fn new(job: &'a Job, spare: u64, monitor: &'a Monitor) -> (Self, u64) {
        let classes = zeros(job.store.info().id_limit() as usize);
        let lane_bytes = if job.store.backend().is_cold() { FETCH_BYTES } else { 0 };
        let further =
            (job.threads as u64 - 1).min((spare / 2).checked_div(lane_bytes).unwrap_or(u64::MAX));
        let threads = 1 + further as usize;
        let sweeper = Self {
            job,
            store: &job.store,
            threads,
            monitor,
            features: job.store.info().features(),
            min_weight: None,
            capacity: None,
            minima: None,
            classes,
            is_surveyed: false.into(),
            longest_list: job.store.info().max_degree().into(),
        };
        (sweeper, spare - further * lane_bytes)
    }

    /// Takes up the threshold and the capacity of options that are [settled](Options::on).
    #[must_use]
    pub fn under(self, options: &Options) -> Self {
        Self { min_weight: options.min_weight, capacity: options.capacity, ..self }
    }

    /// What to fetch for a vertex's neighbours, or for an item's groups.
    pub fn lists(&self) -> List {
        match self.min_weight {
            _ if self.features.groups => List::Priorities,
            Some(_) => List::Weights,
            None => List::Ports,
        }
    }

    /// No vertex has more neighbours, and no item more groups. It comes after a survey.
    pub fn longest_list(&self) -> u32 {
        self.longest_list.load(Relaxed)
    }

    /// The bytes of its classes, of the few sets of marks that a job sweeps over, and of one lane.
    pub fn memory(info: &Info) -> u64 {
        info.id_limit() + info.id_limit() / 2 + FETCH_BYTES
    }

    /// Every id lies below this.
    pub fn ids(&self) -> usize {
        self.classes.len()
    }

    pub fn is_vertex(&self, id: u32) -> bool {
        self.classes.get(id as usize).is_some_and(|class| class.load(Relaxed) != 0)
    }

    /// A vertex as its neighbours list it.
    #[inline]
    pub fn entry(&self, id: u32) -> PortEntry {
        PortEntry::new(Class(self.classes[id as usize].load(Relaxed).saturating_sub(1)), id)
    }

    /// The vertices that pass a test.
    pub fn select(&self, test: impl Fn(PortEntry) -> bool + Sync) -> Marks {
        Marks::of_on_threads(self.ids(), self.threads, |id| {
            self.is_vertex(id) && test(self.entry(id))
        })
    }

    /// Surveys, unless that has been done.
    pub fn learn_classes(&self) -> Result<()> {
        if self.is_surveyed.load(Relaxed) { Ok(()) } else { self.survey("degrees", |_, _| Ok(())) }
    }

    /// Learns which ids are vertices, and perhaps not their classes. Where all are, it reads nothing.
    pub fn learn_vertices(&self) -> Result<()> {
        if self.is_surveyed.load(Relaxed) || self.store.info().vertices() != self.ids() as u64 {
            return self.learn_classes();
        }
        self.share(self.spans(), &mut vec![(); self.threads], |_, (), span| {
            let classes = &self.classes[span.start..span.end.min(self.ids())];
            classes.iter().for_each(|class| class.store(1, Relaxed));
            Ok(0)
        })
    }

    /// Visits every vertex, and learns the classes. It comes before any other sweep.
    pub fn survey(
        &self,
        stage: &'static str,
        visit: impl Fn(&mut Reader, PortEntry) -> Result<(), Stop> + Sync,
    ) -> Result<()> {
        self.survey_with(stage, &mut vec![(); self.threads], |reader, (), own| visit(reader, own))
    }

    /// As [`Sweeper::survey`], with a thread for each of `states`.
    pub fn survey_with<S: Send>(
        &self,
        stage: &'static str,
        states: &mut [S],
        visit: impl Fn(&mut Reader, &mut S, PortEntry) -> Result<(), Stop> + Sync,
    ) -> Result<()> {
        self.monitor.begin(stage, Some(self.store.info().vertices()), Unit::Items("vertices"));
        self.share(self.spans(), states, |lane, state, span| {
            let (mut ids, mut visited) = (span.start as u32..span.end.min(self.ids()) as u32, 0);
            while !ids.is_empty() {
                // It is the lists by port that say which ids are vertices.
                let mut end = ids.end.min(lane.fetch(List::Ports, ids.clone())?);
                if self.lists() != List::Ports {
                    end = end.min(lane.fetch(self.lists(), ids.start..end)?);
                }
                lane.reader.for_each_vertex(
                    u64::from(ids.start)..end.into(),
                    |reader, vertex| {
                        let class = Class::of_degree(self.list_length(reader, vertex)?);
                        self.classes[vertex.0 as usize].store(class.0 + 1, Relaxed);
                        visited += 1;
                        visit(reader, state, PortEntry::new(class, vertex.0 as u32))
                    },
                )?;
                ids.start = end;
            }
            Ok(visited)
        })?;
        self.is_surveyed.store(true, Relaxed);
        Ok(())
    }

    #[inline]
    fn list_length(&self, reader: &mut Reader, vertex: Vertex) -> Result<u32, Stop> {
        if !self.features.groups {
            return reader.degree(vertex);
        }
        let count = reader.length(List::Priorities, vertex.0 as u32)?;
        if count > self.longest_list() {
            self.longest_list.fetch_max(count, Relaxed);
        }
        Ok(count)
    }

    /// Visits the marked vertices. A visit may remove its own mark.
    pub fn sweep(
        &self,
        stage: &'static str,
        marks: &Marks,
        visit: impl Fn(&mut Reader, PortEntry) -> Result<(), Stop> + Sync,
    ) -> Result<()> {
        self.sweep_with(stage, marks, &mut vec![(); self.threads], |reader, (), own| {
            visit(reader, own)
        })
    }

    /// As [`Sweeper::sweep`], with a thread for each of `states`. Each meets its ids in rising order.
    pub fn sweep_with<S: Send>(
        &self,
        stage: &'static str,
        marks: &Marks,
        states: &mut [S],
        visit: impl Fn(&mut Reader, &mut S, PortEntry) -> Result<(), Stop> + Sync,
    ) -> Result<()> {
        self.monitor.begin(stage, Some(marks.count()), Unit::Items("vertices"));
        self.share(self.spans(), states, |lane, state, span| {
            let mut ids: Vec<u32> = marks.within(span).collect();
            lane.visit_all(
                self.lists(),
                &mut ids,
                |id| *id,
                |reader, id| visit(reader, state, self.entry(*id)),
            )
        })
    }

    /// Visits every group, with a thread for each of `states`.
    pub fn sweep_groups<S: Send>(
        &self,
        stage: &'static str,
        states: &mut [S],
        visit: impl Fn(&mut Members, &mut S) -> Result<(), Stop> + Sync,
    ) -> Result<()> {
        let all = self.store.info().group_limit();
        self.monitor.begin(stage, Some(all), Unit::Items("groups"));
        self.visit_groups(
            |span| span.start as u32..span.end.min(all as usize) as u32,
            states,
            visit,
        )
    }

    /// As [`Sweeper::sweep_groups`], for the marked ones. A visit may remove its own mark.
    pub fn sweep_marked_groups<S: Send>(
        &self,
        stage: &'static str,
        marks: &Marks,
        states: &mut [S],
        visit: impl Fn(&mut Members, &mut S) -> Result<(), Stop> + Sync,
    ) -> Result<()> {
        self.monitor.begin(stage, Some(marks.count()), Unit::Items("groups"));
        self.visit_groups(|span| marks.within(span), states, visit)
    }

    fn visit_groups<S: Send, I: Iterator<Item = u32>>(
        &self,
        groups_within: impl Fn(Range<usize>) -> I + Sync,
        states: &mut [S],
        visit: impl Fn(&mut Members, &mut S) -> Result<(), Stop> + Sync,
    ) -> Result<()> {
        let spans = self.spans_below(self.store.info().group_limit() as usize);
        self.share(spans, states, |lane, state, span| {
            let (mut groups, mut run) =
                (Vec::from_iter(groups_within(span.clone())), MemberRun::default());
            let is_dense = groups.len() * LISTS_A_SEARCH >= span.len();
            let visit = |reader: &mut Reader, &mut group: &mut u32| {
                if is_dense {
                    run.reach(reader, group)?;
                }
                visit(&mut Members { group, reader, decoded: run.get(group) }, state)
            };
            lane.visit_all(List::Members, &mut groups, |&group| members_key(group), visit)
        })
    }

    /// Visits the marked vertices for something else than their lists, which it does not fetch.
    pub fn visit(
        &self,
        stage: &'static str,
        marks: &Marks,
        visit: impl Fn(&mut Reader, u32) -> Result<(), Stop> + Sync,
    ) -> Result<()> {
        self.visit_with(stage, marks, &mut vec![(); self.threads], |reader, (), id| {
            visit(reader, id)
        })
    }

    /// As [`Sweeper::visit`], with a thread for each of `states`.
    pub fn visit_with<S: Send>(
        &self,
        stage: &'static str,
        marks: &Marks,
        states: &mut [S],
        visit: impl Fn(&mut Reader, &mut S, u32) -> Result<(), Stop> + Sync,
    ) -> Result<()> {
        self.monitor.begin(stage, Some(marks.count()), Unit::Items("vertices"));
        self.share(self.spans(), states, |lane, state, span| {
            marks
                .within(span)
                .try_fold(0, |done, id| visit(&mut lane.reader, state, id).map(|()| done + 1))
        })
    }

    /// The vertices of the right id space.
    pub fn right_side(&self) -> Result<Marks> {
        let right = Marks::none(self.ids());
        self.visit("sides", &self.select(|_| true), |reader, id| {
            if reader.is_on_the_right(Vertex(id.into()))? {
                right.insert(id);
            }
            Ok(())
        })?;
        Ok(right)
    }

    /// Each vertex's place in the store's own order, from 0. It may take `memory` bytes meanwhile.
    pub fn places(&self, memory: u64) -> Result<Vec<u32>> {
        if !self.store.has_stored_order() {
            let (mut places, mut next) = (zeros(self.ids()), 0..);
            self.in_priority_order(memory, |id| {
                places[id as usize] = next.next().unwrap_or(u64::MAX) as u32;
            })?;
            return Ok(places);
        }
        let (places, vertices) = (zeros::<AtomicU32>(self.ids()), self.store.info().vertices());
        self.monitor.begin("ordering", Some(vertices), Unit::Items("vertices"));
        let spans = self.spans_below(vertices as usize);
        self.share(spans, &mut vec![(); self.threads], |lane, (), span| {
            let span = span.start as u32..span.end.min(vertices as usize) as u32;
            for (place, id) in span.clone().zip(lane.reader.ids_at(span.clone())?) {
                let cell = places.get(id as usize);
                cell.ok_or_else(|| Stop::inconsistent(Vertex(id.into())))?.store(place, Relaxed);
            }
            Ok(span.len() as u64)
        })?;
        Ok(places.into_iter().map(AtomicU32::into_inner).collect())
    }

    /// Calls `visit` on every vertex, in the store's own order, on this thread.
    pub fn in_priority_order(&self, memory: u64, mut visit: impl FnMut(u32)) -> Result<()> {
        self.monitor.begin("ordering", Some(self.store.info().vertices()), Unit::Items("vertices"));
        self.store.for_each_by_priority(memory, |ids: &[u32]| {
            if let Some(&id) = ids.iter().find(|&&id| id as usize >= self.ids()) {
                return Err(self.job.reader().failure(Stop::inconsistent(Vertex(id.into()))));
            }
            ids.iter().copied().for_each(&mut visit);
            self.monitor.advance(ids.len() as u64)
        })
    }

    /// Adds up a term from each marked vertex's weights. The rounding does not depend on the threads.
    pub fn sum(
        &self,
        stage: &'static str,
        marks: &Marks,
        term: impl Fn(&mut Reader, u32) -> Result<f64, Stop> + Sync,
    ) -> Result<f64> {
        self.monitor.begin(stage, Some(marks.count()), Unit::Items("vertices"));
        let mut sums = vec![0.0; self.ids().div_ceil(SPAN)];
        let tasks = (0..).step_by(SPAN).zip(&mut sums);
        self.share(tasks, &mut vec![(); self.threads], |lane, (), (start, sum)| {
            let mut ids: Vec<u32> = marks.within(start..start + SPAN).collect();
            let add = |reader: &mut _, id: &mut u32| term(reader, *id).map(|term| *sum += term);
            lane.visit_all(List::Weights, &mut ids, |id| *id, add)
        })?;
        Ok(sums.iter().fold(0.0, |total, sum| total + sum))
    }

    fn spans(&self) -> impl Iterator<Item = Range<usize>> + Send {
        self.spans_below(self.ids())
    }

    fn spans_below(&self, limit: usize) -> impl Iterator<Item = Range<usize>> + Send {
        let span = (limit / (16 * self.threads)).clamp(256, SPAN).next_multiple_of(64);
        (0..limit).step_by(span).map(move |start| start..start + span)
    }

    /// Deals out tasks to a thread for each of `states`. `work` returns how many vertices it did.
    pub fn share<T, S: Send>(
        &self,
        tasks: impl Iterator<Item = T> + Send,
        states: &mut [S],
        work: impl Fn(&mut Lane, &mut S, T) -> Result<u64, Stop> + Sync,
    ) -> Result<()> {
        let tasks = Mutex::new(Some(tasks));
        let next = || lock(&tasks).as_mut()?.next();
        let work_through = |state: &mut S| {
            let mut lane = None;
            let outcome = std::iter::from_fn(next).try_for_each(|task| {
                let lane = lane.get_or_insert_with(|| Lane::new(self.job, self.threads));
                let done = work(lane, state, task).map_err(|stop| lane.reader.failure(stop))?;
                self.monitor.advance(done)
            });
            // After a failure, the others stop too.
            *lock(&tasks) = None;
            outcome
        };
        parallel::each(states, work_through).map(drop)
    }
}
