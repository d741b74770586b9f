//! The paths of `mcm`. Phase j flips those that join two free vertices across j matched edges; the
//! phases before it have left no shorter one (Hopcroft and Karp).

use super::board::{Board, Halt, Standing, Stretch};
use super::gain::Gain;
use super::path::{Hop, TooLate, Walk};
use super::round::Finder;
use crate::graph::{Class, Graph, Neighbor, Port, Stop, Vertex};
use crate::oracle::search::Search;

/// Finds shortest augmenting paths. One through a matched edge has a side at each of its ends.
pub(crate) struct Shortest;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Leg {
    /// The matched edges that this side has yet to cross.
    crossings: u64,
    /// The mate of the vertex whose list is read.
    mate: Option<Vertex>,
    other_side: OtherSide,
    /// Whether every edge so far has failed whatever the path before it.
    dead_end: bool,
}

#[derive(Clone, Copy, Debug)]
enum OtherSide {
    Ahead { from: Neighbor, mate: Vertex, crossings: u64 },
    EndsAt(Vertex),
}

impl Finder for Shortest {
    type Leg = Leg;

    fn resume<G: Graph + ?Sized>(
        &self,
        walk: &mut Walk<Leg>,
        search: &mut Search<G>,
        board: &mut impl Board,
    ) -> Result<(), Halt> {
        let probe = |search: &mut Search<G>, near, port| {
            Ok(search.probe(near, Port(port))?.map(|far| (far, 1.0)))
        };
        while !walk.hops().is_empty() || begin(walk, search, board)? {
            let Some(hop) = walk.edge(search, probe)? else {
                retreat(walk, search, board)?;
                continue;
            };
            let (far, leg) = (hop.far.vertex, hop.leg);
            if leg.mate == Some(far.vertex) || (leg.crossings > 0 && far.class == Class::LEAF) {
                walk.skip_to(hop.index + 1);
                continue;
            }
            match walk.too_late(search)? {
                TooLate::NotYet if leg.crossings > 0 => cross(walk, search, board, &hop)?,
                TooLate::NotYet => finish_side(walk, search, board, &hop)?,
                TooLate::ThisEdge => {
                    walk.top().leg.dead_end = false;
                    walk.skip_to(hop.index + 1);
                }
                TooLate::LaterPortsToo => {
                    walk.top().leg.dead_end = false;
                    retreat(walk, search, board)?;
                }
            }
        }
        Ok(())
    }
}

/// Starts a walk for the next way to share the matched edges between the two sides, if any is left.
fn begin<G: ?Sized>(
    walk: &mut Walk<Leg>,
    search: &mut Search<G>,
    board: &impl Board,
) -> Result<bool, Stop> {
    let (round, unit) = (walk.quest.round, walk.quest.unit);
    let Some(mate) = unit.mate else {
        walk.quest.attempts += 1;
        if walk.quest.attempts == 1 {
            let other_side = OtherSide::EndsAt(unit.vertex.vertex);
            let leg = Leg { crossings: round, mate: None, other_side, dead_end: true };
            walk.descend(search, unit.vertex, unit.depth, leg)?;
        }
        return Ok(walk.quest.attempts == 1);
    };
    let (small, large) = (unit.vertex.min(mate.vertex), unit.vertex.max(mate.vertex));
    while small.class != Class::LEAF && walk.quest.attempts < round {
        search.meter.spend(1)?;
        let mut sides = [(small, walk.quest.attempts), (large, round - 1 - walk.quest.attempts)];
        walk.quest.attempts += 1;
        let stretch =
            |(from, crossings): (Neighbor, _)| Stretch { round, from: from.vertex, crossings };
        if sides.into_iter().any(|side| board.is_dead_end(stretch(side))) {
            continue;
        }
        // Most sides fail, so the one that looks cheaper goes first. Classes are logarithms.
        sides.sort_by_key(|&(from, crossings)| {
            crossings.saturating_mul(small.class.0.into()).saturating_add(from.class.0.into())
        });
        let [(near, crossings), (from, later)] = sides;
        let other_side = OtherSide::Ahead { from, mate: near.vertex, crossings: later };
        let leg = Leg { crossings, mate: Some(from.vertex), other_side, dead_end: true };
        walk.descend(search, near, unit.depth + u32::from(near != unit.vertex), leg)?;
        return Ok(true);
    }
    Ok(false)
}

/// Goes on from the edge at hand, across the matched edge at its far end.
fn cross<G: Graph + ?Sized>(
    walk: &mut Walk<Leg>,
    search: &mut Search<G>,
    board: &mut impl Board,
    hop: &Hop<Leg>,
) -> Result<(), Halt> {
    let (round, far) = (walk.quest.round, hop.far.vertex);
    let standing = board.standing(search, round, far, hop.far.depth)?;
    walk.skip_to(hop.index + 1);
    let Standing::Open(Some(mate)) = standing else { return Ok(()) };
    let rest = Stretch { round, from: mate.vertex.vertex, crossings: hop.leg.crossings - 1 };
    if mate.vertex.class == Class::LEAF || board.is_dead_end(rest) {
        return Ok(());
    }
    if walk.visits(far.vertex)
        || matches!(hop.leg.other_side, OtherSide::EndsAt(end) if board.leads_only_to(rest, end))
        || has_shortcut(walk, search, far)?
    {
        walk.top().leg.dead_end = false;
        return Ok(());
    }
    walk.top().far.mate = Some(mate);
    let leg = Leg { crossings: rest.crossings, mate: Some(far.vertex), dead_end: true, ..hop.leg };
    Ok(walk.descend(search, mate.vertex, hop.depth.saturating_add(2), leg)?)
}

/// Whether an earlier hop of this side could have gone straight to `far`, as none of a shortest
/// path can. Without this test, a walk would try every order of a clique's edges.
fn has_shortcut<G: Graph + ?Sized>(
    walk: &Walk<Leg>,
    search: &mut Search<G>,
    far: Neighbor,
) -> Result<bool, Stop> {
    for earlier in walk.hops().iter().rev().skip(1).take_while(|hop| hop.leg.crossings > 0) {
        search.meter.spend(1)?;
        if search.graph.port_to(earlier.near.vertex, far)?.is_some() {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Ends a side with the edge at hand, if that leads to a free vertex.
fn finish_side<G: Graph + ?Sized>(
    walk: &mut Walk<Leg>,
    search: &mut Search<G>,
    board: &mut impl Board,
    hop: &Hop<Leg>,
) -> Result<(), Halt> {
    let (round, unit, end) = (walk.quest.round, walk.quest.unit, hop.far.vertex);
    let is_free = board.is_free(search, round, end, hop.far.depth)?;
    walk.skip_to(hop.index + 1);
    if !is_free {
        return Ok(());
    }
    walk.top().leg.dead_end = false;
    match hop.leg.other_side {
        OtherSide::EndsAt(other) if other == end.vertex => {}
        OtherSide::EndsAt(_) => walk.offer(search, Gain::ONE)?,
        OtherSide::Ahead { .. } if has_shortcut(walk, search, end)? => {}
        OtherSide::Ahead { from, mate, crossings } => {
            let rest = Stretch { round, from: from.vertex, crossings };
            if board.is_dead_end(rest) {
                walk.trail.hops.truncate(walk.quest.first_hop);
            } else if !board.leads_only_to(rest, end.vertex) {
                let other_side = OtherSide::EndsAt(end.vertex);
                let leg = Leg { crossings, mate: Some(mate), other_side, dead_end: true };
                walk.descend(search, from, unit.depth + u32::from(from != unit.vertex), leg)?;
            }
        }
    }
    Ok(())
}

/// Leaves the last hop's list.
fn retreat<G: ?Sized>(
    walk: &mut Walk<Leg>,
    search: &mut Search<G>,
    board: &mut impl Board,
) -> Result<(), Stop> {
    let Hop { near, leg: Leg { crossings, dead_end, .. }, .. } = *walk.top();
    walk.trail.hops.pop();
    if dead_end {
        let stretch = Stretch { round: walk.quest.round, from: near.vertex, crossings };
        board.note_dead_end(search, stretch)?;
    } else if !walk.hops().is_empty() {
        walk.top().leg.dead_end = false;
    }
    Ok(())
}
