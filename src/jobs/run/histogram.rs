//! The distribution of one cost, in memory that does not grow with the queries.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

/// Values below 2^this are counted exactly. Larger ones keep their top [`KEPT_BITS`] bits.
const EXACT_BITS: u32 = 10;
const KEPT_BITS: u32 = 8;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Histogram {
    counts: Vec<u64>,
    sum: u64,
    max: u64,
}

#[inline(always)]
fn bucket_of(value: u64) -> usize {
    if value < 1 << EXACT_BITS {
        return value as usize;
    }
    let (octave, top) = (value.ilog2() - EXACT_BITS, value >> (value.ilog2() + 1 - KEPT_BITS));
    (1 << EXACT_BITS)
        + ((octave as usize) << (KEPT_BITS - 1))
        + top as usize % (1 << (KEPT_BITS - 1))
}

fn least_in(bucket: usize) -> u64 {
    let Some(past) = (bucket as u64).checked_sub(1 << EXACT_BITS) else { return bucket as u64 };
    let (octave, half) = ((past >> (KEPT_BITS - 1)) as u32, 1 << (KEPT_BITS - 1));
    (half + past % half) << (octave + EXACT_BITS + 1 - KEPT_BITS)
}

impl Histogram {
    #[inline(always)]
    pub fn add(&mut self, value: u64) {
        let bucket = bucket_of(value);
        if self.counts.len() <= bucket {
            self.counts.resize(bucket + 1, 0);
        }
        self.counts[bucket] += 1;
        self.sum += value;
        self.max = self.max.max(value);
    }

    pub fn merge(&mut self, other: &Self) {
        self.counts.resize(self.counts.len().max(other.counts.len()), 0);
        self.counts.iter_mut().zip(&other.counts).for_each(|(count, more)| *count += more);
        self.sum += other.sum;
        self.max = self.max.max(other.max);
    }

    pub fn is_empty(&self) -> bool {
        self.counts.is_empty()
    }

    pub fn mean(&self) -> f64 {
        self.sum as f64 / self.counts.iter().sum::<u64>().max(1) as f64
    }

    pub fn max(&self) -> u64 {
        self.max
    }

    /// The least value that `permille` thousandths of all do not exceed: exact below 1024, and
    /// less than 1 % too low above.
    pub fn percentile(&self, permille: u64) -> u64 {
        let mut left = (u128::from(self.counts.iter().sum::<u64>()) * u128::from(permille))
            .div_ceil(1000) as u64;
        let reached = self.buckets().find(|&(_, count)| {
            left = left.saturating_sub(count);
            left == 0
        });
        reached.map_or(0, |(value, _)| value)
    }

    /// The least value of each bucket in use, and its count.
    pub fn buckets(&self) -> impl Iterator<Item = (u64, u64)> + '_ {
        let used = self.counts.iter().enumerate().filter(|(_, count)| **count > 0);
        used.map(|(bucket, &count)| (least_in(bucket), count))
    }

    pub fn summary(&self) -> Value {
        let [p50, p90, p99, p999] = [500, 900, 990, 999].map(|permille| self.percentile(permille));
        json!({ "mean": self.mean(), "p50": p50, "p90": p90, "p99": p99, "p999": p999, "max": self.max, "total": self.sum })
    }

    /// Whether one from a checkpoint has no bucket past its maximum.
    pub fn is_sound(&self) -> bool {
        self.counts.len() <= bucket_of(self.max) + 1
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn percentiles_are_exact_for_small_values_and_close_for_large_ones() {
        for scale in [1, 1_000_003] {
            let mut histogram = Histogram::default();
            (1..=1000).for_each(|value| histogram.add(value * scale));
            for permille in [1, 500, 999, 1000] {
                let (found, exact) = (histogram.percentile(permille), permille * scale);
                assert!(
                    found <= exact && found >= if scale == 1 { exact } else { exact - exact / 100 }
                );
            }
        }
    }
}
