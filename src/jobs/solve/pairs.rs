//! A solution as pairs: a row for each matched edge, or for each vertex that `cluster` drops.

use super::Namer;
use graphq_base::Result;
use graphq_base::graph::{Graph, Stop, Vertex};
use graphq_base::marks::Marks;
use graphq_base::monitor::{Monitor, Unit};
use graphq_solve::engine::Job;
use graphq_solve::problems::solution::Solution;
use graphq_tables::rows::{Name, Part, Table, Value, Values};

/// The bytes of `L:` and of `R:`.
const PREFIX: usize = 2;

/// How a solution is written as pairs.
#[derive(Debug)]
pub(super) struct Pairs {
    /// For a matching whose every edge joins the two id spaces.
    sides: Option<Sides>,
}

#[derive(Debug)]
struct Sides {
    right: Marks,
    /// For the left and the right names, without their prefix.
    columns: [Values; 2],
}

impl Pairs {
    pub fn new(job: &Job, solution: &Solution, monitor: &Monitor) -> Result<Self> {
        if !solution.problem.is_matching() || !job.store.has_two_sides()? {
            return Ok(Self { sides: None });
        }
        let sides = Sides::new(job, solution, monitor)?;
        let is_right = |id| sides.right.contains(id);
        let crosses = |id| solution.partners(id).iter().all(|&far| is_right(far) != is_right(id));
        Ok(Self { sides: solution.vertices.iter().all(crosses).then_some(sides) })
    }

    pub fn have_whole_names(&self) -> bool {
        self.sides.is_none()
    }

    /// Its columns, given an empty one for whole names.
    pub fn table(&self, names: Values) -> Table {
        let both = self.sides.as_ref().map(|sides| sides.columns.clone());
        let [source, target] = both.unwrap_or([names.clone(), names]);
        Table::new([("source", source), ("target", target), ("weight", Values::Float(Vec::new()))])
    }

    /// The targets of the rows whose source is `id`. In a matching that is the left end, or else the
    /// lesser.
    pub fn targets(&self, solution: &Solution, id: u32) -> impl Iterator<Item = u32> {
        let is_matching = solution.problem.is_matching();
        solution.named_by(id).iter().copied().filter(move |&far| match &self.sides {
            Some(sides) => sides.right.contains(far),
            None if is_matching => id < far,
            None => id != far,
        })
    }

    /// Adds a row's cells.
    pub fn put(&self, ends: [u32; 2], namer: &mut Namer, part: &mut Part) -> Result<()> {
        let [source, target] = ends.map(|id| Vertex(id.into()));
        for end in [source, target] {
            match self.sides {
                Some(_) => part.put(Value::Name(Name::Text(without_prefix(namer.spell(end)?)))),
                None => namer.put(end, part)?,
            }
        }
        let reader = &mut namer.reader;
        let weight = (!reader.has_groups()).then(|| reader.given_weight(source, target));
        let weight = weight.transpose().map_err(|stop: Stop| reader.failure(stop))?;
        part.put(weight.map_or(Value::Null, Value::Weight));
        Ok(())
    }
}

impl Sides {
    /// Reads every name. A side's column holds integers if all of its names are such.
    fn new(job: &Job, solution: &Solution, monitor: &Monitor) -> Result<Self> {
        let (mut right, mut namer) =
            (Marks::none(job.store.info().id_limit() as usize), Namer::new(job.reader()));
        let (mut signed, mut unsigned) = ([true; 2], [true; 2]);
        monitor.begin("sides", Some(job.store.info().vertices()), Unit::Items("vertices"));
        for (count, id) in solution.vertices.iter().enumerate() {
            let name = namer.spell(Vertex(id.into()))?;
            let (side, name) =
                (usize::from(name.starts_with(b"R:")), Name::Text(without_prefix(name)));
            signed[side] &= name.integer::<i64>().is_some();
            unsigned[side] &= name.integer::<u64>().is_some();
            if side == 1 {
                right.add(id);
            }
            if count % 4096 == 4095 {
                monitor.advance(4096)?;
            }
        }
        let columns = [0, 1].map(|side| match (signed[side], unsigned[side]) {
            (true, _) => Values::Signed(Vec::new()),
            (_, true) => Values::Unsigned(Vec::new()),
            _ => Values::text(),
        });
        Ok(Self { right, columns })
    }
}

fn without_prefix(name: &[u8]) -> &[u8] {
    name.get(PREFIX..).unwrap_or_default()
}
