//! Walks: some vertices are decided in order, each with its list.
//!
//! The order is cut into *windows* whose lists fit the memory. All threads load a window's lists, and
//! digest them against what has been decided. Only what that leaves is decided on one thread. So
//! each list is read once, however long the chains of dependence are.

mod records;
mod spools;
mod windows;

use std::ops::Range;

use super::order::{Rank, VertexOrder};
use super::sweep::{ALL, Sweeper};
use graphq_base::graph::Stop;
use graphq_base::marks::Marks;
use graphq_base::monitor::Unit;
use graphq_base::os::cpu::prefetch;
use graphq_base::os::map::Buffer;
use graphq_base::{Error, Result, parallel};
use graphq_store::Reader;
use graphq_store::codec::PortEntry;
use records::Records;
use spools::Spools;
use windows::Windows;

/// The words of a window on a store in memory, whose pages can be visited again for nothing. The
/// smaller a window is, the fewer of its vertices depend on each other.
const WARM_WINDOW: usize = 4 << 20;

/// To deal lists into spools and read them back costs about as much as so many sweeps.
const SWEEPS_A_DEAL: u64 = 3;

/// Fewer vertices are decided in order sooner than they are digested again.
const FEWEST_RETRIED: usize = 4096;

/// A greedy algorithm, as a walk needs it. A list has the ids of a vertex's neighbours, or of an
/// item's groups.
pub trait Walker: Sync {
    /// Whether a digest can decide a vertex because of what the digests of others have decided.
    const RETRIES: bool = false;

    /// Whether `id` needs no turn any more, so that its list is not read.
    fn is_decided(&self, _id: u32) -> bool {
        false
    }

    /// The part of a vertex's list to read, and which of the neighbours in it to keep. This may be
    /// asked long before that vertex's turn.
    fn wanted(&self, _own: PortEntry) -> (Range<PortEntry>, impl Fn(PortEntry) -> bool) {
        (ALL, |_| true)
    }

    /// Decides `id` out of turn, if nothing that is undecided can change the outcome. Else it may
    /// shorten the list in place, and gives the length that is left. Any thread calls it, and all
    /// earlier windows are decided by then.
    fn digest(&self, _id: u32, list: &mut [u32]) -> Option<usize> {
        Some(list.len())
    }

    /// Decides `id`, after all earlier vertices.
    fn decide(&mut self, id: u32, list: &mut [u32]);
}

/// Has `walker` decide the `pending` vertices, within `memory` bytes. It comes after a survey.
pub fn walk(
    sweeper: &Sweeper,
    order: &VertexOrder,
    pending: &Marks,
    memory: u64,
    walker: &mut impl Walker,
) -> Result<()> {
    let (count, is_cold) = (pending.count(), sweeper.store.backend().is_cold());
    let room = (memory / 2 / Windows::BYTES_A_VERTEX).min(2 * count + 2);
    let spare = (memory - room * Windows::BYTES_A_VERTEX) as usize / 4;
    let capacity = if is_cold { spare } else { spare.min(WARM_WINDOW) };
    let capacity = capacity.max(records::HEAD + sweeper.longest_list() as usize);
    let mut words = Buffer::<u32>::zeroed(capacity)?;
    let mut windows = Windows::new(sweeper, order, pending, room as usize, capacity);

    // Each window has vertices all over the store, so its sweep reads nearly all pages of lists.
    let mut deals = is_cold && {
        let all = windows.words_in_all()?;
        all > SWEEPS_A_DEAL * capacity as u64 && all > sweeper.store.memory()
    };
    let mut left = count;
    while deals && left > 0 {
        let before = windows.position();
        match Spools::deal(&mut windows, &mut words, walker) {
            Ok(spools) => {
                sweeper.monitor.begin("in order", Some(spools.vertices()), Unit::Items("vertices"));
                for window in 0..spools.windows() {
                    let loaded = spools.load(sweeper, window, &mut words, walker)?;
                    finish(sweeper, order, loaded, walker)?;
                }
                left -= spools.vertices();
            }
            Err(error @ Error::Io { .. }) => {
                let cost = "without a temporary file in TMPDIR, the store is read more often";
                sweeper.monitor.notice(format!("warning: {cost}: {error}"));
                windows.rewind(before);
                deals = false;
            }
            Err(error) => return Err(error),
        }
    }
    if left > 0 {
        sweeper.monitor.begin("in order", Some(left), Unit::Items("vertices"));
        while let Some(window) = windows.next()? {
            let loaded = load(sweeper, window, &mut words, walker)?;
            finish(sweeper, order, loaded, walker)?;
        }
    }
    Ok(())
}

/// A vertex that waits to be decided in order, and its list.
type Turn<'a> = (Rank, &'a mut [u32]);

/// A window's digested lists, and how many there were before.
struct Loaded<'a> {
    blocks: Vec<Records<'a>>,
    vertices: usize,
}

/// Calls `put` on each entry of the list that `walker` wants of `own`.
#[inline]
fn read_list(
    sweeper: &Sweeper,
    reader: &mut Reader,
    own: PortEntry,
    walker: &impl Walker,
    mut put: impl FnMut(u32),
) -> Result<(), Stop> {
    if sweeper.features.groups {
        return sweeper.for_each_group(reader, own.id(), put);
    }
    let (part, keeps) = walker.wanted(own);
    sweeper.for_each_neighbor(reader, own.id(), part, |far| {
        if keeps(far) {
            put(far.id());
        }
    })
}

/// Reads a window's lists from the store, by rising id, and digests each at once.
fn load<'a>(
    sweeper: &Sweeper,
    window: &mut [u64],
    mut free: &'a mut [u32],
    walker: &impl Walker,
) -> Result<Loaded<'a>> {
    parallel::sort_by_key(window, sweeper.threads, |&vertex| PortEntry(vertex).id())?;
    let words = |&vertex: &u64| windows::words(sweeper, PortEntry(vertex));
    let (vertices, all) = (window.len(), window.iter().map(words).sum::<usize>());
    let share = (all / (8 * sweeper.threads)).clamp(1 << 10, 1 << 18);
    let (mut rest, mut tasks) = (window, Vec::new());
    while !rest.is_empty() {
        let (mut count, mut size) = (0, 0);
        while count < rest.len() && size < share {
            (count, size) = (count + 1, size + words(&rest[count]));
        }
        let (task, place);
        (task, rest) = rest.split_at_mut(count);
        (place, free) = free.split_at_mut(size);
        tasks.push((task, Records::new(place)));
    }
    let threads = sweeper.threads.min(tasks.len());
    sweeper.share(tasks.iter_mut(), &mut vec![(); threads], |lane, (), (task, records)| {
        let id = |&vertex: &u64| PortEntry(vertex).id();
        lane.visit_all(sweeper.lists(), task, id, |reader, vertex| {
            let own = PortEntry(*vertex);
            if walker.is_decided(own.id()) {
                return Ok(());
            }
            let (place, mut len) = (records.next_list(windows::most_entries(sweeper, own)), 0);
            read_list(sweeper, reader, own, walker, |entry| {
                if let Some(word) = place.get_mut(len) {
                    (*word, len) = (entry, len + 1);
                }
            })?;
            if let Some(len) = walker.digest(own.id(), &mut place[..len]) {
                records.push(own.id(), len);
            }
            Ok(())
        })
    })?;
    Ok(Loaded { blocks: tasks.into_iter().map(|(_, records)| records).collect(), vertices })
}

/// Decides what the digests have left of a window.
fn finish<W: Walker>(
    sweeper: &Sweeper,
    order: &VertexOrder,
    Loaded { mut blocks, vertices: mut before }: Loaded,
    walker: &mut W,
) -> Result<()> {
    let left = loop {
        let left = blocks.iter().map(Records::count).sum::<usize>();
        if !W::RETRIES || sweeper.threads == 1 || left < FEWEST_RETRIED || left > before / 8 * 7 {
            break left;
        }
        before = left;
        let threads = sweeper.threads.min(4 * left / FEWEST_RETRIED);
        parallel::map(threads, &mut blocks, |records| records.digest(walker))?;
    };
    let mut turns: Vec<Turn> = Vec::with_capacity(left);
    let lists = blocks.into_iter().flat_map(Records::into_lists);
    turns.extend(lists.map(|(id, list)| (order.rank(sweeper.entry(id)), list)));
    parallel::sort_by_key(&mut turns, sweeper.threads, |&(rank, _)| rank)?;
    for at in 0..turns.len() {
        turns.get(at + 8).inspect(|(_, list)| prefetch(list, 0));
        let ((_, vertex), list) = &mut turns[at];
        walker.decide(vertex.id(), list);
    }
    Ok(())
}
