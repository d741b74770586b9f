//! The shapes of parallel work: a thread for each worker, tasks that threads take in turn, and a
//! pipeline that keeps the order.

mod pipeline;
mod pool;
mod sort;

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

pub use pipeline::{in_order, in_order_within};
pub use sort::sort_by_key;

use crate::Result;

/// Locks a mutex. A panic elsewhere is raised when its thread is joined, so poison adds nothing.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs `work` on a thread for each worker, and gives the results in the workers' order. All run
/// at once, on the threads of the job's pool, so they may wait for each other.
pub fn each<W: Send, T: Send>(
    workers: impl IntoIterator<Item = W>,
    work: impl Fn(W) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let slots: Vec<_> =
        workers.into_iter().map(|worker| Mutex::new((Some(worker), None))).collect();
    pool::run(slots.len(), &|index| {
        let (worker, result) = &mut *lock(&slots[index]);
        *result = worker.take().map(&work);
    })?;
    slots.iter().filter_map(|slot| lock(slot).1.take()).collect()
}

/// What `work` makes of each task, in order. At most `threads` take the tasks in turn, so one that
/// is held up delays no task but its own.
pub fn map<T: Send, R: Send>(
    threads: usize,
    tasks: impl IntoIterator<Item = T>,
    work: impl Fn(T) -> R + Sync,
) -> Result<Vec<R>> {
    let slots: Vec<_> = tasks.into_iter().map(|task| Mutex::new((Some(task), None))).collect();
    let turn = AtomicUsize::new(0);
    pool::run(threads.max(1).min(slots.len()), &|_| {
        while let Some(slot) = slots.get(turn.fetch_add(1, Relaxed)) {
            let (task, result) = &mut *lock(slot);
            *result = task.take().map(&work);
        }
    })?;
    Ok(slots.iter().filter_map(|slot| lock(slot).1.take()).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_map_keeps_the_order_on_any_threads() {
        for (threads, count) in [(0, 5), (1, 5), (3, 0), (3, 500), (64, 7)] {
            let doubled = map(threads, 0..count, |task| 2 * task).unwrap();
            assert_eq!(doubled, Vec::from_iter((0..2 * count).step_by(2)));
        }
    }
}
