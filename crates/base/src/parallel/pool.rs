//! The threads of a job, which all its parallel steps share.
//!
//! Every task gets a thread of its own: an idle one, or else a new one. A thread that waits runs
//! nothing meanwhile. So a task may block, hold a lock, or start a step of its own, and never finds
//! another's task on top of its stack.
//!
//! A pool belongs to the thread that runs the job. Nothing is global, so a fork can inherit no lock
//! that it will need.

use std::any::Any;
use std::cell::RefCell;
use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::mpsc::{Sender, channel};
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::Duration;

use super::lock;
use crate::{Error, Result, stop};

/// A thread ends when it has been idle for so long, as the job's own may outlive the job.
const IDLE_TIME: Duration = Duration::from_secs(2);

type Work<'a> = &'a (dyn Fn(usize) + Sync);

struct Task {
    work: Work<'static>,
    index: usize,
    flag: stop::Flag,
    /// Takes the task's panic, if any. Its step lasts until this is dropped.
    panics: Sender<Box<dyn Any + Send>>,
}

struct Pool {
    /// A fork has none of its parent's threads.
    process: u32,
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    tasks: VecDeque<Task>,
    /// The idle threads beyond one for each of `tasks`.
    spare: usize,
    is_closed: bool,
}

/// A thread's hold on its pool. The pool closes when its owner ends.
struct Membership {
    pool: Arc<Pool>,
    is_owner: bool,
}

impl Drop for Membership {
    fn drop(&mut self) {
        if self.is_owner && self.pool.process == std::process::id() {
            lock(&self.pool.state).is_closed = true;
            self.pool.changed.notify_all();
        }
    }
}

thread_local! {
    static MEMBERSHIP: RefCell<Option<Membership>> = const { RefCell::new(None) };
}

/// Runs `work` on each index below `count`, all at once, and 0 on this thread. If a thread cannot
/// be started, none runs.
#[allow(unsafe_code)]
pub(super) fn run(count: usize, work: Work) -> Result<()> {
    if count <= 1 {
        (0..count).for_each(work);
        return Ok(());
    }
    let pool = Pool::of_this_thread();
    pool.reserve(count - 1)?;
    // SAFETY: a task uses `work` only while it holds its sender. This function neither returns nor
    // unwinds until the channel has ended, which is when all senders are dropped.
    let work = unsafe { std::mem::transmute::<Work, Work<'static>>(work) };
    let (panics, reports) = channel();
    let task = |index| Task { work, index, flag: stop::heeded(), panics: panics.clone() };
    let tasks: Vec<_> = (1..count).map(task).collect();
    drop(panics);
    pool.hand_out(tasks);
    let own = catch_unwind(AssertUnwindSafe(|| work(0))).err();
    let others: Vec<_> = reports.iter().collect();
    own.into_iter().chain(others).next().map_or(Ok(()), |panic| resume_unwind(panic))
}

impl Pool {
    fn of_this_thread() -> Arc<Self> {
        let process = std::process::id();
        MEMBERSHIP.with_borrow_mut(|membership| {
            membership.take_if(|inherited| inherited.pool.process != process);
            let found = || {
                let pool = Self { process, state: Mutex::default(), changed: Condvar::new() };
                Membership { pool: Arc::new(pool), is_owner: true }
            };
            membership.get_or_insert_with(found).pool.clone()
        })
    }

    /// Sets `count` idle threads aside for as many tasks, and starts those that are lacking.
    fn reserve(self: &Arc<Self>, count: usize) -> Result<()> {
        let mut state = lock(&self.state);
        let idle = state.spare.min(count);
        state.spare -= idle;
        drop(state);
        for reserved in idle..count {
            let pool = self.clone();
            if let Err(error) = std::thread::Builder::new().spawn(move || pool.serve()) {
                lock(&self.state).spare += reserved;
                let message = format!("cannot start a thread: {error}; lower ‹threads›");
                return Err(Error::Other(message.into()));
            }
        }
        Ok(())
    }

    /// Wakes the threads that were set aside. Where those are all, one call to the kernel does it.
    fn hand_out(&self, tasks: Vec<Task>) {
        let (count, mut state) = (tasks.len(), lock(&self.state));
        state.tasks.extend(tasks);
        let needs_all = state.spare == 0;
        drop(state);
        match needs_all {
            true => self.changed.notify_all(),
            false => (0..count).for_each(|_| self.changed.notify_one()),
        }
    }

    fn serve(self: Arc<Self>) {
        MEMBERSHIP.set(Some(Membership { pool: self.clone(), is_owner: false }));
        while let Some(Task { work, index, flag, panics }) = self.next_task() {
            let _heeding = stop::heed(flag);
            let outcome = catch_unwind(AssertUnwindSafe(|| work(index)));
            // Before the step ends, so that the next one finds this thread.
            lock(&self.state).spare += 1;
            if let Err(panic) = outcome {
                let _ = panics.send(panic);
            }
        }
    }

    /// Waits for a task. `None` if the thread is no longer needed.
    fn next_task(&self) -> Option<Task> {
        let (mut state, mut has_waited_long) = (lock(&self.state), false);
        loop {
            if let Some(task) = state.tasks.pop_front() {
                return Some(task);
            }
            if state.spare > 0 && (state.is_closed || has_waited_long) {
                state.spare -= 1;
                return None;
            }
            let woken = self.changed.wait_timeout(state, IDLE_TIME);
            let (guard, wait) = woken.unwrap_or_else(PoisonError::into_inner);
            (state, has_waited_long) = (guard, wait.timed_out());
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;
    use std::sync::Barrier;
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

    use super::*;

    #[test]
    fn steps_share_their_threads_and_run_all_tasks_at_once() {
        let (seen, all) = (Mutex::new(HashSet::new()), Barrier::new(8));
        let meet = |_| {
            all.wait();
            lock(&seen).insert(std::thread::current().id());
        };
        (0..20).for_each(|_| run(8, &meet).unwrap());
        assert_eq!(lock(&seen).len(), 8);
    }

    /// Under work stealing, the lock's holder would take up a task that waits for that lock.
    #[test]
    fn a_task_may_start_a_step_under_a_lock_that_the_others_want() {
        let (turn, done) = (Mutex::new(()), AtomicUsize::new(0));
        let nested = |_| {
            let _alone = lock(&turn);
            run(3, &|_| _ = done.fetch_add(1, Relaxed)).unwrap();
        };
        (0..50).for_each(|_| run(8, &nested).unwrap());
        assert_eq!(done.into_inner(), 50 * 8 * 3);
    }

    #[test]
    fn a_panic_is_raised_when_all_tasks_have_ended() {
        for failing in [0, 2] {
            let done = AtomicUsize::new(0);
            let work = |index| {
                assert_ne!(index, failing);
                std::thread::sleep(Duration::from_millis(5));
                done.fetch_add(1, Relaxed);
            };
            assert!(catch_unwind(|| run(4, &work)).is_err());
            assert_eq!(done.into_inner(), 3);
        }
    }

    #[test]
    fn a_pool_of_another_process_is_left_alone() {
        let state = Mutex::new(State { spare: 100, ..State::default() });
        let pool = Arc::new(Pool { process: 0, state, changed: Condvar::new() });
        let _held_at_the_fork = lock(&pool.state);
        MEMBERSHIP.set(Some(Membership { pool: pool.clone(), is_owner: true }));
        let done = AtomicUsize::new(0);
        run(4, &|_| _ = done.fetch_add(1, Relaxed)).unwrap();
        assert_eq!(done.into_inner(), 4);
    }
}
