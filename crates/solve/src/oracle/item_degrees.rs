//! The exact degrees of items in groups, which [`Order::Largest`](super::Order::Largest) goes by.

use super::scratch::Memo;
use super::search::Search;
use graphq_base::graph::{Graph, Priority, Stop, Vertex};

#[derive(Default)]
pub(super) struct ItemDegrees {
    degrees: Memo<Vertex, u32>,
    /// For each member that was met, the last item in whose degree it counted.
    counted_for: Memo<Vertex, Option<Vertex>>,
}

impl ItemDegrees {
    /// The place of an item that lies at `depth`. The first time, that takes all its groups.
    pub fn place<G: Graph + ?Sized>(
        &mut self,
        search: &mut Search<G>,
        item: Vertex,
        depth: u32,
    ) -> Result<Priority, Stop> {
        let (slot, is_new) = self.degrees.enter(&mut search.meter, item, 0)?;
        if is_new {
            search.meter.reach(depth);
            for_each_fellow(search, item, |search, member| {
                let (last, _) = self.counted_for.enter(&mut search.meter, member, None)?;
                self.degrees[slot] += u32::from(self.counted_for[last].replace(item) != Some(item));
                Ok(())
            })?;
        }
        Ok(search.ranking.by_degree(item, self.degrees[slot]))
    }

    /// Ends a query.
    #[inline]
    pub fn reset(&mut self) {
        self.degrees.reset();
        self.counted_for.reset();
    }
}

/// Calls `visit` on each other member of each group of `item`.
pub(super) fn for_each_fellow<G: Graph + ?Sized>(
    search: &mut Search<G>,
    item: Vertex,
    mut visit: impl FnMut(&mut Search<G>, Vertex) -> Result<(), Stop>,
) -> Result<(), Stop> {
    let mut index = 0;
    while let Some(group) = search.group(item, index)? {
        let mut rank = 0;
        while let Some(member) = search.member(group, rank)? {
            if member != item {
                visit(search, member)?;
            }
            rank += 1;
        }
        index += 1;
    }
    Ok(())
}
