//! The paths of `mwm`: alternating paths and cycles of positive gain, with at most k new edges.
//!
//! A path that gains no more than a part of it comes after that part, so no round flips it, and
//! the walk may leave it out. That is Lin and Kernighan's rule: the gain so far, with the next edge,
//! must be positive. Lists are read by falling weight, so a hub stops at the first edge that fails.

use super::board::{Board, Halt, Standing};
use super::gain::{Gain, add_up};
use super::path::{Hop, TooLate, Walk};
use super::round::Finder;
use crate::graph::{Class, Graph, Neighbor, Stop};
use crate::oracle::search::Search;

/// Finds the most gainful paths. One through a matched edge has a side at each of its ends. The
/// shorter side is walked first, as the rule can prune only once the rest of the gain is known.
pub(crate) struct Gainful {
    /// The paper's k.
    pub(crate) new_edges: u64,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Leg {
    /// At least the gain of the path before this hop.
    gain: f64,
    side: Side,
    /// Where the second side starts, and the weight of its heaviest possible first edge.
    second: (Neighbor, f64),
}

#[derive(Clone, Copy, Debug)]
enum Side {
    First,
    /// The second side's first hop. After it, the first side may grow from this vertex and depth.
    Turning(Option<(Neighbor, u32)>),
    Second,
}

impl Finder for Gainful {
    type Leg = Leg;

    fn resume<G: Graph + ?Sized>(
        &self,
        walk: &mut Walk<Leg>,
        search: &mut Search<G>,
        board: &mut impl Board,
    ) -> Result<(), Halt> {
        while !walk.hops().is_empty() || begin(walk, search)? {
            let hop = walk.edge(search, Search::probe_by_weight)?;
            match hop.map_or(Ok(None), |hop| self.first_hopeful(walk, search, &hop))?.zip(hop) {
                Some((index, hop)) if index == hop.index => self.take(walk, search, board, &hop)?,
                Some((index, _)) => walk.skip_to(index),
                None => self.retreat(walk, search)?,
            }
        }
        Ok(())
    }
}

/// Starts a walk whose second side is at the unit's next end, if any is left.
fn begin<G: Graph + ?Sized>(walk: &mut Walk<Leg>, search: &mut Search<G>) -> Result<bool, Stop> {
    let unit = walk.quest.unit;
    loop {
        walk.quest.attempts += 1;
        let (second, first) = match (unit.mate.map(|mate| mate.vertex), walk.quest.attempts) {
            (None, 1) => (unit.vertex, None),
            (Some(mate), 1) => (unit.vertex.max(mate), Some(unit.vertex.min(mate))),
            (Some(mate), 2) => (unit.vertex.min(mate), Some(unit.vertex.max(mate))),
            _ => return Ok(false),
        };
        if first.is_some() && second.class == Class::LEAF {
            continue;
        }
        let mut heaviest = search.probe_by_weight(second.vertex, 0)?;
        if heaviest.is_some_and(|(far, _)| unit.holds(far.vertex)) {
            heaviest = search.probe_by_weight(second.vertex, 1)?;
        }
        if let Some((_, heaviest)) = heaviest {
            let side = Side::Turning(first.map(|first| (first, unit.depth_of(first))));
            let leg = Leg { gain: -unit.weight(), side, second: (second, heaviest) };
            walk.descend(search, second, unit.depth_of(second), leg)?;
            return Ok(true);
        }
    }
}

/// The hop whose far unit the second side may enter from behind, which closes a cycle. Every cycle
/// through the quest's unit is found by the first attempt, with a first side of one edge.
fn cycle_start<'a>(walk: &'a Walk<Leg>) -> Option<&'a Hop<Leg>> {
    match walk.hops() {
        [first, Hop { leg: Leg { side: Side::Turning(_), .. }, .. }, ..] => {
            (walk.quest.attempts == 1).then_some(first)
        }
        _ => None,
    }
}

impl Gainful {
    /// The first place in the list, from the edge at hand on, that bounds do not rule out.
    fn first_hopeful<G: Graph + ?Sized>(
        &self,
        walk: &mut Walk<Leg>,
        search: &mut Search<G>,
        hop: &Hop<Leg>,
    ) -> Result<Option<u32>, Stop> {
        if hop.weight <= 0.0 {
            return Ok(None);
        }
        let gain = add_up(hop.leg.gain, hop.weight);
        let at_most = match (hop.leg.side, self.new_edges - walk.hops().len() as u64) {
            (Side::First, 1) => add_up(gain, hop.leg.second.1),
            (Side::First, _) => return Ok(Some(hop.index)),
            (_, 0) => gain,
            // A cycle drops its first matched edge only once; its remaining arc would drop it again.
            _ => {
                let shared = cycle_start(walk).map_or(0.0, |start| start.far.weight());
                return Ok((add_up(gain, shared) > 0.0).then_some(hop.index));
            }
        };
        // From here on, the path has k new edges.
        let to_beat = walk.quest.gain.map_or(0.0, Gain::to_f64);
        if at_most > to_beat || at_most == f64::INFINITY {
            return Ok(Some(hop.index));
        }
        if at_most < to_beat || (walk.earliest().len() as u64) < self.new_edges {
            return Ok(None);
        }
        Ok(match walk.too_late(search, &[])? {
            TooLate::NotYet => Some(hop.index),
            TooLate::ThisEdge => Some(hop.index + 1),
            TooLate::LaterPortsToo(_) if !search.graph.is_weighted() => None,
            TooLate::LaterPortsToo(_) => {
                Some(search.end_of_ties(hop.near.vertex, hop.index, hop.weight, |_| true)?)
            }
        })
    }

    /// Adds the edge at hand to the path, offers that, and goes on from it.
    fn take<G: Graph + ?Sized>(
        &self,
        walk: &mut Walk<Leg>,
        search: &mut Search<G>,
        board: &mut impl Board,
        hop: &Hop<Leg>,
    ) -> Result<(), Halt> {
        let (unit, far) = (walk.quest.unit, hop.far.vertex);
        let gain = add_up(hop.leg.gain, hop.weight);
        if walk.place_of(far.vertex).is_some() {
            walk.skip_to(hop.index + 1);
            let behind = cycle_start(walk).and_then(|start| start.far.mate);
            if behind.is_some_and(|behind| behind.vertex == far) {
                offer(walk, search, gain)?;
            }
            return Ok(());
        }
        let standing = board.standing(search, walk.quest.round, far, hop.far.depth)?;
        walk.skip_to(hop.index + 1);
        let Standing::Open(mate) = standing else { return Ok(()) };
        walk.top().far.mate = mate;
        let gain = add_up(gain, -walk.top().far.weight());
        let onward = mate.map(|mate| (mate.vertex, hop.depth.saturating_add(2)));
        if let Side::First = hop.leg.side {
            let (second, side) = (hop.leg.second.0, Side::Turning(onward));
            let depth = unit.depth_of(second);
            return Ok(walk.descend(search, second, depth, Leg { gain, side, ..hop.leg })?);
        }
        offer(walk, search, gain)?;
        if let Some((near, depth)) = onward
            && near.class != Class::LEAF
            && (walk.hops().len() as u64) < self.new_edges
        {
            walk.descend(search, near, depth, Leg { gain, side: Side::Second, ..hop.leg })?;
        }
        Ok(())
    }

    /// Leaves the last hop's list. If that was the second side's first, the first side grows.
    fn retreat<G: ?Sized>(&self, walk: &mut Walk<Leg>, search: &mut Search<G>) -> Result<(), Stop> {
        let leg = walk.top().leg;
        walk.trail.hops.pop();
        // Paths with sides of equal length belong to the first attempt.
        let longest = (self.new_edges - (walk.quest.attempts - 1)) / 2;
        match leg.side {
            Side::Turning(Some((near, depth)))
                if near.class != Class::LEAF && (walk.hops().len() as u64) < longest =>
            {
                walk.descend(search, near, depth, Leg { side: Side::First, ..leg })
            }
            _ => Ok(()),
        }
    }
}

/// Offers the walked path, unless the bound on its gain rules it out.
fn offer<G: Graph + ?Sized>(
    walk: &mut Walk<Leg>,
    search: &mut Search<G>,
    at_most: f64,
) -> Result<(), Stop> {
    if at_most <= 0.0 || walk.quest.gain.is_some_and(|gain| at_most < gain.to_f64()) {
        return Ok(());
    }
    let terms = walk.hops().iter().flat_map(|hop| [hop.weight, -hop.far.weight()]);
    match Gain::of(terms.chain([-walk.quest.unit.weight()])) {
        Some(gain) => walk.offer(search, gain),
        None => Ok(()),
    }
}
