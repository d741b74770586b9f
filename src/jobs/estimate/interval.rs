//! Confidence intervals for the mean of independent values between 0 and 1.
//!
//! They invert Chernoff's bound, which Hoeffding proved for all such values. So they hold for any
//! distribution and any number of samples, with no appeal to the normal law.

use std::ops::RangeInclusive;

/// The samples with which no interval reaches further than `error` from their mean.
pub(super) fn samples_for(error: f64, confidence: f64) -> u64 {
    // Pinsker's inequality: the divergence is at least twice the squared distance.
    ((surprise(confidence) / (2.0 * error * error)).ceil() as u64).max(1)
}

/// Where the true mean lies, given a range for the mean of the samples.
pub(super) fn interval(seen: RangeInclusive<f64>, samples: u64, confidence: f64) -> [f64; 2] {
    let most = surprise(confidence) / samples as f64;
    let furthest = |seen: f64, end: f64| {
        let (mut inside, mut outside) = (seen, end);
        for _ in 0..64 {
            let middle = inside.midpoint(outside);
            if divergence(seen, middle) <= most { inside = middle } else { outside = middle }
        }
        outside
    };
    [furthest(*seen.start(), 0.0), furthest(*seen.end(), 1.0)]
}

/// The negative logarithm of the chance that is left to each side.
fn surprise(confidence: f64) -> f64 {
    (2.0 / (1.0 - confidence)).ln()
}

/// Kullback and Leibler's, of a coin of bias `seen` from one of bias `truth`.
fn divergence(seen: f64, truth: f64) -> f64 {
    let term = |p: f64, q: f64| if p > 0.0 { p * (p / q).ln() } else { 0.0 };
    term(seen, truth) + term(1.0 - seen, 1.0 - truth)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn covers_every_bias_as_often_as_it_claims_within_the_error() {
        for (error, confidence) in [(0.1, 0.95), (0.2, 0.5), (0.15, 0.999)] {
            let samples = samples_for(error, confidence);
            let around = |heads: u64| {
                let mean = heads as f64 / samples as f64;
                let [low, high] = interval(mean..=mean, samples, confidence);
                assert!(mean - low <= error && high - mean <= error);
                low..=high
            };
            let intervals: Vec<_> = (0..=samples).map(around).collect();
            for bias in (1..200).map(|step| f64::from(step) / 200.0) {
                // The chance of each number of heads, a toss at a time.
                let chances = (0..samples).fold(vec![1.0], |before, _| {
                    let tails = before.iter().map(|chance| chance * (1.0 - bias)).chain([0.0]);
                    let heads = [0.0].into_iter().chain(before.iter().map(|chance| chance * bias));
                    tails.zip(heads).map(|(tails, heads)| tails + heads).collect()
                });
                let covering = chances.iter().zip(&intervals).filter(|(_, at)| at.contains(&bias));
                assert!(covering.map(|(chance, _)| chance).sum::<f64>() >= confidence, "{bias}");
            }
        }
    }
}
