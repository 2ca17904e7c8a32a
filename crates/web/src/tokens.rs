//! Making and revoking named tokens, and keeping coordinators' lists alike.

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
        let stored = self.backend.store_people(changed.all());
        if stored.is_ok() || token.is_none() {
            *people = changed;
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
        if let Rights::Tenant { apartment } = &rights
            && !self.board().knows_apartment(apartment)
        {
            return Err(Problem::unknown("apartment"));
        }
        let token = Token::random().map_err(|why| Problem::new(StatusCode::CONFLICT, why))?;
        self.set_person(name, rights, Some(&token)).map(|()| token)
    }

    /// Returns the rights that it had.
    pub fn revoke(&self, name: &Name) -> Answer<Rights> {
        let rights = self
            .access
            .people()
            .valid()
            .find(|it| it.name == *name)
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
            // The other coordinator has it on its disk, and tells it again after a restart.
            self.backend.store_people(people.all()).unwrap_or_default();
        }
    }
}
