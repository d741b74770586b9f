//! Writes a store in one pass, from names and lists in order.

use std::path::Path;

use super::directory::PageBuilder;
use super::groups::{fence_key, page_header};
use super::header::{Header, Section};
use super::index::{EXTENT_PAGES, GROUP_NAMES, Index, NAMES, Ranks, SHELVES, Shelf, Stream};
use super::names::{EncodedNames, NameCode, NameEncoder};
use super::page::{PAGE_BYTES, PAYLOAD_BYTES, PageNumber, checksum};
use super::tail::{ADDRESS_BYTES, SkipLayout};
use crate::Facts;
use crate::backend::{SortedKeys, StoreWriter};
use crate::codec::group_keys::Run;
use crate::codec::{Code, Encoded, List, Part, PortEntry};
use graphq_base::os::device::DiskFile;
use graphq_base::os::{PendingFile, folder_of};
use graphq_base::varint::write_field;
use graphq_base::{Error, Result};

/// The end of the file.
struct Output {
    disk: DiskFile,
    salt: u32,
    next: PageNumber,
}

/// A stream, and its extent that is not yet in the file.
#[derive(Default)]
struct StreamWriter {
    stream: Stream,
    /// Whole pages with room for their checksums, then the payload of the open one.
    extent: Vec<u8>,
}

impl StreamWriter {
    /// The address of the next byte, which counts payloads only.
    fn address(&self) -> u64 {
        self.stream.pages * PAYLOAD_BYTES as u64 + (self.extent.len() % PAGE_BYTES) as u64
    }

    fn append(&mut self, mut bytes: &[u8], output: &mut Output) -> Result<()> {
        while !bytes.is_empty() {
            let room = PAYLOAD_BYTES - self.extent.len() % PAGE_BYTES;
            let piece;
            (piece, bytes) = bytes.split_at(room.min(bytes.len()));
            self.extent.extend_from_slice(piece);
            if piece.len() == room {
                self.close_page(output)?;
            }
        }
        Ok(())
    }

    fn close_page(&mut self, output: &mut Output) -> Result<()> {
        self.extent.resize(self.extent.len().next_multiple_of(PAGE_BYTES), 0);
        self.stream.pages += 1;
        if self.stream.pages.is_multiple_of(EXTENT_PAGES) { self.flush(output) } else { Ok(()) }
    }

    fn flush(&mut self, output: &mut Output) -> Result<()> {
        let first = output.next;
        for page in self.extent.chunks_mut(PAGE_BYTES) {
            let sum = checksum(output.salt, output.next, page);
            page[PAYLOAD_BYTES..].copy_from_slice(&sum);
            output.next.0 += 1;
        }
        output.disk.write_through(&self.extent, first.offset())?;
        self.stream.extents.push(first);
        self.extent.clear();
        Ok(())
    }

    fn finish(mut self, output: &mut Output) -> Result<Stream> {
        if !self.extent.len().is_multiple_of(PAGE_BYTES) {
            self.close_page(output)?;
        }
        if !self.extent.is_empty() {
            self.flush(output)?;
        }
        Ok(self.stream)
    }
}

#[derive(Default)]
struct ShelfWriter {
    page: PageBuilder,
    records: StreamWriter,
    tail: StreamWriter,
    firsts: Vec<u32>,
    /// The address and first entry of each block of the list at hand.
    blocks: Vec<(u64, PortEntry)>,
}

impl ShelfWriter {
    /// Adds a record, and tells whether it starts a page.
    #[inline(always)]
    fn record(&mut self, key: u32, pieces: [&[u8]; 2], output: &mut Output) -> Result<bool> {
        if !self.page.admits(key, pieces[0].len() + pieces[1].len()) {
            self.close_page(output)?;
        }
        let starts_page = self.page.is_empty();
        if starts_page {
            self.firsts.push(key);
        }
        self.page.push(key, pieces);
        Ok(starts_page)
    }

    fn close_page(&mut self, output: &mut Output) -> Result<()> {
        self.page.finish(&mut self.records.extent);
        self.records.close_page(output)
    }

    /// Ends the list at hand with its skip table, and gives that table's address.
    fn skip_table(&mut self, layout: SkipLayout, output: &mut Output) -> Result<u64> {
        let (address, mut table) = (self.tail.address(), Vec::new());
        if address >> (8 * ADDRESS_BYTES) != 0 {
            return Err(Error::limit("the bytes of long lists", 1 << (8 * ADDRESS_BYTES)));
        }
        self.blocks
            .drain(..)
            .for_each(|(start, first)| layout.write(address - start, first, &mut table));
        self.tail.append(&table, output).map(|()| address)
    }

    fn finish(mut self, output: &mut Output) -> Result<Shelf> {
        if !self.page.is_empty() {
            self.close_page(output)?;
        }
        let mut shelf = Shelf {
            records: self.records.finish(output)?,
            tail: self.tail.finish(output)?,
            ..Shelf::default()
        };
        shelf.fence.firsts = self.firsts;
        Ok(shelf)
    }
}

/// Bytes for the end of the file, which wait in a temporary one once they are many.
#[derive(Default)]
struct Backlog {
    file: Option<DiskFile>,
    in_file: u64,
    last: Vec<u8>,
}

impl Backlog {
    const HELD_BYTES: usize = 64 << 10;

    fn push_field(&mut self, field: &[u8], beside: &Path) -> Result<()> {
        write_field(&mut self.last, field);
        if self.last.len() >= Self::HELD_BYTES {
            let file = match &mut self.file {
                Some(file) => file,
                none => none.insert(DiskFile::temporary(folder_of(beside))?),
            };
            file.write(&self.last, self.in_file)?;
            self.in_file += self.last.len() as u64;
            self.last.clear();
        }
        Ok(())
    }

    fn append_to(self, stream: &mut StreamWriter, output: &mut Output) -> Result<()> {
        if let Some(file) = self.file {
            for start in (0..self.in_file).step_by(Self::HELD_BYTES) {
                let mut bytes =
                    vec![0; (self.in_file - start).min(Self::HELD_BYTES as u64) as usize];
                file.read(&mut bytes, start)?;
                stream.append(&bytes, output)?;
            }
        }
        stream.append(&self.last, output)
    }
}

pub struct FileWriter {
    pending: PendingFile,
    replace: bool,
    output: Output,
    id_limit: u64,
    shelves: [ShelfWriter; SHELVES],
    name_code: NameCode,
    /// The groups of several whose keys have come.
    shared_groups: u32,
    separators: Backlog,
    ranks: Vec<u8>,
    /// The vertices and the arcs on the open page of port lists.
    page_counts: [u64; 2],
}

impl FileWriter {
    /// The most that it holds, apart from some tens of bytes for each page of records.
    pub const MEMORY: u64 = 6 * EXTENT_PAGES * PAGE_BYTES as u64;

    /// What it holds beyond that for a store with priorities or groups.
    pub const PRIORITIES_MEMORY: u64 = 4 * EXTENT_PAGES * PAGE_BYTES as u64;

    /// `facts` are those of the graph to come: they salt the checksums and size the skip tables.
    pub fn new(pending: PendingFile, path: &Path, replace: bool, facts: &Facts) -> Result<Self> {
        let disk =
            DiskFile::new(pending.file().try_clone().map_err(Error::io("write", path))?, path);
        let mut identity = Vec::new();
        facts.write(&mut identity);
        let salt = xxhash_rust::xxh3::xxh3_64(&identity) as u32;
        Ok(Self {
            pending,
            replace,
            output: Output { disk, salt, next: PageNumber(1) },
            id_limit: facts.id_limit,
            shelves: Default::default(),
            name_code: NameCode::default(),
            shared_groups: 0,
            separators: Backlog::default(),
            ranks: Vec::new(),
            page_counts: [0; 2],
        })
    }

    fn append_names(&mut self, names: &EncodedNames) -> Result<()> {
        let (shelf, output) = (&mut self.shelves[NAMES], &mut self.output);
        for record in names.iter() {
            let address = shelf.tail.address().to_le_bytes();
            let address = record.rest.map_or(&[][..], |_| &address[..ADDRESS_BYTES]);
            shelf.tail.append(record.rest.unwrap_or_default(), output)?;
            if shelf.record(record.first_id, [record.bytes, address], output)? {
                self.separators.push_field(record.separator, &output.disk.path)?;
            }
        }
        Ok(())
    }

    fn close_ranks(&mut self) {
        if self.page_counts[0] > 0 {
            Ranks::write_page(std::mem::take(&mut self.page_counts), &mut self.ranks);
        }
    }

    fn section(&mut self, bytes: &[u8], rest: Backlog) -> Result<Section> {
        let (first, mut stream) = (self.output.next, StreamWriter::default());
        stream.append(bytes, &mut self.output)?;
        rest.append_to(&mut stream, &mut self.output)?;
        let bytes = stream.address();
        stream.finish(&mut self.output).map(|_| Section { first, bytes })
    }
}

impl StoreWriter for FileWriter {
    fn names(&mut self, keys: &dyn SortedKeys, threads: usize) -> Result<()> {
        let encoder = NameEncoder::fit(keys)?;
        encoder.encode(keys, threads, |names| self.append_names(&names))?;
        self.name_code = encoder.code;
        Ok(())
    }

    fn group_keys(&mut self, runs: &[u8]) -> Result<()> {
        let ShelfWriter { records, tail, firsts, .. } = &mut self.shelves[GROUP_NAMES];
        for (run, texts) in Run::each_with_texts(runs) {
            if records.extent.len() % PAGE_BYTES + run.bytes.len() > PAYLOAD_BYTES {
                records.close_page(&mut self.output)?;
            }
            if records.extent.len().is_multiple_of(PAGE_BYTES) {
                firsts.push(fence_key(run.first_place));
                records
                    .append(&page_header(self.shared_groups, tail.address()), &mut self.output)?;
            }
            records.append(run.bytes, &mut self.output)?;
            tail.append(texts, &mut self.output)?;
            self.shared_groups += u32::from(run.shared);
        }
        Ok(())
    }

    fn lists(&mut self, lists: &Encoded) -> Result<()> {
        for (list, vertex, part, bytes) in lists.parts() {
            let (shelf, output) = (&mut self.shelves[list as usize], &mut self.output);
            let degree = match part {
                Part::Record { degree } => degree,
                Part::Block { first, .. } => {
                    shelf.blocks.push((shelf.tail.address(), first));
                    shelf.tail.append(bytes, output)?;
                    continue;
                }
            };
            let starts_page = if shelf.blocks.is_empty() {
                shelf.record(vertex, [bytes, &[]], output)?
            } else {
                let address =
                    shelf.skip_table(SkipLayout::new(list, degree, self.id_limit), output)?;
                shelf.record(vertex, [bytes, &address.to_le_bytes()[..ADDRESS_BYTES]], output)?
            };
            if list == List::Ports {
                if starts_page {
                    self.close_ranks();
                }
                self.page_counts[0] += 1;
                self.page_counts[1] += u64::from(degree);
            }
        }
        Ok(())
    }

    fn finish(mut self: Box<Self>, facts: &Facts, code: &Code) -> Result<()> {
        self.close_ranks();
        let name_code = Some(std::mem::take(&mut self.name_code)).filter(|_| facts.version() > 2);
        let mut index = Index { name_code, ..Index::default() };
        for (shelf, writer) in index.shelves.iter_mut().zip(std::mem::take(&mut self.shelves)) {
            *shelf = writer.finish(&mut self.output)?;
        }
        let (separators, ranks) =
            (std::mem::take(&mut self.separators), std::mem::take(&mut self.ranks));
        let index = self.section(&index.to_bytes(code, facts.version()), separators)?;
        let ranks = self.section(&ranks, Backlog::default())?;
        let Output { salt, next, .. } = self.output;
        let header = Header { salt, pages: next.0, index, ranks, facts: facts.clone() };
        (self.output.salt, self.output.next) = (0, PageNumber(0));
        self.section(&header.payload(), Backlog::default())?;
        self.output.disk.sync()?;
        self.pending.commit(self.replace)
    }
}
