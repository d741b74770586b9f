//! Keeps the `parquet` crate within the budget, and its panics on damaged bytes from the user.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, BufReader, Read};
use std::os::unix::fs::FileExt;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use bytes::Bytes;
use parquet::errors::ParquetError;
use parquet::file::reader::{ChunkReader, Length};

use crate::import::input::budget::Budget;
use crate::import::input::fault::{FETCH_AGAIN, Fault, read_error};
use crate::{Error, Result};

/// A thread holds a dictionary and a page for each of three columns, and one page in the making.
pub(super) const PAGES_HELD: u64 = 8;

thread_local!(static GUARDED: Cell<bool> = const { Cell::new(false) });

/// Whether a panic on this thread will come back as an error, so that a panic hook may keep quiet.
pub fn is_catching_panics() -> bool {
    GUARDED.get()
}

/// Calls into the crate.
pub(super) fn guarded<T>(name: &str, call: impl FnOnce() -> Result<T, ParquetError>) -> Result<T> {
    GUARDED.set(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(call));
    GUARDED.set(false);
    let why = match outcome {
        Ok(Ok(value)) => return Ok(value),
        Ok(Err(ParquetError::External(error))) => match error.downcast::<io::Error>() {
            Ok(error) => return Err(read_error(*error, name, None)),
            Err(error) => error.to_string(),
        },
        Ok(Err(error)) => error.to_string(),
        Err(_) => "its parts do not agree".to_owned(),
    };
    let why: String = why.chars().take(200).collect();
    Err(Fault::new(format!("this is no sound Parquet file ({})", why.escape_debug()), FETCH_AGAIN)
        .at(name, None))
}

/// A file that threads read at their own offsets, and that refuses pages too large to hold.
#[derive(Clone)]
pub(super) struct GuardedFile(Arc<Shared>);

struct Shared {
    file: File,
    name: String,
    size: u64,
    budget: Budget,
    threads: AtomicU64,
}

impl GuardedFile {
    pub fn new(file: File, name: &str, budget: Budget) -> Result<Self> {
        let size = file.metadata().map_err(Error::io("read", name))?.len();
        let (name, threads) = (name.to_owned(), AtomicU64::new(1));
        Ok(Self(Arc::new(Shared { file, name, size, budget, threads })))
    }

    pub fn size(&self) -> u64 {
        self.0.size
    }

    pub fn share(&self, threads: u64) {
        self.0.threads.store(threads, Relaxed);
    }

    fn require(&self, bytes: u64) -> io::Result<()> {
        let needed = bytes.saturating_mul(PAGES_HELD * self.0.threads.load(Relaxed));
        let what = || format!("a Parquet page or footer of {}", self.0.name);
        self.0.budget.require(needed, what).map_err(io::Error::other)
    }
}

impl Length for GuardedFile {
    fn len(&self) -> u64 {
        self.0.size
    }
}

impl ChunkReader for GuardedFile {
    type T = BufReader<Cursor>;

    /// The crate reads each page's header through this, and then trusts the sizes in it.
    fn get_read(&self, start: u64) -> Result<Self::T, ParquetError> {
        let mut head = [0; 48];
        let read = self.0.file.read_at(&mut head, start)?;
        if start.saturating_add(8) < self.0.size {
            self.require(unpacked_size(&head[..read]).ok_or_else(|| {
                ParquetError::General(format!("the page at byte {start} is damaged"))
            })?)?;
        }
        Ok(BufReader::with_capacity(1024, Cursor { file: self.clone(), offset: start }))
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<Bytes, ParquetError> {
        if start.saturating_add(length as u64) > self.0.size {
            return Err(ParquetError::EOF(format!("it ends within the part at byte {start}")));
        }
        self.require(length as u64)?;
        let mut bytes = vec![0; length];
        self.0.file.read_exact_at(&mut bytes, start)?;
        Ok(bytes.into())
    }
}

pub(super) struct Cursor {
    file: GuardedFile,
    offset: u64,
}

impl Read for Cursor {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let read = self.file.0.file.read_at(out, self.offset)?;
        self.offset += read as u64;
        Ok(read)
    }
}

/// A page's size once unpacked, from its header in Thrift's compact form: the type, the two sizes,
/// perhaps a checksum, and then a struct that starts with the count of values.
fn unpacked_size(mut header: &[u8]) -> Option<u64> {
    const NEXT_I32: u8 = 0x15;
    const DICTIONARY_PAGE: u64 = 2;
    let field = |header: &mut &[u8]| {
        let rest = header.strip_prefix(&[NEXT_I32])?;
        let length = rest.iter().take(5).position(|byte| *byte < 0x80)? + 1;
        *header = &rest[length..];
        let zigzag = rest[..length].iter().rev().fold(0, |n, byte| n << 7 | u64::from(byte & 0x7f));
        (zigzag & 1 == 0).then_some(zigzag >> 1)
    };
    let (kind, size, _packed) = (field(&mut header)?, field(&mut header)?, field(&mut header)?);
    if kind == DICTIONARY_PAGE {
        field(&mut header);
        // Room is made for all its values before one is read, and each takes a byte or more.
        let values = field(&mut header.get(1..)?)?;
        return (values <= size).then_some(size.max(values * 32 / PAGES_HELD));
    }
    Some(size)
}
