//! Pages, their checksums, and the file that they are read from.

use std::fs::File;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::SystemTime;

use super::header::{Header, Section};
use crate::base::os::device::DiskFile;
use crate::base::os::map::Buffer;
use crate::store::backend::DeviceReads;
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

/// An open store file.
pub(super) struct PageFile {
    pub disk: DiskFile,
    salt: u32,
    stamp: (u64, Option<SystemTime>),
    requests: AtomicU64,
    bytes_read: AtomicU64,
}

fn stamp(file: &File, path: &Path) -> Result<(u64, Option<SystemTime>)> {
    let metadata = file.metadata().map_err(Error::io("read", path))?;
    Ok((metadata.len(), metadata.modified().ok()))
}

impl PageFile {
    pub fn open(path: &Path) -> Result<(Self, Header)> {
        match path.metadata() {
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => {
                let advice = "make one with `graphpack import`, or name another";
                return Err(Error::refused(path, "there is no such store", advice));
            }
            // Opening a pipe would wait for its writer.
            Ok(found) if !found.is_file() => {
                return Err(Error::refused(path, "a store is a regular file", "check the path"));
            }
            _ => {}
        }
        let file = File::open(path).map_err(Error::io("open", path))?;
        let stamp = stamp(&file, path)?;
        let disk = DiskFile::new(file, path);
        let mut file = Self { disk, salt: 0, stamp, requests: 0.into(), bytes_read: 0.into() };
        let mut page = [0; PAGE_BYTES];
        let len = file.disk.read_up_to(&mut page, 0).map_err(Error::io("read", path))?;
        let header = Header::parse(&page[..len], &file)?;
        let (found, stated) = (stamp.0, PageNumber(header.pages).offset());
        if found != stated {
            let problem = format!("the file has {found} bytes, and its header says {stated}");
            return Err(file.damaged(PageNumber(found.min(stated) / PAGE_BYTES as u64), &problem));
        }
        file.salt = header.salt;
        Ok((file, header))
    }

    /// Turns on `O_DIRECT`. A file system may refuse that flag, or the reads that follow it; then
    /// reads go through the kernel's cache, without its read-ahead.
    pub fn bypass_kernel_cache(&mut self) {
        #[cfg(target_os = "linux")]
        {
            use rustix::fs::{Advice, OFlags, fadvise, fcntl_setfl};
            let file = &self.disk.file;
            let readable =
                |mut page: Buffer<u8>| self.disk.read_up_to(&mut page, PAGE_BYTES as u64).is_ok();
            if fcntl_setfl(file, OFlags::DIRECT).is_err()
                || !Buffer::zeroed(PAGE_BYTES).is_ok_and(readable)
            {
                let _ = fcntl_setfl(file, OFlags::empty());
                let _ = fadvise(file, 0, None, Advice::Random);
            }
        }
    }

    pub fn path(&self) -> &Path {
        &self.disk.path
    }

    pub fn len(&self) -> u64 {
        self.stamp.0
    }

    /// Fills `pages`, which is page-aligned, from `first` on. Checks nothing but their presence.
    pub fn read(&self, first: PageNumber, pages: &mut [u8]) -> Result<()> {
        self.count_read(pages.len());
        match self.disk.read_up_to(pages, first.offset()) {
            Ok(count) if count == pages.len() => Ok(()),
            Ok(count) => {
                Err(self.damaged(first.plus((count / PAGE_BYTES) as u64), "the file ends here"))
            }
            Err(error) => {
                self.check_unchanged()?;
                let place = format!("{}, page {}", self.path().display(), first.0);
                Err(Error::io("read", place)(error))
            }
        }
    }

    pub fn count_read(&self, bytes: usize) {
        self.requests.fetch_add(1, Relaxed);
        self.bytes_read.fetch_add(bytes as u64, Relaxed);
    }

    pub fn device_reads(&self) -> DeviceReads {
        DeviceReads { requests: self.requests.load(Relaxed), bytes: self.bytes_read.load(Relaxed) }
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
        const RUN: u64 = 128;
        let mut buffer = Buffer::<u8>::zeroed(RUN as usize * PAGE_BYTES)?;
        for start in (0..count).step_by(RUN as usize) {
            let run = &mut buffer[..RUN.min(count - start) as usize * PAGE_BYTES];
            self.read(first.plus(start), run)?;
            for (index, page) in (start..).zip(run.chunks(PAGE_BYTES)) {
                visit(self.checked(first.plus(index), page)?)?;
            }
        }
        Ok(())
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

    /// A write in place changes the time before it changes any byte; a rename changes neither.
    pub fn check_unchanged(&self) -> Result<()> {
        if stamp(&self.disk.file, self.path())? == self.stamp {
            return Ok(());
        }
        let advice = "run again, and replace a store only by a rename, as `mv` and `graphpack import --force` do";
        Err(Error::refused(self.path(), "the store was overwritten or cut while in use", advice))
    }

    /// The error for a bad page, unless the whole file has changed, which is then the cause.
    #[cold]
    pub fn damaged(&self, number: PageNumber, problem: &str) -> Error {
        self.check_unchanged().err().unwrap_or_else(|| Error::Damaged {
            path: self.path().to_owned(),
            place: format!("page {}", number.0),
            problem: problem.to_owned(),
        })
    }
}
