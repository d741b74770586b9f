//! What `graphpack import --dry-run` prints.

use graphq::import::ImportPreview;
use graphq::{Output, Result, Setting, reword};
use serde_json::json;

use crate::common::terminal::{as_flag, for_shell, without_secrets};

pub fn print(preview: &ImportPreview, as_json: bool) -> Result<()> {
    let text = if as_json { for_programs(preview) } else { for_people(preview) };
    Output::create(None, &[])?.finish_with(text.as_bytes())
}

fn for_people(preview: &ImportPreview) -> String {
    let given =
        crate::common::arguments().iter().skip(1).filter(|&argument| argument != "--dry-run");
    let given =
        given.map(|argument| for_shell(&without_secrets(argument.to_string_lossy().into())));
    let command = Vec::from_iter(given.chain(preview.settings().iter().cloned().map(as_flag)));
    format!("{}with nothing left to guess:\n  graphpack {}\n", worded(preview), command.join(" "))
}

fn for_programs(preview: &ImportPreview) -> String {
    let edges = preview.edges().iter().map(|(from, to, weight)| match weight {
        Some(weight) => json!([from, to, weight]),
        None => json!([from, to]),
    });
    let object = json!({
        "reading": Vec::from_iter(preview.reading().map(worded)),
        "edges": Vec::from_iter(edges),
        "doubts": Vec::from_iter(preview.warnings().map(worded)),
        "options": Vec::from_iter(preview.settings().iter().flat_map(arguments)),
    });
    format!("{object:#}\n")
}

fn worded(text: impl std::fmt::Display) -> String {
    without_secrets(reword(text, as_flag))
}

/// A setting as a program passes it, with no shell between.
fn arguments(Setting { name, value, .. }: &Setting) -> Vec<String> {
    let flag = format!("--{}", name.replace('_', "-"));
    match value {
        None => vec![flag],
        Some(value) if value.starts_with('-') => vec![format!("{flag}={value}")],
        Some(value) => vec![flag, value.clone()],
    }
}
