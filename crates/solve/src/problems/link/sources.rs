//! Every vertex's source, as a number.

use std::sync::Mutex;

use hashbrown::HashMap;

use crate::engine::sweep::Sweeper;
use graphq_base::graph::{Stop, Vertex};
use graphq_base::marks::zeros;
use graphq_base::monitor::Unit;
use graphq_base::name::source_and_id;
use graphq_base::parallel::lock;
use graphq_base::{Error, Result};
use graphq_store::{NameRun, Reader};

/// The ids of one task.
const SPAN: usize = 1 << 13;

/// The most that a source takes beside its name, while the table doubles.
const BYTES_A_SOURCE: u64 = 128;

/// Each id's source, numbered from 0 in any order. It comes after a survey. The sources' names may
/// take `memory` bytes meanwhile, and `refuse` gives the error for needing so many more.
pub(super) fn read(
    sweeper: &Sweeper,
    memory: u64,
    refuse: impl Fn(u64) -> Error + Sync,
) -> Result<Vec<u32>> {
    let info = sweeper.store.info();
    let (mut sources, known) = (zeros(sweeper.ids()), Mutex::new((HashMap::new(), 0)));
    let number_of = |source: &[u8], id: u32| {
        let (numbers, bytes): &mut (HashMap<Vec<u8>, u32>, u64) = &mut lock(&known);
        let count = numbers.len() as u32;
        let number = *numbers.entry_ref(source).or_insert(count);
        *bytes += u64::from(number == count) * (BYTES_A_SOURCE + source.len() as u64);
        if *bytes > memory {
            // As if the rest of the names were like these.
            let needed = bytes.saturating_mul(info.id_limit().div_ceil(u64::from(id) + 1));
            return Err(refuse(needed.max(2 * *bytes) - memory));
        }
        Ok(number)
    };
    sweeper.monitor.begin("sources", Some(info.id_limit()), Unit::Items("ids"));
    let spans = sources.chunks_mut(SPAN).zip((0..u32::MAX).step_by(SPAN));
    sweeper.share(spans, &mut vec![(); sweeper.threads], |lane, (), (span, start)| {
        let (reader, mut names) = (&mut lane.reader, NameRun::default());
        let ids = start..start + span.len() as u32;
        let mut vertices = ids.clone().filter(|&id| sweeper.is_vertex(id));
        let Some(first) = vertices.next() else { return Ok(span.len() as u64) };
        let mut last_source = source_of(reader, &mut names, first)?.to_vec();
        let mut number = number_of(&last_source, first)?;
        span.fill(number);
        // Until an update adds a name, ids follow the names, and so a source's are consecutive.
        let last = vertices.clone().next_back().unwrap_or(first);
        if info.numbering() != 0 || source_of(reader, &mut names, last)? != last_source {
            for id in vertices {
                let source = source_of(reader, &mut names, id)?;
                if source != last_source {
                    (number, last_source) = (number_of(source, id)?, source.to_vec());
                }
                span[(id - start) as usize] = number;
            }
        }
        Ok(span.len() as u64)
    })?;
    if lock(&known).0.len() == 1 && info.edges() > 0 {
        sweeper.monitor.notice(
            "warning: all vertices have the same source, so link joins none; within one table, \
             take component [one-source]",
        );
    }
    Ok(sources)
}

fn source_of<'a>(reader: &mut Reader, names: &'a mut NameRun, id: u32) -> Result<&'a [u8], Stop> {
    let vertex = Vertex(id.into());
    names.reach(reader, vertex)?;
    let name = names.get(vertex).unwrap_or_default();
    Ok(source_and_id(name).ok_or_else(|| Stop::has_no_source(name))?.0)
}
