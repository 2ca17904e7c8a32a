//! Things that are said of a site's actors. One that holds for many is said once, with all of their names.

use std::collections::BTreeMap;

use warmgrid_site::Name;

/// Beyond these, the actors are counted.
const MOST_NAMED: usize = 30;

#[derive(Default)]
pub struct Remarks {
    /// In the order in which each was first made.
    all: Vec<(String, Vec<Name>)>,
    places: BTreeMap<String, usize>,
}

impl Remarks {
    fn actors(&mut self, text: String) -> &mut Vec<Name> {
        let place = *self.places.entry(text.clone()).or_insert(self.all.len());
        if place == self.all.len() {
            self.all.push((text, Vec::new()));
        }
        &mut self.all[place].1
    }

    pub fn of_district(&mut self, text: impl Into<String>) {
        self.actors(text.into());
    }

    pub fn of(&mut self, actor: &Name, text: impl Into<String>) {
        let actors = self.actors(text.into());
        if actors.last() != Some(actor) {
            actors.push(actor.clone());
        }
    }

    pub fn lines(&self) -> Vec<String> {
        let line = |(text, actors): &(String, Vec<Name>)| {
            let named: Vec<&str> = actors.iter().take(MOST_NAMED).map(Name::as_str).collect();
            match actors.len() - named.len() {
                _ if actors.is_empty() => text.clone(),
                0 => format!("{}: {text}", named.join(", ")),
                others => format!("{} and {others} more: {text}", named.join(", ")),
            }
        };
        self.all.iter().map(line).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_remark_on_many_actors_is_one_line_and_hides_no_other() {
        let mut remarks = Remarks::default();
        for number in 1..=40 {
            remarks.of(&format!("a{number}").parse().unwrap(), "no meter");
        }
        remarks.of(&"b1".parse().unwrap(), "no sensor");
        let lines = remarks.lines();
        assert!(lines[0].ends_with("a29, a30 and 10 more: no meter"));
        assert_eq!(lines[1..], ["b1: no sensor"]);
    }
}
