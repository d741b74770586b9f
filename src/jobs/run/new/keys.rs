//! The keys of some new items' groups.

use std::sync::OnceLock;

use super::lookups::Findings;
use super::view::Joined;
use graphq_base::graph::Stop;
use graphq_base::group::{GroupKey, GroupKeys, Space};
use graphq_base::os::cpu::prefetch;
use graphq_store::Reader;

/// What a key and a row take, here and among the [`Findings`].
const KEY_BYTES: usize = 48;
const ROW_BYTES: usize = 12;

/// The keys of all rows, one row after the other.
#[derive(Clone, Default)]
pub(in crate::jobs::run) struct Keys {
    spaces: Vec<Space>,
    /// Each number's magnitude, or where each text starts and ends.
    values: Vec<u64>,
    texts: Vec<u8>,
    /// Where each row's keys end.
    pub(super) ends: Vec<u32>,
    /// In a cold run, once all have been looked up.
    pub(super) findings: OnceLock<Findings>,
}

impl Keys {
    pub fn push_row(&mut self, groups: &GroupKeys) {
        for key in groups.iter() {
            let (space, value) = match key {
                GroupKey::Number { space, magnitude } => (space, magnitude),
                GroupKey::Text(name) => {
                    let start = self.texts.len() as u64;
                    self.texts.extend_from_slice(name);
                    (Space::TEXT, start << 32 | self.texts.len() as u64)
                }
            };
            self.spaces.push(space);
            self.values.push(value);
        }
        self.ends.push(self.len());
    }

    pub fn bytes(&self) -> usize {
        KEY_BYTES * self.values.len() + self.texts.len() + ROW_BYTES * self.ends.len()
    }

    pub(super) fn len(&self) -> u32 {
        self.values.len() as u32
    }

    pub(super) fn get(&self, index: u32) -> GroupKey<'_> {
        let value = self.values[index as usize];
        match self.spaces[index as usize] {
            Space::TEXT => {
                GroupKey::Text(&self.texts[(value >> 32) as usize..value as u32 as usize])
            }
            space => GroupKey::Number { space, magnitude: value },
        }
    }

    pub(super) fn prefetch(&self, index: u32) {
        prefetch(&self.spaces, index as usize);
        prefetch(&self.values, index as usize);
    }

    pub fn item(&self, row: usize) -> NewItem<'_> {
        NewItem { all: self, row }
    }
}

/// One row's keys.
pub(in crate::jobs::run) struct NewItem<'a> {
    all: &'a Keys,
    row: usize,
}

impl NewItem<'_> {
    /// The store's groups that it joins. Their pages count for the query, whenever they were read.
    pub(super) fn groups(self, reader: &mut Reader) -> Result<Vec<Joined>, Stop> {
        let mut groups = match self.all.findings.get() {
            Some(findings) => findings.recall(self.row, &mut reader.ledger)?,
            None => {
                let find = |key| Joined::find(reader, self.all.get(key)).transpose();
                let start = self.row.checked_sub(1).map_or(0, |before| self.all.ends[before]);
                (start..self.all.ends[self.row]).filter_map(find).collect::<Result<_, _>>()?
            }
        };
        // A copy of one old item meets it in every band.
        groups.sort_unstable();
        groups.dedup();
        Ok(groups)
    }
}
