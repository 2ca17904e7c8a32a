//! Ids that are places in a table of names, and a value for each of them.

/// Declares an id for the rows of `$table`, each of which has a `name`, and a map from those ids to values. Both are
/// stored by name, and a value that is missing is the default.
macro_rules! ids {
    ($(#[$doc:meta])* $id:ident, $map:ident, $table:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
        pub struct $id(u8);

        impl $id {
            /// All that any plant may have, in the table's order.
            pub const ALL: [Self; $table.len()] = {
                let mut all = [Self(0); $table.len()];
                let mut place = 0;
                while place < all.len() {
                    all[place] = Self(place as u8);
                    place += 1;
                }
                all
            };

            pub fn name(self) -> &'static str {
                $table[usize::from(self.0)].name
            }

            pub fn named(name: &str) -> Option<Self> {
                Self::ALL.into_iter().find(|id| id.name() == name)
            }
        }

        impl std::fmt::Debug for $id {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str(self.name())
            }
        }

        impl serde::Serialize for $id {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.serialize_str(self.name())
            }
        }

        impl<'de> serde::Deserialize<'de> for $id {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                let name = String::deserialize(deserializer)?;
                Self::named(&name).ok_or_else(|| serde::de::Error::custom(format!("no part is called {name:?}")))
            }
        }

        impl schemars::JsonSchema for $id {
            fn schema_name() -> std::borrow::Cow<'static, str> {
                stringify!($id).into()
            }

            fn json_schema(_: &mut schemars::SchemaGenerator) -> schemars::Schema {
                schemars::json_schema!({ "type": "string", "enum": Self::ALL.map(Self::name) })
            }
        }

        #[derive(Clone, Copy, Debug, Default, PartialEq)]
        pub struct $map<T>([T; $table.len()]);

        impl<T> $map<T> {
            pub fn from_fn(value: impl FnMut($id) -> T) -> Self {
                Self($id::ALL.map(value))
            }

            pub fn all(value: T) -> Self
            where
                T: Clone,
            {
                Self::from_fn(|_| value.clone())
            }

            pub fn map<U>(self, change: impl FnMut(T) -> U) -> $map<U> {
                $map(self.0.map(change))
            }

            pub fn each_ref(&self) -> $map<&T> {
                $map(self.0.each_ref())
            }

            pub fn values(&self) -> std::slice::Iter<'_, T> {
                self.0.iter()
            }

            pub fn values_mut(&mut self) -> std::slice::IterMut<'_, T> {
                self.0.iter_mut()
            }
        }

        impl $map<bool> {
            /// Those for which it is true.
            pub fn ids(self) -> impl DoubleEndedIterator<Item = $id> + Clone {
                $id::ALL.into_iter().filter(move |&id| self[id])
            }
        }

        impl<T> $map<Option<T>> {
            pub fn present(&self) -> impl Iterator<Item = ($id, &T)> {
                $id::ALL.into_iter().filter_map(|id| Some((id, self[id].as_ref()?)))
            }

            pub fn present_mut(&mut self) -> impl Iterator<Item = ($id, &mut T)> {
                let each = $id::ALL.into_iter().zip(self.values_mut());
                each.filter_map(|(id, value)| Some((id, value.as_mut()?)))
            }
        }

        impl<T> std::ops::Index<$id> for $map<T> {
            type Output = T;

            fn index(&self, id: $id) -> &T {
                &self.0[usize::from(id.0)]
            }
        }

        impl<T> std::ops::IndexMut<$id> for $map<T> {
            fn index_mut(&mut self, id: $id) -> &mut T {
                &mut self.0[usize::from(id.0)]
            }
        }

        impl<T: serde::Serialize> serde::Serialize for $map<T> {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.collect_map($id::ALL.iter().zip(&self.0))
            }
        }

        impl<'de, T: serde::Deserialize<'de> + Default> serde::Deserialize<'de> for $map<T> {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                let mut given = std::collections::BTreeMap::<$id, T>::deserialize(deserializer)?;
                Ok(Self::from_fn(|id| given.remove(&id).unwrap_or_default()))
            }
        }
    };
}
pub(crate) use ids;
