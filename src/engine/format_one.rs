//! What a store of format 1 says about the things that it cannot hold.

use crate::Result;
use crate::store::{Info, Store};

#[allow(dead_code)]
pub(crate) trait FormatOne {
    fn has_priorities(&self) -> bool {
        false
    }
    fn has_groups(&self) -> bool {
        false
    }
    fn group_limit(&self) -> u64 {
        0
    }
    fn threshold(&self, weight: f64) -> Result<f64> {
        Ok(weight)
    }
    fn has_two_sides(&self) -> Result<bool> {
        Ok(false)
    }
    fn ids_follow_names(&self) -> Result<bool> {
        Ok(true)
    }
    fn for_each_by_priority(&self, _: u64, _: impl FnMut(&[u32]) -> Result<()>) -> Result<()> {
        Err(crate::Error::Usage("the store has no priorities".into()))
    }
}

impl FormatOne for Info {}
impl FormatOne for Store {}
