//! Vertex names, as files and queries spell them.

/// The greatest length of a name, in bytes.
pub const MAX_NAME_BYTES: usize = 65_000;

/// The key in a Parquet footer which says that a string such as `[1, 2]` is a name, and no list.
pub const PLAIN_NAMES: &str = "graphq.plain_names";

/// The key under which it tells the types that the columns have in Arrow.
pub const ARROW_SCHEMA: &str = "ARROW:schema";

/// The greatest number of vertices in a store. Every id lies below it.
pub const MAX_VERTICES: u64 = u32::MAX as u64;

/// The number that `name` spells, if it is small enough for an id and has no other spelling:
/// `7`, but neither `07` nor `+7`, which are different names.
#[inline]
pub fn as_number(name: &[u8]) -> Option<u32> {
    if name.is_empty() || name.len() > 10 || (name[0] == b'0' && name.len() > 1) {
        return None;
    }
    let mut number = 0;
    for byte in name {
        let digit = byte.wrapping_sub(b'0');
        if digit > 9 {
            return None;
        }
        number = number * 10 + u64::from(digit);
    }
    (number < MAX_VERTICES).then_some(number as u32)
}

/// The two parts of `SOURCE:id`, as types and two id spaces spell a name. A web address has none.
#[inline]
pub fn source_and_id(name: &[u8]) -> Option<(&[u8], &[u8])> {
    let colon = name.iter().position(|&byte| byte == b':')?;
    match (&name[..colon], &name[colon + 1..]) {
        (b"http" | b"https", [b'/', b'/', ..]) => None,
        parts => Some(parts),
    }
}
