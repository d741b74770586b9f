//! The `linial` colouring: two of Linial's steps, starting from the ids.

use super::polynomial::LinialStep;
use super::scratch::{Memo, Stack};
use super::search::Search;
use crate::graph::{Class, Graph, Port, Stop, Vertex};

/// The colours that a query has worked out.
#[derive(Debug, Default)]
pub(super) struct Colors {
    /// A vertex's colour after each step.
    after: [Memo<Vertex, u64>; 2],
    /// The neighbours of the vertices being coloured: first their ids, then their colours.
    around: Stack<u64>,
    /// The steps for a Δ. They outlive the query, as finding primes is dear.
    steps: Option<(u32, [LinialStep; 2])>,
    in_use: bool,
}

impl Colors {
    #[inline]
    pub(super) fn reset(&mut self) {
        if std::mem::take(&mut self.in_use) {
            self.after.iter_mut().for_each(Memo::reset);
            self.around.reset();
        }
    }

    fn steps(&mut self, max_degree: u32) -> [LinialStep; 2] {
        self.steps.take_if(|(known, _)| *known != max_degree);
        self.steps.get_or_insert_with(|| (max_degree, LinialStep::from_ids(max_degree))).1
    }
}

/// The colour of `vertex`, from 1.
pub(crate) fn color<G: Graph + ?Sized>(
    search: &mut Search<G>,
    vertex: Vertex,
    depth: u32,
) -> Result<u64, Stop> {
    search.shared.colors.in_use = true;
    Ok(1 + color_after(search, 1, vertex, depth)?)
}

/// The colour of `vertex` after the step of this index.
fn color_after<G: Graph + ?Sized>(
    search: &mut Search<G>,
    index: usize,
    vertex: Vertex,
    depth: u32,
) -> Result<u64, Stop> {
    if let Some(known) = search.shared.colors.after[index].get(&vertex) {
        return Ok(*known);
    }
    let degree = search.degree(vertex)?;
    search.meter.foresee(degree.into())?;
    let start = search.shared.colors.around.height();
    let mut probes_to_come = 0;
    for port in 0..degree {
        let Some(neighbor) = search.probe(vertex, Port(port))? else { break };
        search.meter.reach(depth + 1);
        search.shared.colors.around.push(&mut search.meter, neighbor.vertex.0)?;
        if index > 0 && search.shared.colors.after[0].get(&neighbor.vertex).is_none() {
            // Classes bound the neighbours' degrees, so a hopeless query opens none of them.
            probes_to_come += u64::from(Class(neighbor.class.0.saturating_sub(1)).top_degree());
            search.meter.foresee(probes_to_come)?;
        }
    }
    let mut own = vertex.0;
    if index > 0 {
        own = color_after(search, 0, vertex, depth)?;
        for at in start as usize..search.shared.colors.around.len() {
            let neighbor = Vertex(search.shared.colors.around[at]);
            search.shared.colors.around[at] = color_after(search, 0, neighbor, depth + 1)?;
        }
    }
    let max_degree = search.max_degree();
    let colors = &mut search.shared.colors;
    let step = colors.steps(max_degree)[index];
    let around = &colors.around[start as usize..];
    for x in step.points(around.len()) {
        if let Some(color) = step.try_point(x, own, around.iter().copied()) {
            colors.around.truncate(start);
            colors.after[index].enter(&mut search.meter, vertex, color)?;
            return Ok(color);
        }
        search.meter.spend(around.len() as u64)?;
    }
    Err(Stop::inconsistent(vertex))
}
