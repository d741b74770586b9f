//! What each format writes for a vertex and for an arc.

use std::path::Path;

use super::numbers::Numbers;
use graphq_base::Error;
use graphq_base::graph::{Stop, Vertex};
use graphq_base::quote::csv_string;
use graphq_base::wording::verbatim;
use graphq_store::Reader;
use graphq_tables::rows::{Name, Part, Value};

/// Up to here a float holds every integer.
const MAX_WHOLE: f64 = (1u64 << 53) as f64;

/// One direction of an edge.
#[derive(Clone, Copy)]
pub(super) struct Arc<'a> {
    pub from: Vertex,
    /// What [`Lines::spell`] gave for `from`.
    pub spelled: &'a [u8],
    pub to: Vertex,
    pub weight: Option<f64>,
    /// Its place among the arcs of `from`.
    pub rank: u32,
}

pub(super) trait Lines: Sync {
    const HAS_ARCS: bool = true;
    /// Whether it writes each edge at its lesser id, with the name of the greater.
    const NAMES_LATER_ENDS: bool = false;

    /// Appends a vertex as the format writes it.
    fn spell(&self, _: &mut Reader, _: Vertex, _text: &mut Vec<u8>) -> Result<(), Stop> {
        Ok(())
    }

    fn arc(&self, _reader: &mut Reader, _arc: Arc<'_>, _: &mut Part) -> Result<(), Stop> {
        Ok(())
    }

    /// Appends a row of what the store knows of a vertex itself.
    fn own_row(
        &self,
        _: &mut Reader,
        _: Vertex,
        _spelled: &[u8],
        _: &mut Part,
    ) -> Result<(), Stop> {
        Ok(())
    }

    /// Follows a vertex's arcs.
    fn end(&self, _spelled: &[u8], _degree: u32, _: &mut Part) {}

    /// Appends an arc as a line of two or three columns.
    #[inline]
    fn row(
        &self,
        reader: &mut Reader,
        arc: Arc<'_>,
        gap: u8,
        text: &mut Vec<u8>,
    ) -> Result<(), Stop> {
        text.extend_from_slice(arc.spelled);
        text.push(gap);
        self.spell(reader, arc.to, text)?;
        write_weight(arc.weight, gap, text);
        text.push(b'\n');
        Ok(())
    }
}

pub(super) struct EdgeList {
    pub weighted: bool,
}

impl Lines for EdgeList {
    const NAMES_LATER_ENDS: bool = true;

    #[inline]
    fn spell(&self, reader: &mut Reader, vertex: Vertex, text: &mut Vec<u8>) -> Result<(), Stop> {
        write_name(reader, vertex, text)
    }

    #[inline]
    fn arc(&self, reader: &mut Reader, arc: Arc<'_>, rows: &mut Part) -> Result<(), Stop> {
        if arc.from < arc.to { self.row(reader, arc, b'\t', &mut rows.text) } else { Ok(()) }
    }

    fn end(&self, name: &[u8], degree: u32, rows: &mut Part) {
        if degree == 0 {
            let end: &[u8] = if self.weighted { b"\t1\n" } else { b"\n" };
            [name, b"\t", name, end].iter().for_each(|piece| rows.text.extend_from_slice(piece));
        }
    }
}

/// The rows of an [`EdgeList`], as typed columns.
pub(super) struct EdgeTable {
    pub weighted: bool,
    pub is_numbered: bool,
}

impl Lines for EdgeTable {
    const NAMES_LATER_ENDS: bool = true;

    fn spell(&self, reader: &mut Reader, vertex: Vertex, text: &mut Vec<u8>) -> Result<(), Stop> {
        reader.write_name(vertex, text)
    }

    #[inline]
    fn arc(&self, reader: &mut Reader, arc: Arc<'_>, rows: &mut Part) -> Result<(), Stop> {
        if arc.from < arc.to {
            let mut far = Vec::new();
            let ends = if self.is_numbered {
                [arc.from, arc.to].map(|end| Name::Unsigned(end.0))
            } else {
                reader.write_name(arc.to, &mut far)?;
                [arc.spelled, &far].map(Name::Text)
            };
            put_edge(ends, arc.weight, rows);
        }
        Ok(())
    }

    fn end(&self, name: &[u8], degree: u32, rows: &mut Part) {
        if degree == 0 {
            put_edge([Name::Text(name); 2], self.weighted.then_some(1.0), rows);
        }
    }
}

#[inline]
fn put_edge(ends: [Name; 2], weight: Option<f64>, rows: &mut Part) {
    ends.into_iter().for_each(|end| rows.put(Value::Name(end)));
    weight.into_iter().for_each(|weight| rows.put(Value::Weight(weight)));
    rows.end_row();
}

/// The lower triangle, row by row.
pub(super) struct MtxEntries(pub Numbers);

impl Lines for MtxEntries {
    #[inline]
    fn spell(&self, _: &mut Reader, vertex: Vertex, text: &mut Vec<u8>) -> Result<(), Stop> {
        self.0.write(vertex, text)
    }

    #[inline]
    fn arc(&self, reader: &mut Reader, arc: Arc<'_>, rows: &mut Part) -> Result<(), Stop> {
        if arc.from > arc.to { self.row(reader, arc, b' ', &mut rows.text) } else { Ok(()) }
    }
}

pub(super) struct MetisLists(pub Numbers);

impl Lines for MetisLists {
    #[inline]
    fn arc(&self, _: &mut Reader, arc: Arc<'_>, rows: &mut Part) -> Result<(), Stop> {
        if arc.rank > 0 {
            rows.text.push(b' ');
        }
        self.0.write(arc.to, &mut rows.text)?;
        write_weight(arc.weight, b' ', &mut rows.text);
        Ok(())
    }

    fn end(&self, _: &[u8], _: u32, rows: &mut Part) {
        rows.text.push(b'\n');
    }
}

/// Writes nothing, and refuses the store at this path if METIS cannot hold one of its weights.
pub(super) struct MetisWeightCheck<'a>(pub &'a Path);

impl Lines for MetisWeightCheck<'_> {
    fn arc(&self, reader: &mut Reader, arc: Arc<'_>, _: &mut Part) -> Result<(), Stop> {
        let is_unfit = |weight: &f64| weight.fract() != 0.0 || !(1.0..=MAX_WHOLE).contains(weight);
        let Some(weight) = arc.weight.filter(is_unfit) else { return Ok(()) };
        let (from, to) = (reader.name(arc.from)?, reader.name(arc.to)?);
        let problem = format!(
            "METIS holds only whole weights from 1 to 2^53, and the edge {from:?} {to:?} weighs {weight:?}"
        );
        Err(Error::refused(self.0, verbatim(problem), "pass ‹unweighted›, or ‹format=mtx›").into())
    }
}

pub(super) struct NameList;

impl Lines for NameList {
    const HAS_ARCS: bool = false;

    fn spell(&self, reader: &mut Reader, vertex: Vertex, text: &mut Vec<u8>) -> Result<(), Stop> {
        write_name(reader, vertex, text)
    }

    fn end(&self, name: &[u8], _: u32, rows: &mut Part) {
        rows.text.extend_from_slice(name);
        rows.text.push(b'\n');
    }
}

#[inline]
fn write_name(reader: &mut Reader, vertex: Vertex, text: &mut Vec<u8>) -> Result<(), Stop> {
    let start = text.len();
    reader.write_name(vertex, text).map(|()| quote_name(text, start))
}

/// Quotes the name at `start`, as CSV does, if a reader would split it, trim it or take it for a
/// comment.
#[inline]
pub(super) fn quote_name(text: &mut Vec<u8>, start: usize) {
    let name = &text[start..];
    if matches!(name, [b'#' | b'%' | b' ', ..] | [0xef, 0xbb, 0xbf, ..] | [.., b' '])
        || name.iter().any(|byte| *byte < b' ' || *byte == b'"')
        || graphq_input::is_respelled(name)
    {
        let name = text.split_off(start);
        csv_string(text, &name);
    }
}

#[inline]
fn write_weight(weight: Option<f64>, gap: u8, text: &mut Vec<u8>) {
    let Some(weight) = weight else { return };
    text.push(gap);
    graphq_tables::rows::write_weight(text, weight);
}
