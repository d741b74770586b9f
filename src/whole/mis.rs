//! The greedy independent set.
//!
//! A vertex joins once all its earlier neighbours are out, and puts its neighbours out. Both facts
//! are final, so the threads' timing cannot matter. A vertex that is out is never opened again,
//! which spares nearly every hub.

use super::order::VertexOrder;
use super::sweep::{ALL, Sweeper};
use crate::Result;
use crate::base::marks::Marks;
use crate::store::Reader;
use crate::store::codec::PortEntry;

pub(super) fn members(sweeper: &Sweeper, order: &VertexOrder, memory: u64) -> Result<Marks> {
    let (out, mut undecided) = (Marks::none(sweeper.ids()), Marks::none(sweeper.ids()));
    let settle = |reader: &mut Reader, own: PortEntry| {
        if out.contains(own.id()) {
            return Ok(true);
        }
        let rank = order.rank(own);
        let gives_way = |_, other: PortEntry| out.contains(other.id()) || order.rank(other) > rank;
        let joins = reader.all_neighbors(own.id(), order.head(own), gives_way)?;
        if joins {
            reader.for_each_neighbor(own.id(), ALL, |_, other| out.insert(other.id()))?;
        }
        Ok(joins)
    };
    sweeper.survey("deciding", |reader, own| {
        settle(reader, own).map(|settled| {
            if !settled {
                undecided.insert(own.id())
            }
        })
    })?;
    let vertices = sweeper.store.info().vertices();
    let mut before = u64::MAX;
    loop {
        undecided.remove_all(&out);
        let left = undecided.count();
        // A few vertices, or long chains of them, are sooner done in order than by more sweeps.
        if left <= vertices / 256 || left > before / 4 * 3 {
            break;
        }
        before = left;
        sweeper.sweep("deciding", &undecided, |reader, own| {
            settle(reader, own).map(|settled| {
                if settled {
                    undecided.remove(own.id())
                }
            })
        })?;
    }
    order.walk(
        sweeper,
        undecided,
        memory,
        |_| ALL,
        |id, neighbors| {
            if !out.contains(id) {
                neighbors.iter().for_each(|&other| out.insert(other));
            }
        },
    )?;
    Ok(sweeper.select(|vertex| !out.contains(vertex.id())))
}
