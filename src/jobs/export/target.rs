//! What an output's name says: compression, and perhaps a format that it will not hold.

use std::io::{self, Write};
use std::path::Path;

use crate::base::output::Output;
use crate::base::size::MIB;
use crate::import::input::stem_and_extension;
use crate::{Error, Result};

const OTHER_FORMATS: [&str; 18] = [
    "parquet", "arrow", "feather", "gml", "graphml", "gexf", "xml", "net", "paj", "gr", "col",
    "dimacs", "dot", "json", "jsonl", "xls", "xlsx", "csv",
];
const OTHER_PACKINGS: [&str; 6] = ["zip", "tar", "tgz", "7z", "rar", "lz4"];

/// A warning if the name is that of another format than a tab-separated edge list.
pub(super) fn misleading(path: &Path) -> Option<String> {
    let extension = stem_and_extension(&path.to_string_lossy()).1;
    let advice = match &*extension {
        "mtx" => "for Matrix Market, pass --format mtx",
        "graph" | "metis" | "chaco" => "for METIS, pass --format metis",
        other if OTHER_FORMATS.contains(&other) => {
            "export writes only that, METIS and Matrix Market"
        }
        _ => return None,
    };
    Some(format!("this .{extension} will hold a tab-separated edge list; {advice}"))
}

#[derive(Clone, Copy)]
pub(super) enum Compression {
    Gzip,
    Zstd,
    Bzip2,
    Xz,
}

impl Compression {
    /// What any of the encoders holds, at the level that it is given here.
    pub const MEMORY: u64 = 10 * MIB;

    pub fn of(path: &Path) -> Result<Option<Self>> {
        let inner = stem_and_extension(&path.to_string_lossy()).1;
        if OTHER_PACKINGS.contains(&&*inner) {
            return Err(Error::Usage(format!(
                "export writes no .{inner}; \
                 to compress, end the name in .gz, .zst, .bz2 or .xz alone"
            )));
        }
        Ok(match &*path.extension().unwrap_or_default().to_string_lossy().to_lowercase() {
            "gz" | "gzip" => Some(Self::Gzip),
            "zst" | "zstd" => Some(Self::Zstd),
            "bz2" | "bzip2" => Some(Self::Bzip2),
            "xz" => Some(Self::Xz),
            _ => None,
        })
    }

    fn encoder(self) -> io::Result<Encoder> {
        let packed = Vec::new();
        Ok(match self {
            Self::Gzip => Encoder::Gzip(flate2::write::GzEncoder::new(packed, Default::default())),
            Self::Zstd => {
                let mut encoder = zstd::Encoder::new(packed, 3)?;
                encoder.include_checksum(true)?;
                Encoder::Zstd(encoder)
            }
            Self::Bzip2 => Encoder::Bzip2(bzip2::write::BzEncoder::new(packed, Default::default())),
            Self::Xz => Encoder::Xz(liblzma::write::XzEncoder::new(packed, 1)),
        })
    }
}

/// Each packs into a vector, so that errors in writing stay those of [`Output`].
enum Encoder {
    Gzip(flate2::write::GzEncoder<Vec<u8>>),
    Zstd(zstd::Encoder<'static, Vec<u8>>),
    Bzip2(bzip2::write::BzEncoder<Vec<u8>>),
    Xz(liblzma::write::XzEncoder<Vec<u8>>),
}

impl Encoder {
    /// Gives the packed bytes that are ready.
    fn pack(&mut self, bytes: &[u8]) -> io::Result<Vec<u8>> {
        Ok(std::mem::take(match self {
            Self::Gzip(encoder) => encoder.write_all(bytes).map(|()| encoder.get_mut())?,
            Self::Zstd(encoder) => encoder.write_all(bytes).map(|()| encoder.get_mut())?,
            Self::Bzip2(encoder) => encoder.write_all(bytes).map(|()| encoder.get_mut())?,
            Self::Xz(encoder) => encoder.write_all(bytes).map(|()| encoder.get_mut())?,
        }))
    }

    fn finish(self) -> io::Result<Vec<u8>> {
        match self {
            Self::Gzip(encoder) => encoder.finish(),
            Self::Zstd(encoder) => encoder.finish(),
            Self::Bzip2(encoder) => encoder.finish(),
            Self::Xz(encoder) => encoder.finish(),
        }
    }
}

/// An output that is compressed if its name says so.
pub(super) struct Target<'a> {
    path: &'a Path,
    output: Output,
    encoder: Option<Encoder>,
}

impl<'a> Target<'a> {
    /// It may not be any of `others`.
    pub fn create(path: &'a Path, others: &[&Path]) -> Result<Self> {
        let encoder = Compression::of(path)?.map(Compression::encoder).transpose();
        let encoder = encoder.map_err(Error::io("compress", path))?;
        Ok(Self { path, output: Output::create(Some(path), others)?, encoder })
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        let Some(encoder) = &mut self.encoder else { return self.output.write(bytes) };
        self.output.write(&encoder.pack(bytes).map_err(Error::io("compress", self.path))?)
    }

    pub fn finish(self) -> Result<()> {
        let rest = self.encoder.map_or(Ok(Vec::new()), Encoder::finish);
        self.output.finish_with(&rest.map_err(Error::io("compress", self.path))?)
    }
}
