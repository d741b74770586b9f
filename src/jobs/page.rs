//! What every report has: one page, with no script and nothing to fetch.

use std::path::Path;

use graphq_base::quote::markup;
use graphq_base::size::Count;
use graphq_store::Info;

const HEAD: &str = concat!(
    "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n",
    "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n",
    "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\n",
    "<style>\n",
    include_str!("page.css"),
    "</style>\n",
);

/// A page up to its heading, and the line about its store.
pub(super) fn start(title: &str, store: &Path, info: &Info) -> String {
    let [vertices, edges] = [info.vertices(), info.edges()].map(Count);
    let [title, store] = [title, &store.to_string_lossy()].map(markup);
    format!(
        "{HEAD}<title>{title}</title>\n<h1>{title}</h1>\n\
         <p class=\"note\"><code>{store}</code>: {vertices} vertices, {edges} edges</p>\n"
    )
}

/// Every cell is escaped here.
pub(super) fn table(id: &str, heads: &[&str], rows: impl Iterator<Item = Vec<String>>) -> String {
    let heads: String = heads.iter().map(|head| format!("<th>{head}</th>")).collect();
    let cells = |row: Vec<String>| {
        row.iter().map(|cell| format!("<td>{}</td>", markup(cell))).collect::<String>()
    };
    let rows: String = rows.map(|row| format!("<tr>{}</tr>\n", cells(row))).collect();
    format!("<table id=\"{id}\">\n<tr>{heads}</tr>\n{rows}</table>\n")
}

/// The `options` of a summary that are set, each as a row of its name and its value.
pub(super) fn options(
    options: serde_json::Map<String, serde_json::Value>,
) -> impl Iterator<Item = Vec<String>> {
    let set = options.into_iter().filter(|(_, value)| !value.is_null() && *value != false);
    set.map(|(key, value)| {
        vec![key, value.as_str().map_or_else(|| value.to_string(), String::from)]
    })
}
