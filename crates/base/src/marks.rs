//! Arrays by id that threads share. Each access stands alone: joining the threads orders the rest.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::parallel;

/// So many atomic zeros. Pages that are never written take no memory.
pub fn zeros<T: bytemuck::Zeroable>(len: usize) -> Vec<T> {
    bytemuck::zeroed_vec(len)
}

/// The places of a word's set bits.
pub fn ones(word: u64) -> impl Iterator<Item = usize> + Clone {
    let rests = std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
    rests.take_while(|&rest| rest != 0).map(|rest| rest.trailing_zeros() as usize)
}

/// Sets `words` for the first of `ids`.
fn fill(words: &mut [AtomicU64], ids: Range<usize>, is_marked: &impl Fn(u32) -> bool) {
    for (word, first) in words.iter_mut().zip(ids.clone().step_by(64)) {
        let bit = |id: usize| u64::from(is_marked(id as u32)) << (id % 64);
        *word.get_mut() = (first..ids.end.min(first + 64)).map(bit).fold(0, |word, bit| word | bit);
    }
}

/// A set of ids, at a bit each.
#[derive(Debug)]
pub struct Marks(Vec<AtomicU64>);

impl Marks {
    /// The empty set, with room for the ids below `ids`.
    pub fn none(ids: usize) -> Self {
        Self(zeros(ids.div_ceil(64)))
    }

    /// The ids below `ids` that pass a test.
    pub fn of(ids: usize, is_marked: impl Fn(u32) -> bool) -> Self {
        let mut marks = Self::none(ids);
        fill(&mut marks.0, 0..ids, &is_marked);
        marks
    }

    /// As [`Marks::of`], on as many of `threads` as are worth using, and as can be started.
    pub fn of_on_threads(
        ids: usize,
        threads: usize,
        is_marked: impl Fn(u32) -> bool + Sync,
    ) -> Self {
        let (mut marks, words) = (Self::none(ids), 1 << 9);
        let shares = marks.0.chunks_mut(words).zip((0..).step_by(64 * words));
        let filled =
            parallel::map(threads, shares, |(share, first)| fill(share, first..ids, &is_marked));
        filled.map_or_else(|_| Self::of(ids, is_marked), |_| marks)
    }

    #[inline]
    pub fn contains(&self, id: u32) -> bool {
        self.0[id as usize / 64].load(Relaxed) >> (id % 64) & 1 == 1
    }

    /// It looks first, as a write takes the line from the other cores' caches.
    #[inline]
    pub fn insert(&self, id: u32) {
        if !self.contains(id) {
            self.0[id as usize / 64].fetch_or(1 << (id % 64), Relaxed);
        }
    }

    /// The cheaper [`Marks::insert`], for a set that is not shared.
    #[inline]
    pub fn add(&mut self, id: u32) {
        *self.0[id as usize / 64].get_mut() |= 1 << (id % 64);
    }

    pub fn copy_from(&mut self, other: &Self) {
        for (word, other) in self.0.iter_mut().zip(&other.0) {
            *word.get_mut() = other.load(Relaxed);
        }
    }

    #[inline]
    pub fn remove(&self, id: u32) {
        self.0[id as usize / 64].fetch_and(!(1 << (id % 64)), Relaxed);
    }

    /// The cheaper [`Marks::remove`], for a set that is not shared.
    #[inline]
    pub fn take_out(&mut self, id: u32) {
        *self.0[id as usize / 64].get_mut() &= !(1 << (id % 64));
    }

    pub fn remove_all(&mut self, others: &Self) {
        for (word, other) in self.0.iter_mut().zip(&others.0) {
            *word.get_mut() &= !other.load(Relaxed);
        }
    }

    pub fn count(&self) -> u64 {
        self.0.iter().map(|word| u64::from(word.load(Relaxed).count_ones())).sum()
    }

    /// By rising id, which is the order of the store's pages.
    pub fn iter(&self) -> impl Iterator<Item = u32> + Clone + '_ {
        self.within(0..64 * self.0.len())
    }

    /// Those in a range that starts and ends at multiples of 64, or ends past all ids.
    pub fn within(&self, ids: Range<usize>) -> impl Iterator<Item = u32> + Clone + '_ {
        (ids.start / 64..self.0.len().min(ids.end.div_ceil(64))).flat_map(|index| {
            ones(self.0[index].load(Relaxed)).map(move |bit| (64 * index + bit) as u32)
        })
    }
}
