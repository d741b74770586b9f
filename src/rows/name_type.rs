//! The type in which a store's names go into columns.

use std::ops::Range;

use super::{Name, Values};
use crate::base::monitor::Monitor;
use crate::graph::{Stop, Vertex};
use crate::store::{Reader, Store};

/// The one type that holds every name of a store.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum NameType {
    Signed,
    Unsigned,
    Text,
}

impl NameType {
    /// An empty column of such names.
    pub fn column(self) -> Values {
        match self {
            Self::Signed => Values::Signed(Vec::new()),
            Self::Unsigned => Values::Unsigned(Vec::new()),
            Self::Text => Values::text(),
        }
    }

    /// Reads a few hundred names, and all that are negative integers.
    pub fn of(store: &Store, monitor: &Monitor) -> crate::Result<Self> {
        if !store.info().has_dictionary() {
            return Ok(Self::Signed);
        }
        let mut survey =
            Survey { reader: store.reader(), name: Vec::new(), monitor, extremes: [0; 2] };
        let integers = survey.all_integers(store).map_err(|stop| survey.reader.failure(stop))?;
        store.check_unchanged()?;
        Ok(match survey.extremes {
            [least, most] if integers && least >= i64::MIN.into() && most <= i64::MAX.into() => {
                Self::Signed
            }
            [0, most] if integers && most <= u64::MAX.into() => Self::Unsigned,
            _ => Self::Text,
        })
    }
}

struct Survey<'a> {
    reader: Reader,
    name: Vec<u8>,
    monitor: &'a Monitor,
    /// The least and the greatest of zero and the integers seen.
    extremes: [i128; 2],
}

impl Survey<'_> {
    /// A dictionary starts with its names of up to 20 digits, by length and then by bytes. So of
    /// each length only the first can show a leading zero, and the last is the greatest.
    fn all_integers(&mut self, store: &Store) -> Result<bool, Stop> {
        let (mut start, end) = (0, store.info().id_limit());
        let is_sorted = store.info().numbering() == 0;
        if end > 0 && !self.is_integer(end - 1)? {
            return Ok(false);
        }
        for digits in (1..=20).filter(|_| is_sorted) {
            let run = start..self.end_of_run(start..end, digits)?;
            if run.is_empty() {
                continue;
            }
            if !self.is_integer(run.start)? || !self.is_integer(run.end - 1)? {
                return Ok(false);
            }
            start = run.end;
        }
        for id in start..end {
            if !self.is_integer(id)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The first of `ids` whose name is not just so many digits.
    fn end_of_run(&mut self, mut ids: Range<u64>, digits: usize) -> Result<u64, Stop> {
        while !ids.is_empty() {
            let middle = ids.start.midpoint(ids.end);
            let name = self.name(middle)?;
            if name.len() == digits && name.iter().all(u8::is_ascii_digit) {
                ids.start = middle + 1;
            } else {
                ids.end = middle;
            }
        }
        Ok(ids.start)
    }

    fn is_integer(&mut self, id: u64) -> Result<bool, Stop> {
        let Some(number) = Name::Text(self.name(id)?).integer::<i128>() else { return Ok(false) };
        self.extremes = [self.extremes[0].min(number), self.extremes[1].max(number)];
        Ok(true)
    }

    fn name(&mut self, id: u64) -> Result<&[u8], Stop> {
        if self.monitor.is_stopped() {
            return Err(crate::Error::Interrupted.into());
        }
        self.name.clear();
        self.reader.start_query();
        self.reader.write_name(Vertex(id), &mut self.name)?;
        Ok(&self.name)
    }
}
