//! Page 0: what the file is, what graph it holds, and where its index lies.

use super::page::{PAGE_BYTES, PAYLOAD_BYTES, PageFile, PageNumber};
use crate::codec::Malformed;
use crate::info::{FORMAT_VERSION, read_words};
use crate::{Facts, Info};
use graphq_base::{Error, Result};

/// As in PNG, the first byte and the line ends show up a transfer that took the file for text.
pub const MAGIC: [u8; 8] = *b"\x89GPK\r\n\x1a\n";

/// Bytes that fill the payloads of consecutive pages.
#[derive(Clone, Copy, Debug)]
pub struct Section {
    pub first: PageNumber,
    pub bytes: u64,
}

impl Section {
    pub fn pages(self) -> u64 {
        self.bytes.div_ceil(PAYLOAD_BYTES as u64)
    }
}

/// Numbers are ids if the greatest is below this plus [`SPARSENESS`] times their count. Past that,
/// the gaps would cost more, in memory and in bits an arc, than a dictionary's page for each query.
const ALWAYS_DENSE: u64 = 1 << 20;
const SPARSENESS: u64 = 8;

/// The fewest vertices whose numbers, all below `id_limit`, are their ids.
pub fn vertices_for_plain_ids(id_limit: u64) -> u64 {
    id_limit.saturating_sub(ALWAYS_DENSE).div_ceil(SPARSENESS)
}

#[derive(Clone, Debug)]
pub struct Header {
    /// Starts the checksum of every other page.
    pub salt: u32,
    pub pages: u64,
    pub index: Section,
    pub ranks: Section,
    pub facts: Facts,
}

impl Header {
    pub fn payload(&self) -> Vec<u8> {
        let mut out =
            [&MAGIC[..], &self.facts.version().to_le_bytes(), &self.salt.to_le_bytes()].concat();
        let (index, ranks) = (self.index, self.ranks);
        let words = [self.pages, index.first.0, index.bytes, ranks.first.0, ranks.bytes];
        out.extend(words.into_iter().flat_map(u64::to_le_bytes));
        self.facts.write(&mut out);
        out
    }

    /// Reads what the file has of its first page.
    pub fn parse(page: &[u8], file: &PageFile) -> Result<Self> {
        let damaged = |problem| file.damaged(PageNumber(0), problem);
        let differences = MAGIC.iter().zip(page).filter(|(ours, found)| ours != found).count();
        if differences > 1 || page.len() < MAGIC.len() && differences > 0 {
            let advice = "if it holds a graph, pack that with `graphpack import`";
            return Err(Error::refused(file.path(), "this is not a store", advice));
        } else if page.len() < PAGE_BYTES {
            return Err(damaged("the file ends here"));
        }
        // Every version keeps the magic, the version and this checksum where they are.
        let mut rest = file.checked(PageNumber(0), page)?;
        let [_, both] = read_words(&mut rest).expect("the page is whole");
        let (version, salt) = (both as u32, (both >> 32) as u32);
        if !(1..=FORMAT_VERSION).contains(&version) {
            let problem = format!(
                "the store has format {version}, and this release reads up to {FORMAT_VERSION}"
            );
            return Err(Error::refused(file.path(), problem, "upgrade graphq"));
        }
        Self::parse_fields(version, salt, rest)
            .map_err(|Malformed| damaged("the header cannot be decoded"))
    }

    fn parse_fields(version: u32, salt: u32, mut rest: &[u8]) -> Result<Self, Malformed> {
        let [pages, index_first, index_bytes, ranks_first, ranks_bytes] = read_words(&mut rest)?;
        let index = Section { first: PageNumber(index_first), bytes: index_bytes };
        let ranks = Section { first: PageNumber(ranks_first), bytes: ranks_bytes };
        let end = |section: Section| section.first.0.saturating_add(section.pages());
        if pages >> 48 != 0 || index_first == 0 || end(index) != ranks_first || end(ranks) != pages
        {
            return Err(Malformed);
        }
        let facts = Facts::read(&mut rest, version)?;
        // No import leaves its ids so sparse, and a scan would go through them all.
        if facts.vertices() < vertices_for_plain_ids(facts.id_limit) {
            return Err(Malformed);
        }
        Ok(Self { salt, pages, index, ranks, facts })
    }

    pub fn info(&self) -> Info {
        Info::new(&self.facts, "mmap", PageNumber(self.pages).offset(), 0)
    }
}
