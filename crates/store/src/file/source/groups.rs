//! Finds a group by its name, and lists all groups.

use super::{FileSource, Side};
use crate::backend::{GroupLink, VisitGroup};
use crate::codec::Malformed;
use crate::codec::bits::word_at;
use crate::codec::group_keys::place_of;
use crate::file::groups::{self, fence_key};
use crate::file::groups2::{GroupReader, MAX_ENTRY_BYTES};
use crate::file::index::GROUP_NAMES;
use crate::file::page::PAYLOAD_BYTES;
use crate::ledger::Ledger;
use graphq_base::Error;
use graphq_base::graph::Stop;
use graphq_base::group::{Digits, GroupKey, Space};

impl FileSource {
    /// A number costs a page, and a text that is there the page of its bytes too.
    pub(super) fn find_group(
        &mut self,
        ledger: &mut Ledger,
        key: GroupKey,
    ) -> Result<Option<GroupLink>, Stop> {
        if self.store.info.format_version() < 3 {
            let problem = "a file of format 2 cannot find a group by its name";
            let advice = "convert it with `graphpack import`";
            return Err(Error::refused(self.store.file.path(), problem, advice).into());
        }
        let (place, (space, text)) = match key {
            GroupKey::Number { space, .. } => (place_of(key), (space, &[][..])),
            GroupKey::Text(text) => (place_of(key), (Space::TEXT, text)),
        };
        // The fence holds only the top of a place, so one that it holds may end the page before.
        let firsts = &self.store.index.shelves[GROUP_NAMES].fence.firsts;
        let start = firsts.partition_point(|&first| first < fence_key(place)).saturating_sub(1);
        let end = firsts.partition_point(|&first| first <= fence_key(place));
        self.with_scratch(|source, found| {
            for page in (start as u64..end as u64).rev() {
                let Self { store, reads, last_keys, .. } = source;
                let at = (GROUP_NAMES, Side::Records, page);
                Self::extract_from(store, reads, ledger, at, found, |payload, found| {
                    last_keys.search((page, payload), place, |entry, address| {
                        if (entry.space, entry.text.1) == (space, text.len()) {
                            found.extend(entry.link.to_bytes());
                            found.extend(address.to_le_bytes());
                        }
                    })
                })?;
                let (candidates, mut stored) = (found.as_chunks::<13>().0, Vec::new());
                for candidate in candidates {
                    let (link, address) = (&candidate[..5], word_at(candidate, 5));
                    let bytes = address..address.saturating_add(text.len() as u64);
                    stored.clear();
                    source.read_tail(ledger, GROUP_NAMES, bytes, &mut stored)?;
                    if stored == text {
                        return Ok(GroupLink::from_bytes(link).ok());
                    }
                }
                found.clear();
            }
            Ok(None)
        })
    }

    pub(super) fn list_groups(&mut self, visit: VisitGroup) -> Result<(), Stop> {
        if self.store.info.format_version() < 3 {
            return self.list_groups_of_format_2(visit);
        }
        let (mut ledger, mut entries, mut text) = (Ledger::default(), Vec::new(), Vec::new());
        let mut digits = Digits::default();
        for page in 0..self.store.index.shelves[GROUP_NAMES].records.pages {
            let page = (GROUP_NAMES, Side::Records, page);
            self.extract(&mut ledger, page, &mut text, |payload, _| {
                let keep = |entry, address| entries.push((entry, address));
                groups::for_each_entry(payload, keep)
            })?;
            for (entry, address) in entries.drain(..) {
                text.clear();
                let bytes = address..address.saturating_add(entry.text.1 as u64);
                self.read_tail(&mut ledger, GROUP_NAMES, bytes, &mut text)?;
                visit(entry.key(&text).name(&mut digits), entry.link)?;
            }
        }
        Ok(())
    }

    fn list_groups_of_format_2(&mut self, visit: VisitGroup) -> Result<(), Stop> {
        let end = self.store.index.shelves[GROUP_NAMES].tail.pages * PAYLOAD_BYTES as u64;
        let (mut ledger, mut groups) = (Ledger::default(), GroupReader::default());
        let (mut bytes, mut taken, mut address) = (Vec::new(), 0, 0);
        for _ in 0..self.store.info.groups() {
            if bytes.len() - taken < MAX_ENTRY_BYTES && address < end {
                bytes.drain(..std::mem::take(&mut taken));
                let more = address..end.min(address + 2 * MAX_ENTRY_BYTES as u64);
                address = more.end;
                self.read_tail(&mut ledger, GROUP_NAMES, more, &mut bytes)?;
            }
            let mut rest = &bytes[taken..];
            let (name, link) = groups.next(&mut rest).map_err(|Malformed| {
                let page = self.store.index.shelves[GROUP_NAMES].tail.page(0);
                let page = page.unwrap_or(self.store.header.index.first);
                self.store.file.damaged(page, "the groups' names that start here cannot be decoded")
            })?;
            taken = bytes.len() - rest.len();
            visit(name, link)?;
        }
        Ok(())
    }
}
