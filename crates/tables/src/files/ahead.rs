//! Opens the next few parts, each on a thread of its own, while one is read. A thread fetches its
//! file's start and footer, and unpacks as much as its share of memory holds.
//!
//! It gives up at any fault, or at a window beyond its share. The file is then read in the ordinary
//! way, which has all the memory and the right words for a fault.

use std::collections::VecDeque;
use std::io::{self, Cursor, Read};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};

use super::part_file::{Opened, PartFile};
use crate::budget::{Loan, ReadMemory};
use crate::bytes::compression::decompress;
use crate::bytes::source::{Metered, is_stdin};
use crate::bytes::stream::Stream;
use crate::bytes::text::CHUNK;
use crate::parquet::ParquetFile;
use graphq_base::budget::Budget;
use graphq_base::compress::Compression;
use graphq_base::input_file::InputFile;
use graphq_base::monitor::Monitor;
use graphq_base::remote::is_url;
use graphq_base::{Result, stop};

const BLOCK: u64 = CHUNK as u64;

/// Remote files wait for their server, so this many are asked for however few the threads are.
const REMOTE_FILES: usize = 32;

/// Each holds a few descriptors.
const MOST_FILES: usize = 64;

/// What a thread needs for a file that is not compressed.
const LEAST_SHARE: u64 = 2 * BLOCK;

enum Message {
    Parquet(ParquetFile),
    Unread(Result<InputFile>),
    /// A file, its layers of compression, its first bytes, and whether those are all.
    Start(InputFile, Vec<&'static str>, Vec<u8>, bool),
    /// An empty one ends the file.
    Block(Vec<u8>),
}

/// The files that are being opened, in the order in which they will be read.
pub struct Ahead {
    coming: VecDeque<Arc<PartFile>>,
    begun: VecDeque<Option<Receiver<Message>>>,
    /// How many are begun at once.
    width: usize,
    opener: Opener,
    budget: ReadMemory,
    _loan: Option<Loan>,
}

/// What each thread goes by.
#[derive(Clone)]
struct Opener {
    share: u64,
    /// A plain text of more bytes feeds all threads by itself.
    small: u64,
    samples: bool,
    /// It counts the bytes that are read.
    monitor: Monitor,
}

fn is_named_packed(file: &PartFile) -> bool {
    Compression::is_extension(file.name.rsplit_once('.').unwrap_or_default().1)
}

impl Ahead {
    /// For so many `threads` that parse.
    pub fn new(files: &[Arc<PartFile>], threads: usize, budget: &ReadMemory) -> Self {
        let packed = files.iter().filter(|file| is_named_packed(file)).count();
        // A lone compressed file has a better use for the loan: its frames on all threads.
        let loan = (files.len() > 1 && packed != 1).then(|| budget.borrow()).flatten();
        let bytes =
            loan.as_ref().map_or(budget.free() / 4, |loan| loan.share() * loan.threads as u64);
        let width = match &loan {
            _ if files.iter().any(|file| is_url(&file.path)) => threads.max(REMOTE_FILES),
            _ if threads == 1 || files.len() == 1 => 0,
            Some(loan) => loan.threads,
            None => threads,
        };
        let width = width.min(MOST_FILES).min(files.len()).min((bytes / LEAST_SHARE) as usize);
        let share = (bytes / width.max(1) as u64).min(budget.free());
        let small = (2 * BLOCK * threads.max(2) as u64).min(share / 2);
        Self {
            coming: files.iter().cloned().collect(),
            begun: VecDeque::new(),
            width,
            opener: Opener { share, small, samples: false, monitor: Monitor::silent() },
            budget: budget.clone(),
            _loan: loan,
        }
    }

    /// For an import, which counts the bytes that are read, and looks at each part's first cells.
    pub fn for_import(mut self, monitor: &Monitor) -> Self {
        (self.opener.samples, self.opener.monitor) = (true, monitor.clone());
        self
    }

    /// Opens the next file, which is `file`. It may be one past those that were given.
    pub fn next(&mut self, file: &PartFile) -> Result<Opened> {
        while self.begun.len() < self.width
            && let Some(coming) = self.coming.pop_front()
        {
            self.begun.push_back(self.opener.begin(coming));
        }
        let messages = self.begun.pop_front().flatten();
        match messages.and_then(|messages| Some((messages.recv().ok()?, messages))) {
            Some((Message::Parquet(parquet), _)) => {
                Ok(Opened::Parquet(parquet.within(&self.budget)))
            }
            Some((Message::Unread(opened), _)) => file.open(opened?, &self.budget),
            Some((Message::Start(opened, layers, bytes, is_all), messages)) => {
                let rest = (!is_all).then(|| Rest {
                    messages,
                    block: Cursor::default(),
                    given: bytes.len() as u64,
                    again: None,
                    file: (opened, file.name.clone()),
                    budget: self.budget.clone(),
                    monitor: self.opener.monitor.clone(),
                });
                Ok(Opened::Unpacked(Stream::begun(bytes, rest), layers))
            }
            _ if is_stdin(&file.path) => Ok(Opened::Stdin),
            _ => file.open(InputFile::open(&file.path)?, &self.budget),
        }
    }
}

impl Opener {
    /// A thread ends with its next message once nobody listens. A pipe gets none: it may never end.
    fn begin(&self, file: Arc<PartFile>) -> Option<Receiver<Message>> {
        let is_file = is_url(&file.path) || (!is_stdin(&file.path) && file.path.is_file());
        let blocks = (self.share / 2 - self.small) / BLOCK;
        let (sender, receiver) = sync_channel(blocks.min(1024) as usize);
        let (opener, flag) = (self.clone(), stop::heeded());
        let work = move || {
            let _heeding = stop::heed(flag);
            let opened = InputFile::open(&file.path);
            if opened.as_ref().ok().and_then(|it| opener.read(&file, it, &sender)).is_none() {
                _ = sender.send(Message::Unread(opened));
            }
        };
        is_file.then(|| std::thread::Builder::new().spawn(work).ok())??;
        Some(receiver)
    }

    /// Gives `None` if it gives up.
    fn read(&self, part: &PartFile, file: &InputFile, to: &SyncSender<Message>) -> Option<()> {
        let opened =
            part.open(file.try_clone().ok()?, &ReadMemory::new(Budget::fixed(self.share))).ok()?;
        let file = match opened {
            Opened::Parquet(parquet) => {
                if self.samples {
                    parquet.sample_ahead();
                }
                return to.send(Message::Parquet(parquet)).ok();
            }
            Opened::Unread(file) => file,
            _ => return None,
        };
        let is_small = file.seekable_len()? < self.small;
        if !is_small && !is_named_packed(part) {
            return None;
        }
        let window = ReadMemory::of_window(Budget::fixed(self.share / 2));
        let (mut stream, layers) = unpack(&file, &part.name, &window, &self.monitor).ok()?;
        let mut read = |most: u64| {
            let mut block = Vec::with_capacity(most.min(BLOCK) as usize);
            stream.by_ref().take(most).read_to_end(&mut block).ok().map(|_| block)
        };
        let start = read(self.small)?;
        let mut is_all = (start.len() as u64) < self.small;
        to.send(Message::Start(file, layers, start, is_all)).ok()?;
        while !is_all {
            let block = read(BLOCK)?;
            is_all = block.is_empty();
            to.send(Message::Block(block)).ok()?;
        }
        Some(())
    }
}

fn unpack(
    file: &InputFile,
    name: &str,
    budget: &ReadMemory,
    monitor: &Monitor,
) -> io::Result<(Stream<'static>, Vec<&'static str>)> {
    let packed = Metered { source: file.reader(0..u64::MAX)?, monitor: monitor.clone() };
    decompress(Stream::new(packed), name, budget)
}

/// What follows the first bytes of a file.
struct Rest {
    messages: Receiver<Message>,
    block: Cursor<Vec<u8>>,
    /// The bytes that the thread has given so far.
    given: u64,
    /// What is left of the file, once its thread has ended.
    again: Option<Stream<'static>>,
    file: (InputFile, String),
    budget: ReadMemory,
    monitor: Monitor,
}

impl Read for Rest {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        loop {
            if let Some(stream) = &mut self.again {
                return stream.read(out);
            } else if self.block.position() < self.block.get_ref().len() as u64 {
                return self.block.read(out);
            }
            match self.messages.recv() {
                Ok(Message::Block(block)) if block.is_empty() => {
                    self.again = Some(Stream::new(io::empty()))
                }
                Ok(Message::Block(block)) => {
                    self.given += block.len() as u64;
                    self.block = Cursor::new(block);
                }
                _ => {
                    let (file, name) = &self.file;
                    let (mut stream, _) = unpack(file, name, &self.budget, &self.monitor)?;
                    io::copy(&mut stream.by_ref().take(self.given), &mut io::sink())?;
                    self.again = Some(stream);
                }
            }
        }
    }
}
