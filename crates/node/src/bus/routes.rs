//! Matches subjects against subscriptions, by NATS's rules, in time that does not grow with their number.

use std::collections::HashMap;

/// A tree with a level for each token. `*` matches any one token.
pub(crate) struct Routes<T> {
    here: Vec<T>,
    below: HashMap<String, Routes<T>>,
}

impl<T> Default for Routes<T> {
    fn default() -> Self {
        Self {
            here: Vec::new(),
            below: HashMap::new(),
        }
    }
}

impl<T> Routes<T> {
    pub fn insert(&mut self, pattern: &str, subscriber: T) {
        pattern
            .split('.')
            .fold(self, |level, token| {
                level.below.entry(token.to_owned()).or_default()
            })
            .here
            .push(subscriber);
    }

    pub fn visit(&self, subject: &str, visitor: &mut impl FnMut(&T)) {
        let (token, rest) = subject
            .split_once('.')
            .map_or((subject, None), |(token, rest)| (token, Some(rest)));
        for level in [token, "*"]
            .into_iter()
            .filter_map(|key| self.below.get(key))
        {
            match rest {
                Some(rest) => level.visit(rest, visitor),
                None => level.here.iter().for_each(&mut *visitor),
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_star_matches_exactly_one_token() {
        let mut routes = Routes::default();
        ["a.b.c", "a.*.c", "a.*", "*.*.*.d"]
            .into_iter()
            .for_each(|pattern| routes.insert(pattern, pattern));
        let mut matched = Vec::new();
        routes.visit("a.b.c", &mut |pattern| matched.push(*pattern));
        assert_eq!(matched, ["a.b.c", "a.*.c"]);
    }
}
