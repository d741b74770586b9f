//! Holds what a table's footers say against the limits, before hours are spent on reading it.

use crate::pack::plan::Plan;
use crate::pack::priorities::Ranking;
use graphq_base::size::{Count, Size};
use graphq_base::{Error, Result};
use graphq_input::{Forecast, WARNING};

/// The temporary bytes of a membership whose key is a hash, and those of any at the very least.
const USUAL_BYTES: u64 = 12;
const LEAST_BYTES: u64 = 2;

/// Those of an item whose name is a UUID, with its score.
const BYTES_AN_ITEM: u64 = 96;

/// Rows may repeat an item, and how many groups hold several shows only after the sort. So only a
/// lack of temporary space can be certain, and all else is a warning.
pub(in crate::pack) fn check_forecast(forecast: Forecast, plan: &Plan) -> Result<()> {
    let Forecast { items, memberships, certain_memberships } = forecast;
    let warn = |text: String| plan.monitor.notice(format!("{WARNING}{text}"));
    if let Some(free) = plan.scratch.free_bytes() {
        let (folder, room) = (plan.scratch.folder(), free.saturating_add(plan.scratch.memory()));
        let lack = |bytes| {
            let [bytes, free] = [bytes, free].map(Size);
            format!("{bytes} of temporary files, and {free} are free")
        };
        let advice = "free some space, or name another folder with ‹tmp›";
        let least = certain_memberships.saturating_mul(LEAST_BYTES);
        if least > room {
            let count = Count(certain_memberships);
            let problem = format!("{count} memberships need at least {}", lack(least));
            return Err(Error::refused(folder, problem, advice));
        }
        let for_items = items.unwrap_or(0).saturating_mul(BYTES_AN_ITEM);
        let usual = memberships.saturating_mul(USUAL_BYTES).saturating_add(for_items);
        if usual > room {
            warn(format!("the import may need {}; {advice}", lack(usual)));
        }
    }
    let limit = Count(plan.most_ids);
    if memberships / 2 > plan.most_ids {
        let count = Count(memberships);
        warn(format!(
            "the import will fail if the table's {count} memberships make more than {limit} groups of several items"
        ));
    }
    let Some(items) = items else { return Ok(()) };
    let rows = format!("if each of the table's {} rows is another item", Count(items));
    if items > plan.most_ids {
        warn(format!("{rows}, the import will fail: the limit is {limit}"));
    } else if let Err(error) = plan.work_memory(items, memberships, Ranking::memory(items, None)) {
        warn(format!("{rows}, the import will fail: {error}"));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use std::sync::{Arc, Mutex};

    use super::*;
    use graphq_base::parallel::lock;
    use graphq_base::size::MIB;
    use graphq_base::{Limits, Monitor, Progress};

    struct Notices(Arc<Mutex<String>>);

    impl Progress for Notices {
        fn notice(&self, text: &str) {
            lock(&self.0).push_str(text);
        }
    }

    fn heard(items: u64, memberships: u64, certain_memberships: u64) -> Result<String> {
        let (folder, heard) = (tempfile::tempdir().unwrap(), Arc::default());
        let monitor = Monitor::new(Notices(Arc::clone(&heard)));
        let limits = Limits { memory: Some(Size(64 * MIB)), threads: Some(1) };
        let forecast = Forecast { items: Some(items), memberships, certain_memberships };
        check_forecast(forecast, &Plan::new(limits, 0, folder.path(), &monitor)?)?;
        Ok(lock(&heard).clone())
    }

    #[test]
    fn warns_of_each_limit_and_refuses_what_is_certain() {
        assert_eq!(heard(1000, 14_000, 14_000).unwrap(), "");
        assert!(heard(1 << 26, 0, 0).unwrap().contains("‹memory"));
        assert!(heard(1 << 32, 0, 0).unwrap().contains("the limit is 4,294,967,295"));
        let vast = heard(1000, 1 << 60, 0).unwrap();
        assert!(vast.contains("may need") && vast.contains("groups of several items"), "{vast}");
        assert!(heard(1000, 1 << 60, 1 << 60).unwrap_err().to_string().contains("need at least"));
    }
}
