//! Values as cells of TSV, and of JSON Lines.

use super::{Name, Value};
use crate::base::quote::{BYTE_ORDER_MARK, csv_string, json_string, query_field};

/// Up to here a float holds every integer.
const MAX_WHOLE: f64 = (1u64 << 53) as f64;

/// Appends a value as a TSV cell has it, before any quotes round the whole.
#[inline(always)]
pub(super) fn plain(out: &mut Vec<u8>, value: Value) {
    match value {
        Value::Null => {}
        Value::Bool(truth) => {
            // Without a branch, which would be mispredicted for every other row.
            out.extend_from_slice(if truth { b"true " } else { b"false" });
            out.truncate(out.len() - usize::from(truth));
        }
        Value::Count(count @ ..10) => out.push(b'0' + count as u8),
        Value::Count(count) => out.extend_from_slice(itoa::Buffer::new().format(count).as_bytes()),
        Value::Weight(weight) => write_weight(out, weight),
        Value::Name(name) => out.extend_from_slice(name.spell(&mut itoa::Buffer::new())),
        Value::Port(name, port) => {
            query_field(out, name.spell(&mut itoa::Buffer::new()));
            out.push(b' ');
            out.extend_from_slice(itoa::Buffer::new().format(port).as_bytes());
        }
        Value::List(names) => {
            for (index, name) in names.enumerate() {
                out.extend((index > 0).then_some(b' '));
                query_field(out, name);
            }
        }
        Value::Status(super::Status::Ok) => out.extend_from_slice(b"ok"),
        Value::Status(status) => out.extend_from_slice(status.name().as_bytes()),
    }
}

/// The shortest spelling that reads back as the same bits.
pub(crate) fn write_weight(out: &mut Vec<u8>, weight: f64) {
    let whole = weight as i64;
    if weight.abs() <= MAX_WHOLE && (whole as f64).to_bits() == weight.to_bits() {
        out.extend_from_slice(itoa::Buffer::new().format(whole).as_bytes());
    } else {
        out.extend_from_slice(ryu::Buffer::new().format(weight).as_bytes());
    }
}

/// Appends a cell, quoted as in CSV where it must be. Tells whether a spreadsheet would run it.
#[inline(always)]
pub(super) fn tsv(out: &mut Vec<u8>, value: Value) -> bool {
    let start = out.len();
    plain(out, value);
    if !matches!(value, Value::Name(Name::Text(_)) | Value::Port(..) | Value::List(_)) {
        return false;
    }
    let cell = &out[start..];
    let is_formula = matches!(cell, [b'=' | b'+' | b'-' | b'@', _, ..]) && !is_number(cell);
    let needs_quotes = |any, byte: &u8| any | matches!(byte, b'\t' | b'"' | b'\n' | b'\r');
    if cell.iter().fold(false, needs_quotes) || cell.starts_with(BYTE_ORDER_MARK) {
        let cell = out.split_off(start);
        csv_string(out, &cell);
    }
    is_formula
}

#[cold]
fn is_number(cell: &[u8]) -> bool {
    cell.split(|byte| *byte == b' ').all(|word| fast_float2::parse::<f64, _>(word).is_ok())
}

/// Appends a JSON value. Names are strings, whatever they spell.
pub(super) fn json(out: &mut Vec<u8>, value: Value) {
    match value {
        Value::Null => out.extend_from_slice(b"null"),
        Value::Bool(_) | Value::Count(_) | Value::Weight(_) => plain(out, value),
        Value::Name(name) => json_string(out, name.spell(&mut itoa::Buffer::new())),
        Value::Status(status) => json_string(out, status.name().as_bytes()),
        Value::Port(name, port) => {
            out.push(b'[');
            json(out, Value::Name(name));
            out.push(b',');
            json(out, Value::Count(port));
            out.push(b']');
        }
        Value::List(names) => {
            out.push(b'[');
            for (index, name) in names.enumerate() {
                out.extend((index > 0).then_some(b','));
                json_string(out, name);
            }
            out.push(b']');
        }
    }
}
