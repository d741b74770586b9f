//! Names of the form `SOURCE:id` as two further columns, which join with the user's tables.

use super::{Column, Name, Table, Value, Values};
use graphq_base::name::source_and_id;

/// Each column that may hold names, and the two that it gives.
const HEADINGS: [[&str; 3]; 4] = [
    ["vertex", "vertex_source", "vertex_id"],
    ["source", "source_source", "source_id"],
    ["target", "target_source", "target_id"],
    ["answer", "answer_source", "answer_id"],
];

/// Which columns of a table come apart.
#[derive(Clone, Debug)]
pub struct Split {
    /// Their places, each with the headings of its sources and its ids.
    columns: Vec<(usize, [&'static str; 2])>,
    /// An empty column for ids.
    ids: Values,
}

impl Split {
    /// For the columns of text in `table` that have the heading of names, and whose place is `wanted`.
    pub(super) fn new(table: &Table, ids: Values, wanted: impl Fn(usize) -> bool) -> Option<Self> {
        let of_names = |(place, (heading, column)): (usize, &(&str, Column))| {
            let [_, source, id] = HEADINGS.into_iter().find(|[known, ..]| known == heading)?;
            (matches!(column.values, Values::Text { .. }) && wanted(place))
                .then_some((place, [source, id]))
        };
        let columns: Vec<_> = table.columns.iter().enumerate().filter_map(of_names).collect();
        (!columns.is_empty()).then_some(Self { columns, ids })
    }

    /// Adds the columns behind all others. A name that the store lacks may not fit, and gives nulls.
    pub(super) fn apply(&self, table: &mut Table) {
        for &(place, headings) in &self.columns {
            let mut both = Table::new(headings.into_iter().zip([Values::text(), self.ids.clone()]));
            let names = &table.columns[place].1;
            both.reserve(names.len());
            for row in 0..names.len() {
                let parts = match names.get(row) {
                    Value::Name(Name::Text(name)) => source_and_id(name),
                    _ => None,
                };
                let cells = parts.map_or([Value::Null; 2], |(source, id)| {
                    [source, id].map(|part| Value::Name(Name::Text(part)))
                });
                both.columns
                    .iter_mut()
                    .zip(cells)
                    .for_each(|((_, column), cell)| column.push(cell));
            }
            table.columns.append(&mut both.columns);
        }
    }
}
