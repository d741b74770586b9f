//! Turns all lists into rows on several threads, in order and in bounded memory.

use std::ops::Range;

use super::lines::{Arc, Lines};
use graphq_base::Result;
use graphq_base::backlog::Backlog;
use graphq_base::graph::{Graph, Port, PortEntry, Stop, Vertex};
use graphq_base::monitor::{Monitor, Unit};
use graphq_base::parallel::in_order;
use graphq_base::size::MIB;
use graphq_solve::engine::Job;
use graphq_solve::engine::names::{Names, Wanted, in_rounds};
use graphq_solve::engine::sweep::ALL;
use graphq_store::Reader;
use graphq_tables::rows::{Format, Part, Table};

/// The text that a part may gather. What hubs and long names add waits until it is written.
const PART_TEXT: usize = 750 << 10;

/// What a thread holds: two parts, each with the line that overshoots.
pub(super) const PART_MEMORY: u64 = 3 * MIB;

/// The arcs of a part of average degree.
const PART_ARCS: u64 = 16 << 10;

pub(super) struct Scan<'a> {
    pub job: &'a Job,
    pub threads: usize,
    /// Whether arcs come with their weights, the heaviest first.
    pub weighted: bool,
    /// The bytes for names that are read ahead.
    pub for_names: u64,
    /// What the output leaves to the threads.
    pub backlog: &'a Backlog,
    pub monitor: &'a Monitor,
}

/// Some vertices, and how far their text has come.
struct Stretch {
    vertices: Vec<Vertex>,
    done: usize,
    /// The next arc of the first vertex that is not done.
    rank: u32,
    rows: Part,
}

impl Scan<'_> {
    pub fn run(
        &self,
        stage: &'static str,
        lines: &impl Lines,
        mut write: impl FnMut(&[u8]) -> Result<()> + Send,
    ) -> Result<()> {
        self.run_with(stage, lines, &Part::new(Format::Tsv, Table::default()), |rows| {
            write(&rows.text)
        })
    }

    /// As [`Scan::run`], for rows like `pattern`.
    pub fn run_with<L: Lines>(
        &self,
        stage: &'static str,
        lines: &L,
        pattern: &Part,
        mut write: impl FnMut(Part) -> Result<()> + Send,
    ) -> Result<()> {
        let info = self.job.store.info();
        self.monitor.begin(stage, Some(info.vertices()), Unit::Items("vertices"));
        let step = (PART_ARCS * info.id_limit() / (2 * info.edges()).max(1)).clamp(1, 8 << 10);
        let mut scout = self.job.reader();
        let gather = |ids: Range<u64>, wanted: &mut Wanted| {
            let scouted = scout.for_each_vertex(ids, |reader, Vertex(id)| {
                let want = |_, far: PortEntry| {
                    if u64::from(far.id()) > id {
                        wanted.push(far.id());
                    }
                    true
                };
                reader.all_neighbors(id as u32, ALL, want).map(drop)
            });
            scouted.map_err(|stop| scout.failure(stop))
        };
        let mut round = |ids: Range<u64>, names: Names| {
            let mut starts = ids.step_by(step as usize);
            let mut readers: Vec<_> =
                (0..self.threads).map(|_| self.job.reader_with(&names)).collect();
            let mut finisher = self.job.reader_with(&names);
            in_order(
                &mut readers,
                || Ok(starts.next()),
                |reader, start| {
                    self.backlog.help();
                    let mut part =
                        Stretch { vertices: Vec::new(), done: 0, rank: 0, rows: pattern.clone() };
                    let listed = reader.for_each_vertex(start..start + step, |_, vertex| {
                        part.vertices.push(vertex);
                        Ok(())
                    });
                    let filled = listed.and_then(|()| self.fill(&mut part, reader, lines));
                    filled.map(|()| part).map_err(|stop| reader.failure(stop))
                },
                |mut part| loop {
                    self.job.store.check_unchanged()?;
                    write(std::mem::replace(&mut part.rows, pattern.clone()))?;
                    if part.done == part.vertices.len() {
                        return self.monitor.advance(part.done as u64);
                    }
                    self.fill(&mut part, &mut finisher, lines)
                        .map_err(|stop| finisher.failure(stop))?;
                },
            )
        };
        if !L::NAMES_LATER_ENDS {
            return round(0..info.id_limit(), None);
        }
        in_rounds(self.job, (self.for_names, step), self.monitor, gather, round)
    }

    /// Adds the next rows.
    fn fill<L: Lines>(
        &self,
        part: &mut Stretch,
        reader: &mut Reader,
        lines: &L,
    ) -> Result<(), Stop> {
        let mut own = Vec::new();
        while let Some(&vertex) = part.vertices.get(part.done) {
            own.clear();
            lines.spell(reader, vertex, &mut own)?;
            let degree = if L::HAS_ARCS { reader.degree(vertex)? } else { 0 };
            loop {
                if part.rows.bytes() >= PART_TEXT {
                    return Ok(());
                }
                if part.rank == degree {
                    break;
                }
                let arc = match self.weighted {
                    true => reader.probe_by_weight(vertex, part.rank)?.map(|(to, w)| (to, Some(w))),
                    false => reader.probe(vertex, Port(part.rank))?.map(|to| (to, None)),
                };
                let (to, weight) = arc.ok_or(Stop::NotAnEdge)?;
                let weight =
                    weight.map(|weight| graphq_base::graph::Features::of(reader).turned(weight));
                let arc =
                    Arc { from: vertex, spelled: &own, to: to.vertex, weight, rank: part.rank };
                lines.arc(reader, arc, &mut part.rows)?;
                part.rank += 1;
            }
            lines.own_row(reader, vertex, &own, &mut part.rows)?;
            lines.end(&own, degree, &mut part.rows);
            (part.done, part.rank) = (part.done + 1, 0);
        }
        Ok(())
    }
}
