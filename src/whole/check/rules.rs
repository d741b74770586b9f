//! What makes a set independent, a matching one, a colouring proper, and the first two maximal.

use super::rows::Rows;
use super::{Findings, NAMED};
use crate::Result;
use crate::base::marks::Marks;
use crate::graph::{Graph, Stop};
use crate::oracle::Problem;
use crate::store::Reader;
use crate::store::codec::PortEntry;
use crate::whole::UNMATCHED;
use crate::whole::solution::Answers;
use crate::whole::sweep::{ALL, Sweeper};

/// A violation at a vertex. Most name a second one.
#[derive(Clone, Copy)]
enum Violation {
    BothInSet(u32),
    CouldJoin,
    OneSided(u32),
    OwnPartner,
    NoEdge(u32),
    BothFree(u32),
    SameColor(u32, u64),
    PastPalette { color: u64, degree: u32 },
}

/// The violations in a solution that has every vertex, by rising id.
pub(super) fn violations(sweeper: &Sweeper, rows: &Rows) -> Result<Findings<String>> {
    let is_maximal = rows.solution.problem == Problem::Matching;
    let found = match &rows.solution.answers {
        Answers::Members(members) => independent_set(sweeper, members),
        Answers::Partners(partners) => matching(sweeper, partners, is_maximal),
        Answers::Colors(colors) => coloring(sweeper, colors, true),
        Answers::WideColors(colors) => coloring(sweeper, colors, false),
    }?;
    let mut reader = sweeper.store.reader();
    let describe = |&(id, violation): &(u32, Violation)| {
        let own = rows.describe(&mut reader, id)?;
        let mut name = |other| rows.describe(&mut reader, other);
        Ok(match violation {
            Violation::BothInSet(other) => {
                format!("{own} and {} are neighbours, and both in the set", name(other)?)
            }
            Violation::CouldJoin => {
                format!("neither {own} nor any neighbour is in the set, so it is not maximal")
            }
            Violation::OneSided(other) => {
                format!("{own} has the partner {}, which does not name it back", name(other)?)
            }
            Violation::OwnPartner => format!("{own} is its own partner"),
            Violation::NoEdge(other) => {
                format!("{own} and {} are partners, but share no edge", name(other)?)
            }
            Violation::BothFree(other) => format!(
                "{own} and {} are neighbours, and both unmatched, so it is not maximal",
                name(other)?
            ),
            Violation::SameColor(other, color) => {
                format!("{own} and {} are neighbours, and both have colour {color}", name(other)?)
            }
            Violation::PastPalette { color, degree } => {
                format!("{own} has colour {color}, past the palette of its degree, {degree}, + 1")
            }
        })
    };
    let first = found.first.iter().map(describe).collect::<Result<_>>()?;
    Ok(Findings { count: found.count, first })
}

/// Sweeps over some vertices, and gathers what `inspect` reports of each.
fn gather(
    sweeper: &Sweeper,
    vertices: &Marks,
    inspect: impl Fn(&mut Reader, PortEntry, &mut dyn FnMut(Violation)) -> Result<(), Stop> + Sync,
) -> Result<Findings<(u32, Violation)>> {
    let mut parts = vec![Findings::new(); sweeper.threads];
    sweeper.sweep_with("checking", vertices, &mut parts, |reader, found, own| {
        inspect(reader, own, &mut |violation| found.note(|| (own.id(), violation)))
    })?;
    let count = parts.iter().map(|part| part.count).sum();
    let mut first: Vec<_> = parts.into_iter().flat_map(|part| part.first).collect();
    first.sort_by_key(|&(id, _)| id);
    first.truncate(NAMED);
    Ok(Findings { count, first })
}

fn independent_set(sweeper: &Sweeper, members: &Marks) -> Result<Findings<(u32, Violation)>> {
    let covered = Marks::none(sweeper.ids());
    let mut found = gather(sweeper, members, |reader, own, report| {
        covered.insert(own.id());
        reader.for_each_neighbor(own.id(), ALL, |_, other| {
            covered.insert(other.id());
            if members.contains(other.id()) && own.id() < other.id() {
                report(Violation::BothInSet(other.id()));
            }
        })
    })?;
    for id in sweeper.select(|vertex| !covered.contains(vertex.id())).iter() {
        found.note(|| (id, Violation::CouldJoin));
    }
    Ok(found)
}

fn matching(
    sweeper: &Sweeper,
    partners: &[u32],
    is_maximal: bool,
) -> Result<Findings<(u32, Violation)>> {
    let free = Marks::of(partners.len(), |id| partners[id as usize] == UNMATCHED);
    let inspected = sweeper.select(|vertex| is_maximal || !free.contains(vertex.id()));
    gather(sweeper, &inspected, |reader, own, report| {
        match partners[own.id() as usize] {
            UNMATCHED => reader.for_each_neighbor(own.id(), own..ALL.end, |_, other| {
                if free.contains(other.id()) {
                    report(Violation::BothFree(other.id()));
                }
            })?,
            partner if partner == own.id() => report(Violation::OwnPartner),
            partner if partners[partner as usize] != own.id() => {
                report(Violation::OneSided(partner));
            }
            partner => {
                // The end with the shorter list looks for the edge.
                let (near, far) = (own.neighbor(), sweeper.entry(partner).neighbor());
                if near < far && reader.port_to(near.vertex, far)?.is_none() {
                    report(Violation::NoEdge(partner));
                }
            }
        }
        Ok(())
    })
}

fn coloring<C: Copy + Eq + Into<u64> + Sync>(
    sweeper: &Sweeper,
    colors: &[C],
    within_degree: bool,
) -> Result<Findings<(u32, Violation)>> {
    gather(sweeper, &sweeper.select(|_| true), |reader, own, report| {
        let (color, degree) = (colors[own.id() as usize], reader.degree(own.neighbor().vertex)?);
        if within_degree && color.into() > u64::from(degree) + 1 {
            report(Violation::PastPalette { color: color.into(), degree });
        }
        reader.for_each_neighbor(own.id(), own..ALL.end, |_, other| {
            if colors[other.id() as usize] == color {
                report(Violation::SameColor(other.id(), color.into()));
            }
        })
    })
}
