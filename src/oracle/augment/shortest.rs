//! The paths of `mcm`. Phase j flips those that join two free vertices across j matched edges; the
//! phases before it have left no shorter one (Hopcroft and Karp).
//!
//! Leaving a list, the walk notes how late the rest of a path from there must be, whatever came
//! before. So the many paths that lead to one hub do not each read its list.

use super::board::{Board, Bound, Halt, Standing, Stretch};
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
    /// Where the other side ends, if that is known.
    other_end: Option<Vertex>,
    /// Where the other side starts, and its crossings, if it is yet to be walked.
    ahead: Option<(Neighbor, u64)>,
    /// What holds for the ways on through the ports read so far.
    bound: Bound,
}

impl Leg {
    fn new(crossings: u64, mate: Option<Vertex>, other_end: Option<Vertex>) -> Self {
        Self { crossings, mate, other_end, ahead: None, bound: Bound::DeadEnd }
    }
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
            let (far, leg) = (hop.far.vertex, &hop.leg);
            if leg.mate == Some(far.vertex) || (leg.crossings > 0 && far.class == Class::LEAF) {
                walk.skip_to(hop.index + 1);
                continue;
            }
            let ahead = match leg.ahead.filter(|_| walk.quest.gain.is_some()) {
                Some((from, crossings)) => board.bound(walk.stretch(from, crossings)),
                None => Bound::Unknown,
            };
            match walk.too_late(search, &[ahead])? {
                TooLate::NotYet if leg.crossings > 0 => cross(walk, search, board, &hop, ahead)?,
                TooLate::NotYet => finish_side(walk, search, board, &hop)?,
                TooLate::ThisEdge => {
                    walk.allow_for_edge(search, Bound::Unknown)?;
                    walk.skip_to(hop.index + 1);
                }
                TooLate::LaterPortsToo(floor) => {
                    walk.top().leg.bound = leg.bound.min(Bound::AtLeast(floor));
                    retreat(walk, search, board)?;
                }
            }
        }
        Ok(())
    }
}

impl Walk<'_, Leg> {
    #[inline]
    fn stretch(&self, from: Neighbor, crossings: u64) -> Stretch {
        Stretch { round: self.quest.round, from: from.vertex, crossings }
    }

    /// Lowers the last hop's bound to cover the edge at hand, beyond which `rest` holds.
    #[inline]
    fn allow_for_edge<G: Graph + ?Sized>(
        &mut self,
        search: &mut Search<G>,
        rest: Bound,
    ) -> Result<(), Stop> {
        if rest < self.top().leg.bound {
            let through = rest.max(Bound::AtLeast(self.rank(search)?));
            self.top().leg.bound = through.min(self.top().leg.bound);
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
            let leg = Leg::new(round, None, Some(unit.vertex.vertex));
            walk.descend(search, unit.vertex, unit.depth, leg)?;
        }
        return Ok(walk.quest.attempts == 1);
    };
    let (small, large) = (unit.vertex.min(mate.vertex), unit.vertex.max(mate.vertex));
    while small.class != Class::LEAF && walk.quest.attempts < round {
        search.meter.spend(1)?;
        let mut sides = [(small, walk.quest.attempts), (large, round - 1 - walk.quest.attempts)];
        walk.quest.attempts += 1;
        // Most sides fail, so the one that looks cheaper goes first. Classes are logarithms.
        sides.sort_by_key(|&(from, crossings)| {
            crossings.saturating_mul(small.class.0.into()).saturating_add(from.class.0.into())
        });
        let stretches = sides.map(|(from, crossings)| walk.stretch(from, crossings));
        if stretches.into_iter().all(|stretch| board.bound(stretch) != Bound::DeadEnd) {
            let [(near, crossings), ahead] = sides;
            let leg = Leg::new(crossings, Some(ahead.0.vertex), board.only_end(stretches[1]));
            walk.descend(search, near, unit.depth_of(near), Leg { ahead: Some(ahead), ..leg })?;
            return Ok(true);
        }
    }
    Ok(false)
}

/// Goes on from the edge at hand, across the matched edge at its far end.
fn cross<G: Graph + ?Sized>(
    walk: &mut Walk<Leg>,
    search: &mut Search<G>,
    board: &mut impl Board,
    hop: &Hop<Leg>,
    ahead: Bound,
) -> Result<(), Halt> {
    let far = hop.far.vertex;
    let standing = board.standing(search, walk.quest.round, far, hop.far.depth)?;
    walk.skip_to(hop.index + 1);
    let Standing::Open(Some(mate)) = standing else { return Ok(()) };
    let stretch = walk.stretch(mate.vertex, hop.leg.crossings - 1);
    let rest = if mate.vertex.class == Class::LEAF { Bound::DeadEnd } else { board.bound(stretch) };
    if rest == Bound::DeadEnd
        || walk.visits(far.vertex)
        || board.only_end(stretch).is_some_and(|end| hop.leg.other_end == Some(end))
        || (rest != Bound::Unknown && walk.too_late(search, &[rest, ahead])? != TooLate::NotYet)
        || has_shortcut(walk, search, far)?
    {
        return Ok(walk.allow_for_edge(search, rest)?);
    }
    walk.top().far.mate = Some(mate);
    let leg = Leg::new(stretch.crossings, Some(far.vertex), hop.leg.other_end);
    let depth = hop.depth.saturating_add(2);
    Ok(walk.descend(search, mate.vertex, depth, Leg { ahead: hop.leg.ahead, ..leg })?)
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
    let (unit, end) = (walk.quest.unit, hop.far.vertex);
    let is_free = board.is_free(search, walk.quest.round, end, hop.far.depth)?;
    walk.skip_to(hop.index + 1);
    if !is_free {
        return Ok(());
    }
    walk.allow_for_edge(search, Bound::Unknown)?;
    match hop.leg.ahead {
        _ if hop.leg.other_end == Some(end.vertex) => {}
        None => walk.offer(search, Gain::ONE)?,
        Some((from, crossings)) if board.bound(walk.stretch(from, crossings)) == Bound::DeadEnd => {
            walk.trail.hops.truncate(walk.quest.first_hop);
        }
        Some(_) if has_shortcut(walk, search, end)? => {}
        Some((from, crossings)) => {
            let leg = Leg::new(crossings, Some(walk.hops()[0].near.vertex), Some(end.vertex));
            walk.descend(search, from, unit.depth_of(from), leg)?;
        }
    }
    Ok(())
}

/// Leaves the last hop's list.
fn retreat<G: Graph + ?Sized>(
    walk: &mut Walk<Leg>,
    search: &mut Search<G>,
    board: &mut impl Board,
) -> Result<(), Stop> {
    let Hop { near, leg: Leg { crossings, bound, .. }, .. } = *walk.top();
    walk.trail.hops.pop();
    // A short list is read again faster than its bound is kept.
    if crossings > 0 || near.class.top_degree() > 4 {
        board.raise_bound(search, walk.stretch(near, crossings), bound)?;
    }
    if walk.hops().last().is_some_and(|hop| hop.leg.crossings > 0) {
        walk.allow_for_edge(search, bound)?;
    }
    Ok(())
}
