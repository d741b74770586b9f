//! Whether new items suit a store: what is refused before the first row, and doubted after the last.

use crate::jobs::run::{Kind, Plan, Settings, Totals};
use graphq_base::graph::Stop;
use graphq_base::monitor::Monitor;
use graphq_base::size::Count;
use graphq_base::{Error, Result};
use graphq_input::roles::new_items::ItemRows;
use graphq_input::{Doubt, DoubtKind, InputOptions, Rival, TableReader, judge};
use graphq_solve::oracle::Order;
use graphq_solve::problems::Problem;
use graphq_store::{Info, Store};

/// A store keeps its keys in the order of their hashes, so the first are a fair sample. So many
/// show its bands, and so many more are read before one is taken to be absent.
const SAMPLE_KEYS: u64 = 256;
const MOST_SAMPLE_KEYS: u64 = 1 << 17;

/// Of so many new items, some should meet an old one.
const LARGE_BATCH: u64 = 1000;

/// Refuses a store, a kind or settings that new items do not go with.
pub(in crate::jobs::run) fn admit_settings(
    store: &Store,
    kind: Kind,
    settings: &Settings,
) -> Result<()> {
    let (info, order) = (store.info(), settings.options.order_on(store.info().features()));
    let problem = if !info.has_groups() {
        "‹new› looks up the groups of each item, and this store holds pairs; import the items with \
         ‹groups›, or add the new pairs to a RocksDB store with `graphpack update`"
            .into()
    } else if info.format_version() < 3 {
        let problem = "a store of format 2 cannot find a group by its name";
        let advice = "import it once more, as in `graphpack import OLD.gpk -o NEW.gpk`";
        return Err(Error::refused(store.path(), problem, advice));
    } else if !matches!(
        kind,
        Kind::Degree | Kind::Neighbors | Kind::Problem(Problem::Mis | Problem::Cluster)
    ) {
        format!("a new item has no {}; ask cluster, mis, degree or neighbors", kind.name())
    } else if order != Order::Priority {
        format!("a new item comes last in the order of priority; leave out ‹order={order}›")
    } else if settings.plan != Plan::Local {
        "no whole solution has the new items; leave out ‹plan›".into()
    } else {
        return Ok(());
    };
    Err(Error::Usage(problem))
}

/// Refuses a table that has another number of columns of groups than the store's keys show.
pub(in crate::jobs::run) fn admit_table(
    store: &Store,
    table: &TableReader,
    rows: &ItemRows,
) -> Result<()> {
    let given = rows.group_columns();
    let Some(imported) = imported_columns(store, given.len())? else { return Ok(()) };
    // One column may spell the bands out, as an export does.
    let has_bands = |column: usize| {
        let cells = table.first_cells(column);
        let has_band = |cell: &String| {
            band_of(cell.trim_start_matches(['[', '{', '(', '\'', '"', ' ']).as_bytes()).is_some()
        };
        cells.iter().any(has_band) || cells.iter().all(String::is_empty)
    };
    if imported == given.len() || matches!(*given, [only] if has_bands(only)) {
        return Ok(());
    }
    Err(Error::Usage(format!(
        "the store's groups came from {imported} column{}, and the new items' from {}; give \
         ‹columns› the same columns as the import had, in the same order",
        if imported == 1 { "" } else { "s" },
        given.len()
    )))
}

/// The last band among the store's keys, or 1 if they have no bands, unless there are no keys.
fn imported_columns(store: &Store, expected: usize) -> Result<Option<usize>> {
    let (mut reader, mut keys, mut last_band) = (store.reader(), 0, Some(0));
    reader
        .for_each_key_while(|name| {
            keys += 1;
            last_band = last_band.zip(band_of(name)).map(|(last, band)| last.max(band));
            let is_short = last_band.is_some_and(|last| last < expected);
            keys < SAMPLE_KEYS || is_short && keys < MOST_SAMPLE_KEYS
        })
        .map_err(|stop: Stop| reader.failure(stop))?;
    Ok((keys > 0).then_some(last_band.unwrap_or(1)))
}

fn band_of(name: &[u8]) -> Option<usize> {
    let digits = &name[..name.iter().position(|&byte| byte == b':')?];
    graphq_base::name::as_number(digits).filter(|&band| band > 0).map(|band| band as usize)
}

/// Raises the doubts that only all rows together show. None of them had more than `most_groups`.
pub(in crate::jobs::run) fn doubts(
    info: &Info,
    (totals, most_groups): (&Totals, usize),
    options: &InputOptions,
    monitor: &Monitor,
) -> Result<()> {
    let (rows, [probes, ..]) = (Count(totals.queries()), totals.costs());
    let rival = if rows.0 < LARGE_BATCH || info.groups() == 0 {
        return Ok(());
    } else if probes.max() == 0 {
        // Each group that an item joins costs a probe.
        Rival::new(
            format!("none of the {rows} new items shares a group with an old one"),
            "their keys are spelt otherwise than at the import",
            "give the same columns in the same order, with the same types and options",
        )
    } else if most_groups == 1 && info.memberships() >= 2 * info.vertices() {
        Rival::new(
            "each row was taken as a whole item of one group, though the old items have several",
            "an item has several rows",
            "give it one, with a list of its groups",
        )
    } else {
        return Ok(());
    };
    let doubt = judge(&Doubt::new(DoubtKind::Groups, "", rival).to_string(), options)?;
    doubt.lines().for_each(|line| monitor.notice(line));
    Ok(())
}
