//! The colours in each group, at a bit each, in words of 64.

use std::cmp::Reverse;

use hashbrown::HashMap;

use super::resume::{Progress, Scans};
use graphq_base::marks::zeros;

/// A group's first word, and its count of further colours.
pub(in crate::problems) const BYTES_A_GROUP: u64 = 12;
/// The most that a further word takes, while its table doubles.
pub(super) const BYTES_A_WORD: u64 = 60;

/// A scan over fewer words is not worth keeping.
const LONG_SCAN: u32 = 4;

pub(super) struct Palettes {
    first: Vec<u64>,
    /// How many colours each group has past its first word.
    counts: Vec<u32>,
    /// By group and word. Word 0 stands for how many words after the first are full.
    further: HashMap<(u32, u32), u64>,
    /// For some sets of groups, the first further word that they may not fill together.
    scans: Scans,
    #[cfg(test)]
    reads: std::sync::atomic::AtomicU64,
}

impl Palettes {
    /// It spends up to `spare` bytes on sparing scans.
    pub fn new(groups: usize, spare: u64) -> Self {
        Self {
            first: zeros(groups),
            counts: zeros(groups),
            further: HashMap::new(),
            scans: Scans::within(spare),
            #[cfg(test)]
            reads: 0.into(),
        }
    }

    pub fn further_words(&self) -> usize {
        self.further.len()
    }

    /// The least colour, from 0, that none of `groups` has. It reorders them.
    pub fn least_free(&mut self, groups: &mut [u32]) -> u32 {
        let used = groups.iter().fold(0, |used, &group| used | self.first[group as usize]);
        if used != u64::MAX {
            return used.trailing_ones();
        }
        // The groups join the search from the largest down. The long scans then belong to sets of
        // large groups alone, which many items share, whatever small groups they are in besides.
        groups.sort_by_cached_key(|&group| {
            (Reverse((self.word(group, 0), self.counts[group as usize].checked_ilog2())), group)
        });
        let (mut index, mut used) = (1 + self.word(groups[0], 0) as u32, 0);
        for last in 0..groups.len() {
            used |= self.word(groups[last], index);
            if used == u64::MAX {
                (index, used) = self.first_open_word(&groups[..=last], index + 1);
            }
        }
        64 * index + used.trailing_ones()
    }

    /// The index of the first word that `groups` do not fill together, and its used colours. They
    /// are known to fill the further words before `start`.
    fn first_open_word(&mut self, groups: &[u32], start: u32) -> (u32, u64) {
        let Progress { mut steps, found } = self.scans.resume(groups, None);
        let mut index = start.max(found);
        loop {
            let used = groups.iter().fold(0, |used, &group| used | self.word(group, index));
            if used != u64::MAX {
                if steps >= LONG_SCAN {
                    self.scans.save(Progress { steps, found: index });
                }
                return (index, used);
            }
            (index, steps) = (index + 1, steps + 1);
        }
    }

    #[inline]
    fn word(&self, group: u32, index: u32) -> u64 {
        #[cfg(test)]
        self.reads.fetch_add(1, std::sync::atomic::Ordering::Relaxed);
        self.further.get(&(group, index)).copied().unwrap_or(0)
    }

    pub fn add(&mut self, group: u32, color: u32) {
        let (index, bit) = (color / 64, 1 << (color % 64));
        if index == 0 {
            self.first[group as usize] |= bit;
            return;
        }
        self.counts[group as usize] += 1;
        let word = self.further.entry((group, index)).or_default();
        *word |= bit;
        if *word == u64::MAX {
            let mut full = self.word(group, 0) as u32;
            while self.word(group, full + 1) == u64::MAX {
                full += 1;
            }
            self.further.insert((group, 0), full.into());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use graphq_base::hash::keyed;

    fn color(palettes: &mut Palettes, mut groups: Vec<u32>) -> u32 {
        let color = palettes.least_free(&mut groups);
        groups.iter().for_each(|&group| palettes.add(group, color));
        color
    }

    #[test]
    fn colors_are_the_least_free_with_any_room() {
        for (seed, spare) in [(0, 0), (1, 500), (2, 1 << 20)] {
            let (mut palettes, mut used) = (Palettes::new(40, spare), vec![[false; 40]; 1500]);
            for item in 0..1500 {
                let draw = |band: u64, among: u64| (keyed(seed, 4 * item + band) % among) as u32;
                let left_out = draw(0, 4);
                let mut groups = Vec::from_iter((0..4).filter(|&group| group != left_out).take(2));
                groups.extend([4 + draw(1, 3), 7 + draw(2, 33)]);
                let is_free = |by: &[bool; 40]| groups.iter().all(|&group| !by[group as usize]);
                let least = used.iter().position(is_free).unwrap();
                groups.iter().for_each(|&group| used[least][group as usize] = true);
                assert_eq!(color(&mut palettes, groups), least as u32);
            }
        }
    }

    #[test]
    fn large_groups_that_overlap_cost_a_few_words_an_item() {
        const ITEMS: u32 = 12_000;
        let besides: [fn(u32) -> Option<u32>; 3] =
            [|_| None, |item| Some(3 + item / 2), |item| Some(3 + item % 100)];
        for beside in besides {
            let mut palettes = Palettes::new(ITEMS as usize, 4000);
            for item in 0..ITEMS {
                let groups = beside(item).into_iter().chain([item % 3, (item + 1) % 3]);
                assert_eq!(color(&mut palettes, groups.collect()), item);
            }
            // From the start each time, it would be 200 or more.
            let reads = palettes.reads.into_inner();
            assert!(reads < 16 * u64::from(ITEMS), "{reads}");
        }
    }
}
