//! Loops over all ids, in which the threads take ranges in turn.

use std::ops::Range;

use graphq_base::Result;
use graphq_base::marks::zeros;
use graphq_base::parallel;

/// Fewer ids are not worth a thread.
const LEAST_RANGE: usize = 1 << 15;

/// A multiple of 64, so that no two ranges share a word of marks.
fn range_len(ids: usize, threads: usize) -> usize {
    ids.div_ceil(8 * threads).max(LEAST_RANGE).next_multiple_of(64)
}

/// What `work` gives for each of some ranges that cover the ids below `ids`, in order.
pub(crate) fn map<T: Send>(
    ids: usize,
    threads: usize,
    work: impl Fn(Range<usize>) -> T + Sync,
) -> Result<Vec<T>> {
    let len = range_len(ids, threads);
    parallel::map(threads, (0..ids).step_by(len), |start| work(start..ids.min(start + len)))
}

/// The `value` of each id below `ids`.
pub(crate) fn tabulate<T: bytemuck::Zeroable + Send>(
    ids: usize,
    threads: usize,
    value: impl Fn(u32) -> T + Sync,
) -> Result<Vec<T>> {
    let (mut values, len) = (zeros(ids), range_len(ids, threads));
    parallel::map(threads, values.chunks_mut(len).zip((0..).step_by(len)), |(range, start)| {
        (start..).zip(range).for_each(|(id, place): (usize, _)| *place = value(id as u32));
    })?;
    Ok(values)
}
