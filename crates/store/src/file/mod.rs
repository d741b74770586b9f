//! The file store: one immutable file of checksummed pages. docs/format.md gives it to the byte.
//!
//! It has a *shelf* for each kind of list, and one for names. Each shelf has pages of records,
//! found through a fence array in memory, and a *tail* for what is too long for those.

mod cache;
mod directory;
mod disk_cache;
mod elias_fano;
mod fetch;
mod groups;
mod groups2;
mod header;
mod in_place;
mod index;
mod loader;
mod names;
pub mod page;
mod pages;
mod prefixes;
mod source;
mod tail;
mod writer;

use std::path::Path;
use std::sync::{Arc, OnceLock};

pub use disk_cache::Cache;
pub use header::{Header, MAGIC, vertices_for_plain_ids};
pub use in_place::InPlace;
pub use names::{name_of_key, shared_prefix, write_name_key};
pub(crate) use source::SOURCE_BYTES;
pub use writer::FileWriter;

use super::backend::{Backend, DeviceReads, Fetcher, ReadCost, Source};
use super::codec::{Code, List, Malformed, read_degree};
use super::{Allowance, Info, Io, Location};
use graphq_base::monitor::{Monitor, Unit};
use graphq_base::{Error, Result};
use in_place::Tables;
use index::{Index, Ranks};
use page::{PAGE_BYTES, PageFile, PageNumber};
use pages::Pages;

pub struct FileStore {
    header: Header,
    info: Info,
    code: Arc<Code>,
    index: Index,
    ranks: OnceLock<Ranks>,
    file: PageFile,
    pages: Pages,
    tables: Tables,
    memory: u64,
}

pub fn read_info(location: impl Into<Location>) -> Result<Info> {
    Ok(PageFile::open(location)?.1.info())
}

/// For the tests that hold each shortcut against the plain way.
impl FileStore {
    pub fn places_known(&self) -> usize {
        self.tables.places_known()
    }

    /// Reads through a cache of `bytes`, and says whether that keeps the starts of lists, as it
    /// does for any store if it is told of many hot pages.
    pub fn cached(self, bytes: u64, hot_pages: u64) -> Result<(Self, bool)> {
        let cached = pages::Cached::new(bytes, None, hot_pages)?;
        let prefers_prefixes = cached.prefers_prefixes();
        Ok((Self { pages: Pages::Cached(cached), ..self }, prefers_prefixes))
    }
}

impl FileStore {
    pub fn open(location: &Location, io: Io, allowance: Allowance) -> Result<Self> {
        let (mut file, header) = PageFile::open(location)?;
        location.cache.iter().try_for_each(|cache| file.keep_pages_in(cache))?;
        let info = header.info();
        let fixed = Index::memory(header.index.bytes);
        let needed = fixed + Pages::least_memory(&file);
        if needed > allowance.most {
            let what = format!("the index of {}", file.path().display());
            return Err(Error::memory(what, needed, allowance.most));
        }
        let (code, index) = Index::parse(
            &file.read_section(header.index)?,
            header.index.first,
            info.format_version(),
        )
        .map_err(|Malformed| file.damaged(header.index.first, "the index cannot be decoded"))?;
        let hot = if info.has_priorities() { List::Priorities } else { List::Ports };
        let hot_pages =
            index.shelves[hot as usize].records.pages + index.shelves[index::NAMES].records.pages;
        let (pages, memory) = Pages::open(&file, io, allowance, fixed, hot_pages)?;
        // Tables only save time, so they get nothing that a job might miss.
        let is_mapped = matches!(pages, Pages::Mapped(_));
        let room = if is_mapped { allowance.most.saturating_sub(memory) / 4 } else { 0 };
        let (tables, for_tables) = Tables::within(&info, room);
        Ok(Self {
            header,
            info,
            code: Arc::new(code),
            index,
            ranks: OnceLock::new(),
            file,
            pages,
            tables,
            memory: memory + for_tables,
        })
    }

    /// Counts each page's vertices and arcs again.
    fn verify_ranks(&self) -> Result<()> {
        let mut counted = Vec::new();
        for (first, pages) in self.index.shelves[0].records.runs() {
            let mut number = first;
            self.file.for_each_page(first, pages, |payload| {
                let count = |page: directory::RecordPage| {
                    let degree =
                        |index| Ok(u64::from(read_degree(&self.code, page.entry(index)?.1).0));
                    Ok([page.len() as u64, (0..page.len()).map(degree).sum::<Result<_, _>>()?])
                };
                let counts = directory::RecordPage::parse(payload).and_then(count);
                Ranks::write_page(
                    counts
                        .map_err(|Malformed| self.file.damaged(number, "it cannot be decoded"))?,
                    &mut counted,
                );
                number = number.plus(1);
                Ok(())
            })?;
        }
        if counted != self.file.read_section(self.header.ranks)? {
            return Err(self
                .file
                .damaged(self.header.ranks.first, "the ranks are not those of the lists"));
        }
        Ok(())
    }

    /// Only samples need the ranks, so they are read on first use.
    fn ranks(&self) -> Result<&Ranks> {
        if let Some(ranks) = self.ranks.get() {
            return Ok(ranks);
        }
        let section = self.header.ranks;
        let ranks = Ranks::parse(&self.file.read_section(section)?)
            .map_err(|Malformed| self.file.damaged(section.first, "the ranks cannot be decoded"))?;
        Ok(self.ranks.get_or_init(|| ranks))
    }
}

impl Backend for FileStore {
    fn info(&self) -> &Info {
        &self.info
    }

    fn path(&self) -> &Path {
        self.file.path()
    }

    fn code(&self) -> &Arc<Code> {
        &self.code
    }

    fn memory(&self) -> u64 {
        self.memory
    }

    fn source(self: Arc<Self>) -> Box<dyn Source> {
        Box::new(source::FileSource::new(self))
    }

    fn in_place(self: Arc<Self>) -> Option<InPlace> {
        InPlace::new(self)
    }

    fn is_cold(&self) -> bool {
        matches!(self.pages, Pages::Cached(_))
    }

    fn read_cost(&self) -> ReadCost {
        self.pages.read_cost(&self.file)
    }

    fn fetcher(self: Arc<Self>, memory: u64) -> Box<dyn Fetcher> {
        fetch::fetcher(self, memory)
    }

    fn expect_queries(&self, count: u64) {
        // One long read costs what some sixteen pages do by themselves. A store that was mapped
        // in spite of its size may not fit the kernel's cache, and is left to fault.
        let records = &self.index.shelves[0].records;
        if count >= records.pages / 16 && self.info.bytes <= graphq_base::os::usable_memory() / 2 {
            let shelves = &self.index.shelves[..index::GROUP_NAMES];
            let streams = shelves.iter().flat_map(|shelf| [&shelf.records, &shelf.tail]);
            let worthwhile = streams.filter(|stream| count >= stream.pages / 16);
            self.pages.will_need(worthwhile.flat_map(index::Stream::runs).collect());
        }
    }

    fn close_on(&self, threads: usize) {
        if let Pages::Mapped(mapped) = &self.pages {
            mapped.close_on(threads);
        }
    }

    fn check_unchanged(&self) -> Result<()> {
        self.pages.check_unchanged(&self.file)
    }

    fn verify_checksums(&self, monitor: &Monitor) -> Result<()> {
        monitor.begin("checksums", Some(self.info.bytes), Unit::Bytes);
        self.file.for_each_page(PageNumber(1), self.header.pages - 1, |_| {
            monitor.advance(PAGE_BYTES as u64)
        })?;
        self.verify_ranks()
    }

    fn device_reads(&self) -> DeviceReads {
        match &self.pages {
            Pages::Mapped(mapped) => mapped.device_reads(),
            Pages::Cached(_) => self.file.device_reads(),
        }
    }
}
