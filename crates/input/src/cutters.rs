//! Cuts a text between rows: a stream in order, or a plain file that all threads read at once.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read, Seek};
use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{SyncSender, sync_channel};

use graphq_base::os::device::{Device, Kernel};
use graphq_base::parallel::lock;
use graphq_tables::budget::Claim;
use graphq_tables::bytes::stream::Stream;
use graphq_tables::bytes::text::{CHUNK, count_line_ends};

/// The room before a block for the start of a row that the block before has cut.
const HEADROOM: usize = 4 << 10;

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

/// Each thread reads a block by itself. Only then does it wait for the block's turn, in which that
/// takes the start of its first row from the block before, and leaves that of its last. The thread
/// in turn also serves those that wait behind it, or each would have to wake before the next could.
pub(super) struct FileCutter<'a> {
    file: &'a File,
    start: u64,
    max_row: usize,
    blocks: AtomicU64,
    has_ended: AtomicBool,
    seam: Mutex<Seam>,
}

/// A buffer, and how much was read into it.
type Block = (Vec<u8>, io::Result<usize>);

/// What a thread that waits is woken with.
enum Reply {
    Cut(Chunk),
    /// Its block may end a long row, and only its own claim can make room for that.
    Turn(Block),
}

#[derive(Default)]
struct Seam {
    turn: u64,
    waiting: BTreeMap<u64, (Block, SyncSender<Reply>)>,
    carried: Vec<u8>,
    /// How long `carried` was when it last held no whole row.
    tried: usize,
}

impl<'a> FileCutter<'a> {
    /// For the rest of `stream`, if that is a plain file. The stream is then at its end.
    pub fn take_over(stream: &mut Stream<'a>, max_row: usize) -> Option<Self> {
        let mut file = stream.file?;
        let start = file.stream_position().ok()?;
        let seam = Seam { carried: stream.buffered().to_vec(), ..Seam::default() }.into();
        *stream = Stream::new(io::empty());
        let (blocks, has_ended) = Default::default();
        Some(Self { file, start, max_row, blocks, has_ended, seam })
    }

    /// Each block that this gives must be [read](FileCutter::read), or later ones wait for ever.
    pub fn next_block(&self) -> Option<u64> {
        (!self.has_ended.load(Relaxed)).then(|| self.blocks.fetch_add(1, Relaxed))
    }

    /// The rows that end in a block, and the bytes that it has.
    pub fn read(
        &self,
        number: u64,
        mut buffer: Vec<u8>,
        whole_rows: WholeRows<'_>,
        claim: &mut Claim,
    ) -> (Chunk, u64) {
        buffer.resize(HEADROOM + CHUNK, 0);
        let read = Kernel.read_up_to(
            self.file,
            &mut buffer[HEADROOM..],
            self.start + number * CHUNK as u64,
        );
        let bytes = read.as_ref().map_or(0, |&len| len as u64);
        let (mut block, mut seam) = ((buffer, read), lock(&self.seam));
        if seam.turn != number {
            let (sender, reply) = sync_channel(1);
            seam.waiting.insert(number, (block, sender));
            drop(seam);
            match reply.recv().expect("the thread that had this block panicked") {
                Reply::Turn(returned) => (block, seam) = (returned, lock(&self.seam)),
                Reply::Cut(chunk) => {
                    chunk.claim(claim);
                    return (chunk, bytes);
                }
            }
        }
        let chunk = self.take_turn(&mut seam, block, whole_rows);
        chunk.claim(claim);
        let (held, mut replies) = (&mut *seam, Vec::new());
        while let Some((block, sender)) = held.waiting.remove(&held.turn) {
            let reply = match held.carried.len() {
                ..=HEADROOM => Reply::Cut(self.take_turn(held, block, whole_rows)),
                _ => Reply::Turn(block),
            };
            replies.push((sender, reply));
        }
        drop(seam);
        replies.into_iter().for_each(|(sender, reply)| drop(sender.send(reply)));
        (chunk, bytes)
    }

    fn take_turn(
        &self,
        seam: &mut Seam,
        (buffer, read): Block,
        whole_rows: WholeRows<'_>,
    ) -> Chunk {
        seam.turn += 1;
        let (chunk, is_last) = match read {
            _ if self.has_ended.load(Relaxed) => (Chunk::Rows(buffer, 0..0), true),
            Err(error) => (Chunk::Unreadable(error, 0), true),
            Ok(len) => self.join(seam, buffer, len, whole_rows),
        };
        self.has_ended.store(is_last, Relaxed);
        chunk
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
