//! Synthetic graphs. Each edge follows from its number alone, so they take no memory.

use crate::base::hash::{below, keyed, mix};
use crate::base::monitor::{Monitor, Unit};
use crate::base::name::MAX_VERTICES;
use crate::base::parallel;
use crate::{Error, Result};

/// A family of graphs, with its size.
#[derive(Clone, Copy, Debug, clap::Subcommand)]
pub enum Family {
    /// A Graph500 graph: 2^S ids and 16 edges for each, with hubs, repeats and loops
    Kronecker {
        /// S, the logarithm of the number of ids
        #[arg(long, value_name = "S", value_parser = clap::value_parser!(u32).range(1..=31))]
        scale: u32,
    },
    /// A square grid, numbered row by row
    Grid {
        /// The vertices along one side
        #[arg(long, value_name = "K", value_parser = clap::value_parser!(u64).range(1..=65_535))]
        side: u64,
    },
    /// A cycle whose names rise along it
    Ring {
        /// The length of the cycle
        #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..=MAX_VERTICES))]
        vertices: u64,
    },
    /// A random simple graph in which every vertex has the same degree
    Regular {
        /// The number of vertices
        #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..=MAX_VERTICES))]
        vertices: u64,
        /// The degree of each
        #[arg(long, value_name = "D")]
        degree: u64,
    },
}

/// The lines of one task.
const CHUNK: u64 = 1 << 14;

/// Hands the edge list to `write`, a chunk of lines at a time. A lone vertex comes as a loop.
pub fn generate(
    family: Family,
    seed: u64,
    weights: bool,
    threads: usize,
    monitor: &Monitor,
    mut write: impl FnMut(&[u8]) -> Result<()> + Send,
) -> Result<()> {
    let (key, lines) = (mix(seed), family.lines()?);
    monitor.begin("generating", Some(lines), Unit::Items("edges"));
    let mut starts = (0..lines).step_by(CHUNK as usize);
    let format = |(): &mut (), start: u64| {
        let (mut text, mut digits) = (Vec::with_capacity(20 * CHUNK as usize), itoa::Buffer::new());
        for line in start..lines.min(start + CHUNK) {
            let [from, to] = family.edge(key, line);
            text.extend_from_slice(digits.format(from as u32).as_bytes());
            text.push(b'\t');
            text.extend_from_slice(digits.format(to as u32).as_bytes());
            if weights {
                let weight = 1 + below(keyed(!key, from.min(to) << 32 | from.max(to)), 1 << 20);
                text.push(b'\t');
                text.extend_from_slice(digits.format(weight).as_bytes());
            }
            text.push(b'\n');
        }
        Ok(text)
    };
    parallel::in_order(
        &mut vec![(); threads],
        || Ok(starts.next()),
        format,
        |text| {
            write(&text)?;
            monitor.advance(CHUNK)
        },
    )
}

impl Family {
    fn lines(self) -> Result<u64> {
        Ok(match self {
            Self::Kronecker { scale } => 16 << scale,
            Self::Grid { side } => (2 * side * (side - 1)).max(1),
            Self::Ring { vertices } => vertices - u64::from(vertices == 2),
            Self::Regular { vertices, degree: 0 } => vertices,
            Self::Regular { vertices, degree }
                if degree < vertices && vertices * degree % 2 == 0 =>
            {
                vertices * degree / 2
            }
            Self::Regular { .. } => {
                let rule = "--degree must be below --vertices, and one of the two must be even";
                return Err(Error::Usage(rule.into()));
            }
        })
    }

    #[inline]
    fn edge(self, key: u64, line: u64) -> [u64; 2] {
        match self {
            Self::Kronecker { scale } => {
                kronecker_edge(key, scale, line).map(|id| permute(key, 1 << scale, id))
            }
            Self::Grid { side: 1 } => [0, 0],
            Self::Grid { side } => {
                let (row, step) = (line / 2 / (side - 1), line / 2 % (side - 1));
                let (from, stride) = if line.is_multiple_of(2) {
                    (row * side + step, 1)
                } else {
                    (step * side + row, side)
                };
                [from, from + stride]
            }
            Self::Ring { vertices } => [line, (line + 1) % vertices],
            Self::Regular { degree: 0, .. } => [line, line],
            Self::Regular { vertices, degree } => {
                regular_edge(key, vertices, degree, line).map(|id| permute(key, vertices, id))
            }
        }
    }
}

/// At each level, Graph500's quadrants have the chances 0.57, 0.19, 0.19 and 0.05.
#[inline]
fn kronecker_edge(key: u64, scale: u32, line: u64) -> [u64; 2] {
    const BOUNDS: [u16; 3] = [37_356, 49_807, 62_259];
    let (mut row, mut column) = (0u32, 0u32);
    for word in 0..scale.div_ceil(4) {
        let draws = keyed(key, 8 * line + u64::from(word));
        for level in 0..4 {
            let [a, b, c] = BOUNDS.map(|bound| u32::from((draws >> (16 * level)) as u16 >= bound));
            (row, column) = (row << 1 | b, column << 1 | (a ^ b ^ c));
        }
    }
    [row, column].map(|bits| u64::from(bits) % (1 << scale))
}

/// Each layer is a permutation that moves every vertex of a circle forward, by a distance from a
/// range of its own below half the way round. So it adds 2 to each degree and repeats no edge. An
/// odd degree adds the diameters.
fn regular_edge(key: u64, vertices: u64, degree: u64, line: u64) -> [u64; 2] {
    let (layer, from) = (line / vertices, line % vertices);
    if layer == degree / 2 {
        return [from, from + vertices / 2];
    }
    let range = (vertices - 1) / 2 / (degree / 2);
    let block = range.div_ceil(2);
    let start = from / block * block;
    let shuffled =
        start + permute(keyed(keyed(key, layer), start), block.min(vertices - start), from - start);
    [from, (shuffled + layer * range + block) % vertices]
}

/// A keyed permutation of `0..len`: one of the next power of two, repeated until it lands within.
#[inline]
fn permute(key: u64, len: u64, mut value: u64) -> u64 {
    let mask = len.next_power_of_two() - 1;
    let shift = mask.count_ones().div_ceil(2).max(1);
    loop {
        for (round, odd) in [0x9e37_79b9_7f4a_7c15, 0xbf58_476d_1ce4_e5b9, 0x94d0_49bb_1331_11eb]
            .into_iter()
            .enumerate()
        {
            value = value.wrapping_add(!key >> (16 * round)).wrapping_mul(odd) & mask;
            value ^= value >> shift;
        }
        if value < len {
            return value;
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn regular_graphs_are_simple_and_regular() {
        for vertices in 2..40 {
            for degree in (1..vertices).filter(|degree| vertices * degree % 2 == 0) {
                let family = Family::Regular { vertices, degree };
                let edges = (0..family.lines().unwrap()).map(|line| family.edge(mix(degree), line));
                let arcs: BTreeSet<_> = edges.flat_map(|[a, b]| [(a, b), (b, a)]).collect();
                assert!(
                    (0..vertices).all(|v| arcs.range((v, 0)..(v + 1, 0)).count() as u64 == degree)
                );
                assert!(arcs.iter().all(|(a, b)| a != b));
            }
        }
    }
}
