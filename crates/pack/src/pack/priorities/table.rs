//! The tables of scores and of fixed vertices, from their files to the ids of their rows.

use std::ops::Range;

use crate::pack::ImportOptions;
use crate::pack::dictionary::{Namer, Phrases, Recorder, Spooled};
use crate::pack::plan::Plan;
use crate::pack::spool::Spool;
use graphq_base::marks::Marks;
use graphq_base::name::{MAX_NAME_BYTES, as_number};
use graphq_base::parallel;
use graphq_base::{Error, Result};
use graphq_input::roles::scores;
use graphq_store::{BadScore, Score};
use graphq_tables::fault::Fault;
use graphq_tables::{Cell, Resources, shown};

/// The rows that are read back at once.
const STRETCH_ROWS: u64 = 1 << 13;

/// Where a name comes from. The names of the last two are fixed, and have no scores.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::pack) enum Origin {
    Graph,
    Scores,
    /// The fixed set of a store among the inputs.
    Inherited,
    Keep,
}

/// For each [`Origin`], whether it shares a name with an earlier one.
pub(in crate::pack) type Overlaps = [bool; 4];

/// Takes the vertices' scores, in any order. A name that comes twice keeps its best.
pub struct ScoreSink {
    origin: Origin,
    threads: Vec<ThreadSink>,
    first_name: Option<Vec<u8>>,
}

impl ScoreSink {
    pub(in crate::pack) fn new(origin: Origin, plan: &Plan) -> Self {
        let sink = |_| ThreadSink {
            numbered: Rows::new(origin, plan),
            number_limit: 0,
            named: Rows::new(origin, plan),
            namer: Namer::new(plan),
            has_scores: false,
        };
        let threads = if origin == Origin::Scores { plan.threads } else { 1 };
        Self { origin, threads: (0..threads).map(sink).collect(), first_name: None }
    }

    /// Declares a vertex, with or without a score. Its name is UTF-8.
    pub fn add(&mut self, name: &[u8], score: Option<Score>) -> Result<()> {
        self.first_name.get_or_insert_with(|| name.to_vec());
        self.threads[0].add(name, score)
    }

    /// Adds its rows to `table`, and frees the tables of names, whose memory the graph's need.
    pub(in crate::pack) fn finish(self, table: &mut ScoreTable) -> Result<()> {
        table.origins.push((self.origin, self.first_name.as_deref().map(shown)));
        for sink in &self.threads {
            table.has_scores |= sink.has_scores;
            table.number_limit = table.number_limit.max(sink.number_limit);
        }
        let finish = |ThreadSink { numbered, named, namer, .. }| {
            Ok((numbered.seal()?, named.seal()?, namer.finish()?))
        };
        for (numbered, named, names) in parallel::each(self.threads, finish)? {
            table.rows.extend(Some(numbered).filter(|rows| rows.len() > 0));
            table.unnumbered.extend(Some((named, names)).filter(|(rows, _)| rows.len() > 0));
        }
        Ok(())
    }
}

/// It takes numbers for ids, as the graph's intake does.
struct ThreadSink {
    numbered: Rows,
    number_limit: u64,
    named: Rows,
    namer: Namer,
    has_scores: bool,
}

impl ThreadSink {
    #[inline]
    fn add(&mut self, name: &[u8], score: Option<Score>) -> Result<()> {
        if !(1..=MAX_NAME_BYTES).contains(&name.len()) {
            let problem =
                format!("a name has from 1 to {MAX_NAME_BYTES} bytes, unlike {}", shown(name));
            return Err(Error::Usage(problem));
        }
        self.has_scores |= score.is_some();
        let rows = if let Some(number) = as_number(name) {
            self.number_limit = self.number_limit.max(u64::from(number) + 1);
            self.numbered.ids.append(&number.to_ne_bytes())?;
            &mut self.numbered
        } else {
            self.namer.item(name)?;
            &mut self.named
        };
        rows.recorder.add(name);
        rows.scores.append(bytemuck::bytes_of(&Score::to_words(score))).map(drop)
    }
}

/// Some rows, as two columns.
pub(in crate::pack) struct Rows {
    pub origin: Origin,
    pub ids: Spool,
    scores: Spool,
    recorder: Recorder,
    /// What the [`Phrases`] call these rows.
    pub sequence: usize,
}

impl Rows {
    fn new(origin: Origin, plan: &Plan) -> Self {
        let [ids, scores] = [(); 2].map(|()| plan.scratch.spool_on_disk());
        let memory = if origin == Origin::Scores { plan.phrases_memory / 2 } else { 0 };
        Self { origin, ids, scores, recorder: Recorder::new(memory), sequence: 0 }
    }

    fn seal(mut self) -> Result<Self> {
        self.ids.seal()?;
        self.scores.seal().map(|()| self)
    }

    fn len(&self) -> u64 {
        self.scores.len() / 16
    }

    pub fn stretches(&self) -> impl Iterator<Item = Range<u64>> + use<> {
        let len = self.len();
        (0..len).step_by(STRETCH_ROWS as usize).map(move |row| row..len.min(row + STRETCH_ROWS))
    }

    pub fn ids(&self, rows: Range<u64>) -> Result<Vec<u32>> {
        read_column(&self.ids, rows)
    }

    pub fn scores(&self, rows: Range<u64>) -> Result<Vec<[u64; 2]>> {
        read_column(&self.scores, rows)
    }
}

fn read_column<T: bytemuck::Pod>(column: &Spool, rows: Range<u64>) -> Result<Vec<T>> {
    let mut cells = vec![T::zeroed(); (rows.end - rows.start) as usize];
    column.read(rows.start * size_of::<T>() as u64, bytemuck::cast_slice_mut(&mut cells))?;
    Ok(cells)
}

#[derive(Default)]
pub(in crate::pack) struct ScoreTable {
    /// Those that have ids. Until the vertices are numbered, these are their names.
    pub rows: Vec<Rows>,
    /// Those whose names are text, until the dictionary has given them ids.
    pub unnumbered: Vec<(Rows, Spooled)>,
    /// The names that are numbers lie below this.
    pub number_limit: u64,
    pub has_scores: bool,
    /// What was read, each with the name in its first row, for a message.
    pub origins: Vec<(Origin, Option<String>)>,
}

impl ScoreTable {
    /// The rows that have ids.
    pub fn len(&self) -> u64 {
        self.rows.iter().map(Rows::len).sum()
    }

    /// Of those, the rows of scores, if any table of them was read.
    pub fn scored_rows(&self) -> Option<u64> {
        let rows = self.rows.iter().filter(|rows| rows.origin == Origin::Scores);
        self.origins
            .iter()
            .any(|(origin, _)| *origin == Origin::Scores)
            .then(|| rows.map(Rows::len).sum())
    }

    /// Takes the phrases that the rows have noted.
    pub fn phrases(&mut self) -> Phrases {
        let all = self.rows.iter_mut().chain(self.unnumbered.iter_mut().map(|(rows, _)| rows));
        Phrases::of(all.enumerate().map(|(sequence, rows)| {
            rows.sequence = sequence;
            (sequence, &mut rows.recorder)
        }))
    }

    pub fn has_fixed(&self) -> bool {
        self.origins.iter().any(|(origin, _)| *origin > Origin::Scores)
    }

    /// Where names are ids. `has_any` tells whether the graph has one of some ids.
    pub fn overlaps(
        &self,
        id_limit: u64,
        has_any: impl Fn(&Marks) -> Result<bool>,
        plan: &Plan,
    ) -> Result<Overlaps> {
        let mut overlaps = Overlaps::default();
        for &(own, _) in &self.origins {
            let (mut ids, overlap) = (Marks::none(id_limit as usize), &mut overlaps[own as usize]);
            self.for_each_id(|origin| origin == own, plan, |id| ids.add(id))?;
            *overlap = has_any(&ids)?;
            if !*overlap {
                self.for_each_id(|origin| origin < own, plan, |id| *overlap |= ids.contains(id))?;
            }
        }
        Ok(overlaps)
    }

    /// Calls `visit` on the id of each row whose origin passes the test.
    pub fn for_each_id(
        &self,
        is_wanted: impl Fn(Origin) -> bool,
        plan: &Plan,
        mut visit: impl FnMut(u32),
    ) -> Result<()> {
        for (rows, stretch) in self.stretches().filter(|(rows, _)| is_wanted(rows.origin)) {
            rows.ids(stretch)?.into_iter().for_each(&mut visit);
            plan.monitor.advance(0)?;
        }
        Ok(())
    }

    pub fn stretches(&self) -> impl Iterator<Item = (&Rows, Range<u64>)> {
        self.rows.iter().flat_map(|rows| rows.stretches().map(move |stretch| (rows, stretch)))
    }
}

/// Reads a table of names and scores, and says what it found.
pub(crate) fn read_score_table(
    table: graphq_input::TableReader,
    options: &ImportOptions,
    resources: &Resources,
    sink: &mut ScoreSink,
) -> Result<String> {
    let settings = (options.priority_columns.as_deref(), options.input.decimal);
    let add = |sink: &mut ThreadSink, name: &[u8], cell: Cell| Ok(sink.add(name, score_of(cell)?)?);
    let found = scores::read(table, settings, resources.monitor, &mut sink.threads, add)?;
    sink.first_name = sink.first_name.take().or(found.first_name);
    Ok(found.report)
}

/// The score of a cell that [`scores::value`] has given. A truth counts as 0 or 1.
pub(crate) fn score_of(cell: Cell) -> Result<Option<Score>, Fault> {
    let score = match cell {
        Cell::Null => return Ok(None),
        Cell::Bool(truth) => Score::of_integer(truth.into()),
        Cell::Integer(number) => Score::of_integer(number),
        Cell::Float(number) => Score::of_float(number),
        Cell::Single(number) => Score::of_single(number),
        Cell::Decimal(digits, places) => Score::of_decimal(digits, places),
        Cell::Timestamp(ticks, each) => {
            ticks.checked_mul(each.into()).ok_or(BadScore::TooLong).and_then(Score::of_timestamp)
        }
        Cell::Text(text) | Cell::Binary(text) => match Score::parse(text) {
            Err(BadScore::NotANumber) => match Cell::Text(text).value() {
                typed @ (Cell::Timestamp(..) | Cell::Bool(_)) => return score_of(typed),
                _ => Err(BadScore::NotANumber),
            },
            parsed => parsed,
        },
        Cell::Uuid(_) | Cell::List(_) => Err(BadScore::NotANumber),
    };
    score.map(Some).map_err(|bad| {
        let advice = match bad {
            BadScore::NaN => "write a null or an empty cell for no score",
            BadScore::TooLong => "round it",
            _ => "mend the row, or choose the columns with ‹priority_columns›",
        };
        Fault::new(format!("the score {} {bad}", shown(cell.spell(&mut Vec::new()))), advice)
    })
}
