//! The ids in a table in a file: which columns hold them, and how rows give them back.

use std::path::Path;

use super::ids::Ids;
use super::new::{self, Keys};
use super::{Ask, Kind, Totals};
use crate::jobs::name_column;
use graphq_base::monitor::Monitor;
use graphq_base::{Error, Result};
use graphq_input::roles::new_items::ItemRows;
use graphq_input::{Batch, Cell, ColumnKind, Doubt, InputOptions, Resources, TableReader};
use graphq_solve::engine::Job;
use graphq_solve::problems::Problem;
use graphq_store::Info;
use graphq_tables::headings::listed;
use graphq_tables::rows::{ArrowType, Column, Given, Name, Physical, Value, Values};

/// A table in a file, with its columns of ids chosen.
pub(super) struct IdTable {
    pub reader: TableReader,
    pub empty: Ids,
    /// For each column, the type in which rows give its ids back, if they do and it has one.
    pub types: Vec<Option<(Values, Given)>>,
    items: Option<NewItems>,
}

/// What a table has whose rows are new items.
struct NewItems {
    rows: ItemRows,
    options: InputOptions,
    /// An empty column that can hold the answers' names.
    names: Values,
    /// The type of integers in which rows must hold each item's name, if there is one.
    integers: Option<Values>,
    /// The most groups of one row so far.
    most_groups: usize,
}

impl IdTable {
    /// `wanted` names the columns, unless the table has just as many as `ask` takes. If the ids
    /// `are_echoed`, rows hold them in the type that they have here.
    pub fn open(
        path: &Path,
        wanted: Option<&str>,
        (ask, are_echoed): (Ask, bool),
        resources: &Resources,
    ) -> Result<Self> {
        let mut reader = TableReader::open(path, &InputOptions::default(), resources)?;
        reader.keep_empty_rows();
        let columns = choose_columns(&mut reader, wanted, ask)?;
        let mut table = Self::of_columns(reader, &columns, (ask, are_echoed))?;
        table.reader.select(&columns).map(|()| table)
    }

    /// A table of new items for the store of `job`. Rows that `are_typed` hold names as integers
    /// if both the store and the table do.
    pub fn of_new_items(
        mut reader: TableReader,
        options: &InputOptions,
        (ask, are_echoed, are_typed): (Ask, bool, bool),
        job: &Job,
    ) -> Result<Self> {
        let rows = ItemRows::select(&mut reader, options)?;
        new::admit_table(&job.store, &reader, &rows)?;
        let column = rows.item_column();
        let mut table = Self::of_columns(reader, &[column], (ask, are_echoed))?;
        let old = if are_typed { name_column(job)? } else { Values::text() };
        let fits = |cell: &String| cell.is_empty() || holds(&old, Name::Text(cell.as_bytes()));
        let is_text = *table.reader.kind(column) == ColumnKind::Text;
        let are_alike = !is_text && table.reader.first_cells(column).iter().all(fits);
        let own = if are_alike { old.clone() } else { Values::text() };
        let is_answer = ask.kind == Kind::Problem(Problem::Cluster);
        let is_untyped_echo = are_echoed && table.types[0].is_none();
        if is_untyped_echo {
            table.types[0] = Some((own.clone(), Given::default()));
        }
        let is_checked = (is_answer || is_untyped_echo) && own != Values::text();
        let integers = is_checked.then(|| own.clone());
        let (names, options) = (if is_answer { own } else { old }, options.clone());
        table.empty.keys = Some(Keys::default());
        table.items = Some(NewItems { rows, options, names, integers, most_groups: 0 });
        Ok(table)
    }

    fn of_columns(
        reader: TableReader,
        columns: &[usize],
        (ask, are_echoed): (Ask, bool),
    ) -> Result<Self> {
        let (mut empty, mut types) =
            (Ids { names: Vec::new(), given: Vec::new(), keys: None, held_bytes: 0 }, Vec::new());
        for &column in columns {
            let neither = "ids are integers or text, and that column holds neither";
            let (values, physical) =
                type_of(&reader, column).ok_or_else(|| refusal(&reader, ask, neither))?;
            let is_respelt = matches!(values, Values::Float(_))
                || matches!(physical, Physical::Binary | Physical::Uuid | Physical::Decimal { .. });
            empty.names.push(if is_respelt { Values::text() } else { values.clone() }.into());
            empty.given.push((is_respelt && are_echoed).then(|| values.clone().into()));
            let is_typed = are_echoed && *reader.kind(column) != ColumnKind::Untyped;
            let arrow = || arrow_type(&reader, column);
            types.push(is_typed.then(|| (values, Given { physical, arrow: arrow() })));
        }
        Ok(Self { reader, empty, types, items: None })
    }

    /// An empty column for the names in answers, if the store's own type will not do.
    pub fn answer_names(&self) -> Option<Values> {
        self.items.as_ref().map(|items| items.names.clone())
    }

    /// Those that its start raises, a line each.
    pub fn doubts(&self) -> Vec<String> {
        match &self.items {
            Some(items) => items.rows.doubts.clone(),
            None => {
                Doubt::of_tables(self.reader.passed_over()).iter().map(Doubt::to_string).collect()
            }
        }
    }

    /// Says what is left to say once all its rows have these `totals`.
    pub fn conclude(&self, info: &Info, totals: &Totals, monitor: &Monitor) -> Result<()> {
        self.reader.notes().iter().for_each(|note| monitor.notice(format!("note: {note}")));
        let Some(items) = &self.items else { return Ok(()) };
        new::doubts(info, (totals, items.most_groups), &items.options, monitor)
    }

    /// The next rows: about as many as `wanted` or as take `most_bytes`, and at most those `left`.
    pub fn read(&mut self, wanted: usize, left: usize, most_bytes: usize) -> Result<Ids> {
        let mut ids = self.empty.clone();
        while ids.len() < wanted.min(left)
            && ids.held_bytes < most_bytes.max(1)
            && let Some(batch) = self.reader.next_batch()?
        {
            let rows = batch.len().min(left - ids.len());
            if let Some((items, keys)) = self.items.as_mut().zip(ids.keys.as_mut()) {
                items.read(batch, rows, keys)?;
            }
            for (index, (names, given)) in ids.names.iter_mut().zip(&mut ids.given).enumerate() {
                let physical = self.types[index].as_ref().map(|(_, given)| given.physical);
                extend((names, given), physical, (batch, index), rows)?;
            }
            let columns = ids.names.iter().chain(ids.given.iter().flatten()).map(Column::bytes);
            ids.held_bytes = columns.chain(ids.keys.as_ref().map(Keys::bytes)).sum();
        }
        Ok(ids)
    }
}

impl NewItems {
    /// Adds the keys of the first `rows` of a batch.
    fn read(&mut self, batch: &Batch, rows: usize, keys: &mut Keys) -> Result<()> {
        self.rows.for_each(batch, rows, |groups| {
            self.most_groups = self.most_groups.max(groups.spaces.len());
            keys.push_row(groups);
        })?;
        let (Some(integers), mut buffer) = (&self.integers, Vec::new()) else { return Ok(()) };
        for row in (0..rows).filter(|&row| !batch.lacks(row, 0)) {
            if !holds(integers, Name::Text(batch.name(row, 0, &mut buffer)?)) {
                let problem = "this name is no integer like the first rows' and the store's, which the rows were to hold";
                return Err(batch.error(row, problem, "give the items a column of the type text"));
            }
        }
        Ok(())
    }
}

fn holds(column: &Values, name: Name) -> bool {
    match column {
        Values::Signed(_) => name.integer::<i64>().is_some(),
        Values::Unsigned(_) => name.integer::<u64>().is_some(),
        _ => true,
    }
}

fn choose_columns(reader: &mut TableReader, wanted: Option<&str>, ask: Ask) -> Result<Vec<usize>> {
    let columns = match wanted {
        Some(wanted) => {
            let names = wanted.splitn(ask.arguments(), ',');
            names.map(|name| reader.find(name)).collect::<Result<_>>()?
        }
        None => reader.data_columns(),
    };
    if columns.len() != ask.arguments() {
        return Err(refusal(reader, ask, "it is not clear which of its columns hold the ids"));
    }
    Ok(columns)
}

fn refusal(reader: &TableReader, ask: Ask, problem: &str) -> Error {
    let advice = match ask.pairs {
        true => "name the two columns of ids, as in ‹column=A,B›",
        false => "name the column of ids, with ‹column›",
    };
    Error::refused(
        reader.name(),
        format!("{problem}: it has {}", listed(reader.headings())),
        advice,
    )
}

/// The type of a column, if ids can have it.
fn type_of(reader: &TableReader, column: usize) -> Option<(Values, Physical)> {
    let is_whole =
        |cell: &String| cell.parse::<f64>().ok().is_none_or(|x| x.is_nan() || x.fract() == 0.0);
    Some(match *reader.kind(column) {
        ColumnKind::Integer { bits: 64, signed: false } => {
            (Values::Unsigned(Vec::new()), Physical::Usual)
        }
        ColumnKind::Integer { bits, signed } => {
            (Values::counts(), Physical::Integer { bits, signed })
        }
        ColumnKind::Text | ColumnKind::Untyped => (Values::text(), Physical::Usual),
        ColumnKind::Binary => (Values::text(), Physical::Binary),
        ColumnKind::Uuid => (Values::text(), Physical::Uuid),
        ColumnKind::Decimal { precision, scale } => {
            (Values::text(), Physical::Decimal { precision, scale })
        }
        ColumnKind::Float { bits } if reader.first_cells(column).iter().all(is_whole) => {
            let physical = if bits == 32 { Physical::Float32 } else { Physical::Usual };
            (Values::Float(Vec::new()), physical)
        }
        _ => return None,
    })
}

/// The type that the footer gives a column of text or of bytes in Arrow, if the two agree.
fn arrow_type(reader: &TableReader, column: usize) -> Option<ArrowType> {
    let (schema, heading) = (reader.arrow_schema()?, reader.headings().get(column)?);
    let found = ArrowType::find(schema, heading, || reader.has_one_arrow_schema())?;
    let kind = if found.is_text() { ColumnKind::Text } else { ColumnKind::Binary };
    (*reader.kind(column) == kind).then_some(found)
}

/// Adds the first `rows` of a batch's column. The types are the first part's, and a later part may
/// have an id that they cannot hold. If rows give it back, in a `physical` type, that is refused.
fn extend(
    (names, given): (&mut Column, &mut Option<Column>),
    physical: Option<Physical>,
    (batch, index): (&Batch, usize),
    rows: usize,
) -> Result<()> {
    let misfit = |row| {
        let problem = "this id does not fit the type that the first part's have";
        Err(batch.error(row, problem, "give all parts one type"))
    };
    let (start, mut buffer) = (names.len(), Vec::new());
    if let (Values::Signed(all), Some(more)) = (&mut names.values, batch.integers(index)) {
        all.extend_from_slice(&more[..rows]);
        names.missing.resize(all.len(), false);
    }
    for row in names.len() - start..rows {
        let cell = batch.cell(row, index);
        let is_blank = matches!(cell, Cell::Text([]) | Cell::Binary([]));
        let is_null = !is_blank && batch.lacks(row, index);
        let name = match cell {
            _ if is_null => Value::Null,
            _ if is_blank => Value::Name(Name::Text(b"")),
            _ => Value::Name(Name::Text(batch.name(row, index, &mut buffer)?)),
        };
        names.push(name);
        if let Some(given) = given {
            let physical = physical.unwrap_or_default();
            given.push(echo(cell, physical, &mut [0; 16]).unwrap_or(Value::Null));
        }
        let is_lost = |column: &Column| column.missing.last() == Some(&true);
        if !is_null && (is_lost(names) || given.as_ref().is_some_and(is_lost)) {
            if physical.is_some() {
                return misfit(row);
            }
            let mut text = Column::from(Values::text());
            text.extend((0..names.len() - 1).map(|row| names.get(row)).chain([name]));
            *names = text;
        }
    }
    if let (Some(Physical::Integer { bits: bits @ ..64, signed }), Values::Signed(all)) =
        (physical, &names.values)
    {
        let range = if signed { -1 << (bits - 1)..1 << (bits - 1) } else { 0..1 << bits };
        return all[start..].iter().position(|id| !range.contains(id)).map_or(Ok(()), misfit);
    }
    Ok(())
}

/// A cell as a column of floats, bytes or decimals holds it, if that can exactly.
fn echo<'a>(cell: Cell<'a>, physical: Physical, digits: &'a mut [u8; 16]) -> Option<Value<'a>> {
    let bytes = match (physical, cell) {
        (Physical::Binary, Cell::Binary(bytes) | Cell::Text(bytes)) => bytes,
        (Physical::Uuid, Cell::Uuid(bytes)) => bytes,
        (Physical::Decimal { precision, scale }, _) => {
            let whole = match cell {
                Cell::Decimal(whole, own) if own == scale => whole,
                Cell::Integer(whole) => whole.checked_mul(10i128.pow(scale.into()))?,
                _ => return None,
            };
            *digits = whole.to_be_bytes();
            (whole.unsigned_abs() < 10u128.pow(precision.into())).then_some(&digits[..])?
        }
        (
            Physical::Usual | Physical::Float32,
            Cell::Integer(_) | Cell::Float(_) | Cell::Single(_),
        ) => {
            let float = cell.as_float()?;
            let float = if physical == Physical::Float32 { f64::from(float as f32) } else { float };
            let is_exact = match cell {
                Cell::Integer(whole) => float as i128 == whole,
                _ => cell.as_float() == Some(float),
            };
            return is_exact.then_some(Value::Weight(float));
        }
        _ => return None,
    };
    Some(Value::Name(Name::Text(bytes)))
}
