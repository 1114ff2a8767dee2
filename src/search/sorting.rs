//! Stable sorts by a number, which are all compiled as one.
//!
//! The standard sorts are compiled anew for every closure, at about 10 kB of code each. These sort
//! pairs of a key and a position instead. They allocate and call `key` once per item, so an inner
//! loop on a few items is still better served by the standard ones.

pub(crate) trait SortByNumber<T> {
    fn sort_by_integer(&mut self, key: impl FnMut(&T) -> i64);

    /// In the order of [`f64::total_cmp`].
    fn sort_by_float(&mut self, mut key: impl FnMut(&T) -> f64) {
        self.sort_by_integer(|item| {
            // The bits of positive floats sort as the floats do, and those of negative ones in
            // reverse.
            let bits = key(item).to_bits().cast_signed();
            if bits < 0 { bits ^ i64::MAX } else { bits }
        });
    }
}

impl<T> SortByNumber<T> for [T] {
    fn sort_by_integer(&mut self, key: impl FnMut(&T) -> i64) {
        self.sort_by_cached_key(key);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn floats_sort_by_their_total_order_and_ties_keep_their_places() {
        let keys = [2.5, -0.0, f64::INFINITY, -1.0, 0.0, 2.5, -3.0, f64::NEG_INFINITY, -1.0];
        let mut order: Vec<usize> = (0..keys.len()).collect();
        order.sort_by_float(|&position| keys[position]);
        assert_eq!(order, [7, 6, 3, 8, 1, 4, 0, 5, 2]);
    }
}
