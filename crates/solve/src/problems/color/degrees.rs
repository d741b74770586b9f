//! Whether an item's degree allows its colour, without a walk through its large groups each time.

use super::resume::{Progress, Scans};
use graphq_base::graph::{Graph, Group, Stop, Vertex};

/// A scan of fewer members is not worth keeping.
const LONG_SCAN: u32 = 16;

/// The degree of an item whose `groups` have these sizes, or some number from `enough` up to that.
///
/// From the largest group down, it counts the members that are in no larger one. Those counts do
/// not depend on the item, so all that share some large groups share the work.
pub(super) fn degree_up_to(
    graph: &mut impl Graph,
    scans: &mut Scans,
    mut groups: Vec<(u32, u32)>,
    enough: u64,
) -> Result<u64, Stop> {
    groups.sort_unstable_by_key(|&(group, size)| (std::cmp::Reverse(size), group));
    let Some((&(largest, size), rest)) = groups.split_first() else { return Ok(0) };
    let (mut degree, mut larger) = (u64::from(size).saturating_sub(1), vec![largest]);
    for &(group, _) in rest {
        if degree >= enough {
            break;
        }
        let Progress { mut steps, mut found } = scans.resume(&larger, Some(group));
        while degree + u64::from(found) < enough
            && let Some(member) = graph.member(Group(group.into()), steps)?
        {
            found += u32::from(!is_in_any(graph, member, &larger)?);
            steps += 1;
        }
        if steps >= LONG_SCAN {
            scans.save(Progress { steps, found });
        }
        degree += u64::from(found);
        larger.insert(larger.partition_point(|&other| other < group), group);
    }
    Ok(degree)
}

/// `groups` rise.
fn is_in_any(graph: &mut impl Graph, item: Vertex, groups: &[u32]) -> Result<bool, Stop> {
    let mut index = 0;
    while let Some(Group(group)) = graph.group(item, index)? {
        if groups.binary_search(&(group as u32)).is_ok() {
            return Ok(true);
        }
        index += 1;
    }
    Ok(false)
}

#[cfg(test)]
mod tests {
    use super::*;
    use graphq_base::graph::{Neighbor, Port};
    use graphq_base::hash::keyed;

    /// Each item's groups and each group's members, with a count of the probes.
    struct Counted {
        groups: Vec<Vec<u32>>,
        members: Vec<Vec<u64>>,
        probes: u64,
    }

    impl Counted {
        fn new(groups: Vec<Vec<u32>>) -> Self {
            let mut members = vec![Vec::new(); groups.len()];
            for (item, own) in (0..).zip(&groups) {
                own.iter().for_each(|&group| members[group as usize].push(item));
            }
            Self { groups, members, probes: 0 }
        }

        fn degree_up_to(&mut self, scans: &mut Scans, item: usize, enough: u64) -> u64 {
            let sized = |&group: &u32| (group, self.members[group as usize].len() as u32);
            let groups = self.groups[item].iter().map(sized).collect();
            degree_up_to(self, scans, groups, enough).unwrap()
        }
    }

    impl Graph for Counted {
        fn max_degree(&self) -> u32 {
            0
        }

        fn degree(&mut self, _: Vertex) -> Result<u32, Stop> {
            unreachable!("groups have no ports")
        }

        fn probe(&mut self, _: Vertex, _: Port) -> Result<Option<Neighbor>, Stop> {
            unreachable!("groups have no ports")
        }

        fn group(&mut self, item: Vertex, index: u32) -> Result<Option<Group>, Stop> {
            self.probes += 1;
            Ok(self.groups[item.0 as usize].get(index as usize).map(|&group| Group(group.into())))
        }

        fn member(&mut self, group: Group, rank: u32) -> Result<Option<Vertex>, Stop> {
            self.probes += 1;
            Ok(self.members[group.0 as usize].get(rank as usize).copied().map(Vertex))
        }
    }

    #[test]
    fn degrees_are_exact_below_what_is_enough_with_any_room() {
        for (seed, room) in [(0, 0), (1, 500), (2, 1 << 20)] {
            let draw = |item: u64, band: u64, among: u64| keyed(seed, 8 * item + band) % among;
            let groups = |item| {
                let all = [draw(item, 0, 3), 3 + draw(item, 1, 4), 7 + draw(item, 2, 30)];
                all.iter().skip(draw(item, 3, 4) as usize).map(|&group| group as u32).collect()
            };
            let mut graph = Counted::new((0..300).map(groups).collect());
            let mut scans = Scans::within(room);
            for item in 0..300 {
                let own = &graph.groups[item];
                let meets = |other: &&Vec<u32>| other.iter().any(|group| own.contains(group));
                let degree = graph.groups.iter().filter(meets).count().saturating_sub(1) as u64;
                let enough = draw(item as u64, 4, 120);
                let found = graph.degree_up_to(&mut scans, item, enough);
                assert!((degree.min(enough)..=degree).contains(&found), "{item}");
            }
        }
    }

    #[test]
    fn large_groups_that_overlap_cost_a_few_probes_an_item() {
        const ITEMS: u32 = 6000;
        let groups = |item| vec![item % 3, (item + 1) % 3, 3 + item / 2];
        let mut graph = Counted::new((0..ITEMS).map(groups).collect());
        let mut scans = Scans::within(4000);
        for item in 0..ITEMS as usize {
            assert_eq!(graph.degree_up_to(&mut scans, item, u64::MAX), u64::from(ITEMS) - 1);
        }
        assert!(graph.probes < 20 * u64::from(ITEMS), "{}", graph.probes);
    }
}
