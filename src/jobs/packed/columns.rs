//! Lists of ids, times and counts as columns of small integers, which compress far better than rows.

use rustc_hash::FxHashMap;

use crate::model::{Id, IdMemo};

/// The most decimal places that a plan's times have, except in `mixed-preemption`.
const MOST_PLACES: i32 = 6;
/// Whole numbers up to this are exact as `f64`.
const MOST_TICKS: f64 = (1_u64 << 53) as f64;

/// Integers of any size, seven bits to a byte (LEB128), with the sign in the lowest bit.
#[derive(Default)]
pub(super) struct Column {
    bytes: Vec<u8>,
    /// Where the next one is read.
    position: usize,
    /// The value that the next step starts from.
    last: i64,
}

impl Column {
    pub(super) fn new(bytes: Vec<u8>) -> Self {
        Self { bytes, ..Self::default() }
    }

    pub(super) fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    #[inline]
    pub(super) fn push(&mut self, value: i64) {
        let mut rest = ((value << 1) ^ (value >> 63)).cast_unsigned();
        while rest >= 0x80 {
            self.bytes.push(rest as u8 | 0x80);
            rest >>= 7;
        }
        self.bytes.push(rest as u8);
    }

    #[inline]
    pub(super) fn next(&mut self) -> Option<i64> {
        let mut folded = 0_u64;
        for shift in (0..64).step_by(7) {
            let byte = *self.bytes.get(self.position)?;
            self.position += 1;
            folded |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Some((folded >> 1).cast_signed() ^ -(folded & 1).cast_signed());
            }
        }
        None
    }

    /// Writes the difference to the value before.
    pub(super) fn push_step(&mut self, value: i64) {
        self.push(value.wrapping_sub(self.last));
        self.last = value;
    }

    pub(super) fn next_step(&mut self) -> Option<i64> {
        self.last = self.last.wrapping_add(self.next()?);
        Some(self.last)
    }

    pub(super) fn push_count(&mut self, count: Option<u32>) {
        self.push_step(count.map_or(-1, i64::from));
    }

    pub(super) fn next_count(&mut self) -> Option<Option<u32>> {
        Some(u32::try_from(self.next_step()?).ok())
    }
}

/// Numbers ids in the order of their first use.
pub(super) struct IdTable<'a> {
    pub(super) ids: Vec<Id>,
    numbers: FxHashMap<&'a str, usize>,
    memo: IdMemo<'a>,
}

impl<'a> IdTable<'a> {
    /// For a column of `rows` entries.
    pub(super) fn new(rows: usize) -> Self {
        /// Ids that repeat less often than this gain little from being remembered.
        const REPEATS: usize = 8;
        Self {
            ids: Vec::new(),
            numbers: FxHashMap::default(),
            memo: IdMemo::new(rows / REPEATS, rows),
        }
    }

    pub(super) fn number(&mut self, id: &'a Id) -> i64 {
        let find = || {
            let number = self.numbers.entry(id).or_insert_with(|| {
                self.ids.push(id.clone());
                self.ids.len() - 1
            });
            Some(*number)
        };
        self.memo.get_or_find(id, find).unwrap_or_default() as i64
    }
}

/// Turns times into integers and back, without loss: into ticks of which this many make a unit, or
/// for `None` into their bits.
#[derive(Clone, Copy, serde::Serialize, serde::Deserialize)]
pub(super) struct TimeCode(Option<f64>);

impl TimeCode {
    /// The coarsest that gives back every one of `times`.
    pub(super) fn fitting(times: impl Iterator<Item = f64> + Clone) -> Self {
        let mut codes = (0..=MOST_PLACES).map(|places| Self(Some(10_f64.powi(places))));
        let fits = |code: &Self| {
            times
                .clone()
                .all(|time| time.abs() < MOST_TICKS && code.time(code.integer(time)) == time)
        };
        codes.find(fits).unwrap_or(Self(None))
    }

    pub(super) fn integer(self, time: f64) -> i64 {
        self.0.map_or(time.to_bits().cast_signed(), |ticks| (time * ticks + 0.5) as i64)
    }

    pub(super) fn time(self, integer: i64) -> f64 {
        self.0.map_or(f64::from_bits(integer.cast_unsigned()), |ticks| integer as f64 / ticks)
    }
}
