//! Pages, their checksums, and the file that they are read from.

use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use memmap2::Mmap;

use super::header::{Header, Section};
use crate::base::os::map::Buffer;
use crate::base::parallel::lock;
use crate::store::backend::{DeviceReads, ReadCost};
use crate::store::bytes::{self, ByteSource, RangeReader, Version};
use crate::{Error, Result};

pub(super) const PAGE_BYTES: usize = 4096;

/// What a page holds before its checksum.
pub(super) const PAYLOAD_BYTES: usize = PAGE_BYTES - 4;

/// A page's place in the file, from 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct PageNumber(pub u64);

impl PageNumber {
    pub fn plus(self, pages: u64) -> Self {
        Self(self.0 + pages)
    }

    pub fn offset(self) -> u64 {
        self.0 * PAGE_BYTES as u64
    }
}

/// The salt and the number start the CRC, so a page of another store or place fails it.
pub(super) fn checksum(salt: u32, number: PageNumber, page: &[u8]) -> [u8; 4] {
    let mut crc = crc32fast::Hasher::new_with_initial(salt.wrapping_add(number.0 as u32));
    crc.update(&page[..PAYLOAD_BYTES]);
    crc.finalize().to_le_bytes()
}

/// A write changes a file's time before its bytes, and clocks tick coarsely. So a new time vouches
/// for the bytes only once it has stood for this long.
const SETTLING_TIME: Duration = Duration::from_secs(2);

/// A store up to this size is checked whole when its time changes.
const RECHECKED_WHOLE: u64 = 256 << 20;

/// An open store file.
pub(super) struct PageFile {
    bytes: Arc<dyn ByteSource>,
    salt: u32,
    first_page: Box<[u8]>,
    opened: Version,
    /// The version that was last seen, and since when, unless it has settled.
    seen: Mutex<(Version, Option<Instant>)>,
}

impl PageFile {
    pub fn open(path: &Path) -> Result<(Self, Header)> {
        let bytes = bytes::open(path)?;
        let opened = bytes.version()?;
        let mut page = vec![0; PAGE_BYTES];
        let len = bytes.read_at(&mut page, 0)?;
        let (first_page, seen) = (page[..len].into(), Mutex::new((opened, None)));
        let mut file = Self { bytes, salt: 0, first_page, opened, seen };
        let header = Header::parse(&file.first_page, &file)?;
        let (found, stated) = (opened.len, PageNumber(header.pages).offset());
        if found != stated {
            let problem = format!("the file has {found} bytes, and its header says {stated}");
            return Err(file.damaged(PageNumber(found.min(stated) / PAGE_BYTES as u64), &problem));
        }
        file.salt = header.salt;
        Ok((file, header))
    }

    pub fn path(&self) -> &Path {
        self.bytes.name()
    }

    pub fn len(&self) -> u64 {
        self.opened.len
    }

    pub fn cost(&self) -> ReadCost {
        self.bytes.cost()
    }

    pub fn device_reads(&self) -> DeviceReads {
        self.bytes.reads()
    }

    /// The whole file as memory, if it lies on this machine.
    pub fn map(&self) -> Option<Result<Mmap>> {
        self.bytes.map(self.len())
    }

    pub fn bypass_kernel_cache(&self) {
        self.bytes.bypass_kernel_cache();
    }

    pub fn range_reader(&self, memory: u64) -> Box<dyn RangeReader> {
        Arc::clone(&self.bytes).range_reader(memory)
    }

    /// Fills `pages`, which is page-aligned, from `first` on. Checks nothing but their presence.
    pub fn read(&self, first: PageNumber, pages: &mut [u8]) -> Result<()> {
        let start = first.offset();
        let count = self.bytes.read_at(pages, start).map_err(|error| self.blame(error))?;
        self.whole_pages(start..start + pages.len() as u64, count).map(drop)
    }

    /// Reads runs of pages, many at once, and hands on each as it comes, unchecked.
    pub fn read_runs(
        &self,
        reader: &mut dyn RangeReader,
        runs: &mut dyn Iterator<Item = Range<u64>>,
        mut deliver: impl FnMut(Range<u64>, &[u8]) -> Result<()>,
    ) -> Result<()> {
        let mut ranges =
            runs.map(|run| PageNumber(run.start).offset()..PageNumber(run.end).offset());
        let read = reader.read(&mut ranges, &mut |range, bytes| {
            deliver(self.whole_pages(range, bytes.len())?, bytes)
        });
        read.map_err(|error| self.blame(error))
    }

    /// The pages of a range of bytes, if all `count` of those have come.
    fn whole_pages(&self, range: Range<u64>, count: usize) -> Result<Range<u64>> {
        let [first, end] =
            [range.start, range.start + count as u64].map(|at| at / PAGE_BYTES as u64);
        if range.start + (count as u64) < range.end {
            return Err(self.damaged(PageNumber(end), "the file ends here"));
        }
        Ok(first..end)
    }

    /// The payload of a whole page, if its checksum holds.
    pub fn checked<'a>(&self, number: PageNumber, page: &'a [u8]) -> Result<&'a [u8]> {
        if page[PAYLOAD_BYTES..] == checksum(self.salt, number, page) {
            Ok(&page[..PAYLOAD_BYTES])
        } else {
            Err(self.damaged(number, "its checksum is wrong"))
        }
    }

    /// Reads and checks `count` pages in long runs, and hands on each payload.
    pub fn for_each_page(
        &self,
        first: PageNumber,
        count: u64,
        mut visit: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        let range = first.offset()..first.plus(count).offset();
        let scanned = self.bytes.scan(range, &mut |range, bytes| {
            let mut pages = self.whole_pages(range, bytes.len())?.zip(bytes.chunks(PAGE_BYTES));
            pages.try_for_each(|(number, page)| visit(self.checked(PageNumber(number), page)?))
        });
        scanned.map_err(|error| self.blame(error))
    }

    pub fn read_section(&self, section: Section) -> Result<Vec<u8>> {
        let mut bytes = Vec::with_capacity(section.pages() as usize * PAYLOAD_BYTES);
        self.for_each_page(section.first, section.pages(), |payload| {
            bytes.extend_from_slice(payload);
            Ok(())
        })?;
        bytes.truncate(section.bytes as usize);
        Ok(bytes)
    }

    /// Fails if the file was overwritten or cut. A new time alone, as from `touch`, is no such
    /// thing: the header must then be the same, and `recheck` must pass the pages that were read
    /// on the strength of an earlier check. Any other page is checked when it is read.
    pub fn check_unchanged(&self, recheck: impl FnOnce() -> Result<()>) -> Result<()> {
        let mut seen = lock(&self.seen);
        let version = self.bytes.version()?;
        if version != seen.0 {
            *seen = (version, Some(Instant::now()));
        }
        let Some(standing) = seen.1.map(|since| since.elapsed()) else { return Ok(()) };
        let mut first_page = Buffer::<u8>::zeroed(PAGE_BYTES)?;
        self.read(PageNumber(0), &mut first_page)?;
        if version.len != self.len() || *first_page != *self.first_page {
            return Err(self.overwritten());
        } else if self.len() <= RECHECKED_WHOLE {
            self.for_each_page(PageNumber(1), self.len() / PAGE_BYTES as u64 - 1, |_| Ok(()))?;
        } else {
            recheck()?;
        }
        if standing >= SETTLING_TIME {
            seen.1 = None;
        }
        Ok(())
    }

    fn overwritten(&self) -> Error {
        let advice = "run again, and replace a store only by a rename, as `mv` and `graphpack import --force` do";
        Error::refused(self.path(), "the store was overwritten or cut while in use", advice)
    }

    /// A failure to read, unless the file has changed, which is then the cause.
    #[cold]
    fn blame(&self, error: Error) -> Error {
        let is_of_reading = matches!(error, Error::Io { .. } | Error::Damaged { .. });
        let has_changed = || self.bytes.version().is_ok_and(|version| version != self.opened);
        if is_of_reading && has_changed() { self.overwritten() } else { error }
    }

    /// The error for a bad page.
    #[cold]
    pub fn damaged(&self, number: PageNumber, problem: &str) -> Error {
        self.blame(Error::Damaged {
            path: self.path().to_owned(),
            place: format!("page {}", number.0),
            problem: problem.to_owned(),
        })
    }
}
