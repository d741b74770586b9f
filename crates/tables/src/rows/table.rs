//! Typed columns.

use std::ops::Range;

use super::{Name, Status, Value, text};
use graphq_base::Result;

/// Named columns of one length.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Table {
    #[doc(hidden)]
    pub columns: Vec<(&'static str, Column)>,
}

impl Table {
    /// A table with no rows. Each column has the type of its empty `Values`.
    #[doc(hidden)]
    pub fn new(columns: impl IntoIterator<Item = (&'static str, Values)>) -> Self {
        Self { columns: columns.into_iter().map(|(name, values)| (name, values.into())).collect() }
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.columns.first().map_or(0, |(_, column)| column.len())
    }

    /// Whether it has no rows.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The column of this name.
    pub fn column(&self, name: &str) -> Option<&Column> {
        self.columns.iter().find(|(known, _)| *known == name).map(|(_, column)| column)
    }

    /// Each column with its name, in order.
    pub fn into_columns(self) -> impl Iterator<Item = (&'static str, Column)> {
        self.columns.into_iter()
    }

    /// A table like this empty one, of about so many `rows`, from the parts that `fill` hands over.
    #[doc(hidden)]
    pub fn gather(
        mut self,
        rows: usize,
        fill: impl FnOnce(&mut (dyn FnMut(&Self) + Send)) -> Result<()>,
    ) -> Result<Self> {
        self.columns.iter_mut().for_each(|(_, column)| column.values.reserve(rows));
        fill(&mut |part| {
            for ((_, column), (_, more)) in self.columns.iter_mut().zip(&part.columns) {
                if more.missing.contains(&true) {
                    if column.missing.is_empty() {
                        column.missing.reserve(rows);
                    }
                    column.missing.resize(column.values.len(), false);
                    column.missing.extend_from_slice(&more.missing);
                }
                column.values.append(&more.values, 0..more.len());
            }
        })?;
        for (_, Column { values, missing }) in &mut self.columns {
            // Most columns miss nothing, and fresh zeros cost nothing until they are touched.
            match missing.len() {
                0 => *missing = vec![false; values.len()],
                _ => missing.resize(values.len(), false),
            }
        }
        Ok(self)
    }

    #[doc(hidden)]
    pub fn reserve(&mut self, rows: usize) {
        for (_, column) in &mut self.columns {
            column.missing.reserve(rows);
            column.values.reserve(rows);
        }
    }

    #[doc(hidden)]
    pub fn bytes(&self) -> usize {
        self.columns.iter().map(|(_, column)| column.bytes()).sum()
    }

    /// The bytes of so many rows from the first.
    pub(super) fn bytes_before(&self, rows: usize) -> usize {
        self.columns.iter().map(|(_, column)| rows + column.values.bytes_before(rows)).sum()
    }

    /// Adds some rows of a table of the same types.
    pub(super) fn append(&mut self, other: &Self, rows: Range<usize>) {
        for ((_, column), (_, more)) in self.columns.iter_mut().zip(&other.columns) {
            column.missing.extend_from_slice(&more.missing[rows.clone()]);
            column.values.append(&more.values, rows.clone());
        }
    }
}

/// Values of one type, some of which may be missing.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Column {
    /// One for each row. A missing one is zero, or empty.
    pub values: Values,
    /// Whether each row's value is missing.
    pub missing: Vec<bool>,
}

impl From<Values> for Column {
    fn from(values: Values) -> Self {
        Self { missing: vec![false; values.len()], values }
    }
}

impl FromIterator<i64> for Column {
    fn from_iter<I: IntoIterator<Item = i64>>(names: I) -> Self {
        Values::Signed(names.into_iter().collect()).into()
    }
}

impl<'a> FromIterator<&'a str> for Column {
    fn from_iter<I: IntoIterator<Item = &'a str>>(names: I) -> Self {
        let mut column = Self::from(Values::text());
        names.into_iter().for_each(|name| column.push(Value::Name(Name::Text(name.as_bytes()))));
        column
    }
}

impl Column {
    /// The number of rows.
    pub fn len(&self) -> usize {
        self.missing.len()
    }

    /// Whether it has no rows.
    pub fn is_empty(&self) -> bool {
        self.missing.is_empty()
    }

    /// A row's value as text, as a TSV cell has it, or `None` if it is missing or there is no such row.
    pub fn text(&self, row: usize) -> Option<String> {
        let (mut cell, mut list) = (Vec::new(), Vec::new());
        let value = match &self.values {
            _ if *self.missing.get(row)? => return None,
            Values::Port { vertices, ports } => {
                Value::Port(vertices.name(row)?, *ports.get(row)? as u64)
            }
            Values::List { offsets, vertices } => {
                for item in *offsets.get(row)?..*offsets.get(row + 1)? {
                    let name = vertices.name(item as usize)?;
                    super::List::append(&mut list, name.spell(&mut itoa::Buffer::new()));
                }
                Value::List(super::List(&list))
            }
            _ => self.get(row),
        };
        text::plain(&mut cell, value);
        Some(String::from_utf8_lossy(&cell).into_owned())
    }

    #[doc(hidden)]
    pub fn bytes(&self) -> usize {
        self.len() + self.values.bytes_before(self.values.len())
    }

    /// A row's value, in a column that has no lists or ports.
    #[inline(always)]
    #[doc(hidden)]
    pub fn get(&self, row: usize) -> Value<'_> {
        let value = match &self.values {
            _ if self.missing[row] => None,
            Values::Bool(truths) => truths.get(row).copied().map(Value::Bool),
            Values::Float(numbers) => numbers.get(row).copied().map(Value::Weight),
            Values::Status(statuses) => statuses.get(row).copied().map(Value::Status),
            names => names.name(row).map(Value::Name),
        };
        value.unwrap_or(Value::Null)
    }

    /// Adds a value. One that the column's type cannot hold is missing.
    #[inline(always)]
    #[doc(hidden)]
    pub fn push(&mut self, value: Value) {
        let is_there = self.values.push(value);
        self.missing.push(!is_there);
    }

    /// As [`Column::push`] for each.
    #[inline(always)]
    #[doc(hidden)]
    pub fn extend<'a>(&mut self, values: impl Iterator<Item = Value<'a>> + Clone) {
        #[inline(always)]
        fn or_blanks<T: Default>(
            (values, missing): (&mut Vec<T>, &mut Vec<bool>),
            more: impl Iterator<Item = Option<T>> + Clone,
        ) {
            missing.extend(more.clone().map(|value| value.is_none()));
            values.extend(more.map(Option::unwrap_or_default));
        }
        let missing = &mut self.missing;
        match &mut self.values {
            Values::Signed(all) => or_blanks(
                (all, missing),
                values.map(
                    #[inline(always)]
                    |value| value.signed(),
                ),
            ),
            Values::Bool(all) => or_blanks(
                (all, missing),
                values.map(
                    #[inline(always)]
                    |value| value.truth(),
                ),
            ),
            _ => values.for_each(|value| self.push(value)),
        }
    }

    /// Adds some rows of `other` in one copy, and tells so, if both are columns of integers.
    #[doc(hidden)]
    pub fn copy_integers(&mut self, other: &Self, rows: Range<usize>) -> bool {
        let (Values::Signed(all), Values::Signed(more)) = (&mut self.values, &other.values) else {
            return false;
        };
        all.extend_from_slice(&more[rows.clone()]);
        self.missing.extend_from_slice(&other.missing[rows]);
        true
    }

    /// Adds to a column of text what `write` appends for each item.
    #[inline(always)]
    #[doc(hidden)]
    pub fn extend_text<T>(&mut self, items: &[T], write: impl Fn(&T, &mut Vec<u8>)) {
        let Values::Text { offsets, bytes } = &mut self.values else {
            unreachable!("the column is one of text")
        };
        offsets.extend(items.iter().map(|item| {
            write(item, bytes);
            bytes.len() as i64
        }));
        self.missing.resize(offsets.len() - 1, false);
    }
}

/// The values of a [`Column`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Values {
    /// Truths.
    Bool(Vec<bool>),
    /// Counts and colours; and names, where all of a store's are such integers.
    Signed(Vec<i64>),
    /// Names, where all are such integers, and some are too great for [`Values::Signed`].
    Unsigned(Vec<u64>),
    /// Weights.
    Float(Vec<f64>),
    /// How queries ended.
    Status(Vec<Status>),
    /// Strings.
    Text {
        /// Where each starts, and where the last ends.
        offsets: Vec<i64>,
        /// Their UTF-8.
        bytes: Vec<u8>,
    },
    /// Neighbours, each with its port that leads back.
    Port {
        /// Their names.
        vertices: Box<Values>,
        /// From 1.
        ports: Vec<i64>,
    },
    /// Lists of names.
    List {
        /// Where each starts, and where the last ends.
        offsets: Vec<i64>,
        /// The names in all of them.
        vertices: Box<Values>,
    },
}

impl Values {
    #[doc(hidden)]
    pub fn text() -> Self {
        Self::Text { offsets: vec![0], bytes: Vec::new() }
    }

    #[doc(hidden)]
    pub fn counts() -> Self {
        Self::Signed(Vec::new())
    }

    #[doc(hidden)]
    pub fn len(&self) -> usize {
        match self {
            Self::Bool(values) => values.len(),
            Self::Signed(values) | Self::Port { ports: values, .. } => values.len(),
            Self::Unsigned(values) => values.len(),
            Self::Float(values) => values.len(),
            Self::Status(values) => values.len(),
            Self::Text { offsets, .. } | Self::List { offsets, .. } => {
                offsets.len().saturating_sub(1)
            }
        }
    }

    fn bytes_before(&self, rows: usize) -> usize {
        let inner = |offsets: &[i64]| offsets.get(rows).map_or(0, |&end| end as usize);
        match self {
            Self::Bool(_) | Self::Status(_) => rows,
            Self::Text { offsets, .. } => 8 * rows + inner(offsets),
            Self::Port { vertices, .. } => 8 * rows + vertices.bytes_before(rows),
            Self::List { offsets, vertices } => 8 * rows + vertices.bytes_before(inner(offsets)),
            _ => 8 * rows,
        }
    }

    /// In small pages. Huge ones spare little, and take up to five times as long to fill in a virtual
    /// machine that hands its free memory back to the host.
    fn reserve(&mut self, rows: usize) {
        match self {
            Self::Bool(values) => values.reserve(rows),
            Self::Unsigned(values) => values.reserve(rows),
            Self::Float(values) => values.reserve(rows),
            Self::Status(values) => values.reserve(rows),
            Self::Signed(values)
            | Self::Port { ports: values, .. }
            | Self::Text { offsets: values, .. }
            | Self::List { offsets: values, .. } => values.reserve(rows),
        }
    }

    /// The name at `index`, if these are names and have one there.
    #[inline(always)]
    #[doc(hidden)]
    pub fn name(&self, index: usize) -> Option<Name<'_>> {
        match self {
            Self::Signed(names) => names.get(index).copied().map(Name::Signed),
            Self::Unsigned(names) => names.get(index).copied().map(Name::Unsigned),
            Self::Text { offsets, bytes } => {
                let (&start, &end) = (offsets.get(index)?, offsets.get(index + 1)?);
                bytes.get(start as usize..end as usize).map(Name::Text)
            }
            _ => None,
        }
    }

    /// Adds the value, or else a blank. Text holds any value.
    #[inline(always)]
    fn push(&mut self, value: Value) -> bool {
        fn or_blank<T: Default>(values: &mut Vec<T>, value: Option<T>) -> bool {
            let is_there = value.is_some();
            values.push(value.unwrap_or_default());
            is_there
        }
        match (self, value) {
            (Self::Signed(integers), value) => or_blank(integers, value.signed()),
            (Self::Bool(truths), value) => or_blank(truths, value.truth()),
            (Self::Status(statuses), Value::Status(status)) => {
                statuses.push(status);
                true
            }
            (Self::Text { offsets, bytes }, value) => {
                text::plain(bytes, value);
                offsets.push(bytes.len() as i64);
                !matches!(value, Value::Null)
            }
            (Self::Unsigned(names), Value::Name(name)) => or_blank(names, name.integer()),
            (Self::Float(weights), Value::Weight(weight)) => or_blank(weights, Some(weight)),
            (Self::Unsigned(values), _) => or_blank(values, None),
            (Self::Float(values), _) => or_blank(values, None),
            (nested, value) => nested.push_nested(value),
        }
    }

    #[inline(never)]
    fn push_nested(&mut self, value: Value) -> bool {
        match (self, value) {
            (Self::Port { vertices, ports }, Value::Port(name, port)) => {
                ports.push(port as i64);
                vertices.push(Value::Name(name))
            }
            (Self::Port { vertices, ports }, _) => {
                ports.push(0);
                vertices.push(Value::Null)
            }
            (Self::List { offsets, vertices }, value) => {
                let names = if let Value::List(names) = value { Some(names) } else { None };
                for name in names.into_iter().flatten() {
                    vertices.push(Value::Name(Name::Text(name)));
                }
                offsets.push(vertices.len() as i64);
                names.is_some()
            }
            _ => unreachable!("every row has a status"),
        }
    }

    fn append(&mut self, other: &Self, rows: Range<usize>) {
        // Adds the rows' ends, and tells where their contents lie.
        let shifted = |offsets: &mut Vec<i64>, more: &[i64]| {
            let by = offsets[offsets.len() - 1] - more[rows.start];
            offsets.extend(more[rows.start + 1..=rows.end].iter().map(|offset| offset + by));
            more[rows.start] as usize..more[rows.end] as usize
        };
        match (self, other) {
            (Self::Bool(values), Self::Bool(more)) => values.extend_from_slice(&more[rows]),
            (Self::Signed(values), Self::Signed(more)) => values.extend_from_slice(&more[rows]),
            (Self::Unsigned(values), Self::Unsigned(more)) => values.extend_from_slice(&more[rows]),
            (Self::Float(values), Self::Float(more)) => values.extend_from_slice(&more[rows]),
            (Self::Status(values), Self::Status(more)) => values.extend_from_slice(&more[rows]),
            (Self::Text { offsets, bytes }, Self::Text { offsets: starts, bytes: more }) => {
                let more = &more[shifted(offsets, starts)];
                // The rows that there is room for will be about as long as these.
                if bytes.capacity() == 0 {
                    let each = more.len() / rows.len().max(1) + 2;
                    bytes.reserve(each.min(64) * offsets.capacity());
                }
                bytes.extend_from_slice(more);
            }
            (Self::Port { vertices, ports }, Self::Port { vertices: names, ports: more }) => {
                vertices.append(names, rows.clone());
                ports.extend_from_slice(&more[rows]);
            }
            (Self::List { offsets, vertices }, Self::List { offsets: starts, vertices: more }) => {
                vertices.append(more, shifted(offsets, starts));
            }
            _ => unreachable!("parts of one table have the same types"),
        }
    }
}
