//! Append-only temporary storage: in memory where a shared allowance has room, else in a nameless file.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use graphq_base::Result;
use graphq_base::os::device::DiskFile;
use graphq_base::os::map::Buffer;
use graphq_base::parallel::lock;

const SEGMENT_BYTES: usize = 8 << 20;

/// What a spool holds of its file, until it is sealed.
pub(crate) const WRITE_BUFFER_BYTES: usize = 128 << 10;

/// Where a job's spools live.
#[derive(Clone)]
pub(crate) struct Scratch(Arc<Shared>);

struct Shared {
    folder: PathBuf,
    memory: AtomicU64,
    memory_used: AtomicU64,
    /// Segments that no spool holds any more. They still count as used, and spare new page faults.
    idle: Mutex<Vec<Buffer<u8>>>,
    disk_bytes: AtomicU64,
    peak_disk_bytes: AtomicU64,
}

impl Scratch {
    /// Spools may hold `memory` bytes between them. Fails at once if `folder` takes no files.
    pub fn new(folder: &Path, memory: u64) -> Result<Self> {
        DiskFile::temporary(folder)?;
        let [memory, memory_used, disk_bytes, peak_disk_bytes] =
            [memory, 0, 0, 0].map(AtomicU64::new);
        Ok(Self(Arc::new(Shared {
            folder: folder.to_owned(),
            memory,
            memory_used,
            idle: Mutex::default(),
            disk_bytes,
            peak_disk_bytes,
        })))
    }

    pub fn memory(&self) -> u64 {
        self.0.memory.load(Relaxed)
    }

    /// Ends the allowance. What spools hold already goes by [`Spool::evict`].
    pub fn withdraw_memory(&self) {
        self.0.memory.store(0, Relaxed);
        lock(&self.0.idle).clear();
    }

    pub fn folder(&self) -> &Path {
        &self.0.folder
    }

    /// What the folder's file system has left, unless it does not say.
    pub fn free_bytes(&self) -> Option<u64> {
        let space = rustix::fs::statvfs(self.folder()).ok().filter(|space| space.f_blocks > 0)?;
        Some(space.f_bavail.saturating_mul(space.f_frsize))
    }

    pub fn peak_disk_bytes(&self) -> u64 {
        self.0.peak_disk_bytes.load(Relaxed)
    }

    /// A spool that takes nothing of the allowance, and so need never be evicted.
    pub fn spool_on_disk(&self) -> Spool {
        let mut spool = self.spool();
        spool.stays_on_disk = true;
        spool
    }

    pub fn spool(&self) -> Spool {
        Spool {
            scratch: self.clone(),
            stays_on_disk: false,
            segments: Vec::new(),
            file: None,
            buffer: Vec::new(),
            len: 0,
            disk_bytes: 0,
        }
    }

    fn take_segment(&self) -> Result<Option<Buffer<u8>>> {
        if let idle @ Some(_) = lock(&self.0.idle).pop() {
            return Ok(idle);
        }
        self.new_segment()
    }

    /// If `appended` has reached the last eighth of a segment, readies the next. A spool that threads
    /// share would else keep them all waiting while the system clears its pages.
    pub fn look_ahead(&self, appended: Range<u64>) -> Result<()> {
        let marks = |address: u64| (address as usize + SEGMENT_BYTES / 8) / SEGMENT_BYTES;
        if marks(appended.start) < marks(appended.end)
            && let Some(mut segment) = self.new_segment()?
        {
            segment.iter_mut().step_by(4096).for_each(|byte| *byte = 1);
            lock(&self.0.idle).push(segment);
        }
        Ok(())
    }

    fn new_segment(&self) -> Result<Option<Buffer<u8>>> {
        let more = |used| Some(used + SEGMENT_BYTES as u64).filter(|&used| used <= self.memory());
        let granted = self.0.memory_used.fetch_update(Relaxed, Relaxed, more).is_ok();
        granted.then(|| Buffer::dense(SEGMENT_BYTES)).transpose()
    }
}

/// Bytes by address. Each segment of them lies in memory, or else in `file` at its own offset.
pub(crate) struct Spool {
    scratch: Scratch,
    stays_on_disk: bool,
    segments: Vec<Option<Buffer<u8>>>,
    file: Option<DiskFile>,
    /// The last bytes, on their way to the file.
    buffer: Vec<u8>,
    len: u64,
    disk_bytes: u64,
}

impl Spool {
    pub fn len(&self) -> u64 {
        self.len
    }

    /// Appends `bytes`, and gives their addresses.
    pub fn append(&mut self, mut bytes: &[u8]) -> Result<Range<u64>> {
        let start = self.len;
        while !bytes.is_empty() {
            let at = self.len as usize % SEGMENT_BYTES;
            if at == 0 {
                self.flush()?;
                self.segments.push(if self.stays_on_disk {
                    None
                } else {
                    self.scratch.take_segment()?
                });
            }
            let in_memory = self.segments.last_mut().and_then(Option::as_mut);
            let room = match in_memory {
                Some(_) => SEGMENT_BYTES - at,
                None => (SEGMENT_BYTES - at).min(WRITE_BUFFER_BYTES - self.buffer.len()),
            };
            let piece;
            (piece, bytes) = bytes.split_at(room.min(bytes.len()));
            match in_memory {
                Some(segment) => segment[at..][..piece.len()].copy_from_slice(piece),
                None => self.buffer.extend_from_slice(piece),
            }
            self.len += piece.len() as u64;
            if self.buffer.len() == WRITE_BUFFER_BYTES {
                self.flush()?;
            }
        }
        Ok(start..self.len)
    }

    fn write(&mut self, bytes: &[u8], address: u64) -> Result<()> {
        let shared = &self.scratch.0;
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(DiskFile::temporary(&shared.folder)?),
        };
        let count = bytes.len() as u64;
        self.disk_bytes += count;
        shared
            .peak_disk_bytes
            .fetch_max(shared.disk_bytes.fetch_add(count, Relaxed) + count, Relaxed);
        file.write(bytes, address)
    }

    fn flush(&mut self) -> Result<()> {
        let mut buffer = std::mem::take(&mut self.buffer);
        if !buffer.is_empty() {
            self.write(&buffer, self.len - buffer.len() as u64)?;
        }
        buffer.clear();
        self.buffer = buffer;
        Ok(())
    }

    /// Makes all that was appended readable.
    pub fn seal(&mut self) -> Result<()> {
        self.flush()?;
        self.buffer = Vec::new();
        Ok(())
    }

    /// Moves what a sealed spool holds in memory to its file.
    pub fn evict(&mut self) -> Result<()> {
        for (index, start) in (0..self.len).step_by(SEGMENT_BYTES).enumerate() {
            if let Some(segment) = self.segments[index].take() {
                self.write(&segment[..SEGMENT_BYTES.min((self.len - start) as usize)], start)?;
            }
        }
        Ok(())
    }

    /// Sealed bytes: where they lie, if that is one piece of memory, or else copied to `copy`.
    pub fn get<'a>(&'a self, range: Range<u64>, copy: &'a mut Vec<u8>) -> Result<&'a [u8]> {
        let (at, len) = (range.start as usize, (range.end - range.start) as usize);
        let segment = self.segments.get(at / SEGMENT_BYTES).and_then(Option::as_ref);
        if let Some(bytes) = segment.and_then(|segment| segment[at % SEGMENT_BYTES..].get(..len)) {
            return Ok(bytes);
        }
        if copy.len() < len {
            copy.resize(len, 0);
        }
        self.read(range.start, &mut copy[..len])?;
        Ok(&copy[..len])
    }

    /// Fills `out` with sealed bytes.
    pub fn read(&self, mut address: u64, mut out: &mut [u8]) -> Result<()> {
        while !out.is_empty() {
            let (index, at) = (address as usize / SEGMENT_BYTES, address as usize % SEGMENT_BYTES);
            let piece;
            (piece, out) = out.split_at_mut((SEGMENT_BYTES - at).min(out.len()));
            match &self.segments[index] {
                Some(segment) => piece.copy_from_slice(&segment[at..][..piece.len()]),
                None => self.file.as_ref().expect("the spool is sealed").read(piece, address)?,
            }
            address += piece.len() as u64;
        }
        Ok(())
    }
}

impl Drop for Spool {
    fn drop(&mut self) {
        if self.scratch.memory() > 0 {
            lock(&self.scratch.0.idle).extend(self.segments.drain(..).flatten());
        }
        self.scratch.0.disk_bytes.fetch_sub(self.disk_bytes, Relaxed);
    }
}

/// Reads a range of a sealed spool from start to end.
pub(crate) struct SpoolReader<'a> {
    spool: &'a Spool,
    unread: Range<u64>,
    buffer: Vec<u8>,
    /// What the buffer has that is not yet taken.
    held: Range<usize>,
    buffer_bytes: usize,
}

impl<'a> SpoolReader<'a> {
    pub fn new(spool: &'a Spool, range: Range<u64>, buffer_bytes: usize) -> Self {
        Self { spool, unread: range, buffer: Vec::new(), held: 0..0, buffer_bytes }
    }

    pub fn is_at_end(&self) -> bool {
        self.held.is_empty() && self.unread.is_empty()
    }

    /// The next `len` bytes, which the range has.
    #[inline(always)]
    pub fn take(&mut self, len: usize) -> Result<&[u8]> {
        if self.held.end - self.held.start < len {
            self.refill(len)?;
        }
        self.held.start += len;
        Ok(&self.buffer[self.held.start - len..self.held.start])
    }

    #[inline(always)]
    pub fn value<T: bytemuck::Pod>(&mut self) -> Result<T> {
        self.take(size_of::<T>()).map(bytemuck::pod_read_unaligned)
    }

    #[inline(never)]
    fn refill(&mut self, len: usize) -> Result<()> {
        let kept = self.held.len();
        self.buffer.copy_within(self.held.clone(), 0);
        let more =
            ((self.buffer_bytes.max(len) - kept) as u64).min(self.unread.end - self.unread.start);
        self.held = 0..kept + more as usize;
        if let Some(lack) = self.held.end.checked_sub(self.buffer.len()) {
            self.buffer.reserve_exact(lack);
            self.buffer.resize(self.held.end, 0);
        }
        self.unread.start += more;
        self.spool.read(self.unread.start - more, &mut self.buffer[kept..self.held.end])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bytes_come_back_from_memory_from_the_file_and_after_eviction() {
        let folder = tempfile::tempdir().unwrap();
        let scratch = Scratch::new(folder.path(), 2 * SEGMENT_BYTES as u64).unwrap();
        let bytes: Vec<u8> =
            (0..2_500_000).flat_map(|n| graphq_base::hash::mix(n).to_le_bytes()).collect();
        let mut spool = scratch.spool();
        let ranges: Vec<_> =
            bytes.chunks(700_001).map(|piece| spool.append(piece).unwrap()).collect();
        spool.seal().unwrap();
        for on_disk in [bytes.len() - 2 * SEGMENT_BYTES, bytes.len()] {
            assert_eq!(scratch.peak_disk_bytes(), on_disk as u64);
            for (range, piece) in ranges.iter().zip(bytes.chunks(700_001)) {
                assert!(spool.get(range.clone(), &mut Vec::new()).unwrap() == piece);
            }
            spool.evict().unwrap();
        }
    }

    #[test]
    fn a_spool_goes_back_to_memory_when_another_has_left_it() {
        let folder = tempfile::tempdir().unwrap();
        let scratch = Scratch::new(folder.path(), SEGMENT_BYTES as u64).unwrap();
        let bytes: Vec<u8> =
            (0..2_500_000).flat_map(|n| graphq_base::hash::mix(n).to_le_bytes()).collect();
        let (mut other, mut spool) = (scratch.spool(), scratch.spool());
        other.append(b"x").unwrap();
        spool.append(&bytes[..1000]).unwrap();
        drop(other);
        spool.append(&bytes[1000..]).unwrap();
        spool.seal().unwrap();
        assert_eq!(scratch.peak_disk_bytes(), (bytes.len() - SEGMENT_BYTES) as u64);
        assert!(spool.get(0..spool.len(), &mut Vec::new()).unwrap() == bytes);
    }
}
