//! Cuts the text of the queries into chunks of whole lines, for one shard or from one offset.

use std::io::{self, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::time::Duration;

use super::chunk::Content;
use super::query::MAX_LINE_BYTES;
use super::{Ask, Chunk, Feed};
use graphq_base::budget::Budget;
use graphq_base::input_file::InputFile;
use graphq_base::remote::shown;
use graphq_base::{Error, Result};
use graphq_input::{self as input, PARQUET_START, open_text};

const READ_BYTES: usize = 64 << 10;
const USUAL_LINE_BYTES: u64 = 8;

enum Supply {
    /// Never keeps us waiting.
    Ready(Box<dyn Read + Send>),
    /// Read by a thread of its own, so that a line is answered as it comes and a wait can be ended.
    Piped(Receiver<io::Result<Vec<u8>>>),
}

/// The text of a batch's queries. Offsets count its bytes as UTF-8, after any decompression.
pub(super) struct LineFeed {
    ask: Option<Ask>,
    /// In the last chunk.
    bytes_a_line: f64,
    supply: Supply,
    name: PathBuf,
    buffer: Vec<u8>,
    start: usize,
    ended: bool,
    /// The offset of `buffer[start]`, and that from which lines are no longer ours.
    offsets: Range<u64>,
    /// Whether the bytes up to the next line end belong to a line that is dealt with.
    within_line: bool,
    /// The bytes to come, if known.
    pub(super) expected_bytes: Option<u64>,
}

impl LineFeed {
    fn new(supply: Supply, ask: Option<Ask>, name: &Path, expected_bytes: Option<u64>) -> Self {
        let (name, buffer) = (shown(name).into(), Vec::new());
        Self {
            ask,
            bytes_a_line: USUAL_LINE_BYTES as f64,
            supply,
            name,
            buffer,
            start: 0,
            ended: false,
            offsets: 0..u64::MAX,
            within_line: false,
            expected_bytes,
        }
    }

    /// A pipe or a terminal.
    pub(super) fn of_stream(path: &Path, room: Budget, ask: Option<Ask>) -> Self {
        let (send, receive) = sync_channel(4);
        let owned = path.to_owned();
        // Not joined: it may wait for input that never comes.
        std::thread::spawn(move || {
            let pump = || {
                let mut reader = open_text(&owned, room).map_err(io::Error::other)?;
                loop {
                    let mut bytes = vec![0; READ_BYTES];
                    let len = read_some(&mut reader, &mut bytes)?;
                    bytes.truncate(len);
                    if len == 0 || send.send(Ok(bytes)).is_err() {
                        return Ok(());
                    }
                }
            };
            pump().or_else(|error| send.send(Err(error)))
        });
        Self::new(Supply::Piped(receive), ask, path, None)
    }

    /// The lines of a regular file that start within `offsets`.
    pub(super) fn of_file(
        path: &Path,
        room: Budget,
        ask: Option<Ask>,
        offsets: Range<u64>,
    ) -> Result<Self> {
        // The byte before tells whether a line starts at the first offset.
        let from = offsets.start.saturating_sub(1);
        let (mut text, mut len) = (open_text(path, room)?, None);
        let reader = match text.plain_start() {
            Some(start) => {
                let file = InputFile::open(path)?;
                let text_len = file.seekable_len().map(|len| len.saturating_sub(start));
                len = text_len.map(|len| len.min(offsets.end).saturating_sub(offsets.start));
                file.reader(start + from..u64::MAX)
            }
            None => io::copy(&mut text.by_ref().take(from), &mut io::sink())
                .map(|_| Box::new(text) as _),
        };
        let feed = Self::new(
            Supply::Ready(reader.map_err(|error| read_error(error, path))?),
            ask,
            path,
            len,
        );
        Ok(Self { offsets: from..offsets.end, within_line: offsets.start > 0, ..feed })
    }

    /// The length of a regular file's text. If that is compressed or UTF-16, it is read to find out.
    pub(super) fn text_len(path: &Path, room: Budget) -> Result<u64> {
        let mut text = open_text(path, room)?;
        match text.plain_start().zip(InputFile::open(path)?.seekable_len()) {
            Some((start, len)) => Ok(len.saturating_sub(start)),
            None => io::copy(&mut text, &mut io::sink()),
        }
        .map_err(|error| read_error(error, path))
    }

    /// The next lines: about `size` bytes of them, or what has come so far. While it waits for a
    /// pipe, it ends as soon as `is_halted`.
    fn take(&mut self, size: usize, is_halted: &dyn Fn() -> bool) -> Result<(Vec<u8>, Range<u64>)> {
        let mut text = Vec::new();
        let mut first = self.offsets.start;
        while text.len() < size && !self.offsets.is_empty() {
            let held = &self.buffer[self.start..];
            if self.within_line {
                let end = memchr::memchr2(b'\n', b'\r', held);
                self.within_line = end.is_none();
                self.advance(end.map_or(held.len(), |end| end + 1));
                first = self.offsets.start;
                if !self.within_line {
                    continue;
                }
            } else {
                let wanted = ((size - text.len()) as u64).min(self.offsets.end - self.offsets.start)
                    as usize;
                let (within, beyond) = held.split_at(held.len().min(wanted - 1));
                let end = memchr::memchr2(b'\n', b'\r', beyond).map(|end| within.len() + end);
                let end = end.or_else(|| memchr::memrchr2(b'\n', b'\r', within)).map(|end| end + 1);
                let endless = held.len() > MAX_LINE_BYTES;
                if let Some(len) =
                    end.or((self.ended || endless).then_some(held.len()).filter(|&len| len > 0))
                {
                    text.extend_from_slice(&held[..len]);
                    self.advance(len);
                    self.within_line = end.is_none();
                    if self.within_line {
                        break;
                    }
                    continue;
                }
            }
            if self.ended || !self.fill(!text.is_empty(), is_halted)? {
                break;
            }
        }
        Ok((text, first..self.offsets.start))
    }

    fn advance(&mut self, len: usize) {
        self.start += len;
        self.offsets.start += len as u64;
    }

    /// Reads more, or learns of the end. Gives up soon on a pipe if there is work at hand.
    fn fill(&mut self, has_work: bool, is_halted: &dyn Fn() -> bool) -> Result<bool> {
        self.buffer.drain(..std::mem::take(&mut self.start));
        let held = self.buffer.len();
        let read = match &mut self.supply {
            Supply::Ready(reader) => {
                self.buffer.resize(held + READ_BYTES, 0);
                read_some(reader, &mut self.buffer[held..])
                    .map(|len| self.buffer.truncate(held + len))
            }
            Supply::Piped(receive) => loop {
                // A writer that has filled the pipe is about to write more; one line is a question.
                let patience = if !has_work {
                    50_000
                } else if self.buffer.capacity() > 4096 {
                    500
                } else {
                    0
                };
                match receive.recv_timeout(Duration::from_micros(patience)) {
                    Ok(bytes) => break bytes.map(|bytes| self.buffer.extend(bytes)),
                    Err(RecvTimeoutError::Disconnected) => break Ok(()),
                    Err(RecvTimeoutError::Timeout) if has_work => return Ok(false),
                    Err(RecvTimeoutError::Timeout) if is_halted() => {
                        return Err(Error::Interrupted);
                    }
                    Err(RecvTimeoutError::Timeout) => {}
                }
            },
        };
        read.map_err(|error| read_error(error, &self.name))?;
        self.ended = self.buffer.len() == held;
        // Ctrl-C ends the writer too, whose last line may be cut short.
        if self.ended && is_halted() { Err(Error::Interrupted) } else { Ok(true) }
    }
}

impl Feed for LineFeed {
    fn next(
        &mut self,
        queries: usize,
        most_bytes: usize,
        is_halted: &dyn Fn() -> bool,
    ) -> Result<Option<Chunk>> {
        let size = ((queries as f64 * self.bytes_a_line) as usize).min(most_bytes).max(1);
        let (text, offsets) = self.take(size, is_halted)?;
        if offsets.start == 0 && text.starts_with(PARQUET_START) {
            let advice = "give it as a plain file, or name its ids with ‹column›";
            return Err(Error::refused(&self.name, "this is Parquet, not lines of text", advice));
        }
        let ends = |end| memchr::memchr_iter(end, &text).count();
        let count =
            Some(ends(b'\n')).filter(|&count| count > 0).unwrap_or_else(|| ends(b'\r').max(1));
        self.bytes_a_line = (text.len() as f64 / count as f64).clamp(1.0, 4096.0);
        Ok((!text.is_empty()).then_some(Chunk {
            content: Content::Lines(text),
            ask: self.ask,
            count,
            offsets,
        }))
    }

    fn expected_queries(&self) -> Option<u64> {
        self.expected_bytes.map(|bytes| bytes / USUAL_LINE_BYTES)
    }

    fn offsets(&self) -> Option<Range<u64>> {
        self.expected_bytes.map(|bytes| self.offsets.start..self.offsets.start + bytes + 1)
    }
}

fn read_some(reader: &mut impl Read, bytes: &mut [u8]) -> io::Result<usize> {
    loop {
        match reader.read(bytes) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            outcome => return outcome,
        }
    }
}

fn read_error(error: io::Error, path: &Path) -> Error {
    input::read_error(error, &shown(path).display().to_string(), None)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::jobs::Shard;
    use crate::jobs::run::query::lines;

    proptest! {
        #![proptest_config(graphq_base::testing::seeded(200))]

        #[test]
        fn shards_share_out_every_line_once(text in "(a{0,9}(\n|\r\n|\r)){0,12}a{0,3}", count in 1..30u64, size in 1..40usize) {
            let file = tempfile::NamedTempFile::new().unwrap();
            std::fs::write(&file, &text).unwrap();
            let mut found = Vec::new();
            for index in 0..count {
                let mut feed = LineFeed::of_file(file.path(), Budget::fixed(0), None, Shard { index, count }.of(text.len() as u64)).unwrap();
                while let (text, offsets) = feed.take(size, &|| false).unwrap() && !text.is_empty() {
                    found.extend(lines(&text).map(|(at, line)| (offsets.start as usize + at, line.len())));
                }
            }
            found.retain(|line| line.1 > 0);
            let all = lines(text.as_bytes()).map(|(at, line)| (at, line.len())).filter(|line| line.1 > 0);
            prop_assert_eq!(found, all.collect::<Vec<_>>());
        }
    }
}
