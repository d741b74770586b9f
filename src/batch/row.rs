//! A query's outcome as a line of TSV or JSON.

use super::{Context, Outcome, Query, Value};
use crate::base::quote::{csv_string, json_string, query_field};
use crate::graph::Stop;

/// Turns outcomes into bytes.
pub trait RowWriter: Sync {
    /// Appends one row. Names come from `context`, whose count of disk probes they add to.
    fn write(
        &self,
        query: &Query,
        outcome: &Outcome,
        context: &mut Context,
        out: &mut Vec<u8>,
    ) -> Result<(), Stop>;
}

/// The text formats of rows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// Tab-separated, with a header row
    #[default]
    Tsv,
    /// JSON Lines: an object for each row
    Jsonl,
}

impl Format {
    pub(super) fn header(self) -> &'static [u8] {
        match self {
            Self::Tsv => b"query\tanswer\tstatus\tprobes\tdisk_probes\tradius\n",
            Self::Jsonl => b"",
        }
    }
}

impl RowWriter for Format {
    #[inline]
    fn write(
        &self,
        query: &Query,
        outcome: &Outcome,
        context: &mut Context,
        out: &mut Vec<u8>,
    ) -> Result<(), Stop> {
        match self {
            Self::Tsv => write_tsv(query, outcome, context, out),
            Self::Jsonl => write_json(query, outcome, context, out),
        }
    }
}

#[inline]
fn write_tsv(
    query: &Query,
    outcome: &Outcome,
    context: &mut Context,
    out: &mut Vec<u8>,
) -> Result<(), Stop> {
    let start = out.len();
    query.write(out);
    if query.number.is_some() {
        out.push(b'\t')
    } else {
        end_cell(out, start)
    }
    let costs = [outcome.probes, context.reader.disk_probes(), outcome.radius.into()];
    if let (Value::Bool(value), [probes @ ..10, pages @ ..10, radius @ ..10]) =
        (outcome.value, costs)
    {
        // Most rows end like this, and take one copy.
        write_bool(out, value);
        let [probes, pages, radius] = [probes, pages, radius].map(|cost| b'0' + cost as u8);
        out.extend_from_slice(&[
            b'\t', b'o', b'k', b'\t', probes, b'\t', pages, b'\t', radius, b'\n',
        ]);
        return Ok(());
    }
    let start = out.len();
    match outcome.value {
        Value::Empty => {}
        Value::Bool(value) => write_bool(out, value),
        Value::Number(number) => write_number(out, number),
        Value::Vertex(vertex) => context.reader.write_name(vertex, out)?,
        Value::Port(vertex, back) => {
            context.reader.write_name(vertex, out)?;
            rewrite(out, start, query_field);
            out.push(b' ');
            write_number(out, u64::from(back.0) + 1);
        }
        Value::Neighbors(vertex) => context.for_each_neighbor(vertex, out, |out, name| {
            if out.len() > start {
                out.push(b' ');
            }
            query_field(out, name);
        })?,
    }
    end_cell(out, start);
    out.extend_from_slice(outcome.status.name().as_bytes());
    for cost in [outcome.probes, context.reader.disk_probes(), outcome.radius.into()] {
        out.push(b'\t');
        write_number(out, cost);
    }
    out.push(b'\n');
    Ok(())
}

fn write_json(
    query: &Query,
    outcome: &Outcome,
    context: &mut Context,
    out: &mut Vec<u8>,
) -> Result<(), Stop> {
    out.extend_from_slice(b"{\"query\":");
    let start = out.len();
    query.write(out);
    rewrite(out, start, json_string);
    out.extend_from_slice(b",\"answer\":");
    let start = out.len();
    match outcome.value {
        Value::Empty => out.extend_from_slice(b"null"),
        Value::Bool(value) => write_bool(out, value),
        Value::Number(number) => write_number(out, number),
        Value::Vertex(vertex) => {
            context.reader.write_name(vertex, out)?;
            rewrite(out, start, json_string);
        }
        Value::Port(vertex, back) => {
            out.push(b'[');
            context.reader.write_name(vertex, out)?;
            rewrite(out, start + 1, json_string);
            out.push(b',');
            write_number(out, u64::from(back.0) + 1);
            out.push(b']');
        }
        Value::Neighbors(vertex) => {
            out.push(b'[');
            context.for_each_neighbor(vertex, out, |out, name| {
                if out.len() > start + 1 {
                    out.push(b',');
                }
                json_string(out, name);
            })?;
            out.push(b']');
        }
    }
    out.extend_from_slice(b",\"status\":\"");
    out.extend_from_slice(outcome.status.name().as_bytes());
    let labels = ["\",\"probes\":", ",\"disk_probes\":", ",\"radius\":"];
    for (label, cost) in labels.into_iter().zip([
        outcome.probes,
        context.reader.disk_probes(),
        outcome.radius.into(),
    ]) {
        out.extend_from_slice(label.as_bytes());
        write_number(out, cost);
    }
    out.extend_from_slice(b"}\n");
    Ok(())
}

/// Cells are written in place, and rewritten in the rare case that they need quotes.
#[inline(always)]
fn end_cell(out: &mut Vec<u8>, start: usize) {
    if out[start..].iter().any(|byte| matches!(byte, b'\t' | b'"' | b'\n' | b'\r')) {
        rewrite(out, start, csv_string);
    }
    out.push(b'\t');
}

fn rewrite(out: &mut Vec<u8>, start: usize, quote: fn(&mut Vec<u8>, &[u8])) {
    let text = out[start..].to_vec();
    out.truncate(start);
    quote(out, &text);
}

#[inline(always)]
fn write_bool(out: &mut Vec<u8>, value: bool) {
    // Without a branch, which would be mispredicted for every other row.
    out.extend_from_slice(if value { b"true " } else { b"false" });
    out.truncate(out.len() - usize::from(value));
}

#[inline(always)]
fn write_number(out: &mut Vec<u8>, number: u64) {
    if number < 10 {
        out.push(b'0' + number as u8);
    } else {
        out.extend_from_slice(itoa::Buffer::new().format(number).as_bytes());
    }
}
