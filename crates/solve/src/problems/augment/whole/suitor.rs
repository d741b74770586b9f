//! The greedy matching by weight, by Manne and Halappanavar's Suitor algorithm.
//!
//! Each vertex proposes along its earliest edge that beats the far end's best offer so far, and
//! proposes again when it is outbid. Whatever the timing, the offers that stand at the end are the
//! greedy matching. Where a list comes heaviest first, a vertex reads on from where it stopped. A
//! short list that would have to be sorted is scanned instead, which is quicker.
//!
//! Each proposal looks at all edges of its weight, and in a clique of equal weights each vertex may
//! be outbid by every other. So it gives up after a number of ties that is linear in the edges.

use std::sync::Mutex;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU8, AtomicU32, AtomicU64, AtomicUsize};

use super::{Task, UNMATCHED};
use crate::oracle::Order;
use crate::oracle::order::SHORT;
use crate::oracle::search::{Search, Shared};
use crate::problems::augment::heaviest::floor;
use graphq_base::graph::{Class, Graph, Neighbor, PortEntry, Stop, Vertex};
use graphq_base::marks::{ones, zeros};
use graphq_base::monitor::Unit;
use graphq_base::os::cpu::prefetch;
use graphq_base::os::map::reserve_dense;
use graphq_base::parallel::{self, lock};
use graphq_store::Reader;
use graphq_store::codec::{falling, weight_of};

/// A weight and a cursor.
pub(super) const BYTES_AN_ID: u64 = 12;

const LOCKS: usize = 1024;
/// The words of marks that a thread takes at a time.
const CHUNK: usize = 64;

/// So many ties for each edge cost about what the sweeps of `matching` do, which ties never slow.
pub(super) const TIES_AN_EDGE: u64 = 8;
/// A thread tells the others of its ties once it has met so many.
const TIES_TO_TELL: u64 = 1 << 10;

/// A weighted graph whose lists may be quicker to scan than to probe by weight.
pub trait Scan: Graph {
    /// Whether that is so from the `rank`-th heaviest edge of `vertex` on.
    fn prefers_scan(&mut self, vertex: Vertex, rank: u32) -> Result<bool, Stop>;

    /// Visits the edges of such a vertex by port. Their ids are below the task's limit.
    fn scan(&mut self, vertex: Vertex, visit: impl FnMut(PortEntry, f64)) -> Result<(), Stop>;
}

impl Scan for Reader {
    #[inline]
    fn prefers_scan(&mut self, vertex: Vertex, rank: u32) -> Result<bool, Stop> {
        self.needs_short_sort(vertex, rank)
    }

    #[inline]
    fn scan(&mut self, vertex: Vertex, visit: impl FnMut(PortEntry, f64)) -> Result<(), Stop> {
        self.for_each_edge(vertex, visit)
    }
}

/// By id. An offer's weight and suitor change together, under the id's lock.
struct Proposals {
    /// The best offer's weight through [`rising`], or 0. It only rises.
    offers: Vec<AtomicU64>,
    suitors: Vec<AtomicU32>,
    /// Where the edges that may still win start in the list by weight.
    cursors: Vec<AtomicU32>,
    classes: Vec<AtomicU8>,
    /// A bit for each id that has to propose.
    waiting: Vec<AtomicU64>,
    locks: Vec<Mutex<()>>,
    ties_met: AtomicU64,
    most_ties: u64,
}

/// One thread's edges of equal weight.
#[derive(Default)]
struct Ties {
    /// What the last scan has found.
    scanned: Vec<PortEntry>,
    /// How many it has met, and not yet told of.
    met: u64,
}

/// Each id's partner, class, and matched edge's weight.
type Greedy = (Vec<u32>, Vec<Class>, Vec<f64>);

/// Gives nothing if it meets more ties than the task allows.
pub(super) fn greedy<G: Scan + Send>(graphs: &mut [G], task: Task) -> Result<Option<Greedy>, Stop> {
    fn filled<T>(len: usize, value: impl FnMut() -> T) -> Vec<T> {
        let mut items = Vec::new();
        reserve_dense(&mut items, len);
        items.resize_with(len, value);
        items
    }
    let ids = task.id_limit as usize;
    let proposals = Proposals {
        offers: filled(ids, AtomicU64::default),
        suitors: filled(ids, || UNMATCHED.into()),
        cursors: zeros(ids),
        classes: zeros(ids),
        waiting: filled(ids.div_ceil(64), || u64::MAX.into()),
        locks: filled(LOCKS, Mutex::default),
        ties_met: AtomicU64::new(0),
        most_ties: task.most_ties,
    };
    // Each thread would keep its own memo of colours.
    let threads = if task.options.order == Order::Coloring { 1 } else { graphs.len() };
    let (mut waiting, mut sweeps) = (ids as u64, 0u64);
    while waiting > 0 {
        // Where weights rise with the ids, each vertex outbids the one before, sweep after sweep.
        let is_backward = sweeps > 2 && sweeps % 2 == 1;
        sweeps += 1;
        task.monitor.begin("proposing", Some(waiting), Unit::Items("vertices"));
        // Sweeps read the pages in order, but a chain of outbid vertices would take one for each.
        let (follow, next_word) = (waiting <= ids as u64 / 256 + 1, AtomicUsize::new(0));
        let sweep = |graph| Ok(proposals.sweep(graph, task, (&next_word, is_backward), follow));
        parallel::each(&mut graphs[..threads], sweep)?.into_iter().collect::<Result<(), _>>()?;
        if proposals.has_given_up() {
            return Ok(None);
        }
        waiting =
            proposals.waiting.iter().map(|word| u64::from(word.load(Relaxed).count_ones())).sum();
    }
    let partners: Vec<_> = proposals.suitors.into_iter().map(AtomicU32::into_inner).collect();
    for (id, &partner) in (0..).zip(&partners) {
        if partner != UNMATCHED && partners[partner as usize] != id {
            return Err(Stop::inconsistent(Vertex(id.into())));
        }
    }
    Ok(Some((
        partners,
        proposals.classes.into_iter().map(|class| Class(class.into_inner())).collect(),
        proposals
            .offers
            .into_iter()
            .map(|offer| match offer.into_inner() {
                0 => 0.0,
                offer => weight_of(!offer),
            })
            .collect(),
    )))
}

/// A number above 0 that compares as `weight` does.
#[inline]
fn rising(weight: f64) -> u64 {
    !falling(weight)
}

impl Proposals {
    #[inline]
    fn has_given_up(&self) -> bool {
        self.ties_met.load(Relaxed) > self.most_ties
    }

    /// Lets the waiting vertices propose, and at once those that they outbid if `follow`.
    fn sweep(
        &self,
        graph: &mut impl Scan,
        task: Task,
        (next_word, is_backward): (&AtomicUsize, bool),
        follow: bool,
    ) -> Result<(), Stop> {
        let (mut shared, mut ties) = (Shared::default(), Ties::default());
        let mut search = task.search(graph, &mut shared);
        loop {
            let start = next_word.fetch_add(CHUNK, Relaxed);
            if start >= self.waiting.len() || self.has_given_up() {
                self.ties_met.fetch_add(ties.met, Relaxed);
                return Ok(());
            }
            let mut done = 0;
            for turn in start..self.waiting.len().min(start + CHUNK) {
                let index = if is_backward { self.waiting.len() - 1 - turn } else { turn };
                // Acquire and release hand a vertex's cursor from thread to thread.
                let word = self.waiting[index].swap(0, Acquire);
                let (word, flip) = if is_backward { (word.reverse_bits(), 63) } else { (word, 0) };
                for id in ones(word)
                    .map(|bit| 64 * index + (bit ^ flip))
                    .filter(|&id| id < self.offers.len())
                {
                    let mut outbid = self.propose(&mut search, id, &mut ties)?;
                    while let Some(id) = outbid.filter(|_| follow) {
                        outbid = self.propose(&mut search, id, &mut ties)?;
                    }
                    if let Some(id) = outbid {
                        self.waiting[id / 64].fetch_or(1 << (id % 64), Release);
                    }
                    done += 1;
                }
            }
            task.monitor.advance(done)?;
        }
    }

    /// Makes the next offer of `id`, if it has one, and returns whom that outbids.
    fn propose<G: Scan>(
        &self,
        search: &mut Search<G>,
        id: usize,
        ties: &mut Ties,
    ) -> Result<Option<usize>, Stop> {
        if ties.met >= TIES_TO_TELL {
            self.ties_met.fetch_add(ties.met, Relaxed);
            if self.has_given_up() {
                return Ok(None);
            }
            ties.met = 0;
        }
        let mut own = self.vertex(id);
        if own.class == Class::default() {
            own = match search.graph.as_neighbor(own.vertex) {
                Err(Stop::UnknownVertex) => return Ok(None),
                root => root?,
            };
            self.classes[id].store(own.class.0, Relaxed);
        }
        while let Some((far, weight)) = self.next_proposal(search, own, ties)? {
            let far_id = far.vertex.0 as usize;
            let _held = lock(&self.locks[far_id % LOCKS]);
            if self.wins(search, own, far, weight)? {
                self.offers[far_id].store(rising(weight), Relaxed);
                let outbid = self.suitors[far_id].swap(id as u32, Relaxed);
                return Ok((outbid != UNMATCHED).then_some(outbid as usize));
            }
        }
        Ok(None)
    }

    /// The earliest edge of `own` that may win, with its weight.
    #[inline]
    fn next_proposal<G: Scan>(
        &self,
        search: &mut Search<G>,
        own: Neighbor,
        ties: &mut Ties,
    ) -> Result<Option<(Neighbor, f64)>, Stop> {
        let cursor = &self.cursors[own.vertex.0 as usize];
        let mut index = cursor.load(Relaxed);
        while !search.graph.prefers_scan(own.vertex, index)? {
            let found = search
                .probe_by_weight(own.vertex, index)?
                .filter(|edge| edge.1 > search.features().worthless());
            let Some((first, weight)) = found else { return Ok(None) };
            if self.may_win(search, own, first, weight)? {
                cursor.store(index, Relaxed);
                let (start, mut is_cut) = (index, false);
                let found = self.earliest_tie(search, own, (first, weight), |search| {
                    index += 1;
                    is_cut = search.graph.prefers_scan(own.vertex, index)?;
                    let next =
                        if is_cut { None } else { search.probe_by_weight(own.vertex, index)? };
                    Ok(next.filter(|edge| edge.1 == weight).map(|edge| edge.0))
                })?;
                ties.met += u64::from(index - start - 1);
                if is_cut {
                    // Further ties may follow, and a scan sees them all.
                    break;
                }
                return Ok(Some(found));
            }
            index += 1;
        }
        cursor.store(index, Relaxed);
        let mut below = f64::INFINITY;
        while let Some(weight) = self.scan_for_candidates(search, own, below, &mut ties.scanned)? {
            ties.met += ties.scanned.len() as u64 - 1;
            let mut ties = ties.scanned.iter().map(|far| far.neighbor());
            while let Some(first) = ties.next() {
                if self.may_win(search, own, first, weight)? {
                    return self
                        .earliest_tie(search, own, (first, weight), |_| Ok(ties.next()))
                        .map(Some);
                }
            }
            below = weight;
        }
        Ok(None)
    }

    /// Scans for the heaviest edges under `below` that weigh no less than their far ends' offers.
    /// It gives their weight, and leaves them in `ties`.
    #[inline]
    fn scan_for_candidates<G: Scan>(
        &self,
        search: &mut Search<G>,
        own: Neighbor,
        below: f64,
        ties: &mut Vec<PortEntry>,
    ) -> Result<Option<f64>, Stop> {
        let lightest = search.features().worthless().next_up();
        let mut most = search.min_weight.map_or(lightest, |least| least.max(lightest));
        ties.clear();
        search.graph.scan(own.vertex, |far, weight| {
            let id = far.id() as usize;
            if (most..below).contains(&weight) && rising(weight) >= self.offers[id].load(Relaxed) {
                prefetch(&self.suitors, id);
                if weight > most {
                    ties.clear();
                }
                most = weight;
                ties.push(far);
            }
        })?;
        Ok((!ties.is_empty()).then_some(most))
    }

    /// Among an edge that may win and the `next` ones of its weight, the earliest that may win.
    #[inline]
    fn earliest_tie<G: Graph>(
        &self,
        search: &mut Search<G>,
        own: Neighbor,
        (first, weight): (Neighbor, f64),
        mut next: impl FnMut(&mut Search<G>) -> Result<Option<Neighbor>, Stop>,
    ) -> Result<(Neighbor, f64), Stop> {
        let (mut earliest, mut known_rank) = (first, None);
        while let Some(far) = next(search)? {
            let to_beat =
                known_rank.map_or_else(|| search.edge_rank::<SHORT>(own, first, 0), Ok)?;
            if floor(&search.ranking, own, far).is_some_and(|floor| floor > to_beat) {
                break;
            }
            known_rank = Some(to_beat);
            let rank = search.edge_rank(own, far, 0)?;
            if rank < to_beat && self.may_win(search, own, far, weight)? {
                (earliest, known_rank) = (far, Some(rank));
            }
        }
        Ok((earliest, weight))
    }

    /// Whether an offer would win now. It takes the lock only for a tie.
    #[inline]
    fn may_win<G: Graph>(
        &self,
        search: &mut Search<G>,
        own: Neighbor,
        far: Neighbor,
        weight: f64,
    ) -> Result<bool, Stop> {
        let id = far.vertex.0 as usize;
        let offer =
            self.offers.get(id).ok_or_else(|| Stop::inconsistent(own.vertex))?.load(Relaxed);
        if rising(weight) != offer {
            return Ok(rising(weight) > offer);
        }
        let _held = lock(&self.locks[id % LOCKS]);
        self.wins(search, own, far, weight)
    }

    /// Whether an offer beats the best that `far` has, whose lock is held.
    #[inline]
    fn wins<G: Graph>(
        &self,
        search: &mut Search<G>,
        own: Neighbor,
        far: Neighbor,
        weight: f64,
    ) -> Result<bool, Stop> {
        let id = far.vertex.0 as usize;
        let offer = self.offers[id].load(Relaxed);
        if rising(weight) != offer {
            return Ok(rising(weight) > offer);
        }
        let rival = self.vertex(self.suitors[id].load(Relaxed) as usize);
        Ok(search.edge_rank::<SHORT>(own, far, 0)? < search.edge_rank(rival, far, 0)?)
    }

    #[inline]
    fn vertex(&self, id: usize) -> Neighbor {
        Neighbor { class: Class(self.classes[id].load(Relaxed)), vertex: Vertex(id as u64) }
    }
}
