//! Cuts a text between rows: a stream in order, or a plain file that all threads read at once.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Condvar, Mutex, PoisonError};

use graphq_base::os::device::{Device, Kernel};
use graphq_base::parallel::lock;
use graphq_tables::budget::Claim;
use graphq_tables::bytes::stream::Stream;
use graphq_tables::bytes::text::{CHUNK, count_line_ends};

/// The room before a block for the start of a row that the block before has cut.
const HEADROOM: usize = 4 << 10;

const TURNS: usize = 256;

/// Gives the length of the whole rows at the start of some bytes.
type WholeRows<'a> = &'a dyn Fn(&[u8]) -> usize;

pub(super) enum Chunk {
    /// A buffer, and the place of the rows in it.
    Rows(Vec<u8>, Range<usize>),
    /// A failure to read, and the lines read before it. It waits its turn so that its line is known.
    Unreadable(io::Error, u64),
    TooLong,
}

impl Chunk {
    /// Waits until there is room for its rows, and for a copy of their quoted cells. No further
    /// chunk is cut meanwhile, so that only one long row waits.
    pub fn claim(&self, claim: &mut Claim) {
        if let Self::Rows(_, place) = self {
            claim.grow(2 * place.len() as u64);
        }
    }
}

pub(super) struct Cutter<R> {
    stream: R,
    /// The start of the row that the last chunk had no room for.
    carried: Vec<u8>,
    max_row: usize,
    ended: bool,
}

impl<R: Read> Cutter<R> {
    pub fn new(stream: R, max_row: usize) -> Self {
        Self { stream, carried: Vec::new(), max_row, ended: false }
    }

    pub fn next(&mut self, mut buffer: Vec<u8>, whole_rows: WholeRows<'_>) -> Option<Chunk> {
        if self.ended {
            return None;
        }
        let mut filled = self.carried.len();
        buffer.resize(filled.max(1).next_multiple_of(CHUNK), 0);
        buffer[..filled].copy_from_slice(&self.carried);
        self.ended = true;
        loop {
            while filled < buffer.len() {
                match self.stream.read(&mut buffer[filled..]) {
                    Ok(0) => return Some(Chunk::Rows(buffer, 0..filled)),
                    Ok(read) => filled += read,
                    Err(error) => {
                        return Some(Chunk::Unreadable(error, count_line_ends(&buffer[..filled])));
                    }
                }
            }
            let whole = whole_rows(&buffer);
            if whole > 0 {
                buffer[whole..].clone_into(&mut self.carried);
                self.ended = false;
                return Some(Chunk::Rows(buffer, 0..whole));
            }
            if filled >= self.max_row {
                return Some(Chunk::TooLong);
            }
            buffer.resize(self.max_row.min(2 * filled), 0);
        }
    }
}

/// Each thread reads a block by itself. Only then does it wait for its turn, in which it takes the
/// start of its first row from the block before, and leaves that of its last.
pub(super) struct FileCutter<'a> {
    file: &'a File,
    start: u64,
    max_row: usize,
    blocks: AtomicU64,
    has_ended: AtomicBool,
    seam: Mutex<Seam>,
    /// A block waits on one of these, by its number, so that a turn wakes one thread and not all.
    turns: [Condvar; TURNS],
}

struct Seam {
    turn: u64,
    carried: Vec<u8>,
    /// How long `carried` was when it last held no whole row.
    tried: usize,
}

impl<'a> FileCutter<'a> {
    /// For the rest of `stream`, if that is a plain file. The stream is then at its end.
    pub fn take_over(stream: &mut Stream<'a>, max_row: usize) -> Option<Self> {
        let mut file = stream.file?;
        let start = file.stream_position().ok()?;
        let seam = Seam { turn: 0, carried: stream.buffered().to_vec(), tried: 0 }.into();
        *stream = Stream::new(io::empty());
        let ((blocks, has_ended), turns) = (Default::default(), [const { Condvar::new() }; TURNS]);
        Some(Self { file, start, max_row, blocks, has_ended, seam, turns })
    }

    /// Each block that this gives must be [read](FileCutter::read), or later ones wait for ever.
    pub fn next_block(&self) -> Option<u64> {
        (!self.has_ended.load(Relaxed)).then(|| self.blocks.fetch_add(1, Relaxed))
    }

    /// The rows that end in a block, and the bytes that it has.
    pub fn read(
        &self,
        block: u64,
        mut buffer: Vec<u8>,
        whole_rows: WholeRows<'_>,
        claim: &mut Claim,
    ) -> (Chunk, u64) {
        buffer.resize(HEADROOM + CHUNK, 0);
        let read = Kernel.read_up_to(
            self.file,
            &mut buffer[HEADROOM..],
            self.start + block * CHUNK as u64,
        );
        let bytes = read.as_ref().map_or(0, |&len| len as u64);
        let turn = |block: u64| &self.turns[block as usize % TURNS];
        let seam = turn(block).wait_while(lock(&self.seam), |seam| seam.turn != block);
        let mut seam = seam.unwrap_or_else(PoisonError::into_inner);
        seam.turn += 1;
        turn(block + 1).notify_all();
        let (chunk, is_last) = match read {
            _ if self.has_ended.load(Relaxed) => (Chunk::Rows(buffer, 0..0), true),
            Err(error) => (Chunk::Unreadable(error, 0), true),
            Ok(len) => self.join(&mut seam, buffer, len, whole_rows),
        };
        self.has_ended.store(is_last, Relaxed);
        chunk.claim(claim);
        (chunk, bytes)
    }

    /// Puts what is carried before a block of `len` bytes. Tells whether no more can follow.
    fn join(
        &self,
        seam: &mut Seam,
        mut buffer: Vec<u8>,
        len: usize,
        whole_rows: WholeRows<'_>,
    ) -> (Chunk, bool) {
        let (mut place, is_last) = (HEADROOM..HEADROOM + len, len < CHUNK);
        if let Some(start) = HEADROOM.checked_sub(seam.carried.len()) {
            buffer[start..HEADROOM].copy_from_slice(&seam.carried);
            place.start = start;
        } else {
            seam.carried.extend_from_slice(&buffer[place]);
            // A long row is searched for its end only as it doubles.
            if !is_last && seam.carried.len() < self.max_row.min(2 * seam.tried) {
                return (Chunk::Rows(buffer, 0..0), false);
            }
            buffer = std::mem::take(&mut seam.carried);
            place = 0..buffer.len();
        }
        let is_long = place.len() > self.max_row;
        if is_long && whole_rows(&buffer[place.start..][..self.max_row]) == 0 {
            return (Chunk::TooLong, true);
        }
        let whole = if is_last { place.len() } else { whole_rows(&buffer[place.clone()]) };
        buffer[place.start + whole..place.end].clone_into(&mut seam.carried);
        seam.tried = seam.carried.len();
        (Chunk::Rows(buffer, place.start..place.start + whole), is_last)
    }
}
