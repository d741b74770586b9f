//! All vertices of a store in its own order.

use std::ops::Range;

use super::codec::{List, ORDER_KEY};
use super::{Reader, Store};
use graphq_base::graph::{Graph, Priority, Stop, Vertex};
use graphq_base::{Error, Result};

/// The ids that are handed on at once.
const BATCH: usize = 1 << 12;

/// The fixed vertices that are visited by rising id, so that their records share pages.
const FIXED_AT_ONCE: u32 = 1 << 16;

#[doc(hidden)]
impl Store {
    /// Whether its order is written down, for [`Reader::ids_at`].
    pub fn has_stored_order(&self) -> bool {
        self.info().facts.has_order
    }

    /// Hands the ids of all vertices to `visit`, the earliest first, some at a time.
    ///
    /// An import writes this order down. Once an update has changed it, it is found again in passes
    /// over the vertices, each of which takes as many as `memory` holds at 48 bytes each.
    pub fn for_each_by_priority(
        &self,
        memory: u64,
        mut visit: impl FnMut(&[u32]) -> Result<()>,
    ) -> Result<()> {
        let (facts, mut reader) = (&self.info().facts, self.reader());
        if !facts.priorities {
            return Err(reader.failure(Stop::lacks("priorities")));
        }
        let (mut batch, mut done, mut last) = (Vec::new(), 0, None);
        while done < facts.vertices() {
            batch.clear();
            let filled = match facts.has_order {
                true => read_stored(&mut reader, done as u32, &mut batch),
                false => select(&mut reader, &mut last, memory, &mut batch),
            };
            filled.map_err(|stop| reader.failure(stop))?;
            done += batch.len() as u64;
            if batch.is_empty() || done > facts.vertices() {
                return Err(miscounted(self));
            }
            batch.chunks(BATCH).try_for_each(&mut visit)?;
        }
        Ok(())
    }
}

#[doc(hidden)]
impl Reader {
    /// Calls `visit` on each fixed vertex. It reads only those, unless an update has changed the order.
    pub fn for_each_fixed(
        &mut self,
        mut visit: impl FnMut(&mut Self, Vertex) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        let count = self.info().fixed() as u32;
        if count > 0 && !self.store.has_stored_order() {
            return self.for_each_vertex(.., |reader, vertex| {
                if reader.is_fixed(vertex)? { visit(reader, vertex) } else { Ok(()) }
            });
        }
        for first in (0..count).step_by(FIXED_AT_ONCE as usize) {
            let mut ids = self.ids_at(first..count.min(first.saturating_add(FIXED_AT_ONCE)))?;
            ids.sort_unstable();
            ids.into_iter().try_for_each(|id| visit(self, Vertex(id.into())))?;
        }
        Ok(())
    }

    /// The ids at some `places` of a stored order, which lie below the number of vertices.
    pub fn ids_at(&mut self, places: Range<u32>) -> Result<Vec<u32>, Stop> {
        let mut ids = Vec::with_capacity(places.len());
        while ids.len() < places.len() {
            let place = places.start + ids.len() as u32;
            match self.entries_from(List::Members, ORDER_KEY, place)? {
                [] => return Err(miscounted(&self.store).into()),
                entries => ids.extend(entries.iter().map(|entry| entry.id())),
            }
        }
        ids.truncate(places.len());
        Ok(ids)
    }
}

fn miscounted(store: &Store) -> Error {
    let problem = "it has more or fewer vertices than the header says";
    Error::damaged(store.path().to_owned(), "its order", problem)
}

fn read_stored(reader: &mut Reader, first: u32, batch: &mut Vec<u32>) -> Result<(), Stop> {
    while batch.len() < BATCH
        && let entries @ [_, ..] =
            reader.entries_from(List::Members, ORDER_KEY, first + batch.len() as u32)?
    {
        batch.extend(entries.iter().map(|entry| entry.id()));
    }
    Ok(())
}

/// Finds the earliest vertices after `last`, and moves that on.
fn select(
    reader: &mut Reader,
    last: &mut Option<Priority>,
    memory: u64,
    batch: &mut Vec<u32>,
) -> Result<(), Stop> {
    let vertices = reader.store.info().vertices();
    let room =
        (memory / (size_of::<Priority>() as u64 + 4)).min(vertices + 1).max(BATCH as u64) as usize;
    let (mut found, mut bound) = (Vec::with_capacity(room), None);
    reader.for_each_vertex(.., |reader, vertex| {
        let priority = reader.priority(vertex)?;
        if Some(priority) > *last && bound.is_none_or(|bound| priority < bound) {
            found.push(priority);
            if found.len() == room {
                bound = Some(*found.select_nth_unstable(room / 4 * 3).1);
                found.truncate(room / 4 * 3);
            }
        }
        Ok(())
    })?;
    found.sort_unstable();
    *last = found.last().copied();
    batch.extend(found.iter().map(|Priority([.., id])| *id as u32));
    Ok(())
}
