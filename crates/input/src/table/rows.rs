//! From the cells of one row to its edges or its vertex, whatever the table's format.

use graphq_tables::batch::Column;
use graphq_tables::delimited::dictionary;
use graphq_tables::fault::{MEND_OR_SKIP, Parsed, bad, shown};
use graphq_tables::values::notation::MEND_WEIGHT;
use graphq_tables::values::{Cell, is_integer, looks_missing};

use crate::outlet::Outlet;
use crate::reading::Reading;
use crate::reading::spaces::IdRule;
use crate::report::Remark;

/// A cell, and whether its text stood in quotes.
type Field<'a> = (Cell<'a>, bool);

/// What a thread keeps from row to row.
#[derive(Default)]
pub struct Buffers {
    names: [Vec<u8>; 2],
    typed: [Vec<u8>; 2],
    /// Holds the items of a list that was written as text.
    list: Column,
}

/// Adds the row whose cell in each column `row` gives.
#[inline]
pub fn add<'a>(
    reading: &Reading,
    row: impl Fn(usize) -> Field<'a>,
    buffers: &mut Buffers,
    out: &mut Outlet<'_>,
) -> Parsed {
    let ([left, right], spellings) = (&mut buffers.names, &reading.spellings);
    let (first, second) = (row(reading.ends[0]), row(reading.ends[1]));
    if reading.lists_vertices {
        return out.listed_vertex(spellings[0].name(first.0, first.1, left)?);
    }
    let weight = reading.weight.or(reading.dictionaries.then_some(2)).map(|column| row(column).0);
    let types = reading.id_spaces.types.map(|types| types.map(|column| row(column).0));
    for (column, comparison) in &reading.conditions {
        if !comparison.holds(row(*column).0)? {
            out.tally.remark(Remark::Excluded, 1);
            return add_ends(reading, [first, second], types, buffers, out);
        }
    }
    let is_list = |side: &usize| matches!([first.0, second.0][*side], Cell::List(_));
    if let Some(side) = reading.listed.or_else(|| (0..2).rfind(is_list)) {
        return add_list(reading, side, [first, second], weight, types, buffers, out);
    }
    let from = spellings[0].name(first.0, first.1, left)?;
    let to = spellings[1].name(second.0, second.1, right)?;
    let weight = weigh(reading, weight, out)?;
    let names = match types {
        Some(types) => identify(reading, [from, to], types, &mut buffers.typed, out)?,
        None => [from, to],
    };
    out.named(names[0], names[1], weight)?;
    notice_placeholder(reading, [(from, first.1), (to, second.1)], out);
    if reading.sampled.has_integers && !(is_integer(from) && is_integer(to)) {
        out.tally.remark(Remark::TextAmongNumbers, 1);
    }
    Ok(())
}

/// Counts an edge whose end has a name that programs write where they have none.
#[inline]
fn notice_placeholder(reading: &Reading, names: [(&[u8], bool); 2], out: &mut Outlet<'_>) {
    let is_placeholder = |&(name, is_quoted): &(&[u8], bool)| match name {
        _ if is_quoted => false,
        b"." | b"-" | b"*" | b"?" | b"4294967295" | b"18446744073709551615" => true,
        b"-1" => !reading.sampled.has_negative_ids,
        _ => reading.layout.is_some() && looks_missing(name),
    };
    if let Some((name, _)) = names.into_iter().find(is_placeholder)
        && out.options.missing.is_none()
    {
        out.tally.remark(Remark::LooksMissing, 1);
        out.tally.placeholder.get_or_insert_with(|| String::from_utf8_lossy(name).into_owned());
    }
}

/// Adds the vertices of a row that gives no edge.
fn add_ends(
    reading: &Reading,
    ends: [Field<'_>; 2],
    types: Option<[Cell<'_>; 2]>,
    buffers: &mut Buffers,
    out: &mut Outlet<'_>,
) -> Parsed {
    let Buffers { names: [name, _], typed, list } = buffers;
    for (side, (cell, is_quoted)) in ends.into_iter().enumerate() {
        let (cell, spelling) = (as_list(reading, side, cell, list, out)?, &reading.spellings[side]);
        let is_quoted = is_quoted || matches!(cell, Cell::List(_));
        for item in cell.items().filter(|item| !spelling.lacks_cell(*item, is_quoted)) {
            add_end(reading, side, spelling.name(item, is_quoted, name)?, types, typed, out)?;
        }
    }
    Ok(())
}

fn add_end(
    reading: &Reading,
    side: usize,
    id: &[u8],
    types: Option<[Cell<'_>; 2]>,
    typed: &mut [Vec<u8>; 2],
    out: &mut Outlet<'_>,
) -> Parsed {
    let names = match types.filter(|_| reading.id_spaces.rule == IdRule::Typed) {
        Some(types) => identify(reading, [id; 2], [types[side]; 2], typed, out)?,
        None => [id; 2],
    };
    out.vertex_in(side, names[side])
}

/// The cell of the endpoint `side`, split into `list` if it is text that lists several.
fn as_list<'a>(
    reading: &Reading,
    side: usize,
    cell: Cell<'a>,
    list: &'a mut Column,
    out: &Outlet<'_>,
) -> Parsed<Cell<'a>> {
    let (Cell::Text(text), Some(lists)) = (cell, reading.lists[side]) else { return Ok(cell) };
    list.clear();
    list.spelling = reading.spellings[side].clone();
    let slot = list.list(text, lists, out.room)?;
    Ok(list.open(&slot))
}

/// Adds an edge to each item of the endpoint `side`, or with none the other endpoint's vertex. A
/// missing item is passed over, since lists of neighbours are padded with such.
fn add_list(
    reading: &Reading,
    side: usize,
    ends: [Field<'_>; 2],
    weight: Option<Cell<'_>>,
    types: Option<[Cell<'_>; 2]>,
    buffers: &mut Buffers,
    out: &mut Outlet<'_>,
) -> Parsed {
    let Buffers { names: [own, other], typed, list } = buffers;
    let (spellings, items) = (&reading.spellings, as_list(reading, side, ends[side].0, list, out)?);
    let owner = spellings[1 - side].name(ends[1 - side].0, ends[1 - side].1, own)?;
    let count = items.items().len();
    let present =
        || items.items().enumerate().filter(|(_, item)| !spellings[side].lacks_cell(*item, true));
    if present().next().is_none() {
        return add_end(reading, 1 - side, owner, types, typed, out);
    }
    // A row that is skipped must leave no edge, so all are checked first.
    for is_checked in [false, true] {
        for (index, item) in present() {
            let item = spellings[side].name(item, true, other)?;
            let weight = match weight {
                Some(Cell::List(list)) if list.len() == count => Some(list.get(index)),
                weight => weight,
            };
            let weight = weigh(reading, weight, out)?;
            if !is_checked {
                out.name(item)?;
                continue;
            }
            let ids = if side == 1 { [owner, item] } else { [item, owner] };
            let [from, to] =
                types.map_or(Ok(ids), |types| identify(reading, ids, types, typed, out))?;
            out.named(from, to, weight)?;
            notice_placeholder(reading, [(owner, true), (item, false)], out);
        }
    }
    Ok(())
}

#[inline]
fn weigh(reading: &Reading, cell: Option<Cell<'_>>, out: &Outlet<'_>) -> Parsed<Option<f64>> {
    match cell {
        Some(Cell::Text(text)) if reading.weight.is_none() => weight_in_dictionary(text, out),
        Some(cell) => reading.notation.weight(cell).map(Some),
        None => Ok(None),
    }
}

fn weight_in_dictionary(cell: &[u8], out: &Outlet<'_>) -> Parsed<Option<f64>> {
    if cell.starts_with(b"{") {
        dictionary::weight(cell).map_or(Ok(None), |weight| out.weight(weight))
    } else if cell.is_empty() || out.options.unweighted {
        Ok(None)
    } else {
        bad(format!("{} stands where the file has attributes", shown(cell)), MEND_WEIGHT)
    }
}

/// The names of two ids that have these types.
fn identify<'a>(
    reading: &Reading,
    ids: [&'a [u8]; 2],
    types: [Cell<'_>; 2],
    buffers: &'a mut [Vec<u8>; 2],
    out: &mut Outlet<'_>,
) -> Parsed<[&'a [u8]; 2]> {
    let mut spelled = Vec::new();
    for (side, buffer) in buffers.iter_mut().enumerate() {
        let (kind, id) = (types[side].spell(&mut spelled), ids[side]);
        match &reading.id_spaces.rule {
            IdRule::Typed if kind.is_empty() || id.is_empty() => {
                return bad("an endpoint or its type is missing", MEND_OR_SKIP);
            }
            IdRule::Typed => {
                if kind.contains(&b':') {
                    out.tally.remark(Remark::ColonInType, 1);
                }
                buffer.clear();
                [kind, b":", id].iter().for_each(|part| buffer.extend_from_slice(part));
            }
            _ if kind.is_empty() => {}
            IdRule::Fixed(kinds, advice) if kind != kinds[side].as_bytes() => {
                let (found, usual) = (shown(kind), shown(kinds[side].as_bytes()));
                let problem = format!("the type {found} stands where the first rows have {usual}");
                return bad(problem, advice.clone());
            }
            IdRule::Watched(..) => out.clashes.see(id, kind),
            IdRule::Fixed(..) | IdRule::Id => {}
        }
    }
    Ok(if reading.id_spaces.rule == IdRule::Typed { [&buffers[0], &buffers[1]] } else { ids })
}
