//! A page of the groups' keys: the id of its first group of several, the address of its first text
//! in the shelf's tail, and whole runs.

use super::page::PAYLOAD_BYTES;
use crate::codec::Malformed;
use crate::codec::bits::word_at;
use crate::codec::group_keys::{MAX_RUN_BYTES, Run, RunCursor, RunEntry};

const HEADER_BYTES: usize = 12;
const _: () = assert!(HEADER_BYTES + MAX_RUN_BYTES == PAYLOAD_BYTES);

/// What the fence keeps of a page's first place.
pub(super) fn fence_key(place: u64) -> u32 {
    (place >> 32) as u32
}

pub(super) fn page_header(first_id: u32, text_address: u64) -> Vec<u8> {
    [&first_id.to_le_bytes()[..], &text_address.to_le_bytes()].concat()
}

/// Where the last search ended: its page, the bytes behind its run, and its cursor. A wave asks one
/// page for several rising keys, and a run decodes only from its start.
#[derive(Default)]
pub(super) struct LastPage(Option<((u64, usize), RunCursor)>);

impl LastPage {
    /// Calls `visit` on each group that has this `place` in the `index`-th page of keys, with the
    /// address of its text.
    pub fn search(
        &mut self,
        (index, payload): (u64, &[u8]),
        place: u64,
        mut visit: impl FnMut(RunEntry, u64),
    ) -> Result<(), Malformed> {
        for_each_run(payload, |run, (next_id, texts), mut later| {
            let key = (index, later.len());
            let is_passed = Run::take(&mut later)?.is_some_and(|next| next.first_place < place);
            if is_passed || run.first_place > place {
                return Ok(());
            }
            let last = self.0.filter(|(last, cursor)| *last == key && cursor.place < place);
            let mut cursor = last.map_or(run.start(next_id), |(_, cursor)| cursor);
            run.pass_below(&mut cursor, place);
            self.0 = Some((key, cursor));
            for entry in run.entries_from(cursor) {
                match entry? {
                    entry if entry.place > place => break,
                    entry if entry.place == place => visit(entry, address_of(entry, texts)),
                    _ => {}
                }
            }
            Ok(())
        })
    }
}

/// Calls `visit` on each group, with the address of its text.
pub(super) fn for_each_entry(
    payload: &[u8],
    mut visit: impl FnMut(RunEntry, u64),
) -> Result<(), Malformed> {
    for_each_run(payload, |run, (next_id, texts), _| {
        run.entries(next_id).try_for_each(|entry| entry.map(|it| visit(it, address_of(it, texts))))
    })
}

fn address_of(entry: RunEntry, texts: u64) -> u64 {
    texts.saturating_add(entry.text.0 as u64)
}

/// With each run come its first id and the address of its texts, and the bytes behind it.
fn for_each_run(
    payload: &[u8],
    mut visit: impl FnMut(Run, (u32, u64), &[u8]) -> Result<(), Malformed>,
) -> Result<(), Malformed> {
    let (mut next_id, mut texts) = (word_at(payload, 0) as u32, word_at(payload, 4));
    let mut runs = payload.get(HEADER_BYTES..).ok_or(Malformed)?;
    while let Some(run) = Run::take(&mut runs)? {
        visit(run, (next_id, texts), runs)?;
        next_id = next_id.checked_add(run.shared.into()).ok_or(Malformed)?;
        texts = texts.saturating_add(run.text_bytes.into());
    }
    Ok(())
}
