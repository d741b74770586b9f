//! Opens a text file of any usual compression and encoding.

use std::io::{self, BufRead, Read};
use std::path::Path;

use encoding_rs::UTF_8;
use graphq_base::Result;
use graphq_base::budget::Budget;
use graphq_base::input_file::InputFile;

use super::compression::decompress;
use super::encoding::{Decoded, decode};
use super::source::{display_name, is_stdin};
use super::stream::Stream;
use crate::budget::ReadMemory;
use crate::fault::read_error;

/// A text file of any usual compression and encoding, as UTF-8 with no byte-order mark.
///
/// Line ends, and bytes that are not UTF-8, pass through: see [`decode_legacy`](crate::decode_legacy). A read waits for
/// no more bytes than it needs.
pub struct TextReader {
    stream: Stream<'static>,
    name: String,
    budget: ReadMemory,
    plain_start: Option<u64>,
}

/// Opens a text file; `-` is standard input.
pub fn open_text(path: &Path, room: Budget) -> Result<TextReader> {
    let name = display_name(path);
    let (stream, regular) = if is_stdin(path) {
        (Stream::new(io::stdin()), false)
    } else {
        let file = InputFile::open(path)?;
        let reader = file.reader(0..u64::MAX).map_err(|error| read_error(error, &name, None))?;
        (Stream::new(reader), file.seekable_len().is_some())
    };
    let open = || {
        let budget = ReadMemory::of_window(room);
        let (stream, layers) = decompress(stream, &name, &budget)?;
        let Decoded { stream, encoding, bom } = decode(stream, None)?;
        let plain = regular && layers.is_empty() && encoding == UTF_8;
        Ok(TextReader {
            stream,
            name: name.clone(),
            budget,
            plain_start: plain.then_some(bom as u64),
        })
    };
    open().map_err(|error| read_error(error, &name, None))
}

impl TextReader {
    /// What its decompressor holds, once it has begun.
    pub fn window_bytes(mut self) -> Result<u64> {
        self.stream.peek(1).map_err(|error| read_error(error, &self.name, None))?;
        Ok(self.budget.held())
    }

    /// Where the text starts, if the file is regular and holds it as it is: a caller may then seek.
    pub fn plain_start(&self) -> Option<u64> {
        self.plain_start
    }
}

impl Read for TextReader {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.stream.read(out)
    }
}

impl BufRead for TextReader {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.stream.fill_buf()
    }

    fn consume(&mut self, count: usize) {
        self.stream.consume(count);
    }
}
