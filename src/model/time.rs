//! Exact decimals: users' numbers become whole ticks, and objectives whole scores.

/// A time or a duration, in ticks of a [`Scale`].
pub(crate) type Time = i64;

/// An objective value in [`Units`]. Lower is better.
pub(crate) type Score = i64;

/// The greatest score that is accepted: a few can be added, and a saturated sum is above it.
pub(crate) const MAX_SCORE: Score = 1 << 60;

/// A time after all others. A few can be added.
pub(crate) const NEVER: Time = 1 << 52;

pub(crate) fn greatest_common_divisor(mut first: Time, mut second: Time) -> Time {
    while second != 0 {
        (first, second) = (second, first % second);
    }
    first
}

/// The number of decimal places that one tick stands for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Scale(u8);

impl Scale {
    pub(crate) const WHOLE: Self = Self(0);
    pub(crate) const FINEST: Self = Self(6);
    /// Up to here, ticks survive the trip through a JSON number unchanged.
    pub(crate) const MAX_TICKS: Time = 2_000_000_000_000_000;

    /// The coarsest scale that holds all `values` exactly, else the finest.
    pub(crate) fn of(values: impl IntoIterator<Item = f64>) -> Self {
        values.into_iter().fold(Self::WHOLE, |mut scale, value| {
            while scale < Self::FINEST && !scale.holds(value) {
                scale.0 += 1;
            }
            scale
        })
    }

    /// The finest scale at which `time` is at most `most_ticks`, else the coarsest.
    pub(crate) fn reaching(time: f64, most_ticks: Time) -> Self {
        let fits = |scale: &Self| time * scale.factor() <= most_ticks as f64;
        (0..=Self::FINEST.0).rev().map(Self).find(fits).unwrap_or(Self::WHOLE)
    }

    #[inline]
    pub(crate) fn holds(self, value: f64) -> bool {
        // The cast spares whole numbers, the usual case, a call into the maths library.
        value == (value as i64) as f64
            || value.abs() > Self::MAX_TICKS as f64
            || (value * self.factor()).round() / self.factor() == value
    }

    pub(crate) fn places(self) -> u8 {
        self.0
    }

    /// Ticks per unit.
    #[inline]
    pub(crate) fn factor(self) -> f64 {
        [1.0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6][usize::from(self.0)]
    }

    /// `None` for a value that is negative or too large.
    #[inline]
    pub(crate) fn ticks(self, value: f64) -> Option<Time> {
        let scaled = value * self.factor();
        (0.0..=Self::MAX_TICKS as f64).contains(&scaled).then_some((scaled + 0.5) as Time)
    }

    #[inline]
    pub(crate) fn value(self, ticks: Time) -> f64 {
        ticks as f64 / self.factor()
    }
}

/// How a [`Score`] becomes the value that the user sees.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Units {
    /// Score per unit of value, after the tie-break is divided out.
    pub(crate) per_unit: f64,
    /// A score is `value × tie_span + tie-break`; 1 where nothing breaks ties.
    pub(crate) tie_span: Score,
    /// Scores this close are equal; 0 for the families that compute in integers.
    pub(crate) tolerance: Score,
}

impl Units {
    pub(crate) fn of(scale: Scale) -> Self {
        Self::weighted(scale, Scale::WHOLE)
    }

    /// For sums of weight × time.
    pub(crate) fn weighted(time: Scale, weight: Scale) -> Self {
        Self { per_unit: time.factor() * weight.factor(), tie_span: 1, tolerance: 0 }
    }

    pub(crate) fn value(self, score: Score) -> f64 {
        score.div_euclid(self.tie_span) as f64 / self.per_unit
    }

    /// The inverse of [`Self::value`], never above it.
    pub(crate) fn score(self, value: f64) -> Score {
        let rounded = (value * self.per_unit).round() as Score * self.tie_span;
        if self.value(rounded) <= value { rounded } else { rounded - self.tie_span }
    }

    /// Whether `bound` proves `score` optimal.
    pub(crate) fn closes(self, bound: Score, score: Score) -> bool {
        score <= bound.saturating_add(self.tolerance)
    }

    /// (value − bound) / value.
    pub(crate) fn gap(self, bound: Score, score: Score) -> f64 {
        let value = self.value(score);
        if value <= 0.0 || self.closes(bound, score) {
            return 0.0;
        }
        (value - self.value(bound)) / value
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_scale_is_the_coarsest_that_is_exact() {
        assert_eq!(Scale::of([1.0, 20.0, 1e300]).places(), 0);
        assert_eq!(Scale::of([0.1, 1.25]).places(), 2);
        assert_eq!(Scale::of([1.0 / 3.0]), Scale::FINEST);
    }

    #[test]
    fn decimals_add_up_exactly() {
        let scale = Scale::of([0.1, 0.2]);
        let sum = scale.ticks(0.1).unwrap() + scale.ticks(0.2).unwrap();
        assert_eq!(scale.value(sum), 0.3);
    }

    #[test]
    fn negative_and_huge_values_have_no_ticks() {
        for value in [-1.0, 1e16, f64::NAN] {
            assert_eq!(Scale::WHOLE.ticks(value), None);
        }
    }
}
