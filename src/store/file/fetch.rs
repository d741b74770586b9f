//! Reads a wave's pages: near ones in one request, and many requests in flight.

use std::ops::Range;
use std::sync::Arc;

use super::FileStore;
use super::page::{PAGE_BYTES, PageNumber};
use super::pages::Pages;
use crate::Result;
use crate::store::backend::Fetcher;
use crate::store::bytes::RangeReader;

type Deliver<'a> = &'a mut dyn FnMut(usize, &[u8]) -> Result<()>;

pub(super) fn fetcher(store: Arc<FileStore>, memory: u64) -> Box<dyn Fetcher> {
    Box::new(PageFetcher { reader: store.file.range_reader(memory), store })
}

/// Joins rising `pages` into runs of at most `longest`, across gaps of at most `gap`.
fn runs(pages: &[u64], gap: u64, longest: u64) -> impl Iterator<Item = Range<u64>> + '_ {
    let mut start = 0;
    std::iter::from_fn(move || {
        let first = *pages.get(start)?;
        let joins = |pair: &&[u64]| pair[1] - pair[0] <= gap + 1 && pair[1] - first < longest;
        start += 1 + pages[start..].windows(2).take_while(joins).count();
        Some(first..pages[start - 1] + 1)
    })
}

struct PageFetcher {
    store: Arc<FileStore>,
    reader: Box<dyn RangeReader>,
}

impl Fetcher for PageFetcher {
    fn fetch(&mut self, pages: &[u64], deliver: Deliver) -> Result<()> {
        let (store, page_bytes) = (&*self.store, PAGE_BYTES as u64);
        let (gap, longest) = (store.file.cost().gap(), self.reader.longest());
        let mut runs = runs(pages, gap / page_bytes, longest / page_bytes);
        store.file.read_runs(&mut *self.reader, &mut runs, |run, read| {
            let start = pages.partition_point(|&page| page < run.start);
            let wanted = (start..).zip(&pages[start..]).take_while(|(_, page)| **page < run.end);
            for (index, &page) in wanted {
                let bytes = &read[(page - run.start) as usize * PAGE_BYTES..][..PAGE_BYTES];
                let payload = store.file.checked(PageNumber(page), bytes)?;
                if let Pages::Cached(cache) = &store.pages {
                    cache.insert(PageNumber(page), payload);
                }
                deliver(index, payload)?;
            }
            Ok(())
        })
    }
}
