//! An explanation as an indented text.

use std::fmt::Write;

use super::Explanation;

pub(super) fn render(explanation: &Explanation) -> String {
    let lines = &explanation.lines;
    let mut is_last = vec![true; lines.len()];
    let mut latest_child = vec![None; lines.len()];
    for (place, line) in lines.iter().enumerate().skip(1) {
        if let Some(elder) = latest_child[line.parent].replace(place) {
            is_last[elder] = false;
        }
    }
    let mut out = String::new();
    // What each level of ancestors puts before a line.
    let mut margin = Vec::new();
    for (line, is_last) in lines.iter().zip(is_last) {
        if line.depth > 0 {
            margin.truncate(line.depth - 1);
            out.extend(margin.iter().copied());
            out.push_str(if is_last { "└─ " } else { "├─ " });
            margin.push(if is_last { "   " } else { "│  " });
        }
        out.push_str(&line.statement.claim);
        if !line.statement.detail.is_empty() {
            let _ = write!(out, "  ({})", line.statement.detail);
        }
        out.push('\n');
    }
    let _ = writeln!(out, "\n{}", explanation.legend);
    out
}
