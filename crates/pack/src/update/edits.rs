//! The net effect of a batch: which arcs go or come, and what that does to the counts.

use super::UpdateCounts;
use super::changes::{Action, Line};
use super::ends::{End, Ends, Mentioned};
use super::look_up::LookUp;
use graphq_base::Result;
use graphq_base::graph::{Class, Graph, Neighbor, Stop, Vertex};
use graphq_base::monitor::Unit;
use graphq_store::{Facts, Reader};

/// What becomes of an arc.
#[derive(Clone, Copy)]
pub(super) struct Edit {
    pub from: u32,
    pub to: u32,
    /// Whether its old entry goes.
    pub existed: bool,
    /// The weight of its new entry, if it has one.
    pub weight: Option<f64>,
}

pub(super) struct Edits {
    /// By `from`, then `to`. Each edge is here twice.
    pub arcs: Vec<Edit>,
    pub ends: Ends,
}

impl Edits {
    /// Plays each edge's lines in order. Brings `facts` up to date, but for the maxima and the
    /// edges' terms of the fingerprint, which need the lists.
    pub fn net(
        mut lines: Vec<Line>,
        mut mentioned: Mentioned,
        old_store: LookUp,
        facts: &mut Facts,
        counts: &mut UpdateCounts,
    ) -> Result<Self> {
        let ends = &mut mentioned.ends;
        lines.retain_mut(|line| {
            let [from, to] = line.ends.map(|end| ends[end as usize]);
            let Some((from, to)) = from.zip(to).filter(|(from, to)| from.id != to.id) else {
                let is_deletion = matches!(line.action, Action::Delete);
                *if is_deletion { &mut counts.absent } else { &mut counts.loops } += 1;
                return false;
            };
            // The shorter list is the one to search.
            if (to.old_degree, to.id) < (from.old_degree, from.id) {
                line.ends.reverse();
            }
            true
        });
        let id = |end: u32| ends[end as usize].map(|end| end.id);
        lines.sort_by_cached_key(|line| (id(line.ends[0]), line.ends[1]));

        let edges = || lines.chunk_by(|a, b| a.ends == b.ends);
        old_store.monitor.begin("comparing", Some(edges().count() as u64), Unit::Items("edges"));
        let known =
            |lines: &[Line]| ends[lines[0].ends[0] as usize].zip(ends[lines[0].ends[1] as usize]);
        let existed = old_store.all(edges(), |reader, lines| {
            known(lines).map_or(Ok(false), |(from, to)| is_edge(reader, &from, &to))
        })?;
        let mut arcs = Vec::with_capacity(2 * lines.len());
        if !facts.weighted && facts.edges > 0 {
            // What the old edges will weigh, if a line brings weights.
            facts.note_weight(1.0);
        }
        for (lines, existed) in edges().zip(existed) {
            let Ok([Some(from), Some(to)]) =
                ends.get_disjoint_mut(lines[0].ends.map(|end| end as usize))
            else {
                unreachable!("lines with an unknown vertex, and loops, are gone");
            };
            let (exists, weight) = play(lines, existed, counts);
            let weight = weight.map(|weight| facts.features().turned(weight));
            weight.into_iter().for_each(|weight| facts.note_weight(weight));
            facts.weighted |=
                exists && lines.iter().any(|line| matches!(line.action, Action::Weigh(_)));
            if exists != existed || weight.is_some() {
                for (from, to) in [(from.id, to.id), (to.id, from.id)] {
                    arcs.push(Edit { from, to, existed, weight });
                }
                for end in [from, to] {
                    end.degree = (end.degree + u32::from(exists)).saturating_sub(existed.into());
                }
                facts.edges = (facts.edges + u64::from(exists)).saturating_sub(existed.into());
            }
        }
        drop(lines);
        arcs.sort_unstable_by_key(|arc| (arc.from, arc.to));
        Ok(Self { arcs, ends: Ends::new(mentioned, facts, counts) })
    }

    /// Whether the graph stays as it is.
    pub fn is_empty(&self) -> bool {
        self.arcs.is_empty() && !self.ends.change_the_order()
    }

    /// The edits of one vertex's list.
    pub fn of(&self, vertex: u32) -> &[Edit] {
        let rest = &self.arcs[self.arcs.partition_point(|arc| arc.from < vertex)..];
        &rest[..rest.iter().take_while(|arc| arc.from == vertex).count()]
    }
}

fn is_edge(reader: &mut Reader, from: &End, to: &End) -> Result<bool, Stop> {
    if from.old_degree == 0 {
        return Ok(false);
    }
    let target = Neighbor { class: Class::of_degree(to.old_degree), vertex: Vertex(to.id.into()) };
    Ok(reader.port_to(Vertex(from.id.into()), target)?.is_some())
}

/// Whether an edge or a membership exists after its lines, and its weight if they have set that.
pub(super) fn play(
    lines: &[Line],
    mut exists: bool,
    counts: &mut UpdateCounts,
) -> (bool, Option<f64>) {
    let mut weight = None;
    for line in lines {
        let (count, after) = match (line.action, exists) {
            (Action::Delete, true) => (&mut counts.deleted, None),
            (Action::Delete, false) => (&mut counts.absent, None),
            (Action::Add, true) => (&mut counts.present, weight),
            (Action::Add, false) => (&mut counts.added, Some(1.0)),
            (Action::Weigh(given), true) => (&mut counts.present, Some(given)),
            (Action::Weigh(given), false) => (&mut counts.added, Some(given)),
            (Action::Score(_) | Action::Declare, _) => unreachable!("lines of one vertex are gone"),
        };
        *count += 1;
        (exists, weight) = (!matches!(line.action, Action::Delete), after);
    }
    (exists, weight)
}
