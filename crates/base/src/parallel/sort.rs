//! Quicksort in place, in which even the first partition runs on all threads.

use super::{each, map};
use crate::Result;

/// Fewer items are not worth a thread.
const ITEMS_A_THREAD: usize = 1 << 14;

/// A pivot is chosen among so many keys.
const SAMPLE: usize = 1024;

/// Sorts in place, on as many of `threads` as are worth using. Equal keys end up in any order.
pub fn sort_by_key<T: Send, K: Ord + Sync>(
    items: &mut [T],
    threads: usize,
    key: impl Fn(&T) -> K + Send + Sync,
) -> Result<()> {
    sort(items, threads, &key)
}

fn sort<T: Send, K: Ord + Sync>(
    items: &mut [T],
    threads: usize,
    key: &(impl Fn(&T) -> K + Sync),
) -> Result<()> {
    let threads = threads.min(items.len() / ITEMS_A_THREAD);
    if threads <= 1 {
        items.sort_unstable_by_key(key);
        return Ok(());
    }
    let mut sample: Vec<_> = items.iter().step_by(items.len() / SAMPLE).map(key).collect();
    let (lower_threads, count) = (threads / 2, sample.len());
    let pivot = &*sample.select_nth_unstable(count * lower_threads / threads).1;
    let middle = partition(items, threads, &|item| key(item) < *pivot)?;
    let (lower, upper) = items.split_at_mut(middle);
    let halves = [(lower, lower_threads), (upper, threads - lower_threads)];
    each(halves, |(half, threads)| sort(half, threads, key)).map(drop)
}

/// Moves the items that are `low` to the front, and counts them. Each thread does so in a chunk,
/// and then the runs that lie on the wrong side of the middle change places.
fn partition<T: Send>(
    items: &mut [T],
    threads: usize,
    is_low: &(impl Fn(&T) -> bool + Sync),
) -> Result<usize> {
    let chunks = map(threads, items.chunks_mut(items.len().div_ceil(threads)), |chunk| {
        let mut lows = 0;
        for index in 0..chunk.len() {
            let stays = is_low(&chunk[index]);
            chunk.swap(lows, index);
            lows += usize::from(stays);
        }
        chunk.split_at_mut(lows)
    })?;
    let middle = chunks.iter().map(|(lows, _)| lows.len()).sum();
    let (mut late_lows, mut early_highs, mut to_middle) = (Vec::new(), Vec::new(), middle);
    for (lows, highs) in chunks {
        let early = lows.len().min(to_middle);
        late_lows.push(&mut lows[early..]);
        to_middle -= early;
        let early = highs.len().min(to_middle);
        early_highs.push(&mut highs[..early]);
        to_middle -= early;
    }
    let mut swaps = Vec::new();
    while let (Some(lows), Some(highs)) = (late_lows.pop(), early_highs.pop()) {
        let len = lows.len().min(highs.len());
        let ((lows, more_lows), (highs, more_highs)) =
            (lows.split_at_mut(len), highs.split_at_mut(len));
        swaps.extend((len > 0).then_some((lows, highs)));
        late_lows.extend((!more_lows.is_empty()).then_some(more_lows));
        early_highs.extend((!more_highs.is_empty()).then_some(more_highs));
    }
    map(threads, swaps, |(lows, highs)| lows.swap_with_slice(highs))?;
    Ok(middle)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sorts_as_one_thread_does() {
        let keys: [fn(u64) -> u64; 5] =
            [|at| at.wrapping_mul(0x9e37_79b9_7f4a_7c15), |at| at, |at| !at, |at| at % 3, |_| 7];
        for (key, threads) in keys.into_iter().flat_map(|key| [(key, 2), (key, 5), (key, 64)]) {
            let mut items: Vec<_> = (0..120_001).map(key).collect();
            let mut expected = items.clone();
            expected.sort_unstable();
            sort_by_key(&mut items, threads, |&item| item).unwrap();
            assert!(items == expected, "on {threads} threads");
        }
    }
}
