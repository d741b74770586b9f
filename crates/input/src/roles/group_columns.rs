//! The columns of a table of groups, and what its first rows say against them.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use graphq_base::{Error, Result, Setting};
use graphq_tables::bytes::text::float;
use graphq_tables::headings::pairs::is_id;
use graphq_tables::headings::words::{GROUPS, PEOPLE, THINGS, words};
use graphq_tables::values::Comparison;
use graphq_tables::{InputOptions, TableReader, shown};

use super::columns::{address, choosing, footer, too_wide};
use crate::{Doubt, DoubtKind, InputReport, Rival};

/// What heads a column of groups.
const HEADINGS: &str = "group groups group_id bucket buckets bucket_id band hash cluster key";

/// So few values in so many rows are labels, and no buckets.
const HANDFUL: usize = 12;
const ENOUGH_ROWS: usize = 100;

/// What the columns of each batch hold, behind that of the items.
pub(super) struct Selected {
    /// Their places in the table, with that of the items first.
    pub columns: Vec<usize>,
    /// The band of each column of groups: 0 if it is the only one.
    pub bands: Range<usize>,
    /// What must hold in these columns for a row to give memberships.
    pub conditions: Vec<(usize, Comparison)>,
}

/// Selects the columns, unless the table is empty.
pub(super) fn select(
    table: &mut TableReader,
    options: &InputOptions,
    report: &mut InputReport,
) -> Result<Option<Selected>> {
    notice_header(table);
    let given = options.columns.as_deref();
    let mut comparisons = Vec::new();
    for text in &options.conditions {
        let comparison = Comparison::parse(text)?;
        comparisons.push((table.find(&comparison.column)?, comparison));
    }
    if given.is_none() && comparisons.is_empty() && table.select_bare_lists()? {
        report.tell("read: items in column 1, and a list of groups in all others (‹columns› gives each groups of its own)".into());
        report.guess([]);
        return Ok(Some(Selected { columns: vec![0, 1], bands: 0..1, conditions: Vec::new() }));
    }
    let mut columns = choose_columns(table, given)?;
    let (groups, bands) = match columns[..] {
        [] => return Ok(None),
        [_, only] => (table.label(only), 0..1),
        _ => (
            format!("{} columns, each with groups of its own", columns.len() - 1),
            1..columns.len(),
        ),
    };
    report.tell(format!("read: items in {}, groups in {groups}", table.label(columns[0])));
    examine(table, &columns, options, report);
    for (column, comparison) in &mut comparisons {
        comparison.notation = table.notation(*column);
        *column = columns.iter().position(|known| known == column).unwrap_or_else(|| {
            columns.push(*column);
            columns.len() - 1
        });
    }
    table.select_lists(&columns)?;
    Ok(Some(Selected { columns, bands, conditions: comparisons }))
}

/// The items' column, and then those of the groups. An empty text has none.
fn choose_columns(table: &mut TableReader, given: Option<&str>) -> Result<Vec<usize>> {
    if let Some(given) = given {
        let columns =
            given.split(',').map(|column| table.find(column)).collect::<Result<Vec<_>>>()?;
        if columns.len() < 2 || (1..columns.len()).any(|at| columns[..at].contains(&columns[at])) {
            let rule =
                "with ‹groups›, ‹columns› takes the items' column and then one or more others";
            return Err(Error::Usage(rule.into()));
        }
        return Ok(columns);
    }
    match table.data_columns()[..] {
        [_] => {
            let problem = "a row needs an item and its group, and this table has one column";
            Err(Error::refused(table.name(), problem, "name the ‹delimiter›"))
        }
        [first, second] if heads_groups(table, first) && heads_items(table, second) => {
            Ok(vec![second, first])
        }
        ref all @ [first, second, _, ..] => {
            let item = all.iter().copied().find(|column| heads_items(table, *column));
            let item = item.filter(|_| heads_groups(table, first)).unwrap_or(first);
            let group = all.iter().copied().find(|at| *at != item && heads_groups(table, *at));
            let group = group.unwrap_or(if item == first { second } else { first });
            let example = match band_and_hash(table, item, all) {
                Some(parts) => joining(table, item, parts),
                None => choosing("columns", table, [item, group]),
            };
            let advice = format!(
                "choose the items' and the groups', as in {example}; each further one numbers groups of its own"
            );
            Err(too_wide(table, "groups", advice))
        }
        ref columns => Ok(columns.to_vec()),
    }
}

/// The last word of a heading that is no number and no `id`.
fn noun(table: &TableReader, column: usize) -> Option<String> {
    let is_noun = |word: &String| word != "id" && word.contains(char::is_alphabetic);
    words(table.headings().get(column)?).into_iter().rfind(is_noun)
}

fn heads_groups(table: &TableReader, column: usize) -> bool {
    noun(table, column).is_some_and(|noun| GROUPS.has(&noun))
}

fn heads_items(table: &TableReader, column: usize) -> bool {
    let is_thing = |noun: String| {
        PEOPLE.has(&noun)
            || (THINGS.has(&noun)
                && !["category", "genre", "class", "tag", "topic"].contains(&&*noun))
    };
    let heads_ids = table.headings().get(column).is_some_and(|heading| is_id(&words(heading)));
    !heads_groups(table, column) && noun(table, column).map_or(heads_ids, is_thing)
}

/// How often each of the first cells of a column comes.
fn counts(cells: &[String]) -> HashMap<&str, usize> {
    let mut counts = HashMap::new();
    cells
        .iter()
        .filter(|cell| !cell.is_empty())
        .for_each(|cell| *counts.entry(&**cell).or_default() += 1);
    counts
}

/// Among `columns`, one that numbers each item's rows, and the one whose values it keeps apart.
fn band_and_hash(table: &TableReader, item: usize, columns: &[usize]) -> Option<[usize; 2]> {
    let items = table.first_cells(item);
    let most_rows = counts(&items).into_values().max()?;
    let is_band = |column: &usize| {
        let cells = table.first_cells(*column);
        let (values, rows) =
            (counts(&cells).len(), HashSet::<_>::from_iter(items.iter().zip(&cells)));
        values == most_rows && 2 * values <= cells.len() && rows.len() == cells.len()
    };
    let others = || columns.iter().copied().filter(|column| *column != item).take(32);
    let band = others().find(is_band).filter(|_| most_rows > 1)?;
    let rest = || others().filter(|column| *column != band);
    let only = rest().next().filter(|_| rest().count() == 1);
    Some([band, rest().find(|column| heads_groups(table, *column)).or(only)?])
}

fn joining(table: &TableReader, item: usize, [band, hash]: [usize; 2]) -> String {
    let [item, band, hash] = [item, band, hash].map(|column| address(table, column));
    Setting::to("columns", format!("{item},{band}+{hash}")).to_string()
}

/// Reports the guesses and the doubts about these `columns`.
fn examine(
    table: &TableReader,
    columns: &[usize],
    options: &InputOptions,
    report: &mut InputReport,
) {
    let (item, items) = (columns[0], table.first_cells(columns[0]));
    let (mut guesses, mut doubts) = (String::new(), Vec::from_iter(footer(table, item)));
    if options.columns.is_none() {
        guesses = choosing("columns", table, [item, columns[1]]);
        let rival = turned(table, [item, columns[1]]);
        doubts.extend(rival.map(|rival| Doubt::new(DoubtKind::Columns, &guesses, rival)));
    }
    if let Some(rival) = header(table, columns).filter(|_| options.header.is_none()) {
        guesses += "‹header=no›";
        doubts.push(Doubt::new(DoubtKind::Header, "‹header=no›", rival));
    }
    let is_joined =
        |column: &usize| table.headings().get(*column).is_some_and(|it| it.contains('+'));
    let banded = band_and_hash(table, item, &table.data_columns()).filter(|parts| {
        parts.iter().any(|part| columns.contains(part)) && !columns.iter().any(is_joined)
    });
    if let Some(parts @ [band, hash]) = banded {
        let [band, hash] = [band, hash].map(|column| table.label(column));
        let taken =
            format!("each item has a row for each {band}, which was not joined with {hash}");
        let advice = format!("pass {}", joining(table, item, parts));
        let rival = Rival::new(taken, "both make a bucket", advice);
        doubts.push(Doubt::new(DoubtKind::Groups, "", rival));
    }
    for &column in columns[1..].iter().take(32) {
        let (cells, label) = (table.first_cells(column), table.label(column));
        let counts = counts(&cells);
        let is_few = counts.len() <= HANDFUL && counts.values().sum::<usize>() >= ENOUGH_ROWS;
        if is_few && banded.is_none() && !cells.iter().any(|cell| cell.ends_with(']')) {
            let taken = format!(
                "the first {} rows have only {} groups in {label}",
                items.len(),
                counts.len()
            );
            let advice = "join the columns that make a bucket, as in ‹columns=id,band+hash›";
            let rival = Rival::new(taken, "it holds a label or a band", advice);
            doubts.push(Doubt::new(DoubtKind::Groups, "", rival));
        }
        // Clusterings give their noise the label -1.
        let has_signs = counts.keys().any(|name| name.starts_with('-') && *name != "-1");
        let is_placeholder =
            |name: &&str| counts.get(name) > Some(&1) && !(has_signs && *name == "-1");
        let placeholder = ["-1", "*"].into_iter().find(is_placeholder);
        if let Some(name) = placeholder.filter(|_| options.missing.is_none()) {
            let taken = format!("{} in {label} was taken as a group", shown(name.as_bytes()));
            let advice = format!("pass {}", Setting::to("missing", name));
            let rival = Rival::new(taken, "it stands for none", advice);
            doubts.push(Doubt::new(DoubtKind::Missing, "", rival));
        }
    }
    report.guess(Setting::all_in(&guesses));
    doubts.into_iter().for_each(|doubt| report.warn(doubt.in_file(table.name())));
}

/// The groups may come first. They do if that alone gives any two items a group to share, though
/// the bands of a few items, as many for each, share none either.
fn turned(table: &TableReader, columns @ [item, group]: [usize; 2]) -> Option<Rival> {
    let cells = columns.map(|column| table.first_cells(column));
    let [items, groups] = cells.each_ref().map(|cells| counts(cells));
    // The rows of the last item may go on.
    let whole =
        items.iter().filter(|(name, _)| Some(**name) != cells[0].last().map(|last| &**last));
    let sizes = HashSet::<_>::from_iter(whole.map(|(_, rows)| rows));
    let is_shown = sizes.len() > 1 && groups.values().all(|rows| *rows == 1);
    let taken = format!("{} was taken as the items", table.label(item));
    let advice = format!("pass {}", choosing("columns", table, [group, item]));
    (!heads_groups(table, group) && (is_shown || heads_groups(table, item)))
        .then(|| Rival::new(taken, "it holds the groups", advice))
}

/// A first row of words that come nowhere else may be a header.
fn header(table: &TableReader, columns: &[usize]) -> Option<Rival> {
    let is_heading = |column: &usize| {
        table.first_cells(*column).split_first().is_some_and(|(first, rest)| {
            first.contains(char::is_alphabetic)
                && !first.contains(|c: char| c.is_ascii_digit())
                && !rest.contains(first)
                && rest.iter().any(|cell| cell.len() != first.len())
        })
    };
    (table.headings().is_empty() && columns.iter().take(32).all(is_heading)).then(|| {
        Rival::new("the first row was taken as an item", "it is a header", "pass ‹header=yes›")
    })
}

/// Takes the first row of text for a header, if it has a usual heading of groups, or a long word
/// above numbers in its second column. Rows with empty cells can hide that from the reader.
fn notice_header(table: &mut TableReader) {
    if !table.headings().is_empty() || table.data_columns().len() < 2 {
        return;
    }
    let cells = table.first_cells(1);
    let Some((first, rest)) = cells.split_first() else { return };
    let is_number = |cell: &String| float(cell.as_bytes()).is_some();
    let mut filled = rest.iter().filter(|cell| !cell.is_empty()).peekable();
    let is_word = first.len() > 4
        && first.chars().all(|c| c.is_alphabetic() || c == '_')
        && !is_number(first);
    let is_turned =
        table.first_cells(0).first().is_some_and(|cell| GROUPS.has(&cell.to_lowercase()))
            && first.chars().all(|c| c.is_alphabetic() || c == '_')
            && !rest.contains(first);
    if HEADINGS.split(' ').any(|word| first.eq_ignore_ascii_case(word))
        || is_turned
        || is_word && filled.peek().is_some() && filled.all(is_number)
    {
        // It fails only if the user has said that there is no header.
        _ = table.find(first);
    }
}
