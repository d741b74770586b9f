//! The items of a graph of groups, as items for a rule. No clique is written out: an item's groups
//! are merged in the order of priority, up to the item itself, and only as far as the rule asks.
//! No group is listed in the order `largest`, so there the heap holds all earlier neighbours.

use std::ops::Range;

use super::Order;
use super::greedy::Items;
use super::item_degrees::{ItemDegrees, for_each_fellow};
use super::scratch::Stack;
use super::search::Search;
use graphq_base::graph::{Graph, Group, Priority, Stop, Vertex};

/// For each visit under way, a heap of its groups by their next members.
#[derive(Default)]
pub(crate) struct Members {
    heads: Stack<Head>,
    degrees: ItemDegrees,
}

/// A group's earliest member that has not been passed.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Head {
    place: Priority,
    member: Vertex,
    group: Group,
    rank: u32,
}

pub(crate) struct ItemVisit {
    item: Vertex,
    depth: u32,
    /// Its heap, once that is made.
    heads: Option<Range<u32>>,
    /// The neighbour that was handed out last. Several groups may hold it.
    last: Option<Vertex>,
}

impl ItemVisit {
    /// The queried item. This is free, so that an unknown one is reported as such under any budget.
    pub fn root<G: Graph + ?Sized>(search: &mut Search<G>, item: Vertex) -> Result<Self, Stop> {
        search.graph.priority_unless_isolated(item).map(|_| Self::new(item, 0))
    }

    fn new(item: Vertex, depth: u32) -> Self {
        Self { item, depth, heads: None, last: None }
    }

    /// The member of `group` at `rank`, unless that is the item itself.
    fn head<G: Graph + ?Sized>(
        &self,
        search: &mut Search<G>,
        group: Group,
        rank: u32,
    ) -> Result<Option<Head>, Stop> {
        let member = search.member(group, rank)?.ok_or_else(|| Stop::inconsistent(self.item))?;
        if member == self.item {
            return Ok(None);
        }
        Ok(Some(Head { place: search.priority(member, self.depth + 1)?, member, group, rank }))
    }
}

impl Members {
    fn make_heap<G: Graph + ?Sized>(
        &mut self,
        search: &mut Search<G>,
        visit: &ItemVisit,
    ) -> Result<Range<u32>, Stop> {
        let (start, mut index) = (self.heads.height(), 0);
        if search.ranking.order == Order::Largest {
            self.push_larger(search, visit)?;
        } else {
            while let Some(group) = search.group(visit.item, index)? {
                if let Some(head) = visit.head(search, group, 0)? {
                    self.heads.push(&mut search.meter, head)?;
                }
                index += 1;
            }
        }
        self.heads[start as usize..].sort_unstable();
        Ok(start..self.heads.height())
    }

    /// Pushes the neighbours that are earlier in [`Order::Largest`], once for each shared group.
    fn push_larger<G: Graph + ?Sized>(
        &mut self,
        search: &mut Search<G>,
        visit: &ItemVisit,
    ) -> Result<(), Stop> {
        let own = self.degrees.place(search, visit.item, visit.depth)?;
        for_each_fellow(search, visit.item, |search, member| {
            let place = self.degrees.place(search, member, visit.depth + 1)?;
            let head = Head { place, member, group: Group::default(), rank: 0 };
            if place < own { self.heads.push(&mut search.meter, head) } else { Ok(()) }
        })
    }

    /// Ends a query.
    pub(crate) fn reset(&mut self) {
        self.degrees.reset();
        self.heads.reset();
    }
}

impl Items for Members {
    type Item = Vertex;
    type Visit = ItemVisit;

    fn item(visit: &ItemVisit) -> Vertex {
        visit.item
    }

    fn place(visit: &ItemVisit) -> (Vertex, u32) {
        (visit.item, visit.depth)
    }

    fn next_earlier<G: Graph + ?Sized>(
        &mut self,
        search: &mut Search<G>,
        visit: &mut ItemVisit,
    ) -> Result<Option<ItemVisit>, Stop> {
        let Range { start, end } = match visit.heads.take() {
            Some(heads) => heads,
            None => self.make_heap(search, visit)?,
        };
        // What lies above belongs to visits that have ended.
        self.heads.truncate(end);
        let start = start as usize;
        while let Some(&top) = self.heads.get(start)
            && Some(top.member) == visit.last
        {
            let next = match search.ranking.order {
                Order::Largest => None,
                _ => visit.head(search, top.group, top.rank + 1)?,
            };
            match next {
                Some(next) if next.place > top.place => self.heads[start] = next,
                Some(_) => return Err(Stop::inconsistent(top.member)),
                None => {
                    let last = self.heads.len() - 1;
                    self.heads.swap(start, last);
                    self.heads.pop();
                }
            }
            sift_down(&mut self.heads[start..]);
        }
        visit.heads = Some(start as u32..self.heads.height());
        visit.last = self.heads.get(start).map(|top| top.member);
        Ok(visit.last.map(|member| ItemVisit::new(member, visit.depth + 1)))
    }
}

/// Mends a heap whose top has become later.
fn sift_down(heap: &mut [Head]) {
    let mut parent = 0;
    while let Some(child) = (2 * parent + 1..heap.len()).take(2).min_by_key(|&at| heap[at].place)
        && heap[child].place < heap[parent].place
    {
        heap.swap(parent, child);
        parent = child;
    }
}
