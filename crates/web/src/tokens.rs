//! Making and revoking named tokens, and keeping coordinators' lists alike.

use std::sync::atomic::Ordering;

use actix_web::http::StatusCode;
use warmgrid_site::Name;
use warmgrid_wire::{Message, Person, Rights};

use crate::Token;
use crate::people::Visitor;
use crate::problem::{Answer, Problem};
use crate::state::State;

impl Visitor {
    pub fn manages_people(&self) -> Answer<()> {
        match self {
            Self::Admin => Ok(()),
            Self::Stranger => Err(Problem::new(
                StatusCode::UNAUTHORIZED,
                "this needs the process's own token",
            )),
            Self::Named(..) => Err(Problem::new(
                StatusCode::FORBIDDEN,
                "only the process's own token manages people",
            )),
        }
    }
}

impl State {
    /// A new token counts only once it is stored. A revoked one stops at once, whatever the disk does.
    fn set_person(&self, name: &Name, rights: Rights, token: Option<&Token>) -> Answer<()> {
        let now_ms = std::time::UNIX_EPOCH
            .elapsed()
            .map_or(0, |since| since.as_millis() as u64);
        let mut people = self.access.people();
        let mut changed = people.clone();
        changed
            .set(
                name,
                rights,
                token.map(|it| (it, self.backend.now())),
                now_ms,
            )
            .map_err(|why| Problem::new(StatusCode::CONFLICT, why))?;
        let old_digest = people.get(name).and_then(|it| it.digest.clone());
        let mut stored = self.backend.store_people(changed.all());
        if stored.is_ok() || token.is_none() {
            *people = changed;
            self.has_unstored_people
                .store(stored.is_err(), Ordering::Relaxed);
        }
        if let (Err(_), None, Some(digest)) = (&stored, token, old_digest) {
            stored = self.backend.mark_revoked(&digest).or(stored);
        }
        drop(people);
        self.announce_people();
        stored.map_err(|why| {
            Problem::new(
                StatusCode::CONFLICT,
                format!("it could not be stored: {why}"),
            )
        })
    }

    pub fn grant(&self, name: &Name, rights: Rights) -> Answer<Token> {
        let board = self.board();
        let unknown = match &rights {
            Rights::Tenant { apartment } => {
                (!board.knows_apartment(apartment)).then_some("apartment")
            }
            Rights::Viewer(scope) | Rights::Operator(scope) => {
                let is_known = scope.is_whole()
                    || board
                        .staircases
                        .iter()
                        .any(|(name, it)| scope.covers(&it.block, name));
                (!is_known).then_some("block or staircase")
            }
        };
        drop(board);
        if let Some(what) = unknown {
            return Err(Problem::unknown(what));
        }
        let token = Token::random().map_err(|why| Problem::new(StatusCode::CONFLICT, why))?;
        self.set_person(name, rights, Some(&token)).map(|()| token)
    }

    /// Returns the rights that it had.
    pub fn revoke(&self, name: &Name) -> Answer<Rights> {
        // A revocation that could not be stored may be tried again.
        let is_open =
            |it: &&Person| it.digest.is_some() || self.has_unstored_people.load(Ordering::Relaxed);
        let rights = self
            .access
            .people()
            .get(name)
            .filter(is_open)
            .map(|it| it.rights.clone());
        let rights = rights.ok_or_else(|| Problem::unknown("person"))?;
        self.set_person(name, rights.clone(), None).map(|()| rights)
    }

    /// A block's people are its own.
    pub fn announce_people(&self) {
        let people = self.access.people().all();
        if !people.is_empty()
            && self.board().whole_district
            && !self.backend.process_status().cut_off
        {
            self.backend.send(Message::People(people));
        }
    }

    pub fn hear_of_people(&self, others: Vec<Person>) {
        let mut people = self.access.people();
        let before = people.clone();
        people.merge(others);
        if *people != before {
            let is_stored = self.backend.store_people(people.all()).is_ok();
            self.has_unstored_people
                .store(!is_stored, Ordering::Relaxed);
            let is_gone =
                |digest: &&String| people.valid().all(|it| it.digest.as_ref() != Some(digest));
            for digest in before
                .valid()
                .filter_map(|it| it.digest.as_ref())
                .filter(|it| !is_stored && is_gone(it))
            {
                self.backend.mark_revoked(digest).unwrap_or_default();
            }
        }
    }

    pub fn store_unstored_people(&self) {
        let people = self.access.people();
        if self.has_unstored_people.load(Ordering::Relaxed)
            && self.backend.store_people(people.all()).is_ok()
        {
            self.has_unstored_people.store(false, Ordering::Relaxed);
        }
    }
}
