//! A link's port, which may be a list or a range: `443`, `8080,8880` or `2000-2010,3000`.

use std::ops::RangeInclusive;

use serde::{Serialize, Serializer};
use sha2::{Digest, Sha256};

/// mihomo rejects a profile in which a node hops over more ranges than this.
const MOST_HOPPING_RANGES: usize = 28;

#[derive(Clone)]
pub(crate) struct Ports(Vec<RangeInclusive<u16>>);

impl Ports {
    pub fn read(text: &str) -> Option<Self> {
        let ranges: Option<Vec<_>> = text
            .trim_end_matches(',')
            .split([',', ';'])
            .map(range)
            .collect();

        ranges.map(Self)
    }

    pub fn first(&self) -> u16 {
        *self.0[0].start()
    }

    pub fn is_single(&self) -> bool {
        self.count() == 1
    }

    /// Spreads customers over the ports, and gives each of them the same one every time.
    pub fn pick(&self, credential: &str, host: &str) -> u16 {
        let hash = Sha256::digest(format!("{credential}@{host}"));
        let drawn = u32::from_be_bytes([hash[0], hash[1], hash[2], hash[3]]);

        self.at(drawn)
    }

    /// The port at this place among them all, counting round and round.
    pub fn at(&self, place: u32) -> u16 {
        let mut place = place as usize % self.count();

        for range in &self.0 {
            if let Some(port) = range.clone().nth(place) {
                return port;
            }

            place -= range.len();
        }

        self.first()
    }

    /// The ranges for a client to hop over.
    pub fn ranges(&self) -> impl Iterator<Item = (u16, u16)> {
        self.0
            .iter()
            .take(MOST_HOPPING_RANGES)
            .map(|range| (*range.start(), *range.end()))
    }

    /// Writes those ranges with `dash` inside each, and `separator` between them.
    pub fn written(&self, dash: &str, separator: &str) -> String {
        let write = |(first, last)| {
            if first == last {
                format!("{first}")
            } else {
                format!("{first}{dash}{last}")
            }
        };

        self.ranges().map(write).collect::<Vec<_>>().join(separator)
    }

    fn count(&self) -> usize {
        self.0.iter().map(ExactSizeIterator::len).sum()
    }
}

impl Serialize for Ports {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.written("-", ","))
    }
}

fn range(text: &str) -> Option<RangeInclusive<u16>> {
    let (first, last) = text.split_once(['-', ':']).unwrap_or((text, text));
    let first: u16 = first.trim().parse().ok()?;
    let last: u16 = last.trim().parse().ok()?;

    (0 < first && first <= last).then_some(first..=last)
}
