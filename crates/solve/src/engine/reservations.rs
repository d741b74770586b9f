//! Deterministic reservations (Blelloch, Fineman, Gibbons and Shun): a greedy algorithm in rounds.
//!
//! In a round, each step of a prefix of the order reserves what it needs, and the earliest to ask
//! gets it. A step that gets all that it needs conflicts with no earlier one, so it commits as it
//! would have in order.

use graphq_base::Result;
use graphq_base::marks::zeros;
use graphq_base::monitor::Monitor;
use graphq_base::parallel;

/// Rounds do several times the work of one pass in order, so they pay only on so many threads.
pub(crate) const FEWEST_THREADS: usize = 6;

/// Fewer steps are not worth a thread.
const STEPS_A_THREAD: usize = 2048;

/// One phase of a round, on the numbers of some steps. It moves those that are still open to the
/// front, in order, and counts them.
pub(crate) type Phase<'a> = &'a (dyn Fn(&mut [u32]) -> usize + Sync);

/// The [`Phase`] that calls `is_open` on each step.
pub(crate) fn phase(is_open: impl Fn(u32) -> bool + Sync) -> impl Fn(&mut [u32]) -> usize + Sync {
    move |steps| {
        let mut open = 0;
        for at in 0..steps.len() {
            steps[open] = steps[at];
            open += usize::from(is_open(steps[at]));
        }
        open
    }
}

/// Runs rounds of `phases` on `count` steps: at first on a `prefix` of them, which then doubles.
///
/// It returns the open steps in order, for one thread to finish, as soon as they are few, or form
/// chains so long that rounds close hardly any.
pub(crate) fn run(
    (count, prefix): (u32, u32),
    (threads, monitor): (usize, &Monitor),
    phases: &[Phase],
) -> Result<impl Iterator<Item = u32> + use<>> {
    // Each block keeps its own open steps, so that no thread has to gather them.
    let (mut numbers, mut blocks) = (zeros::<u32>(count as usize), Vec::new());
    let (mut unadmitted, mut admitted, mut was_slow) = (&mut numbers[..], 0u32, false);
    let open = |blocks: &[&mut [u32]]| blocks.iter().map(|steps| steps.len()).sum::<usize>();
    while open(&blocks) + unadmitted.len() > 2 * STEPS_A_THREAD {
        monitor.advance(0)?;
        let end = admitted.saturating_mul(2).max(prefix).max(2 * STEPS_A_THREAD as u32).min(count);
        let new;
        (new, unadmitted) = unadmitted.split_at_mut((end - admitted) as usize);
        let new = new.chunks_mut(STEPS_A_THREAD).zip((admitted..end).step_by(STEPS_A_THREAD));
        blocks.extend(parallel::map(threads, new, |(steps, first)| {
            steps.iter_mut().zip(first..).for_each(|(step, number)| *step = number);
            steps
        })?);
        admitted = end;
        let before = open(&blocks);
        for phase in phases {
            blocks = parallel::map(threads.min(open(&blocks) / STEPS_A_THREAD), blocks, |steps| {
                let open = phase(steps);
                &mut steps[..open]
            })?;
            blocks.retain(|steps| !steps.is_empty());
        }
        // What a round rules out is closed only by the next, so one slow round says nothing.
        let is_slow = open(&blocks) > before / 8 * 7;
        if std::mem::replace(&mut was_slow, is_slow) && is_slow {
            break;
        }
    }
    Ok(blocks.concat().into_iter().chain(admitted..count))
}
