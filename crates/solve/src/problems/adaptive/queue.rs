//! Places by their degrees, which may fall. Ties go to the lesser place.

const ABSENT: u32 = u32::MAX;

/// A binary heap, and beside it a set for the degree 1, at which most vertices of a sparse graph
/// take their turn. A place that has moved there still comes a second time, from the heap.
pub(super) struct Queue {
    leaves: LeastFirst,
    /// Each has the degree above the place.
    heap: Vec<u64>,
    /// Where each place is in the heap.
    positions: Vec<u32>,
}

impl Queue {
    pub const BYTES_A_VERTEX: u64 = 13;

    pub fn new(places: usize) -> Self {
        Self {
            leaves: LeastFirst::new(places),
            heap: Vec::with_capacity(places),
            positions: vec![ABSENT; places],
        }
    }

    /// Adds `place`, or gives it a degree that is no greater than it had.
    #[inline]
    pub fn lower(&mut self, place: u32, degree: u32) {
        if degree == 1 {
            return self.leaves.insert(place);
        }
        let entry = u64::from(degree) << 32 | u64::from(place);
        let mut at = self.positions[place as usize] as usize;
        if at == ABSENT as usize {
            at = self.heap.len();
            self.heap.push(entry);
        }
        while at > 0 && entry < self.heap[(at - 1) / 2] {
            self.put(at, self.heap[(at - 1) / 2]);
            at = (at - 1) / 2;
        }
        self.put(at, entry);
    }

    #[inline]
    pub fn pop(&mut self) -> Option<u32> {
        if let leaf @ Some(_) = self.leaves.pop() {
            return leaf;
        }
        let (first, last) = (*self.heap.first()? as u32, self.heap.pop()?);
        self.positions[first as usize] = ABSENT;
        if !self.heap.is_empty() {
            let mut at = 0;
            while let Some(child) = self.lesser_child(at)
                && self.heap[child] < last
            {
                self.put(at, self.heap[child]);
                at = child;
            }
            self.put(at, last);
        }
        Some(first)
    }

    #[inline]
    fn lesser_child(&self, parent: usize) -> Option<usize> {
        let child = 2 * parent + 1;
        let left = self.heap.get(child)?;
        Some(child + usize::from(self.heap.get(child + 1).is_some_and(|right| right < left)))
    }

    #[inline]
    fn put(&mut self, at: usize, entry: u64) {
        self.heap[at] = entry;
        self.positions[entry as u32 as usize] = at as u32;
    }
}

/// A set of places, as levels of bits. A bit of one level tells whether a word of the level before
/// has any, and the last level is one word.
struct LeastFirst(Vec<Vec<u64>>);

impl LeastFirst {
    fn new(places: usize) -> Self {
        let above = |&words: &usize| (words > 1).then(|| words.div_ceil(64));
        let sizes = std::iter::successors(Some(places / 64 + 1), above);
        Self(sizes.map(|words| vec![0; words]).collect())
    }

    #[inline]
    fn insert(&mut self, place: u32) {
        self.0.iter_mut().fold(place as usize, |at, level| {
            level[at / 64] |= 1 << (at % 64);
            at / 64
        });
    }

    #[inline]
    fn pop(&mut self) -> Option<u32> {
        let descend = |word: usize, level: &Vec<u64>| {
            (level[word] != 0).then(|| 64 * word + level[word].trailing_zeros() as usize)
        };
        let least = self.0.iter().rev().try_fold(0, descend)?;
        self.0.iter_mut().try_fold(least, |at, level| {
            level[at / 64] &= !(1 << (at % 64));
            (level[at / 64] == 0).then_some(at / 64)
        });
        Some(least as u32)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use graphq_base::hash::{below, keyed};

    #[test]
    fn the_set_gives_its_least_on_any_number_of_levels() {
        for places in [1, 63, 64, 4095, 4096, 300_000] {
            let (mut set, mut twin) = (LeastFirst::new(places as usize), BTreeSet::new());
            for step in 0..6000 {
                if step < 3000 && !keyed(1, step).is_multiple_of(3) {
                    let place = below(keyed(places, step), places) as u32;
                    set.insert(place);
                    twin.insert(place);
                } else {
                    assert_eq!(set.pop(), twin.pop_first());
                }
            }
        }
    }
}
