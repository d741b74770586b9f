//! The readers' memory, which decompressors and parsers share.

use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex, PoisonError};

use graphq_base::Result;
use graphq_base::budget::Budget;
use graphq_base::monitor::Monitor;
use graphq_base::parallel::lock;
use graphq_base::size::MIB;

/// What decompressors must leave to the parsers.
const FOR_PARSERS: u64 = 4 * MIB;

/// What a thread takes to parse the usual rows.
const PARSER_BYTES: u64 = 2 * MIB;

/// The least with which a thread unpacks ahead.
const LEAST_SHARE: u64 = 8 * MIB;

#[derive(Clone, Debug)]
pub struct ReadMemory {
    /// The share of the job's memory that `total` rises with.
    budget: Budget,
    total: u64,
    windows: Arc<AtomicU64>,
    /// The bytes for a [`Loan`], which are 0 while it is out, and the threads that may use them.
    lendable: Arc<AtomicU64>,
    threads: usize,
    claims: Arc<(Mutex<Claims>, Condvar)>,
}

impl ReadMemory {
    pub fn new(budget: Budget) -> Self {
        let (windows, lendable, claims) = Default::default();
        Self { budget, total: budget.bytes(), windows, lendable, threads: 1, claims }
    }

    /// For a file whose limits must not move with the decompressors of those after it.
    pub fn as_it_is_now(&self) -> Self {
        Self { windows: Arc::new(self.held().into()), ..self.clone() }
    }

    /// How many of `threads` can parse at once.
    pub fn parsers(&self, threads: usize) -> usize {
        threads.min((self.free() / PARSER_BYTES).max(2) as usize - 1)
    }

    /// An empty claim. A thread may hold one at a time.
    pub fn claim(&self) -> Claim {
        Claim { memory: self.clone(), bytes: 0, is_overdraft: false }
    }

    pub fn with_loan(self, bytes: u64, threads: usize) -> Self {
        Self { lendable: Arc::new(bytes.into()), threads, ..self }
    }

    /// The memory for unpacking on several threads, unless it is in use or feeds only one.
    pub fn borrow(&self) -> Option<Loan> {
        let bytes = self.lendable.swap(0, Relaxed);
        let threads = self.threads.min((bytes / LEAST_SHARE) as usize);
        Some(Loan { lender: Arc::clone(&self.lendable), bytes, threads }).filter(|_| threads > 1)
    }

    /// For a decompressor that may hold all of `budget`.
    pub fn of_window(budget: Budget) -> Self {
        Self { total: budget.bytes().saturating_add(FOR_PARSERS), ..Self::new(budget) }
    }

    /// What the open decompressors hold.
    pub fn held(&self) -> u64 {
        self.windows.load(Relaxed)
    }

    /// What the open decompressors leave.
    pub fn free(&self) -> u64 {
        self.total.saturating_sub(self.windows.load(Relaxed))
    }

    /// Fails unless `bytes` are free.
    pub fn require(&self, bytes: u64, what: impl FnOnce() -> String) -> Result<()> {
        if bytes <= self.free() {
            return Ok(());
        }
        let lack = bytes.saturating_add(self.held()) - self.total;
        Err(self.budget.refuse(what(), self.budget.bytes().saturating_add(lack)))
    }

    /// A decompressor's share, empty at first.
    pub fn window(&self, what: String) -> Window {
        Window { budget: self.clone(), bytes: 0, what }
    }
}

#[derive(Debug, Default)]
struct Claims {
    bytes: u64,
    has_overdraft: bool,
}

/// What one of several threads holds of a table, until it is dropped.
///
/// The limits on a row, a list and a page are those of a lone thread, so that no input is refused
/// for the number of threads. Instead they share half of the memory, and only one at a time may go
/// beyond that. This one waits for nobody, so all go on in the end.
pub struct Claim {
    memory: ReadMemory,
    bytes: u64,
    is_overdraft: bool,
}

impl Claim {
    /// Waits until there is room for so many further bytes.
    pub fn grow(&mut self, more: u64) {
        if self.is_overdraft {
            return;
        }
        let (claims, released) = &*self.memory.claims;
        let fits = |claims: &Claims| claims.bytes.saturating_add(more) <= self.memory.free() / 2;
        let claims = released.wait_while(lock(claims), |all| all.has_overdraft && !fits(all));
        let mut claims = claims.unwrap_or_else(PoisonError::into_inner);
        if fits(&claims) {
            claims.bytes += more;
            self.bytes += more;
        } else {
            (claims.has_overdraft, self.is_overdraft) = (true, true);
        }
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        let (claims, released) = &*self.memory.claims;
        let mut claims = lock(claims);
        claims.bytes -= self.bytes;
        claims.has_overdraft &= !self.is_overdraft;
        released.notify_all();
    }
}

/// Memory beside the readers' own, which only saves time. So no input is ever refused for its sake.
pub struct Loan {
    lender: Arc<AtomicU64>,
    bytes: u64,
    pub threads: usize,
}

impl Loan {
    /// The bytes of each thread.
    pub fn share(&self) -> u64 {
        self.bytes / self.threads as u64
    }
}

impl Drop for Loan {
    fn drop(&mut self) {
        self.lender.fetch_add(self.bytes, Relaxed);
    }
}

/// The memory that a decompressor holds until it is dropped.
pub struct Window {
    budget: ReadMemory,
    bytes: u64,
    what: String,
}

impl Window {
    pub fn grow_to(&mut self, bytes: u64) -> Result<()> {
        let more = bytes.saturating_sub(self.bytes);
        self.budget.require(more.saturating_add(FOR_PARSERS), || self.what.clone())?;
        self.budget.windows.fetch_add(more, Relaxed);
        self.bytes += more;
        Ok(())
    }
}

impl Drop for Window {
    fn drop(&mut self) {
        self.budget.windows.fetch_sub(self.bytes, Relaxed);
    }
}

/// What the readers may use.
pub struct Resources<'a> {
    /// All that buffers, decompressors and label maps may hold.
    pub memory: Budget,
    /// Where unnamed temporary files go.
    pub tmp: &'a Path,
    /// For progress, and to be stopped by.
    pub monitor: &'a Monitor,
    /// Further bytes, into which other threads may unpack what is read next.
    pub ahead: u64,
}

impl<'a> Resources<'a> {
    pub fn new(memory: Budget, tmp: &'a Path, monitor: &'a Monitor) -> Self {
        Self { memory, tmp, monitor, ahead: 0 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn threads_hold_half_of_the_memory_and_one_overdraft() {
        let (memory, held) = (ReadMemory::new(Budget::fixed(100)), AtomicU64::new(0));
        let hold = |steps: u64| {
            for _ in 0..200 {
                let mut claim = memory.claim();
                for _ in 0..steps {
                    claim.grow(10);
                    assert!(held.fetch_add(10, Relaxed) + 10 <= 50 + 80);
                }
                std::thread::yield_now();
                held.fetch_sub(10 * steps, Relaxed);
            }
            Ok(())
        };
        graphq_base::parallel::each(1..=8, hold).unwrap();
    }
}
