//! Vector arithmetic on times, with the instruction set and the integer type chosen at run time.
//!
//! A kernel is an `#[inline(always)]` function, generic over a [`Lane`] and a [`Simd`] token.
//! `with_lane!` picks the first once for a problem, and `vectorized!` the second at each call.
//! Whatever a kernel calls must be inlined too, closures included, or it loses the instruction set.

use std::ops::{Deref, DerefMut};

use fearless_simd::{Simd, SimdBase, SimdIntElement};

/// The size of the widest vector, and of a cache line.
const VECTOR_BYTES: usize = 64;

/// An integer type that fills the lanes of a vector. Vector sums wrap without a word.
pub(crate) trait Lane: SimdIntElement + Into<i64> + Send + Sync + 'static {
    const ZERO: Self;
    const MAX: Self;
    /// The lanes of the widest vector: a row of a multiple of this length suits every processor.
    const BLOCK: usize = VECTOR_BYTES / size_of::<Self>();

    /// `value`, or the nearest that the type holds.
    fn narrow(value: i64) -> Self;

    #[inline(always)]
    fn wide(self) -> i64 {
        self.into()
    }

    /// `length`, rounded up to whole blocks.
    #[inline(always)]
    fn padded(length: usize) -> usize {
        length.next_multiple_of(Self::BLOCK)
    }
}

macro_rules! lanes {
    ($($integer:ty),*) => {$(
        impl Lane for $integer {
            const ZERO: Self = 0;
            const MAX: Self = <$integer>::MAX;

            #[inline(always)]
            fn narrow(value: i64) -> Self {
                value.clamp(Self::MIN.into(), <$integer>::MAX.into()) as Self
            }
        }
    )*};
}
lanes!(i16, i32, i64);

/// `with_lane!(largest, T => expression)` evaluates the expression with `T` as the narrowest
/// [`Lane`] that holds `largest`, and has `T::MAX` to spare as a mark for "none".
macro_rules! with_lane {
    ($largest:expr, $lane:ident => $body:expr) => {{
        let largest: i64 = $largest;
        if largest < i64::from(i16::MAX) {
            type $lane = i16;
            $body
        } else if largest < i64::from(i32::MAX) {
            type $lane = i32;
            $body
        } else {
            type $lane = i64;
            $body
        }
    }};
}
pub(crate) use with_lane;

/// `vectorized!(simd => expression)` evaluates the expression with `simd` as the token of the
/// processor's best instruction set. It is compiled once for each set, so keep it to the kernel.
macro_rules! vectorized {
    ($simd:pat => $body:expr) => {
        fearless_simd::dispatch!(fearless_simd::Level::new(), $simd => $body)
    };
}
pub(crate) use vectorized;

/// The widest vector of `T` in the instruction set `S`. Its methods come from [`SimdBase`].
pub(crate) type Vector<T, S> = <T as SimdIntElement>::Native<S>;

/// The number of lanes in a [`Vector`]. It divides [`Lane::BLOCK`].
#[inline(always)]
pub(crate) fn width<T: Lane, S: Simd>(_: S) -> usize {
    Vector::<T, S>::LEN
}

#[inline(always)]
pub(crate) fn splat<T: Lane, S: Simd>(simd: S, value: T) -> Vector<T, S> {
    Vector::<T, S>::splat(simd, value)
}

/// The vector that starts at `values[at]`.
#[inline(always)]
pub(crate) fn load<T: Lane, S: Simd>(simd: S, values: &[T], at: usize) -> Vector<T, S> {
    Vector::<T, S>::from_slice(simd, &values[at..at + Vector::<T, S>::LEN])
}

/// Overwrites the values from `values[at]` on.
#[inline(always)]
pub(crate) fn store<S: Simd, V: SimdBase<S>>(vector: V, values: &mut [V::Element], at: usize) {
    vector.store_slice(&mut values[at..at + V::LEN]);
}

/// A slice that starts on a cache line, so that no load of a whole block straddles two.
#[derive(Debug)]
pub(crate) struct Aligned<T> {
    values: Vec<T>,
    start: usize,
}

impl<T: Lane> Aligned<T> {
    pub(crate) fn filled(value: T, length: usize) -> Self {
        let mut values = vec![value; length + T::BLOCK];
        let start = values.as_ptr().align_offset(VECTOR_BYTES).min(T::BLOCK);
        values.truncate(start + length);
        Self { values, start }
    }

    pub(crate) fn zeroed(length: usize) -> Self {
        Self::filled(T::ZERO, length)
    }
}

impl<T: Lane> Clone for Aligned<T> {
    fn clone(&self) -> Self {
        let mut copy = Self::zeroed(self.len());
        copy.copy_from_slice(self);
        copy
    }
}

impl<T> Deref for Aligned<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        &self.values[self.start..]
    }
}

impl<T> DerefMut for Aligned<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.values[self.start..]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[inline(always)]
    fn raise_and_add<T: Lane, S: Simd>(simd: S, values: &mut [T], floor: T) {
        for at in (0..values.len()).step_by(width::<T, S>(simd)) {
            let vector = load(simd, values, at);
            store(vector.max(splat(simd, floor)) + vector, values, at);
        }
    }

    #[test]
    fn the_narrowest_lane_keeps_its_greatest_value_free() {
        let bytes = |largest| with_lane!(largest, T => size_of::<T>());
        assert_eq!([0, 32_766, 32_767, (1 << 31) - 2, (1 << 31) - 1].map(bytes), [2, 2, 4, 4, 8]);
        assert_eq!(i16::narrow(1 << 20), i16::MAX);
    }

    #[test]
    fn a_kernel_gives_the_same_in_every_lane_type() {
        for largest in [1_000, 1 << 20, 1 << 40] {
            with_lane!(largest, T => {
                let mut values = Aligned::<T>::zeroed(T::padded(50));
                values.iter_mut().zip(0..).for_each(|(value, index)| *value = T::narrow(index));
                let mut values = values.clone();
                assert_eq!(values.as_ptr().addr() % VECTOR_BYTES, 0);
                vectorized!(simd => raise_and_add(simd, &mut values, T::narrow(20)));
                assert!(values.iter().zip(0..).all(|(value, at)| value.wide() == at + at.max(20)));
            });
        }
    }
}
