//! Finds records, blocks and names in the file's pages.
//!
//! Every read takes something from one page at a time, so a query in a wave can stop between any two.

mod groups;

use std::cmp::Ordering;
use std::ops::Range;
use std::sync::Arc;

use super::FileStore;
use super::directory::RecordPage;
use super::groups::LastPage;
use super::index::{NAMES, Ranked};
use super::names::{self, INLINE_BYTES, SEPARATOR_BYTES, format2};
use super::page::{PAGE_BYTES, PAYLOAD_BYTES};
use super::pages::{BlockingReads, Mapped, Pages, READ_AHEAD_PAGES};
use super::prefixes;
use super::tail::{ADDRESS_BYTES, SkipLayout};
use crate::backend::{GroupLink, LongList, Prefix, Source, VisitGroup};
use crate::codec::bits::word_at;
use crate::codec::{self, List, MAX_PART_BYTES, Malformed, PortEntry};
use crate::ledger::Ledger;
use crate::{MemberRun, NameRun};
use graphq_base::Error;
use graphq_base::graph::Stop;
use graphq_base::group::GroupKey;
use graphq_base::name::{MAX_NAME_BYTES, as_number};

/// The most that a source holds: its read buffer, two names, and a page of keys.
pub(crate) const SOURCE_BYTES: u64 = READ_AHEAD_PAGES * PAGE_BYTES as u64 + (128 << 10);

/// Which of a shelf's two streams.
#[derive(Clone, Copy)]
enum Side {
    Records,
    Tail,
}

pub(super) struct FileSource {
    store: Arc<FileStore>,
    reads: BlockingReads,
    scratch: Vec<u8>,
    last_keys: LastPage,
}

impl FileSource {
    pub fn new(store: Arc<FileStore>) -> Self {
        let (reads, scratch, last_keys) = Default::default();
        Self { store, reads, scratch, last_keys }
    }

    /// Appends to `out` what `take` appends, given the payload of a stream's `index`-th page.
    #[inline(always)]
    fn extract(
        &mut self,
        ledger: &mut Ledger,
        place: (usize, Side, u64),
        out: &mut Vec<u8>,
        take: impl FnMut(&[u8], &mut Vec<u8>) -> Result<(), Malformed>,
    ) -> Result<(), Stop> {
        Self::extract_from(&self.store, &mut self.reads, ledger, place, out, take)
    }

    /// As [`FileSource::extract`], for a `take` that looks at the store too.
    #[inline(always)]
    fn extract_from(
        store: &FileStore,
        reads: &mut BlockingReads,
        ledger: &mut Ledger,
        (shelf, side, index): (usize, Side, u64),
        out: &mut Vec<u8>,
        mut take: impl FnMut(&[u8], &mut Vec<u8>) -> Result<(), Malformed>,
    ) -> Result<(), Stop> {
        let stream = match side {
            Side::Records => &store.index.shelves[shelf].records,
            Side::Tail => &store.index.shelves[shelf].tail,
        };
        let number = stream.page(index).ok_or_else(|| outside(store))?;
        let mut take = |payload: &[u8], out: &mut Vec<u8>| {
            take(payload, out)
                .map_err(|Malformed| store.file.damaged(number, "it cannot be decoded").into())
        };
        match &store.pages {
            Pages::Mapped(mapped) => {
                ledger.touch(number.0)?;
                if let Side::Records = side {
                    mapped.wait_for(ledger, number, Mapped::DIRECTORY);
                }
                take(mapped.payload(&store.file, number)?, out)
            }
            Pages::Cached(cache) => ledger.extract(number.0, out, take, |may_block, take| {
                if let Some(taken) = cache.visit(number, &mut *take) {
                    taken?;
                } else if may_block {
                    let place = (2 * shelf + side as usize, stream, index);
                    take(reads.read(&store.file, cache, place, number)?)?;
                } else {
                    return Ok(false);
                }
                Ok(true)
            }),
        }
    }

    /// As [`FileSource::extract`], for one number that `find` may find in a page of records.
    fn extract_number(
        &mut self,
        ledger: &mut Ledger,
        (shelf, side, index): (usize, Side, u64),
        mut find: impl FnMut(&[u8], &mut Vec<u8>) -> Result<Option<u64>, Malformed>,
    ) -> Result<Option<u64>, Stop> {
        self.with_scratch(|source, out| {
            source.extract(ledger, (shelf, side, index), out, |payload, out| {
                let found = find(payload, out)?;
                out.extend(found.into_iter().flat_map(u64::to_le_bytes));
                Ok(())
            })?;
            Ok((!out.is_empty()).then(|| word_at(out, 0)))
        })
    }

    fn with_scratch<T>(&mut self, work: impl FnOnce(&mut Self, &mut Vec<u8>) -> T) -> T {
        let mut scratch = std::mem::take(&mut self.scratch);
        scratch.clear();
        let result = work(self, &mut scratch);
        self.scratch = scratch;
        result
    }

    fn read_tail(
        &mut self,
        ledger: &mut Ledger,
        shelf: usize,
        bytes: Range<u64>,
        out: &mut Vec<u8>,
    ) -> Result<(), Stop> {
        let mut at = bytes.start;
        while at < bytes.end {
            let (page, offset) = (at / PAYLOAD_BYTES as u64, (at % PAYLOAD_BYTES as u64) as usize);
            let len = ((bytes.end - at) as usize).min(PAYLOAD_BYTES - offset);
            if let Pages::Mapped(mapped) = &self.store.pages
                && let Some(number) = self.store.index.shelves[shelf].tail.page(page)
            {
                mapped.wait_for(ledger, number, offset..offset + len);
            }
            self.extract(ledger, (shelf, Side::Tail, page), out, |payload, out| {
                out.extend_from_slice(&payload[offset..][..len]);
                Ok(())
            })?;
            at += len as u64;
        }
        Ok(())
    }

    /// A long list's skip table: its layout, and the address of its `index`-th entry.
    fn skip_table(&self, long: LongList) -> (SkipLayout, impl Fn(u32) -> u64 + use<>) {
        let layout = SkipLayout::new(long.list, long.degree, self.store.info.id_limit());
        let table = long.trailer >> (64 - 8 * ADDRESS_BYTES);
        (layout, move |index| table + u64::from(index) * layout.entry_bytes() as u64)
    }

    /// Appends the whole key of `id`.
    fn key_of(&mut self, ledger: &mut Ledger, id: u32, out: &mut Vec<u8>) -> Result<(), Stop> {
        let page = self.store.index.shelves[NAMES]
            .fence
            .page_of(id)
            .ok_or_else(|| outside(&self.store))?;
        let start = out.len();
        let place = (NAMES, Side::Records, page);
        Self::extract_from(&self.store, &mut self.reads, ledger, place, out, |payload, out| {
            let rest = match &self.store.index.name_code {
                Some(code) => code.key_in_page(payload, id, out)?,
                None => format2::key_in_page(payload, id, out)?,
            };
            if out.len() - start >= INLINE_BYTES {
                out.extend([rest.address, rest.len].into_iter().flat_map(u64::to_le_bytes));
            }
            Ok(())
        })?;
        if out.len() - start < INLINE_BYTES {
            return Ok(());
        }
        let end = out.len() - 16;
        let (address, len) = (word_at(out, end), word_at(out, end + 8).min(MAX_NAME_BYTES as u64));
        out.truncate(end);
        self.read_tail(ledger, NAMES, address..address.saturating_add(len), out)
    }

    fn look_up(&mut self, ledger: &mut Ledger, key: &[u8]) -> Result<Option<u32>, Stop> {
        let separators = &self.store.index.separators;
        let Some(last) = separators.partition_point(|separator| separator <= key).checked_sub(1)
        else {
            return Ok(None);
        };
        let first = match key.get(..SEPARATOR_BYTES) {
            Some(cut) => separators.partition_point(|separator| separator < cut).saturating_sub(1),
            None => last,
        };
        if first == last && key.len() < INLINE_BYTES {
            let Self { store, reads, scratch, .. } = self;
            let place = (NAMES, Side::Records, last as u64);
            scratch.clear();
            Self::extract_from(store, reads, ledger, place, scratch, |payload, out| {
                let id = match &store.index.name_code {
                    Some(code) => code.id_in_page(payload, key, out)?,
                    None => format2::id_in_page(payload, key, out)?,
                };
                out.extend(id.into_iter().flat_map(u32::to_le_bytes));
                Ok(())
            })?;
            return Ok(scratch.first_chunk().map(|id| u32::from_le_bytes(*id)));
        }
        let firsts = &self.store.index.shelves[NAMES].fence.firsts;
        let mut ids = firsts[first]
            ..firsts.get(last + 1).copied().unwrap_or(self.store.info.id_limit() as u32);
        while !ids.is_empty() {
            let middle = ids.start + (ids.end - ids.start) / 2;
            match self.with_scratch(|source, found| {
                source.key_of(ledger, middle, found).map(|()| found[..].cmp(key))
            })? {
                Ordering::Less => ids.start = middle + 1,
                Ordering::Greater => ids.end = middle,
                Ordering::Equal => return Ok(Some(middle)),
            }
        }
        Ok(None)
    }
}

#[cold]
fn outside(store: &FileStore) -> Stop {
    store
        .file
        .damaged(store.header.index.first, "an address lies outside what the index lists")
        .into()
}

impl Source for FileSource {
    fn record(
        &mut self,
        ledger: &mut Ledger,
        list: List,
        vertex: u32,
        out: &mut Vec<u8>,
    ) -> Result<bool, Stop> {
        let Some(page) = self.store.index.shelves[list as usize].fence.page_of(vertex) else {
            return Ok(false);
        };
        let start = out.len();
        self.extract(ledger, (list as usize, Side::Records, page), out, |payload, out| {
            out.extend_from_slice(
                RecordPage::find(payload, vertex)?.map_or(&[], |place| &payload[place]),
            );
            Ok(())
        })?;
        Ok(out.len() > start)
    }

    fn prefix(
        &mut self,
        ledger: &mut Ledger,
        vertex: u32,
        out: &mut Vec<u8>,
    ) -> Result<Prefix, Stop> {
        let store = &*self.store;
        let shelf = &store.index.shelves[List::Ports as usize];
        let cached = match &store.pages {
            Pages::Cached(cached) if cached.prefers_prefixes() && ledger.is_in_wave() => cached,
            _ => return self.record(ledger, List::Ports, vertex, out).map(Prefix::of_record),
        };
        let Some(number) = shelf.page_of(vertex) else { return Ok(Prefix::Missing) };
        // A query's own vertex is no likelier to be wanted again than any other.
        let kept = if ledger.distinct_units() > 0 { cached.prefixes() } else { None };
        let start = out.len();
        if !ledger.recall(number.0, out, |out| kept.is_some_and(|kept| kept.get(vertex, out)))? {
            let take = |payload: &[u8], out: &mut Vec<u8>| {
                let place = RecordPage::find(payload, vertex)
                    .map_err(|Malformed| store.file.damaged(number, "it cannot be decoded"))?;
                prefixes::write_prefix(place.map_or(&[], |place| &payload[place]), out);
                kept.inspect(|kept| kept.insert(vertex, &out[start..]));
                Ok(())
            };
            ledger.extract(number.0, out, take, |_, take| {
                cached.visit(number, take).transpose().map(|taken| taken.is_some())
            })?;
        }
        Ok(if prefixes::pop_is_cut(out) {
            Prefix::Cut
        } else {
            Prefix::of_record(out.len() > start)
        })
    }

    fn block(
        &mut self,
        ledger: &mut Ledger,
        long: LongList,
        index: u32,
        out: &mut Vec<u8>,
    ) -> Result<(), Stop> {
        let (layout, entry) = self.skip_table(long);
        let entries = entry(index)..entry(codec::block_count(long.degree).min(index + 2));
        let [from, to] = self.with_scratch(|source, found| {
            source.read_tail(ledger, long.list as usize, entries, found)?;
            Ok::<_, Stop>([0, 1].map(|which| layout.distance(found, which)))
        })?;
        if from > entry(0) || from.wrapping_sub(to) > MAX_PART_BYTES as u64 {
            return Err(self
                .damaged(long.list, long.vertex, "a skip table cannot be decoded")
                .into());
        }
        self.read_tail(ledger, long.list as usize, entry(0) - from..entry(0) - to, out)
    }

    fn find_block(
        &mut self,
        ledger: &mut Ledger,
        long: LongList,
        target: PortEntry,
    ) -> Result<u32, Stop> {
        /// So few entries are read whole.
        const FEW: u32 = 32;
        let (layout, entry) = self.skip_table(long);
        let (mut low, mut high) = (0, codec::block_count(long.degree));
        while high - low > 1 {
            let middle = low + (high - low) / 2;
            let tried = if high - low <= FEW { low + 1..high } else { middle..middle + 1 };
            let passed = self.with_scratch(|source, found| {
                source.read_tail(
                    ledger,
                    List::Ports as usize,
                    entry(tried.start)..entry(tried.end),
                    found,
                )?;
                let is_before = |&index: &usize| layout.key(found, index) <= layout.key_of(target);
                Ok::<_, Stop>((0..tried.len()).take_while(is_before).count() as u32)
            })?;
            if passed > 0 {
                low = tried.start + passed - 1;
            }
            if tried.start + passed < tried.end {
                high = tried.start + passed;
            }
        }
        Ok(low)
    }

    fn id_of(&mut self, ledger: &mut Ledger, name: &[u8]) -> Result<Option<u32>, Stop> {
        if !self.store.info.facts.dictionary {
            return Ok(as_number(name));
        }
        let mut key = Vec::with_capacity(name.len() + 1);
        names::write_name_key(name, &mut key);
        self.look_up(ledger, &key)
    }

    fn name_of(&mut self, ledger: &mut Ledger, vertex: u32, out: &mut Vec<u8>) -> Result<(), Stop> {
        if !self.store.info.facts.dictionary {
            out.extend_from_slice(itoa::Buffer::new().format(vertex).as_bytes());
            return Ok(());
        }
        self.with_scratch(|source, key| {
            source.key_of(ledger, vertex, key)?;
            out.extend_from_slice(names::name_of_key(key));
            Ok(())
        })
    }

    fn names_around(
        &mut self,
        ledger: &mut Ledger,
        id: u32,
        run: &mut NameRun,
    ) -> Result<(), Stop> {
        let Self { store, reads, scratch, .. } = self;
        let Some(page) = store.index.shelves[NAMES].fence.page_of(id) else { return Ok(()) };
        let place = (NAMES, Side::Records, page);
        Self::extract_from(store, reads, ledger, place, scratch, |payload, _| {
            let (first, record) = RecordPage::parse(payload)?.entry_up_to(id)?;
            run.restart(first);
            match &store.index.name_code {
                Some(code) => code.read_run(record, run),
                None => format2::read_run(record, run),
            }
        })
    }

    fn members_from(
        &mut self,
        ledger: &mut Ledger,
        key: u32,
        run: &mut MemberRun,
    ) -> Result<(), Stop> {
        let (Self { store, reads, scratch, .. }, shelf) = (self, List::Members as usize);
        let Some(page) = store.index.shelves[shelf].fence.page_of(key) else { return Ok(()) };
        let place = (shelf, Side::Records, page);
        Self::extract_from(store, reads, ledger, place, scratch, |payload, _| {
            RecordPage::parse(payload)?.for_each_place(
                #[inline(always)]
                |key, bytes| {
                    let record = (&payload[bytes.start..], bytes.len());
                    run.push(key, record, &store.code, store.info.id_limit());
                },
            );
            Ok(())
        })
    }

    fn vertices_from(
        &mut self,
        ledger: &mut Ledger,
        from: u32,
        out: &mut Vec<u32>,
    ) -> Result<(), Stop> {
        let shelf = &self.store.index.shelves[List::Ports as usize];
        let first = shelf.fence.page_of(from).unwrap_or(0);
        for page in first..shelf.records.pages {
            let start = out.len();
            self.with_scratch(|source, keys| {
                source.extract(
                    ledger,
                    (List::Ports as usize, Side::Records, page),
                    keys,
                    |payload, keys| {
                        keys.extend(
                            RecordPage::parse(payload)?
                                .keys()
                                .filter(|&key| key >= from)
                                .flat_map(u32::to_le_bytes),
                        );
                        Ok(())
                    },
                )?;
                out.extend(keys.as_chunks().0.iter().map(|key| u32::from_le_bytes(*key)));
                Ok::<_, Stop>(())
            })?;
            if out.len() > start {
                break;
            }
        }
        Ok(())
    }

    fn nth_vertex(&mut self, ledger: &mut Ledger, rank: u64) -> Result<u32, Stop> {
        let (page, index) = self.store.ranks()?.locate(Ranked::Vertices, rank);
        let find = |payload: &[u8], _: &mut _| {
            Ok(Some(RecordPage::parse(payload)?.entry(index as usize)?.0.into()))
        };
        let found =
            self.extract_number(ledger, (List::Ports as usize, Side::Records, page), find)?;
        Ok(found.unwrap_or_default() as u32)
    }

    fn nth_arc(&mut self, ledger: &mut Ledger, rank: u64) -> Result<(u32, u32), Stop> {
        let (page, rank) = self.store.ranks()?.locate(Ranked::Arcs, rank);
        let code = Arc::clone(&self.store.code);
        let find = |payload: &[u8], _: &mut _| {
            let (page, mut port) = (RecordPage::parse(payload)?, rank);
            for index in 0..page.len() {
                let (vertex, record) = page.entry(index)?;
                match port.checked_sub(codec::read_degree(&code, record).0.into()) {
                    Some(rest) => port = rest,
                    None => return Ok(Some(u64::from(vertex) << 32 | port)),
                }
            }
            Err(Malformed)
        };
        let found =
            self.extract_number(ledger, (List::Ports as usize, Side::Records, page), find)?;
        Ok(found.map_or((0, 0), |arc| ((arc >> 32) as u32, arc as u32)))
    }

    fn for_each_group(&mut self, visit: VisitGroup) -> Result<(), Stop> {
        self.list_groups(visit)
    }

    fn group_link(
        &mut self,
        ledger: &mut Ledger,
        key: GroupKey,
    ) -> Result<Option<GroupLink>, Stop> {
        self.find_group(ledger, key)
    }

    fn unit_to_fetch(&self, list: List, vertex: u32) -> (Option<u64>, u32) {
        let Pages::Cached(cache) = &self.store.pages else { return (None, u32::MAX) };
        let fence = &self.store.index.shelves[list as usize].fence;
        let next = fence.firsts.get(fence.page_of(vertex).map_or(0, |page| page as usize + 1));
        let page = self.store.index.shelves[list as usize].page_of(vertex);
        let missing = page.filter(|&page| cache.visit(page, |_| ()).is_none());
        (missing.map(|page| page.0), next.copied().unwrap_or(u32::MAX))
    }

    fn damaged(&self, list: List, vertex: u32, problem: &str) -> Error {
        let page = self.store.index.shelves[list as usize]
            .page_of(vertex)
            .unwrap_or(self.store.header.index.first);
        self.store.file.damaged(page, &format!("at id {vertex}, {problem}"))
    }
}
