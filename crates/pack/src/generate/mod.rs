//! Synthetic graphs. Every line follows from the seed and its place alone, so they take no memory.

mod nearest;
mod rows;

use std::ops::Range;

use graphq_base::hash::{below, keyed, mix};
use graphq_base::monitor::{Monitor, Unit};
use graphq_base::name::MAX_VERTICES;
use graphq_base::{Error, Result, parallel};

/// A family of graphs, with its size.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs, reason = "each variant's doc names its fields")]
#[non_exhaustive]
pub enum Family {
    /// A Graph500 graph: 2^`scale` ids and 16 edges for each, with hubs, repeats and loops.
    Kronecker { scale: u32 },
    /// A square grid with `side` vertices along each side, numbered row by row.
    Grid { side: u64 },
    /// A cycle of `vertices`, whose names rise along it.
    Ring { vertices: u64 },
    /// A random simple graph in which each of the `vertices` has the same `degree`.
    Regular { vertices: u64, degree: u64 },
    /// Chung and Lu's model: each of `edges` joins two of the `vertices`, of which the i-th is
    /// drawn with weight (i + 10)^−0.6. There are some repeats and loops.
    Friends { vertices: u64, edges: u64 },
    /// Near-duplicates: the `vertices` form families with Zipf sizes up to `largest`. Each stands
    /// in a row, and members within two thirds of its length are joined. Weights fall with the
    /// distance, from 1 to 0.68, in four decimals.
    Duplicates { vertices: u64, largest: u64 },
    /// `vertices` random points in four dimensions, each joined to its nearest `neighbors`. A
    /// weight is 1 less the distance, in six decimals.
    Nearest { vertices: u64, neighbors: u64 },
    /// Rows of an item and a group, as MinHash gives them: the `items` form the families of
    /// [`Family::Duplicates`], which each of the `bands` cuts into windows of a third. In the first
    /// band, one group holds `giant` items.
    Buckets { items: u64, largest: u64, bands: u64, giant: u64 },
}

/// About the lines of one task.
const CHUNK: u64 = 1 << 14;

/// Hands the edge list to `write`, a chunk of lines at a time. A lone vertex comes as a loop.
pub fn generate(
    family: Family,
    seed: u64,
    weights: bool,
    threads: usize,
    monitor: &Monitor,
    write: impl FnMut(&[u8]) -> Result<()> + Send,
) -> Result<()> {
    family.check(weights)?;
    let (key, run) = (mix(seed), Run { weights, threads, monitor, write });
    match family {
        Family::Duplicates { vertices, largest } => {
            let lines_a_member = |size| size / 2 + 1;
            let tasks = rows::tasks(key, vertices, largest, lines_a_member);
            run.go((vertices, "vertices"), tasks, |task, lines| {
                task.iter().for_each(|members| members.write_pairs(key, vertices, lines));
            })
        }
        Family::Buckets { items, largest, bands, giant } => {
            run.go((items, "items"), rows::tasks(key, items, largest, |_| bands), |task, lines| {
                task.iter()
                    .for_each(|members| members.write_groups(key, items, bands, giant, lines));
            })
        }
        Family::Nearest { vertices, neighbors } => {
            let space = nearest::Space::new(key, vertices, neighbors);
            run.go((vertices, "vertices"), space.tasks(), |cells, lines| space.write(cells, lines))
        }
        _ => {
            let count = family.lines();
            let friends = Friends::of(family);
            run.go((count, "edges"), chunks(count, CHUNK), |numbers, lines| {
                for line in numbers {
                    let [from, to] = match &friends {
                        Some(friends) => friends.edge(key, line),
                        None => family.edge(key, line),
                    };
                    // Friends' weights lie below 2^20, and the others reach it.
                    let bound = (1 << 20) - u64::from(friends.is_some());
                    lines.edge([from, to], 0, || 1 + below(pair_hash(key, from, to), bound));
                    lines.done += 1;
                }
            })
        }
    }
}

fn chunks(count: u64, size: u64) -> impl Iterator<Item = Range<u64>> + Send {
    (0..count).step_by(size as usize).map(move |start| start..count.min(start + size))
}

/// The same for both directions of an edge.
#[inline]
fn pair_hash(key: u64, from: u64, to: u64) -> u64 {
    keyed(!key, from.min(to) << 32 | from.max(to))
}

/// Turns tasks into text on several threads, and writes it in order.
struct Run<'a, W> {
    weights: bool,
    threads: usize,
    monitor: &'a Monitor,
    write: W,
}

impl<W: FnMut(&[u8]) -> Result<()> + Send> Run<'_, W> {
    fn go<T: Send>(
        mut self,
        (total, unit): (u64, &'static str),
        mut tasks: impl Iterator<Item = T> + Send,
        fill: impl Fn(T, &mut Lines) + Sync,
    ) -> Result<()> {
        self.monitor.begin("generating", Some(total), Unit::Items(unit));
        let weights = self.weights;
        let format = |(): &mut (), task| {
            let mut lines =
                Lines { text: Vec::with_capacity(24 * CHUNK as usize), weights, done: 0 };
            fill(task, &mut lines);
            Ok(lines)
        };
        parallel::in_order(
            &mut vec![(); self.threads],
            || Ok(tasks.next()),
            format,
            |lines| {
                (self.write)(&lines.text)?;
                self.monitor.advance(lines.done)
            },
        )
    }
}

/// The text of one task, and its share of the progress.
struct Lines {
    text: Vec<u8>,
    weights: bool,
    done: u64,
}

impl Lines {
    /// Adds a line, whose weight is given in units of its last decimal.
    #[inline(always)]
    fn edge(&mut self, [from, to]: [u64; 2], decimals: u32, weight: impl FnOnce() -> u64) {
        let (text, mut digits) = (&mut self.text, itoa::Buffer::new());
        text.extend_from_slice(digits.format(from).as_bytes());
        text.push(b'\t');
        text.extend_from_slice(digits.format(to).as_bytes());
        if self.weights {
            let (weight, one) = (weight(), 10u64.pow(decimals));
            text.push(b'\t');
            text.extend_from_slice(digits.format(weight / one).as_bytes());
            if decimals > 0 {
                text.push(b'.');
                text.extend_from_slice(&digits.format(one + weight % one).as_bytes()[1..]);
            }
        }
        text.push(b'\n');
    }
}

/// Draws vertices by inverting the integral of their weight, which is (i + 10)^0.4.
struct Friends {
    vertices: u64,
    integral: Range<f64>,
}

impl Friends {
    fn of(family: Family) -> Option<Self> {
        let Family::Friends { vertices, .. } = family else { return None };
        // Rounded, so that no library's last bit changes the graph.
        let integral = |i: u64| f64::from(((i + 10) as f64).powf(0.4) as f32);
        Some(Self { vertices, integral: integral(0)..integral(vertices) })
    }

    #[inline]
    fn edge(&self, key: u64, line: u64) -> [u64; 2] {
        let Range { start, end } = self.integral;
        [0, 1].map(|which| {
            let root = start + fraction(keyed(key, 2 * line + which)) * (end - start);
            let drawn = (root * root * root.sqrt() - 10.0) as u64;
            permute(key, self.vertices, drawn.min(self.vertices - 1))
        })
    }
}

/// A hash as a number from 0 up to 1.
#[inline]
fn fraction(hash: u64) -> f64 {
    (hash >> 11) as f64 / (1u64 << 53) as f64
}

impl Family {
    fn check(self, weights: bool) -> Result<()> {
        let within = |name: &str, value: u64, least: u64, most: u64| {
            if (least..=most).contains(&value) {
                return Ok(());
            }
            Err(Error::Usage(format!("‹{name}› must be from {least} to {most}")))
        };
        let count = |name, value| within(name, value, 1, MAX_VERTICES);
        match self {
            Self::Kronecker { scale } => within("scale", scale.into(), 1, 31),
            Self::Grid { side } => within("side", side, 1, 65_535),
            Self::Ring { vertices } => count("vertices", vertices),
            Self::Regular { vertices, degree } => {
                count("vertices", vertices)?;
                if degree < vertices && vertices * degree % 2 == 0 {
                    return Ok(());
                }
                let rule = "‹degree› must be below ‹vertices›, and one of the two must be even";
                Err(Error::Usage(rule.into()))
            }
            Self::Friends { vertices, edges } => {
                count("vertices", vertices).and(within("edges", edges, 1, 1 << 48))
            }
            Self::Duplicates { vertices, largest } => {
                count("vertices", vertices).and(within("largest", largest, 1, rows::MAX_SIZE))
            }
            Self::Nearest { vertices, neighbors } => within("vertices", vertices, 2, MAX_VERTICES)
                .and_then(|()| within("neighbors", neighbors, 1, (vertices - 1).min(1000))),
            Self::Buckets { .. } if weights => {
                Err(Error::Usage("groups have no weights; leave out ‹weights›".into()))
            }
            Self::Buckets { items, largest, bands, giant } => count("items", items)
                .and(within("largest", largest, 1, rows::MAX_SIZE))
                .and(within("bands", bands, 1, 1000))
                .and(within("giant", giant, 0, items)),
        }
    }

    /// The lines of a family in which each follows from its number.
    fn lines(self) -> u64 {
        match self {
            Self::Kronecker { scale } => 16 << scale,
            Self::Grid { side } => (2 * side * (side - 1)).max(1),
            Self::Ring { vertices } => vertices - u64::from(vertices == 2),
            Self::Regular { vertices, degree: 0 } => vertices,
            Self::Regular { vertices, degree } => vertices * degree / 2,
            Self::Friends { edges, .. } => edges,
            _ => unreachable!("this family makes its own tasks"),
        }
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
            _ => unreachable!("this family makes its own lines"),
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
    const ODD: [u64; 3] = [0x9e37_79b9_7f4a_7c15, 0xbf58_476d_1ce4_e5b9, 0x94d0_49bb_1331_11eb];
    let mask = len.next_power_of_two() - 1;
    let shift = mask.count_ones().div_ceil(2).max(1);
    loop {
        for (round, odd) in ODD.into_iter().enumerate() {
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
                let edges = (0..family.lines()).map(|line| family.edge(mix(degree), line));
                let arcs: BTreeSet<_> = edges.flat_map(|[a, b]| [(a, b), (b, a)]).collect();
                assert!(
                    (0..vertices).all(|v| arcs.range((v, 0)..(v + 1, 0)).count() as u64 == degree)
                );
                assert!(arcs.iter().all(|(a, b)| a != b));
            }
        }
    }

    fn rows(family: Family, weights: bool, threads: usize) -> Vec<Vec<f64>> {
        let mut text = Vec::new();
        let write = |lines: &[u8]| {
            text.extend_from_slice(lines);
            Ok(())
        };
        generate(family, 5, weights, threads, &Monitor::silent(), write).unwrap();
        let row = |line: &str| line.split('\t').map(|cell| cell.parse().unwrap()).collect();
        str::from_utf8(&text).unwrap().lines().map(row).collect()
    }

    #[test]
    fn duplicates_name_every_vertex_and_each_pair_once() {
        let family = Family::Duplicates { vertices: 20_000, largest: 300 };
        let rows = rows(family, true, 1);
        assert_eq!(rows, self::rows(family, true, 3));
        let pair = |row: &Vec<f64>| (row[0].min(row[1]) as u64, row[0].max(row[1]) as u64);
        let pairs: BTreeSet<_> = rows.iter().map(pair).collect();
        let names: BTreeSet<_> = pairs.iter().flat_map(|&(a, b)| [a, b]).collect();
        assert!(pairs.len() == rows.len() && names.into_iter().eq(0..20_000));
        assert!(rows.iter().all(|row| (0.68..=1.0).contains(&row[2])));
    }

    #[test]
    fn each_item_has_a_group_in_each_band_and_one_group_is_giant() {
        let rows =
            rows(Family::Buckets { items: 5000, largest: 90, bands: 4, giant: 700 }, false, 2);
        let places: BTreeSet<_> =
            rows.iter().map(|row| (row[0] as u64, row[1] as u64 % 4)).collect();
        assert!(rows.len() == 20_000 && places.len() == 20_000);
        let mut groups: Vec<_> = rows.iter().map(|row| row[1] as u64).collect();
        groups.sort_unstable();
        let mut sizes: Vec<_> = groups.chunk_by(|a, b| a == b).map(<[_]>::len).collect();
        sizes.sort_unstable();
        assert!(matches!(sizes[..], [.., 2..=30, 700]));
    }
}
