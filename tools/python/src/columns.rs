//! Answers as columns, laid out so that NumPy and Arrow take them over without a copy.

use graphq::base::monitor::Monitor;
use graphq::batch::{Ask, Kind};
use graphq::graph::Stop;
use graphq::oracle::{Answer, Problem};
use graphq::store::Store;
use graphq::whole::Solution;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList};

use crate::array::array;
use crate::names::NameType;
use crate::record::{Head, Records, take, take_bytes};

/// What the answers to one kind of query are.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    Bool,
    Number,
    Vertex,
    Port,
    List,
}

impl Shape {
    pub fn of(ask: Ask) -> Self {
        match ask.kind {
            Kind::Edge | Kind::Problem(Problem::Mis) => Self::Bool,
            Kind::Problem(_) if ask.pairs => Self::Bool,
            Kind::Problem(problem) if problem.is_matching() => Self::Vertex,
            Kind::Degree | Kind::Problem(_) => Self::Number,
            Kind::Orient => Self::Vertex,
            Kind::Probe => Self::Port,
            Kind::Neighbors => Self::List,
        }
    }

    pub fn has_names(self) -> bool {
        !matches!(self, Self::Bool | Self::Number)
    }
}

/// Integers, or strings as Arrow lays them out.
struct NameColumn {
    kind: NameType,
    /// The integers' bits, or the strings' offsets.
    words: Vec<u64>,
    bytes: Vec<u8>,
}

impl NameColumn {
    fn new(kind: NameType, rows: usize) -> Self {
        let mut words = room_for(rows + 1);
        words.extend((kind == NameType::Text).then_some(0));
        Self { kind, words, bytes: Vec::new() }
    }

    fn len(&self) -> usize {
        self.words.len() - usize::from(self.kind == NameType::Text)
    }

    #[inline]
    fn push_text(&mut self, text: &[u8]) {
        self.bytes.extend_from_slice(text);
        self.words.push(self.bytes.len() as u64);
    }

    /// Takes a name off the front of a record.
    #[inline]
    fn push(&mut self, record: &mut &[u8]) {
        match (take::<u64>(record), self.kind) {
            (len, NameType::Text) => self.push_text(take_bytes(record, len as usize)),
            (bits, _) => self.words.push(bits),
        }
    }

    fn get<'py>(&self, py: Python<'py>, index: usize) -> PyResult<Bound<'py, PyAny>> {
        let word = self.words[index];
        match self.kind {
            NameType::Signed => (word as i64).into_bound_py_any(py),
            NameType::Unsigned => word.into_bound_py_any(py),
            NameType::Text => {
                let text = &self.bytes[word as usize..self.words[index + 1] as usize];
                String::from_utf8_lossy(text).into_bound_py_any(py)
            }
        }
    }

    fn into_python(self, py: Python<'_>) -> PyResult<Bound<'_, PyAny>> {
        let (words, bytes) = (array(py, self.words)?, array(py, self.bytes)?);
        (self.kind.name(), words, bytes).into_bound_py_any(py)
    }
}

/// The `answer` column. Of its parts, each shape fills those that it needs.
pub struct Answers {
    shape: Shape,
    missing: Vec<bool>,
    truths: Vec<bool>,
    /// Numbers, ports, or the offsets of lists.
    numbers: Vec<u64>,
    names: NameColumn,
}

impl Answers {
    fn new(shape: Shape, names: NameType, rows: usize) -> Self {
        let rows_if = |needed: bool| if needed { rows } else { 0 };
        let mut numbers = room_for(rows_if(!matches!(shape, Shape::Bool | Shape::Vertex)) + 1);
        numbers.extend((shape == Shape::List).then_some(0));
        Self {
            shape,
            missing: room_for(rows),
            truths: room_for(rows_if(shape == Shape::Bool)),
            numbers,
            names: NameColumn::new(names, rows_if(shape.has_names())),
        }
    }

    /// Adds an answer, whose `names` it takes off the front of `record`.
    #[inline]
    fn push(&mut self, number: Option<u64>, names: u32, record: &mut &[u8]) {
        self.missing.push(number.is_none());
        (0..names).for_each(|_| self.names.push(record));
        if number.is_none() && matches!(self.shape, Shape::Vertex | Shape::Port) {
            // Zero or the empty text keeps the place.
            self.names.push(&mut &[0; 8][..]);
        }
        match self.shape {
            Shape::Bool => self.truths.push(number == Some(1)),
            Shape::Number | Shape::Port => self.numbers.push(number.unwrap_or(0)),
            Shape::List => self.numbers.push(self.names.len() as u64),
            Shape::Vertex => {}
        }
    }

    /// The answer of the only row, as a plain Python object.
    pub fn only<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        match self.shape {
            _ if self.missing[0] => Ok(py.None().into_bound(py)),
            Shape::Bool => self.truths[0].into_bound_py_any(py),
            Shape::Number => self.numbers[0].into_bound_py_any(py),
            Shape::Vertex => self.names.get(py, 0),
            Shape::Port => (self.names.get(py, 0)?, self.numbers[0]).into_bound_py_any(py),
            Shape::List => {
                let names = (0..self.names.len()).map(|index| self.names.get(py, index));
                PyList::new(py, names.collect::<PyResult<Vec<_>>>()?).map(Bound::into_any)
            }
        }
    }

    fn into_python(self, py: Python<'_>) -> PyResult<Bound<'_, PyAny>> {
        let shape = ["bool", "number", "vertex", "port", "list"][self.shape as usize];
        let (missing, truths) = (array(py, self.missing)?, array(py, self.truths)?);
        (shape, missing, truths, array(py, self.numbers)?, self.names.into_python(py)?)
            .into_bound_py_any(py)
    }
}

/// The rows of a batch.
pub struct RowColumns {
    queries: NameColumn,
    pub answers: Answers,
    pub statuses: Vec<i8>,
    costs: [Vec<i64>; 3],
}

impl RowColumns {
    pub fn new(ask: Ask, names: NameType, rows: usize) -> Self {
        let mut queries = NameColumn::new(NameType::Text, rows);
        let names_a_query = 1 + usize::from(ask.pairs);
        queries.bytes = room_for(rows * (ask.kind.name().len() + 11 * names_a_query));
        Self {
            queries,
            answers: Answers::new(Shape::of(ask), names, rows),
            statuses: room_for(rows),
            costs: [(); 3].map(|()| room_for(rows)),
        }
    }

    /// Adds the rows that [`Records`] wrote.
    pub fn extend(&mut self, mut records: &[u8]) {
        while !records.is_empty() {
            let head = Head::take(&mut records);
            self.queries.push_text(take_bytes(&mut records, head.query_bytes as usize));
            let number = head.is_answered.then_some(head.number);
            self.answers.push(number, head.names, &mut records);
            self.statuses.push(head.status as i8);
            let costs = [head.probes, head.disk_probes, head.radius.into()];
            self.costs.iter_mut().zip(costs).for_each(|(column, cost)| column.push(cost as i64));
        }
    }

    pub fn into_python(self, py: Python<'_>) -> PyResult<Bound<'_, PyDict>> {
        let columns = PyDict::new(py);
        columns.set_item("query", self.queries.into_python(py)?)?;
        columns.set_item("answer", self.answers.into_python(py)?)?;
        columns.set_item("status", array(py, self.statuses)?)?;
        for (name, costs) in ["probes", "disk_probes", "radius"].into_iter().zip(self.costs) {
            columns.set_item(name, array(py, costs)?)?;
        }
        Ok(columns)
    }
}

/// A whole solution, under the vertices' names.
pub struct SolutionColumns {
    vertices: NameColumn,
    answers: Answers,
}

impl SolutionColumns {
    pub fn new(
        solution: &Solution,
        store: &Store,
        records: &Records,
        monitor: &Monitor,
    ) -> graphq::Result<Self> {
        let shape = Shape::of(Ask::new(Kind::Problem(solution.problem()), false)?);
        let rows = store.info().vertices() as usize;
        let mut vertices = NameColumn::new(records.names, rows);
        let mut answers = Answers::new(shape, records.names, rows);
        let (mut reader, mut names) = (store.reader(), Vec::new());
        let added: Result<(), Stop> = solution.iter().try_for_each(|(vertex, answer)| {
            if monitor.is_stopped() {
                return Err(graphq::Error::Interrupted.into());
            }
            names.clear();
            reader.start_query();
            records.write_vertex(vertex, &mut reader, &mut names)?;
            let (number, count) = match answer {
                Answer::Member(member) => (Some(member.into()), 0),
                Answer::Color(color) => (Some(color), 0),
                Answer::Partner(None) => (None, 0),
                Answer::Partner(Some(partner)) => {
                    records.write_vertex(partner, &mut reader, &mut names)?;
                    (Some(0), 1)
                }
                other => {
                    let problem = format!("this binding has no column for {other:?}; rebuild it");
                    return Err(graphq::Error::Usage(problem).into());
                }
            };
            let mut record = &names[..];
            vertices.push(&mut record);
            answers.push(number, count, &mut record);
            Ok(())
        });
        added.map_err(|stop| reader.failure(stop))?;
        store.check_unchanged()?;
        Ok(Self { vertices, answers })
    }

    pub fn into_python(self, py: Python<'_>) -> PyResult<Bound<'_, PyAny>> {
        (self.vertices.into_python(py)?, self.answers.into_python(py)?).into_bound_py_any(py)
    }
}

fn room_for<T>(len: usize) -> Vec<T> {
    Vec::with_capacity(len)
}
