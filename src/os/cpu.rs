//! Processor instructions that have no portable spelling, each with a plain twin.
#![allow(unsafe_code)]

/// Starts to load the cache line of `bytes[at]`, if there is one.
#[inline(always)]
pub(crate) fn prefetch<T>(items: &[T], at: usize) {
    #[cfg(target_arch = "x86_64")]
    if let Some(item) = items.get(at) {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        // SAFETY: every x86-64 processor has SSE, and a prefetch changes no memory.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(std::ptr::from_ref(item).cast()) }
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (items, at);
}

/// Proof that the processor has the bit instructions of x86-64-v3, or that it lacks them.
#[derive(Clone, Copy)]
pub(crate) struct BitOps(bool);

impl BitOps {
    /// The position of the set bit of `word` that has `rank` set bits below it.
    #[inline(always)]
    pub fn select(self, word: u64, rank: u32) -> u32 {
        #[cfg(target_arch = "x86_64")]
        if self.0 {
            // SAFETY: only `with_bit_ops` makes a true `BitOps`, and only when it has found BMI2.
            return unsafe { std::arch::x86_64::_pdep_u64(1 << (rank % 64), word) }
                .trailing_zeros();
        }
        (0..rank).fold(word, |word, _| word & word.wrapping_sub(1)).trailing_zeros()
    }
}

/// Runs `work`, compiled for AVX2 and the bit instructions if the processor has them. The closure
/// must be `#[inline(always)]`, as must all that it calls, to be compiled that way.
#[inline(always)]
pub(crate) fn with_bit_ops<T>(work: impl FnOnce(BitOps) -> T) -> T {
    #[cfg(target_arch = "x86_64")]
    {
        #[target_feature(enable = "popcnt,lzcnt,bmi1,bmi2,avx2")]
        fn accelerated<T>(work: impl FnOnce(BitOps) -> T) -> T {
            work(BitOps(true))
        }
        use std::arch::is_x86_feature_detected as has;
        static FOUND: std::sync::LazyLock<bool> = std::sync::LazyLock::new(|| {
            has!("avx2") && has!("bmi2") && has!("bmi1") && has!("lzcnt") && has!("popcnt")
        });
        if *FOUND {
            // SAFETY: the features have been detected.
            return unsafe { accelerated(work) };
        }
    }
    work(BitOps(false))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn select_equals_its_plain_twin() {
        for word in (0..500).map(crate::hash::mix).chain([1, 1 << 63, u64::MAX]) {
            for rank in 0..word.count_ones() {
                let position = with_bit_ops(|ops| ops.select(word, rank));
                assert_eq!(position, BitOps(false).select(word, rank));
                assert_eq!((word << (63 - position)).count_ones(), rank + 1);
            }
        }
    }
}
