//! Hides the latency of memory on a mapped store.
//!
//! Two cache misses lie between a vertex and its record: the page's directory, then the record.
//! Here a batch of vertices takes each of them together, and so do the neighbours that their
//! queries will open next. Where the records lie is remembered, so that nothing is found twice.

use std::ops::Range;

use super::FileStore;
use super::directory::RecordPage;
use super::page::PageNumber;
use super::pages::Mapped;
use crate::base::os::cpu::prefetch;
use crate::graph::Class;
use crate::store::codec::{self, List, PortCursor};

const SLOTS: usize = 1 << 9;

/// A record's place. It is found on bytes that may be damaged, but is used only once they are
/// checked. One that ends at 0 is none.
#[derive(Clone, Copy, Default)]
struct Found {
    vertex: u32,
    start: u16,
    end: u16,
    page: PageNumber,
}

pub(super) struct Lookahead {
    by_vertex: Box<[Found; SLOTS]>,
    batch: Vec<Found>,
    next_hop: Vec<u32>,
}

impl Default for Lookahead {
    fn default() -> Self {
        Self {
            by_vertex: Box::new([Found::default(); SLOTS]),
            batch: Vec::new(),
            next_hop: Vec::new(),
        }
    }
}

#[inline(always)]
fn slot_of(vertex: u32) -> usize {
    (vertex.wrapping_mul(0x9e37_79b1) >> (32 - SLOTS.ilog2())) as usize
}

impl Lookahead {
    #[inline(always)]
    pub fn place_of(&self, vertex: u32) -> Option<(PageNumber, Range<usize>)> {
        let found = &self.by_vertex[slot_of(vertex)];
        (found.vertex == vertex && found.end > 0)
            .then(|| (found.page, found.start.into()..found.end.into()))
    }

    pub fn prefetch(&mut self, store: &FileStore, mapped: &Mapped, vertices: &[u32]) {
        self.locate(store, mapped, vertices);
        let mut next_hop = std::mem::take(&mut self.next_hop);
        next_hop.clear();
        for found in self.batch.iter().filter(|found| found.end > 0) {
            let record = &mapped.unchecked(found.page)[found.start.into()..];
            let (degree, bits) = codec::read_degree(&store.code, record);
            let cursor =
                PortCursor::new(bits.position(), codec::record_len(degree), found.vertex, degree);
            // A leaf is never opened, and a neighbour of a higher class comes later in the order.
            let is_opened = |class| class > Class::LEAF && class <= Class::of_degree(degree);
            next_hop.extend(
                cursor
                    .peek(&store.code, record)
                    .ok()
                    .filter(|first| is_opened(first.class()))
                    .map(|first| first.id()),
            );
        }
        self.locate(store, mapped, &next_hop);
        self.next_hop = next_hop;
    }

    fn locate(&mut self, store: &FileStore, mapped: &Mapped, vertices: &[u32]) {
        let shelf = &store.index.shelves[List::Ports as usize];
        self.batch.clear();
        self.batch.extend(vertices.iter().filter_map(|&vertex| {
            let page = shelf.page_of(vertex)?;
            [0, 64].into_iter().for_each(|at| prefetch(mapped.unchecked(page), at));
            Some(Found { vertex, start: 0, end: 0, page })
        }));
        for found in &mut self.batch {
            let payload = mapped.unchecked(found.page);
            if let Ok(Some(place)) = RecordPage::find(payload, found.vertex) {
                [place.start, place.end - 1].into_iter().for_each(|at| prefetch(payload, at));
                (found.start, found.end) = (place.start as u16, place.end as u16);
                self.by_vertex[slot_of(found.vertex)] = *found;
            }
        }
    }
}
