//! Whether labels make connected entities, with no source twice, of which no two could still join.

use super::entities::Entities;
use super::{BYTES_AN_ID, sources};
use crate::engine::sweep::{ALL, Sweeper};
use crate::problems::solution::{Answers, Solution};
use crate::problems::violations::{Violations, gather};
use crate::problems::{Shape, component};
use graphq_base::Result;

/// Any labels will do. Each has been turned into some vertex that bears it.
pub(super) fn check(sweeper: &Sweeper, answers: &Answers) -> Result<Violations> {
    let (labels, ids) = (answers.representatives(), sweeper.ids() as u64);
    let label = |id: u32| labels[id as usize];
    // The answers, their lines in the file, and the parts that they fall into.
    let held =
        Sweeper::memory(sweeper.store.info()) + 3 * Solution::memory(Shape::Representative, ids);
    let budget = sweeper.job.budget;
    let spare = budget.bytes().saturating_sub(held + BYTES_AN_ID * ids).max(1 << 20);
    let refuse = |more: u64| budget.refuse("check link", budget.bytes().saturating_add(more));
    let sources = sources::read(sweeper, spare, refuse)?;
    let rare = Entities::rare_bytes(&sources);
    if rare > spare {
        return Err(refuse(rare - spare));
    }
    let parts = component::least_ids(sweeper, |u, v| label(u) == label(v))?;
    let (vertices, mut entities) = (sweeper.select(|_| true), Entities::new(&sources));
    let mut found = Violations::default();
    for id in vertices.iter().filter(|&id| label(id) != id) {
        if !entities.join([id, label(id)]) {
            found.note([id, label(id)], |own, other| {
                format!("{own} has the label of {other}, and that entity has its source twice")
            });
        } else if parts[id as usize] != parts[label(id) as usize] {
            found.note([id, label(id)], |own, other| {
                format!("{own} and {other} have the same label, but are not connected within it")
            });
        }
    }
    // A vertex that was refused above stands alone here, and would seem to have been left out.
    if found.count > 0 {
        return Ok(found);
    }
    gather(sweeper, &vertices, |reader, own, found| {
        sweeper.for_each_neighbor(reader, own.id(), ALL.start..own, |far| {
            if entities.can_join([own.id(), far.id()]) {
                found.note([own.id(), far.id()], |own, other| {
                    format!("{own} and {other} have an edge, and their entities could still join")
                });
            }
        })
    })
}
