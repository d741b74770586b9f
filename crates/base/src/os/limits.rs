//! The memory and the cores that this process may use.

use std::path::Path;

/// The cores that the process may use. The standard library heeds affinity and cgroup quotas.
pub fn usable_threads() -> usize {
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    slurm_cores(variable).map_or(cores, |granted| cores.min(granted as usize))
}

/// The machine's memory, or less if a control group, Slurm or `ulimit -v` says so.
pub fn usable_memory() -> u64 {
    let groups = std::fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let address_space = rustix::process::getrlimit(rustix::process::Resource::As).current;
    let limits =
        [cgroup_limit(Path::new("/sys/fs/cgroup"), &groups), slurm_memory(variable), address_space];
    limits.into_iter().flatten().fold(super::process::physical_memory(), u64::min)
}

/// A variable's number, unless that is 0, by which Slurm means all that the node has.
fn variable(name: &str) -> Option<u64> {
    std::env::var(name).ok()?.trim().parse().ok().filter(|&number| number > 0)
}

/// Slurm often sets no control group, and then only these variables say what a job was granted.
/// The first is set only for a job that asked for cores by the task.
fn slurm_cores(variable: impl Fn(&str) -> Option<u64>) -> Option<u64> {
    variable("SLURM_CPUS_PER_TASK").or_else(|| variable("SLURM_CPUS_ON_NODE"))
}

/// Slurm counts in mebibytes, and gives a task one core unless it was asked for more.
fn slurm_memory(variable: impl Fn(&str) -> Option<u64>) -> Option<u64> {
    let cores = slurm_cores(&variable).unwrap_or(1);
    let by_cores = variable("SLURM_MEM_PER_CPU").map(|each| each.saturating_mul(cores));
    let least = variable("SLURM_MEM_PER_NODE").into_iter().chain(by_cores).min()?;
    Some(least.saturating_mul(1 << 20))
}

/// The least limit of the process's groups and their ancestors. Slurm sets it on an ancestor, and
/// a container often sees its own group at the root.
fn cgroup_limit(root: &Path, groups: &str) -> Option<u64> {
    let mut limits = Vec::new();
    for line in groups.lines() {
        let Some((controllers, group)) =
            line.split_once(':').and_then(|(_, rest)| rest.split_once(':'))
        else {
            continue;
        };
        let (folder, files): (_, &[&str]) = if controllers.is_empty() {
            ("", &["memory.max", "memory.high"])
        } else if controllers.split(',').any(|name| name == "memory") {
            ("memory", &["memory.limit_in_bytes"])
        } else {
            continue;
        };
        for group in Path::new(group.trim_start_matches('/')).ancestors() {
            let read = |file| std::fs::read_to_string(root.join(folder).join(group).join(file));
            limits.extend(
                files.iter().filter_map(|file| read(file).ok()?.trim().parse::<u64>().ok()),
            );
        }
    }
    limits.into_iter().min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn follows_what_slurm_granted() {
        let memory = |set: &[(&str, u64)]| {
            slurm_memory(|name| set.iter().find(|(known, _)| *known == name).map(|found| found.1))
        };
        assert_eq!(memory(&[("SLURM_CPUS_PER_TASK", 4)]), None);
        assert_eq!(memory(&[("SLURM_MEM_PER_NODE", 100)]), Some(100 << 20));
        assert_eq!(memory(&[("SLURM_MEM_PER_CPU", 100)]), Some(100 << 20));
        assert_eq!(
            memory(&[("SLURM_MEM_PER_CPU", 100), ("SLURM_CPUS_PER_TASK", 4)]),
            Some(400 << 20)
        );
        let node =
            [("SLURM_MEM_PER_CPU", 100), ("SLURM_CPUS_ON_NODE", 8), ("SLURM_CPUS_PER_TASK", 2)];
        assert_eq!([memory(&node[..2]), memory(&node)], [Some(800 << 20), Some(200 << 20)]);
    }

    #[test]
    fn takes_the_least_limit_up_the_tree_of_either_version() {
        let root = tempfile::tempdir().unwrap();
        for (file, limit) in [
            ("job/step/memory.max", "max\n"),
            ("job/memory.max", "4096\n"),
            ("memory/memory.limit_in_bytes", "1024\n"),
        ] {
            let path = root.path().join(file);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, limit).unwrap();
        }
        assert_eq!(cgroup_limit(root.path(), "0::/job/step\n"), Some(4096));
        assert_eq!(cgroup_limit(root.path(), "3:cpu:/job\n7:memory:/docker/abc\n"), Some(1024));
        assert_eq!(cgroup_limit(root.path(), "0::/other\n"), None);
    }
}
