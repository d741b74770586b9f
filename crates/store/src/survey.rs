//! What a store's header does not say of its names and weights. Each is worked out when it is first
//! asked for, mostly from a few hundred names, since an import's ids follow the names' order.

use std::cmp::Ordering;
use std::ops::Range;
use std::sync::OnceLock;

use super::codec::is_single;
use super::file::write_name_key;
use super::{Reader, Store};
use graphq_base::Result;
use graphq_base::graph::{Stop, Vertex};

/// The narrowest type that holds all the names of a store.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NameType {
    /// Each is the usual spelling of an `i64`: `-7`, but not `07`, `+7` or `-0`.
    Signed,
    /// Each is that of a `u64`, and some are too great for an `i64`.
    Unsigned,
    /// Some are no such integers, or all were given as text.
    Text,
}

/// What has been worked out.
#[derive(Clone, Debug, Default)]
pub struct Findings {
    name_type: OnceLock<NameType>,
    two_sides: OnceLock<bool>,
    ids_follow_names: OnceLock<bool>,
    single_weights: OnceLock<bool>,
}

impl Store {
    /// The type of the names. It reads all those that are negative integers.
    pub fn name_type(&self) -> Result<NameType> {
        if self.info().facts.text_names {
            return Ok(NameType::Text);
        }
        self.survey(&self.info().findings.name_type, Survey::name_type)
    }

    /// Whether every name starts with `L:` or `R:`, as after an import with two id spaces.
    pub fn has_two_sides(&self) -> Result<bool> {
        self.survey(&self.info().findings.two_sides, Survey::has_two_sides)
    }

    /// Whether a lesser id always has the earlier name, by
    /// [`Graph::is_named_before`](graphq_base::graph::Graph::is_named_before).
    pub fn ids_follow_names(&self) -> Result<bool> {
        self.survey(&self.info().findings.ids_follow_names, Survey::ids_follow_names)
    }

    /// The least weight of an edge that passes `min_weight`. Where all weights are 32-bit floats,
    /// that is rounded to one, so that a score of 0.9 passes 0.9.
    ///
    /// To find that out it may read all the weights of a store of format 1.
    pub fn threshold(&self, min_weight: f64) -> Result<f64> {
        let (info, rounded) = (self.info(), f64::from(min_weight as f32));
        let are_single = match info.has_single_weights() {
            _ if rounded == min_weight => false,
            Some(known) => known,
            None => self.survey(&info.findings.single_weights, Survey::has_single_weights)?,
        };
        Ok(if are_single { rounded } else { min_weight })
    }

    #[inline]
    fn survey<T: Copy>(
        &self,
        finding: &OnceLock<T>,
        find: impl FnOnce(&mut Survey) -> Result<T, Stop>,
    ) -> Result<T> {
        if let Some(found) = finding.get() {
            return Ok(*found);
        }
        let (ids, is_sorted) = (0..self.info().id_limit(), self.info().numbering() == 0);
        let plain = self.0.plain_limit();
        let mut survey = Survey { reader: self.reader(), name: Vec::new(), ids, plain, is_sorted };
        let found = find(&mut survey).map_err(|stop| survey.reader.failure(stop))?;
        self.check_unchanged()?;
        Ok(*finding.get_or_init(|| found))
    }
}

/// The integer that `name` is the one spelling of.
pub(super) fn integer(name: &[u8]) -> Option<i128> {
    match name {
        [b'0'] | [b'1'..=b'9', ..] | [b'-', b'1'..=b'9', ..] => {
            str::from_utf8(name).ok()?.parse().ok()
        }
        _ => None,
    }
}

fn key_of(name: &[u8]) -> Vec<u8> {
    let mut key = Vec::with_capacity(name.len() + 1);
    write_name_key(name, &mut key);
    key
}

/// Negative integers by their value, and then all other names as a dictionary has them.
pub(super) fn compare_names(a: &[u8], b: &[u8]) -> Ordering {
    let negative = |name| integer(name).filter(|number| *number < 0).unwrap_or(0);
    negative(a).cmp(&negative(b)).then_with(|| key_of(a).cmp(&key_of(b)))
}

struct Survey {
    reader: Reader,
    name: Vec<u8>,
    ids: Range<u64>,
    /// The ids below this are their own names.
    plain: u64,
    /// Whether the other ids are the ranks of their names' keys.
    is_sorted: bool,
}

impl Survey {
    fn name(&mut self, id: u64) -> Result<&[u8], Stop> {
        self.name.clear();
        self.reader.write_name(Vertex(id), &mut self.name)?;
        Ok(&self.name)
    }

    /// In a sorted dictionary, the first id whose key is not below `key`.
    fn first_from(&mut self, key: &[u8]) -> Result<u64, Stop> {
        let mut ids = self.ids.clone();
        while !ids.is_empty() {
            let middle = ids.start.midpoint(ids.end);
            if key_of(self.name(middle)?).as_slice() < key {
                ids.start = middle + 1;
            } else {
                ids.end = middle;
            }
        }
        Ok(ids.start)
    }

    /// Whether `holds` for each name in the dictionary from `first` on. The last is tried first.
    fn all_from(&mut self, first: u64, mut holds: impl FnMut(&[u8]) -> bool) -> Result<bool, Stop> {
        let ids = first.max(self.plain)..self.ids.end;
        for id in ids.clone().next_back().into_iter().chain(ids) {
            if !holds(self.name(id)?) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn name_type(&mut self) -> Result<NameType, Stop> {
        let (mut least, mut most, mut rest) = (0, 0, 0);
        let mut is_integer = |name: &[u8]| {
            integer(name)
                .inspect(|&number| (least, most) = (least.min(number), most.max(number)))
                .is_some()
        };
        // Of the names with so many digits, only the first can show a leading zero, and the last is
        // the greatest.
        for digits in (1..=20).filter(|_| self.is_sorted && self.plain == 0).collect::<Vec<u8>>() {
            let start = std::mem::replace(&mut rest, self.first_from(&[digits + 1])?);
            if start < rest && !(is_integer(self.name(start)?) && is_integer(self.name(rest - 1)?))
            {
                return Ok(NameType::Text);
            }
        }
        Ok(match self.all_from(rest, is_integer)? {
            true if least >= i64::MIN.into() && most <= i64::MAX.into() => NameType::Signed,
            true if least == 0 && most <= u64::MAX.into() => NameType::Unsigned,
            _ => NameType::Text,
        })
    }

    fn has_two_sides(&mut self) -> Result<bool, Stop> {
        if self.plain > 0 || self.ids.is_empty() {
            return Ok(false);
        } else if !self.is_sorted {
            return self.all_from(0, |name| matches!(name, [b'L' | b'R', b':', ..]));
        }
        let mut count = 0;
        for (first, after) in [(b"L:", b"L;"), (b"R:", b"R;")] {
            count +=
                self.first_from(&key_of(after))?.wrapping_sub(self.first_from(&key_of(first))?);
        }
        Ok(count == self.ids.end)
    }

    fn ids_follow_names(&mut self) -> Result<bool, Stop> {
        if self.plain == self.ids.end || !self.is_sorted {
            return Ok(self.is_sorted);
        }
        Ok(self.first_from(&key_of(b"-1"))? == self.first_from(&key_of(b"-:"))?)
    }

    fn has_single_weights(&mut self) -> Result<bool, Stop> {
        const SPAN: u64 = 1 << 10;
        let mut all = is_single(self.reader.store.info().facts.max_weight);
        for start in self.ids.clone().step_by(SPAN as usize) {
            if !all {
                break;
            }
            self.reader.for_each_vertex(start..start + SPAN, |reader, vertex| {
                reader.for_each_edge(vertex, |_, weight| all &= is_single(weight))
            })?;
        }
        Ok(all)
    }
}
