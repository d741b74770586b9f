//! A row on its way from the thread that answers it to the columns: a head of fixed size, then the
//! query's text, then the names in the answer.

use bytemuck::Pod;
use graphq::batch::{Context, Outcome, Query, RowWriter, Value};
use graphq::graph::{Stop, Vertex};

use crate::names::{NameType, integer};

pub struct Head {
    /// A truth value, a degree, a colour or a port.
    pub number: u64,
    pub probes: u64,
    pub disk_probes: u64,
    pub radius: u32,
    pub query_bytes: u32,
    pub names: u32,
    pub status: u32,
    pub is_answered: bool,
}

impl Head {
    const BYTES: usize = size_of::<[u64; 3]>() + size_of::<[u32; 5]>();

    #[inline]
    fn write(&self, out: &mut [u8]) {
        let wide = [self.number, self.probes, self.disk_probes];
        let narrow =
            [self.radius, self.query_bytes, self.names, self.status, self.is_answered.into()];
        let (front, back) = out.split_at_mut(size_of_val(&wide));
        front.copy_from_slice(bytemuck::bytes_of(&wide));
        back.copy_from_slice(bytemuck::bytes_of(&narrow));
    }

    #[inline]
    pub fn take(record: &mut &[u8]) -> Self {
        let [number, probes, disk_probes]: [u64; 3] = take(record);
        let [radius, query_bytes, names, status, is_answered]: [u32; 5] = take(record);
        Self {
            number,
            probes,
            disk_probes,
            radius,
            query_bytes,
            names,
            status,
            is_answered: is_answered != 0,
        }
    }
}

/// Writes records. An integer name takes eight bytes; a text follows its length, which takes eight.
#[derive(Clone, Copy)]
pub struct Records {
    pub names: NameType,
    /// Whether the store's ids are its names.
    pub numbered: bool,
}

impl Records {
    #[inline]
    pub fn write_name(&self, name: &[u8], out: &mut Vec<u8>) {
        if self.names == NameType::Text {
            out.extend_from_slice(&(name.len() as u64).to_ne_bytes());
            out.extend_from_slice(name);
        } else {
            // The type was chosen so that every name fits these bits.
            out.extend_from_slice(&(integer(name).unwrap_or(0) as u64).to_ne_bytes());
        }
    }

    #[inline]
    pub fn write_vertex(
        &self,
        vertex: Vertex,
        reader: &mut graphq::store::Reader,
        out: &mut Vec<u8>,
    ) -> Result<(), Stop> {
        if self.numbered {
            out.extend_from_slice(&vertex.0.to_ne_bytes());
            return Ok(());
        }
        // The name is spelled in place, behind room for its word.
        let start = out.len();
        out.extend_from_slice(&[0; 8]);
        reader.write_name(vertex, out)?;
        let name = &out[start + 8..];
        let (word, end) = match self.names {
            NameType::Text => (name.len() as u64, out.len()),
            _ => (integer(name).unwrap_or(0) as u64, start + 8),
        };
        out[start..start + 8].copy_from_slice(&word.to_ne_bytes());
        out.truncate(end);
        Ok(())
    }
}

impl RowWriter for Records {
    #[inline]
    fn write(
        &self,
        query: &Query,
        outcome: &Outcome,
        context: &mut Context,
        out: &mut Vec<u8>,
    ) -> Result<(), Stop> {
        let (start, body) = (out.len(), out.len() + Head::BYTES);
        out.extend_from_slice(&[0; Head::BYTES]);
        query.write(out);
        let query_bytes = (out.len() - body) as u32;
        let (number, names) = match outcome.value {
            Value::Empty => (0, 0),
            Value::Bool(value) => (value.into(), 0),
            Value::Number(number) => (number, 0),
            Value::Vertex(vertex) => {
                self.write_vertex(vertex, &mut context.reader, out)?;
                (0, 1)
            }
            Value::Port(vertex, back) => {
                self.write_vertex(vertex, &mut context.reader, out)?;
                (u64::from(back.0) + 1, 1)
            }
            Value::Neighbors(vertex) => {
                let mut names = 0;
                context.for_each_neighbor(vertex, out, |out, name| {
                    self.write_name(name, out);
                    names += 1;
                })?;
                (0, names)
            }
        };
        let head = Head {
            number,
            probes: outcome.probes,
            disk_probes: context.reader.disk_probes(),
            radius: outcome.radius,
            query_bytes,
            names,
            status: outcome.status as u32,
            is_answered: outcome.value != Value::Empty,
        };
        head.write(&mut out[start..body]);
        Ok(())
    }
}

/// Takes a plain value off the front of `bytes`.
#[inline]
pub fn take<T: Pod>(bytes: &mut &[u8]) -> T {
    bytemuck::pod_read_unaligned(take_bytes(bytes, size_of::<T>()))
}

#[inline]
pub fn take_bytes<'a>(bytes: &mut &'a [u8], len: usize) -> &'a [u8] {
    let (taken, rest) = bytes.split_at(len);
    *bytes = rest;
    taken
}
