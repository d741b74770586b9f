//! Finds the graph in a tar or a zip.

use std::fs::File;
use std::io::{self, BufRead, Read, Seek, SeekFrom};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use tar::{EntryType, Header, PaxExtensions};
use zip::ZipArchive;
use zip::result::ZipError;

use super::fault::{FETCH_AGAIN, Fault, read_error, shown};
use super::files::{Content, Source, read_source};
use super::job::Job;
use super::members::{self, Member, Role, is_part, is_wanted, listed};
use super::stream::Stream;
use crate::{Error, Result};

pub(super) const BLOCK: usize = 512;

/// Archives and layers of compression, one inside the other.
const MAX_WRAPPERS: usize = 8;
const MAX_TAR_EXTENSION: u64 = 64 << 10;

pub(super) fn is_zip(head: &[u8]) -> bool {
    head.starts_with(b"PK\x03\x04") || head.starts_with(b"PK\x05\x06")
}

/// Whether a tar header comes first: the oldest have no magic, but all have a checksum.
pub(super) fn is_tar(head: &[u8]) -> bool {
    let Some(block) = head.get(..BLOCK) else { return false };
    let counted =
        |(at, byte): (usize, &u8)| if (148..156).contains(&at) { 32 } else { *byte as u32 };
    let sum: u32 = block.iter().enumerate().map(counted).sum();
    block.contains(&0) && Header::from_byte_slice(block).cksum().is_ok_and(|stated| stated == sum)
}

/// A member, by its offset or index and its size.
type Candidate = Member<(u64, u64)>;

/// An archive being read.
struct Archive<'a> {
    name: &'a str,
    wrappers: Vec<&'static str>,
    content: Content,
    /// The patterns of `--member`. They apply to the outermost archive of a graph only.
    wanted: &'a [String],
    candidates: Vec<Candidate>,
    held_bytes: u64,
}

impl<'a> Archive<'a> {
    fn new<'j: 'a>(
        job: &Job<'j>,
        name: &'a str,
        kind: &'static str,
        mut wrappers: Vec<&'static str>,
        content: Content,
    ) -> Result<Self> {
        if wrappers.len() >= MAX_WRAPPERS {
            let problem = format!("it is packed over {MAX_WRAPPERS} times");
            return Err(Fault::new(problem, "unpack it first").at(name, None));
        }
        let is_inner = wrappers.contains(&"tar") || wrappers.contains(&"zip");
        let wanted =
            if is_inner || content != Content::Graph { &[][..] } else { &job.options.member };
        wrappers.push(kind);
        Ok(Self { name, wrappers, content, wanted, candidates: Vec::new(), held_bytes: 0 })
    }

    /// The role of a member that may be the one to read.
    fn role(&self, path: &str) -> Option<Role> {
        let role = Role::of_member("", path, self.content);
        if !self.wanted.is_empty() {
            let names = |wanted: &String| {
                is_wanted(path, wanted) && (role > Role::Readme || !wanted.contains('*'))
            };
            return self.wanted.iter().any(names).then_some(Role::MainMatrix);
        }
        (role >= Role::Vertices).then_some(role)
    }

    fn add(&mut self, job: &Job<'_>, path: String, role: Role, place: (u64, u64)) -> Result<()> {
        self.held_bytes += path.len() as u64 + 128;
        job.budget
            .require(4 * self.held_bytes, || format!("the list of files in {}", self.name))?;
        self.candidates.push(Candidate { path, role, place });
        Ok(())
    }

    /// The members to read. An archive may hold several graphs, so only parts are joined.
    fn choose(&mut self, job: &mut Job<'_>) -> Result<Vec<Candidate>> {
        let (chosen, note) = members::choose(std::mem::take(&mut self.candidates), self.content);
        let is_missing = |wanted: &&String| !chosen.iter().any(|c| is_wanted(&c.path, wanted));
        let problem = if let Some(wanted) = self.wanted.iter().find(is_missing) {
            format!("the archive holds no {}", shown(wanted.as_bytes()))
        } else if chosen.is_empty() {
            "the archive holds no graph file".to_owned()
        } else if chosen.len() > 1
            && self.wanted.is_empty()
            && !chosen.iter().all(|c| is_part(&c.path))
        {
            format!("the archive holds several files that may be the graph ({})", listed(&chosen))
        } else {
            if let Some(note) = note {
                job.report.note(format!("{}: {note} (see --member)", self.name));
            }
            return Ok(chosen);
        };
        Err(Fault::new(problem, "name the file to read with --member").at(self.name, None))
    }

    fn read(&self, job: &mut Job<'_>, path: &str, member: impl Read + Send) -> Result<()> {
        let name = format!("{}/{}", self.name, path.escape_debug());
        let (stream, wrappers) = (Stream::new(member), self.wrappers.clone());
        read_source(job, Source { name, stream, file: None, wrappers }, self.content)
    }
}

/// Reads a tar in one pass. A member whose name leaves no doubt is read as it comes; other
/// candidates wait in a temporary file until all are known.
pub(super) fn read_tar(
    job: &mut Job<'_>,
    name: &str,
    mut stream: Stream<'_>,
    wrappers: Vec<&'static str>,
    content: Content,
) -> Result<()> {
    let mut archive = Archive::new(job, name, "tar", wrappers, content)?;
    let unreadable = |error| read_error(error, name, None);
    let (mut waiting, mut waiting_bytes, mut best) = (None, 0, Role::Hidden);
    while let Some((path, size)) = next_tar_file(&mut stream).map_err(unreadable)? {
        let mut member = Exactly { source: &mut stream, left: size };
        if let Some(role) = archive.role(&path).filter(|_| size > 0 || !archive.wanted.is_empty()) {
            let start = waiting_bytes;
            let is_more = !archive.wanted.is_empty() || is_part(&path);
            if role >= Role::Konect && (best < Role::Konect || is_more) {
                archive.read(job, &path, &mut member)?;
            } else if role >= best && best < Role::Konect {
                let file = match &mut waiting {
                    Some(file) => file,
                    None => waiting.insert(job.temporary_file()?),
                };
                job.copy(name, Stream::new(&mut member), file)?;
                waiting_bytes += size;
            }
            best = best.max(role);
            archive.add(
                job,
                path,
                if role >= Role::Konect { Role::Konect } else { role },
                (start, size),
            )?;
        }
        member.left += padding(size);
        io::copy(&mut member, &mut io::sink()).map_err(unreadable)?;
    }
    // The compressor's checksum comes last.
    io::copy(&mut stream, &mut io::sink()).map_err(unreadable)?;
    let chosen = archive.choose(job)?;
    let Some(mut file) = waiting.filter(|_| best < Role::Konect) else { return Ok(()) };
    for Candidate { path, place: (start, size), .. } in chosen {
        file.seek(SeekFrom::Start(start)).map_err(Error::io(super::spool::READ, job.tmp))?;
        archive.read(job, &path, (&file).take(size))?;
    }
    Ok(())
}

fn padding(size: u64) -> u64 {
    size.wrapping_neg() % BLOCK as u64
}

/// Moves to the content of the next regular file, and gives its path and size. The `tar` crate's
/// own entries cannot pass between threads, and it reads a long name of any length into memory.
fn next_tar_file(stream: &mut Stream<'_>) -> io::Result<Option<(String, u64)>> {
    let (mut long_path, mut long_size) = (None, None);
    loop {
        let block = stream.peek(BLOCK)?.get(..BLOCK).ok_or_else(ends_early)?;
        if block.iter().all(|byte| *byte == 0) {
            return Ok(None);
        }
        let damaged = || io::Error::other("a tar header is damaged");
        let header =
            is_tar(block).then(|| Header::from_byte_slice(block).clone()).ok_or_else(damaged)?;
        stream.consume(BLOCK);
        let size = long_size.take().map_or_else(|| header.entry_size(), Ok)?;
        let padded = size.checked_add(padding(size)).ok_or_else(damaged)?;
        let mut content = Exactly { source: &mut *stream, left: padded };
        match header.entry_type() {
            EntryType::Regular | EntryType::Continuous => {
                let path = long_path.unwrap_or_else(|| header.path_bytes().into_owned());
                return Ok(Some((super::decode_legacy(&path).into_owned(), size)));
            }
            kind @ (EntryType::GNULongName | EntryType::XHeader) if size <= MAX_TAR_EXTENSION => {
                let mut data = Vec::new();
                content.read_to_end(&mut data)?;
                data.truncate(size as usize);
                if kind == EntryType::GNULongName {
                    long_path = data.split(|byte| *byte == 0).next().map(<[u8]>::to_vec);
                    continue;
                }
                for field in PaxExtensions::new(&data).flatten() {
                    match field.key_bytes() {
                        b"path" => long_path = Some(field.value_bytes().to_vec()),
                        b"size" => long_size = super::text::integer(field.value_bytes()),
                        _ => {}
                    }
                }
            }
            _ => {
                long_path = None;
                io::copy(&mut content, &mut io::sink())?;
            }
        }
    }
}

fn ends_early() -> io::Error {
    io::Error::other("the tar archive ends early")
}

/// Like `take`, but a source that ends too soon is an error.
struct Exactly<R> {
    source: R,
    left: u64,
}

impl<R: Read> Read for Exactly<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.left == 0 {
            return Ok(0);
        }
        let read = (&mut self.source).take(self.left).read(out)?;
        self.left -= read as u64;
        if read == 0 { Err(ends_early()) } else { Ok(read) }
    }
}

pub(super) fn read_zip(
    job: &mut Job<'_>,
    name: &str,
    file: File,
    wrappers: Vec<&'static str>,
    content: Content,
) -> Result<()> {
    let mut archive = Archive::new(job, name, "zip", wrappers, content)?;
    let unreadable = |error| zip_error(error, name);
    // The directory takes several times its own size in memory.
    let allowance = AtomicU64::new(job.budget.free() / 16);
    let source = Rationed { file: io::BufReader::new(file), allowance: &allowance };
    let mut zip = ZipArchive::new(source).map_err(unreadable)?;
    allowance.store(u64::MAX, Relaxed);
    for index in 0..zip.len() {
        let entry = zip.by_index_raw(index).map_err(unreadable)?;
        let path = super::decode_legacy(entry.name_raw()).into_owned();
        if path == "[Content_Types].xml" || path == "META-INF/manifest.xml" {
            let fault = Fault::new("this is a workbook or a document", "save the sheet as CSV");
            return Err(fault.at(name, None));
        }
        let is_read = entry.is_file() && (entry.size() > 0 || !archive.wanted.is_empty());
        if let Some(role) = archive.role(&path).filter(|_| is_read) {
            archive.add(job, path, role, (index as u64, entry.compressed_size()))?;
        }
    }
    for Candidate { path, place: (index, packed), .. } in archive.choose(job)? {
        let member = zip.by_index(index as usize).map_err(unreadable)?;
        let size = member.size();
        archive.read(
            job,
            &path,
            Paced { member, size: size.max(1), packed, monitor: job.monitor },
        )?;
    }
    Ok(())
}

fn zip_error(error: ZipError, name: &str) -> Error {
    match error {
        ZipError::Io(error) => read_error(error, name, None),
        ZipError::InvalidArchive(why) => {
            Fault::new(format!("the zip archive is not whole ({why})"), FETCH_AGAIN).at(name, None)
        }
        other => Fault::new(other.to_string(), "unpack the archive first").at(name, None),
    }
}

/// A file of which only so much may be read.
struct Rationed<'a> {
    file: io::BufReader<File>,
    allowance: &'a AtomicU64,
}

impl Read for Rationed<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let read = self.file.read(out)?;
        let spend = |left: u64| left.checked_sub(read as u64);
        self.allowance.fetch_update(Relaxed, Relaxed, spend).map(|_| read).map_err(|_| {
            io::Error::other("the zip archive's directory is missing, or too large for --memory")
        })
    }
}

impl Seek for Rationed<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.file.seek(to)
    }
}

/// Moves the progress bar, which counts packed bytes, as a member is unpacked.
struct Paced<'a, R> {
    member: R,
    size: u64,
    packed: u64,
    monitor: &'a crate::base::monitor::Monitor,
}

impl<R: Read> Read for Paced<'_, R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let read = self.member.read(out)?;
        let share = (read as u64).saturating_mul(self.packed) / self.size;
        self.monitor.advance(share).map_err(io::Error::other)?;
        Ok(read)
    }
}
