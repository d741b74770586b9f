//! `graphpack info`.

use graphq::store::{self, Store};
use graphq::{Output, Result, Size};
use indicatif::HumanCount;

use crate::StoreArgument;

/// Show a store's counts, at once whatever its size
#[derive(clap::Args)]
#[command(after_help = "Example:\n  graphpack info roads.gpk --json")]
pub struct Info {
    #[command(flatten)]
    store: StoreArgument,

    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

impl Info {
    pub fn run(self) -> Result<()> {
        let info = Store::read_info(&self.store.path)?;
        let text = if self.json { format!("{:#}\n", info.to_json()) } else { for_people(&info) };
        Output::create(None, &[])?.finish_with(text.as_bytes())
    }
}

fn for_people(info: &store::Info) -> String {
    const BAR: u64 = 40;
    let bits = match info.edges() {
        0 => String::new(),
        edges => format!(", {:.1} bits per arc", 4.0 * info.bytes() as f64 / edges as f64),
    };
    let count = |count: u64| HumanCount(count).to_string();
    let mut facts = vec![("vertices", count(info.vertices()))];
    if info.has_groups() {
        facts
            .extend([("groups", count(info.groups())), ("memberships", count(info.memberships()))]);
    } else {
        facts.extend([
            ("edges", count(info.edges())),
            ("max degree", count(info.max_degree().into())),
            ("weighted", if info.is_weighted() { "yes" } else { "no" }.into()),
        ]);
        let kind = if info.has_distances() { "distances" } else { "weights" };
        facts.extend(info.greatest_weight().map(|greatest| match info.weight_range() {
            Some([least, _]) => (kind, format!("from {least:?} to {greatest:?}")),
            None => (kind, format!("up to {greatest:?}")),
        }));
    }
    let first = if info.is_lowest_first() { "lowest" } else { "highest" };
    let priorities = match info.scored() {
        _ if !info.has_priorities() => "no".into(),
        0 => "stable, with no scores".into(),
        scored => {
            let unscored = count(info.vertices() - scored);
            format!("{} scores, the {first} first; {unscored} vertices have none", count(scored))
        }
    };
    let names = if info.has_dictionary() { "in a dictionary" } else { "integers, used as ids" };
    facts.push(("priorities", priorities));
    facts.extend((info.fixed() > 0).then(|| ("fixed", count(info.fixed()))));
    facts.extend([
        ("names", names.into()),
        ("size", format!("{}{bits}", Size(info.bytes()))),
        ("backend", format!("{}, format {}", info.backend(), info.format_version())),
        ("fingerprint", info.fingerprint()),
    ]);
    let mut text: String =
        facts.iter().map(|(label, value)| format!("{label:13}{value}\n")).collect();
    if let Some(most) = info.degree_histogram().map(|(_, _, count)| count).max() {
        text += &format!("\n{:>21} {:>14}\n", "degree", "vertices");
        for (least, greatest, count) in info.degree_histogram() {
            let degrees =
                if least >= greatest { least.to_string() } else { format!("{least}-{greatest}") };
            let bar = "#".repeat((count * BAR).div_ceil(most) as usize);
            text += &format!("{degrees:>21} {:>14} {bar}\n", HumanCount(count).to_string());
        }
    }
    text
}
