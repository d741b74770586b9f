//! The earliest items that some threads come across, as many as there is room for.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use bytemuck::Zeroable;

use graphq_base::Result;
use graphq_base::marks::zeros;
use graphq_base::parallel::{self, lock};

/// A thread hands in so many items at once.
const BLOCK: usize = 128;

/// Fewer items are not worth a part, or a thread.
const LEAST_PART: usize = 32 * BLOCK;

/// Holds every item offered that comes before some cutoff.
///
/// It has a part for each thread, but blocks go to the parts in turn. So all of the room is used,
/// even if one thread finds all the items.
pub(crate) struct Earliest<T> {
    parts: Vec<Mutex<Part<T>>>,
    turn: AtomicUsize,
}

#[repr(align(128))]
struct Part<T> {
    items: Vec<T>,
    room: usize,
    cutoff: Option<T>,
}

/// One thread's way to an [`Earliest`]. It hands in its last items when it is dropped.
#[repr(align(128))]
pub(crate) struct Offers<'a, T: Ord + Copy> {
    earliest: &'a Earliest<T>,
    block: Vec<T>,
    /// The least of those that the parts have told it.
    cutoff: Option<T>,
    pub count: u64,
}

/// The earliest items in order, with none left out between them.
pub(crate) struct Sorted<T, U> {
    pub items: Vec<U>,
    /// The last of them, if there are later ones.
    pub resume_after: Option<T>,
}

impl<T: Ord + Copy> Part<T> {
    /// When it fills, it drops the later half.
    #[inline]
    fn push(&mut self, item: T) {
        if self.cutoff.is_none_or(|cutoff| item < cutoff) {
            self.items.push(item);
            if self.items.len() == self.room {
                let half = self.room / 2;
                self.cutoff = Some(*self.items.select_nth_unstable(half).1);
                self.items.truncate(half);
            }
        }
    }
}

impl<T: Ord + Copy> Offers<'_, T> {
    #[inline]
    pub fn offer(&mut self, item: T) {
        self.count += 1;
        if self.cutoff.is_none_or(|cutoff| item < cutoff) {
            self.block.push(item);
            if self.block.len() == BLOCK {
                self.hand_in();
            }
        }
    }

    #[inline(never)]
    fn hand_in(&mut self) {
        let Earliest { parts, turn } = self.earliest;
        let next = || &parts[turn.fetch_add(1, Relaxed) % parts.len()];
        let idle = parts.iter().find_map(|_| next().try_lock().ok());
        let mut part = idle.unwrap_or_else(|| lock(next()));
        self.block.drain(..).for_each(|item| part.push(item));
        self.cutoff = self.cutoff.into_iter().chain(part.cutoff).min();
    }
}

impl<T: Ord + Copy> Drop for Offers<'_, T> {
    fn drop(&mut self) {
        self.hand_in();
    }
}

impl<T: Ord + Copy + Send + Sync> Earliest<T> {
    pub fn new(room: usize, threads: usize) -> Self {
        let count = threads.min(room / LEAST_PART).max(1);
        let room = (room / count).max(2);
        let part = |_| Mutex::new(Part { items: Vec::with_capacity(room), room, cutoff: None });
        Self { parts: (0..count).map(part).collect(), turn: 0.into() }
    }

    pub fn offers(&self) -> Offers<'_, T> {
        Offers { earliest: self, block: Vec::with_capacity(BLOCK), cutoff: None, count: 0 }
    }

    /// Whether it has dropped nothing.
    pub fn holds_all(&self) -> bool {
        self.parts.iter().all(|part| lock(part).cutoff.is_none())
    }

    /// What `keep` makes of its items, in order. Each thread sorts a part, and then merges one
    /// range out of all parts.
    pub fn into_sorted<U: Zeroable + Send>(
        self,
        keep: impl Fn(T) -> U + Sync,
    ) -> Result<Sorted<T, U>> {
        let unlock = |part: Mutex<_>| part.into_inner().unwrap_or_else(PoisonError::into_inner);
        let mut parts: Vec<Part<T>> = self.parts.into_iter().map(unlock).collect();
        let cutoff = parts.iter().filter_map(|part| part.cutoff).min();
        let held: usize = parts.iter().map(|part| part.items.len()).sum();
        let threads = (held / LEAST_PART).clamp(1, parts.len());
        parallel::map(threads, &mut parts, |Part { items, .. }| {
            items.retain(|&item| cutoff.is_none_or(|cutoff| item <= cutoff));
            items.sort_unstable();
        })?;

        let runs: Vec<_> = parts.iter().map(|part| &part.items[..]).collect();
        let resume_after = cutoff.and(runs.iter().filter_map(|run| run.last().copied()).max());
        let mut items = zeros(runs.iter().map(|run| run.len()).sum());
        let longest = runs.iter().copied().max_by_key(|run| run.len()).unwrap_or_default();
        // Where the items of one thread begin in a run.
        let start = |run: &[T], thread: usize| match longest.get(longest.len() * thread / threads) {
            _ if thread == 0 => 0,
            Some(splitter) => run.partition_point(|item| item < splitter),
            None => run.len(),
        };
        let ranges = parallel::map(threads, 0..threads, |thread| {
            let ranges = runs.iter().map(|run| &run[start(run, thread)..start(run, thread + 1)]);
            ranges.collect::<Vec<_>>()
        })?;
        let mut free = &mut items[..];
        let shares = ranges.into_iter().filter_map(|runs| {
            let len: usize = runs.iter().map(|run| run.len()).sum();
            Some((runs, free.split_off_mut(..len)?))
        });
        parallel::map(threads, shares, |(runs, places)| {
            places.iter_mut().zip(merge(runs)).for_each(|(place, item)| *place = keep(item));
        })?;
        // To give their pages back takes a good part of the time that it took to fill them.
        parallel::map(threads, parts, drop)?;
        Ok(Sorted { items, resume_after })
    }
}

fn merge<T: Ord + Copy>(mut runs: Vec<&[T]>) -> impl Iterator<Item = T> {
    let first = |(run, items): (usize, &mut &[T])| Some(Reverse((*items.split_off_first()?, run)));
    let mut heads: BinaryHeap<_> = runs.iter_mut().enumerate().filter_map(first).collect();
    std::iter::from_fn(move || {
        let mut head = heads.peek_mut()?;
        let Reverse((item, run)) = *head;
        match runs[run].split_off_first() {
            Some(&next) => *head = Reverse((next, run)),
            None => drop(PeekMut::pop(head)),
        }
        Some(item)
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use graphq_base::hash::mix;

    #[test]
    fn gives_a_prefix_of_the_order_that_fills_much_of_the_room() {
        let mut all: Vec<_> = (0..100_000).map(mix).collect();
        all.sort_unstable();
        for (room, threads) in [(2, 1), (1000, 3), (40_000, 8), (200_000, 8)] {
            let earliest = Earliest::new(room, threads);
            // One thread finds them all.
            let mut offers = earliest.offers();
            (0..100_000).for_each(|item| offers.offer(mix(item)));
            drop(offers);
            let Sorted { items, resume_after } = earliest.into_sorted(|item| item).unwrap();
            assert!(items == all[..items.len()] && items.len() >= room * 2 / 5, "{room}");
            assert_eq!(resume_after, (items.len() < all.len()).then(|| items[items.len() - 1]));
        }
    }
}
