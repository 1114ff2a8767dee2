//! Typed positions in a list, so that a task cannot be taken for a machine.

/// Declares a `u32` index that slices and vectors accept.
macro_rules! index_type {
    ($(#[$documentation:meta])* $name:ident) => {
        $(#[$documentation])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub(crate) struct $name(u32);

        #[allow(dead_code, reason = "not every index needs every method")]
        impl $name {
            /// The limits on an instance keep every position far below 2³².
            #[inline(always)]
            pub(crate) const fn new(position: usize) -> Self {
                Self(position as u32)
            }

            #[inline(always)]
            pub(crate) const fn get(self) -> usize {
                self.0 as usize
            }

            pub(crate) fn all(
                count: usize,
            ) -> impl DoubleEndedIterator<Item = Self> + ExactSizeIterator + Clone {
                (0..count).map(Self::new)
            }
        }

        $crate::model::index_type!(@into $name, [T]);
        $crate::model::index_type!(@into $name, Vec<T>);
    };
    (@into $name:ident, $list:ty) => {
        impl<T> std::ops::Index<$name> for $list {
            type Output = T;

            #[inline(always)]
            fn index(&self, index: $name) -> &T {
                &self[index.get()]
            }
        }

        impl<T> std::ops::IndexMut<$name> for $list {
            #[inline(always)]
            fn index_mut(&mut self, index: $name) -> &mut T {
                &mut self[index.get()]
            }
        }
    };
}
pub(crate) use index_type;

index_type!(
    /// A position in an instance's `tasks`.
    TaskIndex
);
index_type!(
    /// A position in an instance's `machines`.
    MachineIndex
);
