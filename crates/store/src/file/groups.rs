//! A page of the groups' keys: the id of its first group of several, the address of its first text
//! in the shelf's tail, and whole runs.

use std::ops::RangeInclusive;

use super::page::PAYLOAD_BYTES;
use crate::codec::Malformed;
use crate::codec::bits::word_at;
use crate::codec::group_keys::{MAX_RUN_BYTES, Run, RunEntry};

const HEADER_BYTES: usize = 12;
const _: () = assert!(HEADER_BYTES + MAX_RUN_BYTES == PAYLOAD_BYTES);

/// What the fence keeps of a page's first place.
pub(super) fn fence_key(place: u64) -> u32 {
    (place >> 32) as u32
}

pub(super) fn page_header(first_id: u32, text_address: u64) -> Vec<u8> {
    [&first_id.to_le_bytes()[..], &text_address.to_le_bytes()].concat()
}

/// The page of keys that was searched last. A wave asks one page for several keys in a row, and a
/// page decodes only from its start.
#[derive(Default)]
pub(super) struct LastPage {
    index: Option<u64>,
    /// Its first groups, once it is searched for the second time.
    entries: Vec<(RunEntry, u64)>,
}

impl LastPage {
    const MOST_ENTRIES: usize = 1024;
    pub const BYTES: u64 = (Self::MOST_ENTRIES * size_of::<(RunEntry, u64)>()) as u64;

    /// As [`for_each_entry`] for one place, in the `index`-th page of keys.
    pub fn search(
        &mut self,
        (index, payload): (u64, &[u8]),
        place: u64,
        mut visit: impl FnMut(RunEntry, u64),
    ) -> Result<(), Malformed> {
        let entries = &mut self.entries;
        if self.index.replace(index) != Some(index) {
            entries.clear();
        } else if entries.is_empty() {
            for_each_entry(payload, 0..=u64::MAX, |entry, address| {
                entries.extend((entries.len() < Self::MOST_ENTRIES).then_some((entry, address)));
            })?;
        }
        if entries.last().is_none_or(|(last, _)| last.place <= place) {
            return for_each_entry(payload, place..=place, visit);
        }
        let rest = &entries[entries.partition_point(|(entry, _)| entry.place < place)..];
        let found = rest.iter().take_while(|(entry, _)| entry.place == place);
        found.for_each(|&(entry, address)| visit(entry, address));
        Ok(())
    }
}

/// Calls `visit` on each group whose place lies in `places`, with the address of its text.
pub(super) fn for_each_entry(
    payload: &[u8],
    places: RangeInclusive<u64>,
    mut visit: impl FnMut(RunEntry, u64),
) -> Result<(), Malformed> {
    let (mut next_id, mut texts) = (word_at(payload, 0) as u32, word_at(payload, 4));
    let mut runs = payload.get(HEADER_BYTES..).ok_or(Malformed)?;
    while let Some(run) = Run::take(&mut runs)? {
        for entry in run.entries(next_id) {
            let entry = entry?;
            if entry.place > *places.end() {
                return Ok(());
            } else if entry.place >= *places.start() {
                visit(entry, texts.saturating_add(entry.text.0 as u64));
            }
        }
        next_id = next_id.checked_add(run.shared.into()).ok_or(Malformed)?;
        texts = texts.saturating_add(run.text_bytes.into());
    }
    Ok(())
}
