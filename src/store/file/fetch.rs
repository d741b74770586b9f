//! Reads a wave's pages: near ones in one request, and many requests in flight.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::FileStore;
use super::page::{PAGE_BYTES, PageNumber};
use super::pages::Pages;
use crate::base::os::map::Buffer;
use crate::store::backend::Fetcher;
use crate::{Error, Result};

/// The most pages in one request.
const RUN_PAGES: u64 = 16;
const RUN_BYTES: usize = RUN_PAGES as usize * PAGE_BYTES;

/// An SSD reads this many unwanted pages between two wanted ones faster than it takes a request.
const GAP_PAGES: u64 = 3;

type Deliver<'a> = &'a mut dyn FnMut(usize, &[u8]) -> Result<()>;

/// Takes io_uring unless the kernel refuses it, or `GRAPHQ_IO_URING` is `off`.
pub(super) fn fetcher(store: Arc<FileStore>, memory: u64) -> Box<dyn Fetcher> {
    let depth = (memory as usize / RUN_BYTES).clamp(2, 128);
    #[cfg(target_os = "linux")]
    if std::env::var_os("GRAPHQ_IO_URING").is_none_or(|setting| setting != "off")
        && store.file.disk.device.is_kernel()
        && let Ok(ring) = crate::base::os::uring::Ring::new(depth, RUN_BYTES)
    {
        return Box::new(RingFetcher { store, ring });
    }
    Box::new(ThreadFetcher { store, threads: (depth / 2).min(32) })
}

/// Some wanted pages that one request covers.
#[derive(Clone, Default)]
struct Run {
    /// Their places among all wanted pages.
    wanted: Range<usize>,
    first: PageNumber,
    bytes: usize,
}

fn runs(pages: &[u64]) -> impl Iterator<Item = Run> + '_ {
    let mut start = 0;
    std::iter::from_fn(move || {
        let first = *pages.get(start)?;
        let joins =
            |pair: &&[u64]| pair[1] - pair[0] <= GAP_PAGES + 1 && pair[1] - first < RUN_PAGES;
        let wanted = start..start + 1 + pages[start..].windows(2).take_while(joins).count();
        start = wanted.end;
        Some(Run {
            wanted,
            first: PageNumber(first),
            bytes: (pages[start - 1] + 1 - first) as usize * PAGE_BYTES,
        })
    })
}

impl Run {
    fn deliver(
        &self,
        store: &FileStore,
        pages: &[u64],
        read: &[u8],
        deliver: Deliver,
    ) -> Result<()> {
        for index in self.wanted.clone() {
            let number = PageNumber(pages[index]);
            let page = &read[(number.0 - self.first.0) as usize * PAGE_BYTES..][..PAGE_BYTES];
            let payload = store.file.checked(number, page)?;
            if let Pages::Cached(cache) = &store.pages {
                cache.insert(number, payload);
            }
            deliver(index, payload)?;
        }
        Ok(())
    }
}

#[cfg(target_os = "linux")]
struct RingFetcher {
    ring: crate::base::os::uring::Ring,
    store: Arc<FileStore>,
}

#[cfg(target_os = "linux")]
impl Fetcher for RingFetcher {
    fn fetch(&mut self, pages: &[u64], deliver: Deliver) -> Result<()> {
        let Self { ring, store } = self;
        let (file, mut runs) = (&store.file, runs(pages));
        // What an earlier call left in flight when it failed.
        ring.drain();
        let mut in_flight: Vec<Run> = runs.by_ref().take(ring.slots()).collect();
        for (slot, run) in in_flight.iter().enumerate() {
            ring.queue(slot, &file.disk.file, run.first.offset(), run.bytes);
        }
        while let Some((slot, count)) = ring.complete().map_err(Error::io("read", file.path()))? {
            let run = &mut in_flight[slot];
            let read = &mut ring.buffer(slot)[..run.bytes];
            if count.is_ok_and(|count| count == run.bytes) {
                file.count_read(run.bytes);
            } else {
                // A blocking read either mends a short or interrupted one, or names the fault.
                file.read(run.first, read)?;
            }
            run.deliver(store, pages, read, deliver)?;
            if let Some(next) = runs.next() {
                ring.queue(slot, &file.disk.file, next.first.offset(), next.bytes);
                *run = next;
            }
        }
        Ok(())
    }
}

/// The fallback: threads that each block on one read.
struct ThreadFetcher {
    store: Arc<FileStore>,
    threads: usize,
}

impl Fetcher for ThreadFetcher {
    fn fetch(&mut self, pages: &[u64], deliver: Deliver) -> Result<()> {
        let (store, runs, next) =
            (&*self.store, runs(pages).collect::<Vec<_>>(), AtomicUsize::new(0));
        let mut buffers = Buffer::<u8>::zeroed(self.threads.min(runs.len()) * RUN_BYTES)?;
        std::thread::scope(|scope| {
            let (hand_in, finished) = std::sync::mpsc::channel();
            let mut hand_backs = Vec::new();
            for (thread, mut buffer) in buffers.chunks_mut(RUN_BYTES).enumerate() {
                let (hand_back, handed_back) = std::sync::mpsc::channel();
                hand_backs.push(hand_back);
                let (hand_in, runs, next) = (hand_in.clone(), &runs, &next);
                let work = move || {
                    while let Some(run) = runs.get(next.fetch_add(1, Relaxed)) {
                        let read = store.file.read(run.first, &mut buffer[..run.bytes]);
                        hand_in.send((thread, run, read, buffer)).ok()?;
                        buffer = handed_back.recv().ok()?;
                    }
                    Some(())
                };
                std::thread::Builder::new()
                    .spawn_scoped(scope, work)
                    .map_err(Error::io("start a thread to read", store.file.path()))?;
            }
            drop(hand_in);
            for (thread, run, read, buffer) in finished {
                read?;
                run.deliver(store, pages, buffer, deliver)?;
                // A thread that has gone needs no buffer.
                let _ = hand_backs[thread].send(buffer);
            }
            Ok(())
        })
    }
}
