//! Finds the records of a mapped store where they lie, and hides the latency of memory.
//!
//! Two cache misses lie between an id and its record: one to learn where it is, and one to read
//! it. A query that shares its thread with others asks for each line, and pauses until it has come.
//!
//! A store says where a record is through a fence array and its page's directory, which are small
//! but slow to search. So a long job copies the directories that it meets into a flat table.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use memmap2::Mmap;

use super::FileStore;
use super::directory::RecordPage;
use super::index::NAMES;
use super::page::{PAGE_BYTES, PageNumber};
use super::pages::{Mapped, Pages};
use crate::Info;
use crate::codec::{List, Malformed};
use crate::ledger::Ledger;
use graphq_base::graph::Stop;
use graphq_base::os::cpu::{LINE_BYTES, prefetch};
use graphq_base::os::map::SharedWords;

/// A table is made once there has been a search for every so many ids, which is about when the
/// searches have cost as much as it will.
const IDS_A_SEARCH: u64 = 128;

/// A reader reports its searches so many at a time.
const SEARCHES_AT_ONCE: u64 = 256;

/// Where a record lies in the file: its offset, above its length. No record has the place 0.
#[derive(Clone, Copy)]
struct Place(u64);

impl Place {
    const LENGTH_BITS: u32 = PAGE_BYTES.ilog2();

    fn new(page: PageNumber, bytes: Range<usize>) -> Self {
        Self((page.offset() + bytes.start as u64) << Self::LENGTH_BITS | bytes.len() as u64)
    }

    #[inline(always)]
    fn bytes(self) -> Range<usize> {
        let start = (self.0 >> Self::LENGTH_BITS) as usize;
        start..start + self.0 as usize % PAGE_BYTES
    }
}

/// For one kind of list, each id's [`Place`]. It has only those in pages that have been checked.
#[derive(Default)]
struct Table {
    is_allowed: bool,
    searches: AtomicU64,
    places: OnceLock<Option<Arc<SharedWords>>>,
}

/// The tables of a store, by [`List`], which all its readers share.
#[derive(Default)]
pub(super) struct Tables([Table; List::COUNT]);

impl Tables {
    /// Allows a table for each kind of list that searches walk along, while `room` lasts. Gives the
    /// bytes that they may come to hold.
    pub fn within(info: &Info, room: u64) -> (Self, u64) {
        let has = [(List::Priorities, info.has_priorities()), (List::Ports, !info.has_groups())];
        let each = info.id_limit() * size_of::<Place>() as u64;
        let (mut tables, mut bytes) = (Self::default(), 0);
        for (list, _) in has.into_iter().filter(|(_, has)| *has) {
            if bytes + each <= room {
                tables.0[list as usize].is_allowed = true;
                bytes += each;
            }
        }
        (tables, bytes)
    }

    pub fn places_known(&self) -> usize {
        let tables = self.0.iter().filter_map(|table| table.places.get()?.as_ref());
        tables.flat_map(|places| places.iter()).filter(|place| place.load(Relaxed) > 0).count()
    }
}

/// One reader's way to the records of a mapped store.
pub struct InPlace {
    store: Arc<FileStore>,
    map: Arc<Mmap>,
    /// By [`List`]: the store's table, once this reader has learnt of it.
    places: [Option<Arc<SharedWords>>; List::COUNT],
    searches: [u64; List::COUNT],
}

impl InPlace {
    pub(super) fn new(store: Arc<FileStore>) -> Option<Self> {
        let Pages::Mapped(mapped) = &store.pages else { return None };
        let places = store.tables.0.each_ref().map(|table| table.places.get().cloned().flatten());
        Some(Self { map: mapped.map(), store, places, searches: [0; List::COUNT] })
    }

    /// The whole file, of which only what [`InPlace::record`] gives has been checked.
    #[inline(always)]
    pub fn bytes(&self) -> &[u8] {
        &self.map
    }

    /// Where in [`InPlace::bytes`] the record of `id` lies, if it has one.
    #[inline(always)]
    pub fn record(
        &mut self,
        ledger: &mut Ledger,
        list: List,
        id: u32,
    ) -> Result<Option<Range<usize>>, Stop> {
        if let Some(places) = &self.places[list as usize]
            && let Some(place) = places.get(id as usize)
        {
            // A query's first record has come with those of the queries around it.
            let is_far = ledger.is_interleaved() && ledger.distinct_units() > 0;
            if is_far {
                prefetch(places, id as usize);
                ledger.pause();
            }
            if let place @ 1.. = place.load(Relaxed) {
                let bytes = Place(place).bytes();
                if is_far {
                    prefetch_record(&self.map, &bytes, 4);
                    ledger.pause();
                }
                ledger.touch((bytes.start / PAGE_BYTES) as u64)?;
                return Ok(Some(bytes));
            }
        }
        self.search(ledger, list, id)
    }

    /// Starts to load the records of `ids`, all at once, as far as a table says where they are.
    pub fn prefetch(&self, list: List, ids: &[u32]) {
        let Some(places) = &self.places[list as usize] else { return };
        ids.iter().for_each(|&id| prefetch(places, id as usize));
        for place in ids.iter().filter_map(|&id| places.get(id as usize)) {
            prefetch_record(&self.map, &Place(place.load(Relaxed)).bytes(), 2);
        }
    }

    /// Starts to load the names of `ids`: first all their pages' directories, and then the records.
    pub fn prefetch_names(&self, ids: &[u32]) {
        let page_of = |id: u32| {
            let page = self.store.index.shelves[NAMES].page_of(id)?;
            self.map.get(page.offset() as usize..)?.get(..PAGE_BYTES)
        };
        for page in ids.iter().filter_map(|&id| page_of(id)) {
            prefetch_record(page, &(0..LINE_BYTES), 2);
        }
        for &id in ids {
            // Nothing is taken from the page, so it need not have been checked.
            let found = page_of(id).map(|page| RecordPage::parse(page)?.entry_up_to(id));
            if let Some(Ok((_, record))) = found {
                (0..5).for_each(|line| prefetch(record, (record.len() - 1).min(line * LINE_BYTES)));
            }
        }
    }

    /// As [`InPlace::record`], through the fence and the page's directory.
    #[inline(never)]
    fn search(
        &mut self,
        ledger: &mut Ledger,
        list: List,
        id: u32,
    ) -> Result<Option<Range<usize>>, Stop> {
        self.count_search(list);
        let store = &*self.store;
        let shelf = &store.index.shelves[list as usize];
        let Some(index) = shelf.fence.page_of(id) else { return Ok(None) };
        let (Some(number), Pages::Mapped(mapped)) = (shelf.records.page(index), &store.pages)
        else {
            return Ok(None);
        };
        ledger.touch(number.0)?;
        mapped.wait_for(ledger, number, Mapped::DIRECTORY);
        let payload = mapped.payload(&store.file, number)?;
        let found = RecordPage::find(payload, id)
            .map_err(|Malformed| store.file.damaged(number, "it cannot be decoded"))?;
        let Some(bytes) = found else { return Ok(None) };
        if let (Some(places), Ok(page)) = (&self.places[list as usize], RecordPage::parse(payload))
        {
            let firsts = &shelf.fence.firsts[index as usize..];
            let ids = firsts[0]..firsts.get(1).copied().unwrap_or(u32::MAX);
            page.for_each_place(|id, bytes| {
                if let Some(place) = places.get(id as usize).filter(|_| ids.contains(&id)) {
                    place.store(Place::new(number, bytes).0, Relaxed);
                }
            });
        }
        let bytes = Place::new(number, bytes).bytes();
        if ledger.is_interleaved() {
            prefetch_record(&self.map, &bytes, 4);
            ledger.pause();
        }
        Ok(Some(bytes))
    }

    /// Takes up the table, if the searches of all readers have now made it worth while.
    #[inline]
    fn count_search(&mut self, list: List) {
        let (table, own) = (&self.store.tables.0[list as usize], &mut self.searches[list as usize]);
        *own += 1;
        if own.is_multiple_of(SEARCHES_AT_ONCE)
            && table.is_allowed
            && self.places[list as usize].is_none()
        {
            let ids = self.store.info.id_limit();
            if table.searches.fetch_add(SEARCHES_AT_ONCE, Relaxed) >= ids / IDS_A_SEARCH {
                // Where the system refuses the memory, the searches go on.
                let make = || SharedWords::zeroed(ids as usize).ok().map(Arc::new);
                self.places[list as usize].clone_from(table.places.get_or_init(make));
            }
        }
    }
}

/// Asks for a record's first `lines`. To ask twice for its last is cheaper than a branch.
#[inline(always)]
fn prefetch_record(map: &[u8], bytes: &Range<usize>, lines: usize) {
    // The decoder loads whole words, and so reads a little past the end.
    let last = bytes.end + 6;
    (0..lines).for_each(|line| prefetch(map, last.min(bytes.start + line * LINE_BYTES)));
}
