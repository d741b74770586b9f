//! Keeps users' text text: in TSV cells, in JSON, and as a field of a query.

/// Appends one TSV cell, quoted as in CSV if it holds a tab, a quote or a line break.
#[inline]
pub fn tsv_cell(out: &mut Vec<u8>, text: &[u8]) {
    if text.iter().any(|byte| matches!(byte, b'\t' | b'"' | b'\n' | b'\r')) {
        csv_string(out, text);
    } else {
        out.extend_from_slice(text);
    }
}

/// Appends text in quotes, with its own quotes doubled.
pub fn csv_string(out: &mut Vec<u8>, text: &[u8]) {
    out.push(b'"');
    for &byte in text {
        if byte == b'"' {
            out.push(b'"');
        }
        out.push(byte);
    }
    out.push(b'"');
}

/// Appends a JSON string.
pub fn json_string(out: &mut Vec<u8>, text: &[u8]) {
    serde_json::to_writer(out, &String::from_utf8_lossy(text)).expect("a vector takes any write");
}

/// Appends a name as a query spells it: bare if that reads back as the same name, else as JSON.
#[inline]
pub fn query_field(out: &mut Vec<u8>, name: &[u8]) {
    let special = |byte: &u8| matches!(byte, 0..=b' ' | b',' | b'"' | 0x7f);
    if name.is_empty() || name.iter().any(special) {
        json_string(out, name);
    } else {
        out.extend_from_slice(name);
    }
}

/// Text for HTML or XML, between tags or in an attribute. What XML cannot hold is replaced.
pub fn markup(text: &str) -> String {
    let mut out = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '&' => out += "&amp;",
            '<' => out += "&lt;",
            '>' => out += "&gt;",
            '"' => out += "&quot;",
            '\'' => out += "&#39;",
            '\t' | '\n' | '\r' => out.push(character),
            ..' ' | '\u{fffe}' | '\u{ffff}' => out.push('\u{fffd}'),
            _ => out.push(character),
        }
    }
    out
}
