//! Who a visitor is, and what each may do.

use std::collections::BTreeMap;

use warmgrid_site::{Instant, Name};
use warmgrid_wire::{Person, Rights, Scope};

use crate::Token;
use crate::board::Board;

/// With those that have been revoked. They all fit into one message.
pub(crate) const MAX_PEOPLE: usize = 3000;
/// Orders that are given with the process's own token bear this name.
const ADMIN: &str = "admin";

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Visitor {
    /// Without a valid token.
    Stranger,
    /// With the process's own token.
    Admin,
    Named(Person),
}

impl Visitor {
    pub fn name(&self) -> Option<Name> {
        match self {
            Self::Stranger => None,
            Self::Admin => ADMIN.parse().ok(),
            Self::Named(person) => Some(person.name.clone()),
        }
    }

    /// The one apartment that a tenant may see.
    pub fn home(&self) -> Option<&Name> {
        if let Self::Named(Person {
            rights: Rights::Tenant { apartment },
            ..
        }) = self
        {
            Some(apartment)
        } else {
            None
        }
    }

    /// The time from which it may see the past. What came before a tenancy is another household's.
    pub fn sees_from(&self) -> Option<Instant> {
        match self {
            Self::Named(person) if self.home().is_some() => Some(person.tenancy_start()),
            _ => None,
        }
    }

    pub fn operates(&self) -> bool {
        matches!(
            self,
            Self::Admin
                | Self::Named(Person {
                    rights: Rights::Operator(_),
                    ..
                })
        )
    }

    /// `None` unless its token is limited to a block or a staircase.
    pub fn scope(&self) -> Option<&Scope> {
        match self {
            Self::Named(Person {
                rights: Rights::Viewer(scope) | Rights::Operator(scope),
                ..
            }) if !scope.is_whole() => Some(scope),
            _ => None,
        }
    }

    pub fn sees_all(&self) -> bool {
        self.home().is_none() && self.scope().is_none()
    }

    /// Whether an apartment, a staircase, a block or the coordinator is its concern.
    pub fn covers(&self, board: &Board, actor: &Name) -> bool {
        match (self.home(), self.scope()) {
            (Some(home), _) => home == actor,
            (_, Some(scope)) => match board.staircase_of(actor) {
                Some((name, staircase)) => scope.covers(&staircase.block, name),
                None => scope.staircase.is_none() && scope.block.as_ref() == Some(actor),
            },
            (None, None) => true,
        }
    }

    /// Whether a route is open to it. An order is judged again by what it says.
    pub fn may_ask(&self, path: &str, covers: impl Fn(&Name) -> bool) -> bool {
        let segments: Vec<&str> = path.split('/').skip(1).collect();
        let is_staff = self.home().is_none();
        let covers = |name: &str| name.parse().is_ok_and(|name| covers(&name));
        match segments[..] {
            _ if self.sees_all() => true,
            [""] | ["act"] => true,
            ["apartments" | "history", name]
            | ["api", "v1", "apartments" | "history" | "events", name]
            | ["api", "v1", "apartments", name, "boost"] => covers(name),
            ["api", "v1", "district" | "acknowledgement"] => is_staff,
            ["staircases", name]
            | ["api", "v1", "staircases" | "grid-limits", name]
            | ["api", "v1", "staircases" | "apartments", name, _] => is_staff && covers(name),
            _ => false,
        }
    }
}

fn digest(token: &str) -> String {
    let digest = ring::digest::digest(&ring::digest::SHA256, token.as_bytes());
    data_encoding::HEXLOWER.encode(digest.as_ref())
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct People(BTreeMap<Name, Person>);

impl People {
    pub fn all(&self) -> Vec<Person> {
        self.0.values().cloned().collect()
    }

    pub fn valid(&self) -> impl Iterator<Item = &Person> {
        self.0.values().filter(|person| person.digest.is_some())
    }

    pub fn get(&self, name: &Name) -> Option<&Person> {
        self.0.get(name)
    }

    pub fn holder(&self, token: &str) -> Option<Visitor> {
        let digest = Some(digest(token));
        self.0
            .values()
            .find(|it| it.digest == digest)
            .map(|it| Visitor::Named(it.clone()))
    }

    /// The later entry of each name counts, and at the same time a revocation.
    pub fn merge(&mut self, people: Vec<Person>) {
        let rank = |it: &Person| (it.changed_ms, it.digest.is_none(), it.digest.clone());
        for person in people {
            if self
                .0
                .get(&person.name)
                .map_or(self.0.len() < MAX_PEOPLE, |own| rank(&person) > rank(own))
            {
                self.0.insert(person.name.clone(), person);
            }
        }
    }

    /// Gives `name` a token in place of any that it had, or none.
    pub fn set(
        &mut self,
        name: &Name,
        rights: Rights,
        token: Option<(&Token, Instant)>,
        now_ms: u64,
    ) -> Result<(), String> {
        if name.as_str().eq_ignore_ascii_case(ADMIN) {
            return Err(format!("`{ADMIN}` is the name of this process's own token"));
        }
        if self.0.len() >= MAX_PEOPLE && !self.0.contains_key(name) {
            return Err(format!(
                "{MAX_PEOPLE} names have been used, so use one of them again"
            ));
        }
        let changed_ms = self
            .0
            .get(name)
            .map_or(now_ms, |old| now_ms.max(old.changed_ms.saturating_add(1)));
        self.0.insert(
            name.clone(),
            Person {
                name: name.clone(),
                rights,
                digest: token.map(|(token, _)| digest(token.reveal())),
                since: token.map(|(_, made)| made),
                changed_ms,
            },
        );
        Ok(())
    }
}

/// One entry for each name, as a dashboard would keep them.
pub fn merged_people(all: Vec<Person>) -> Vec<Person> {
    let mut people = People::default();
    people.merge(all);
    people.all()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn name(text: &str) -> Name {
        text.parse().unwrap()
    }

    #[test]
    fn a_revocation_wins_over_an_older_list_though_the_clock_has_gone_back() {
        let token = Token::random().unwrap();
        let mut here = People::default();
        here.set(
            &name("anna"),
            Rights::Viewer(Scope::default()),
            Some((&token, Instant(2))),
            2000,
        )
        .unwrap();
        let mut there = here.clone();
        assert_eq!(
            there.holder(token.reveal()).and_then(|it| it.name()),
            Some(name("anna"))
        );
        here.set(&name("anna"), Rights::Viewer(Scope::default()), None, 1000)
            .unwrap();
        here.merge(there.all());
        there.merge(here.all());
        assert_eq!((here.holder(token.reveal()), &here), (None, &there));
    }

    #[test]
    fn a_tenant_may_ask_only_of_the_own_apartment() {
        let tenant = Visitor::Named(Person {
            name: name("t"),
            rights: Rights::Tenant {
                apartment: name("a1-01"),
            },
            digest: None,
            changed_ms: 5000,
            since: None,
        });
        assert_eq!(tenant.sees_from(), Some(Instant(5)));
        for path in [
            "/",
            "/apartments/a1-01",
            "/history/a1-01",
            "/api/v1/apartments/a1-01/boost",
            "/api/v1/events/a1-01",
        ] {
            assert!(
                tenant.may_ask(path, |it| Some(it) == tenant.home()),
                "{path}"
            );
        }
        for path in [
            "/metrics",
            "/apartments/a1-011",
            "/apartments/a1-01/../a1-02",
            "/api/v1/apartments/a1-01/away",
            "//",
        ] {
            assert!(
                !tenant.may_ask(path, |it| Some(it) == tenant.home()),
                "{path}"
            );
        }
    }
}
