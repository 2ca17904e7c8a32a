//! Expands blocks, templates, counts and overrides into named staircases and apartments.

use std::collections::{BTreeMap, BTreeSet};

use super::apartment::apartment;
use super::profiles::Devices;
use super::section::{Read, Section, hint};
use super::staircase::{Surroundings, staircase};
use super::wiring::{Wirer, share_operators_orders};
use super::{MAX_APARTMENTS_PER_STAIRCASE, MAX_STAIRCASES, nearest};
use crate::{Apartment, Block, Name, Staircase};

type Named<'a> = BTreeMap<&'a str, Section<'a>>;

pub(super) struct Layout<'a> {
    apartment_templates: Named<'a>,
    staircase_templates: Named<'a>,
    overrides: Named<'a>,
    devices: &'a Devices<'a>,
    surroundings: Surroundings,
    names: BTreeSet<Name>,
    staircases: usize,
}

/// `entry`, laid over the template that it names.
fn with_template<'a>(entry: &Section<'a>, templates: &Named<'a>) -> Read<Section<'a>> {
    let Some(name) = entry.text("template")? else {
        return Ok(entry.clone());
    };
    let template = templates.get(name).ok_or_else(|| {
        entry.fault(
            &["template"],
            format!(
                "there is no template `{name}`{}",
                hint(name, templates.keys().copied())
            ),
        )
    })?;
    Ok(entry.over(template))
}

/// What an entry of `apartments` says of their names and numbers.
struct Naming<'a> {
    own_name: Option<&'a str>,
    first: Option<usize>,
    count: usize,
}

impl<'a> Naming<'a> {
    fn of(group: &Section<'a>) -> Read<Self> {
        let own_name = group.text("name")?;
        let count = group
            .count("count", MAX_APARTMENTS_PER_STAIRCASE)?
            .unwrap_or(1);
        if own_name.is_some() && count > 1 {
            return Err(group.fault(
                &["name"],
                format!("{count} apartments cannot share one `name`"),
            ));
        }
        Ok(Self {
            own_name,
            first: group.count("number", MAX_APARTMENTS_PER_STAIRCASE)?,
            count,
        })
    }
}

impl<'a> Layout<'a> {
    pub fn new(
        root: &Section<'a>,
        devices: &'a Devices<'a>,
        surroundings: Surroundings,
    ) -> Read<Self> {
        let named = |key| root.named_tables(key).map(Named::from_iter);
        Ok(Self {
            apartment_templates: named("apartment_templates")?,
            staircase_templates: named("staircase_templates")?,
            overrides: named("overrides")?,
            devices,
            surroundings,
            names: BTreeSet::new(),
            staircases: 0,
        })
    }

    pub fn blocks(mut self, entries: &[Section<'a>]) -> Read<Vec<Block>> {
        self.check_templates()?;
        let mut blocks = entries
            .iter()
            .map(|entry| self.block(entry))
            .collect::<Read<Vec<_>>>()?;
        share_operators_orders(&mut blocks);
        let Some((name, unused)) = self.overrides.first_key_value() else {
            return Ok(blocks);
        };
        let near = nearest(name, self.names.iter().map(Name::as_str))
            .map(|near| format!("; the nearest is `{near}`"));
        Err(unused.fault(
            &[],
            format!(
                "no staircase or apartment is named `{name}`{}",
                near.unwrap_or_default()
            ),
        ))
    }

    /// Reads each template alone, so that a mistake in one that nothing uses yet is still found.
    fn check_templates(&self) -> Read<()> {
        let name: Name = "template".parse().expect("a valid name");
        let devices = self.devices.for_rehearsal();
        let wirer = Wirer {
            devices: &devices,
            staircase: &name,
            number: 1,
        };
        for template in self.apartment_templates.values() {
            apartment(&template.clone(), name.clone(), wirer)?;
        }
        for template in self.staircase_templates.values() {
            let template = template.clone();
            let mut apartments = Vec::new();
            for group in template.list("apartments")? {
                Naming::of(&group)?;
                apartments.push(apartment(
                    &with_template(&group, &self.apartment_templates)?,
                    name.clone(),
                    wirer,
                )?);
            }
            // How they fit the staircase is judged where the template is used, with their real names.
            if apartments.iter().any(|it| it.hot_water_kwh_per_year > 0.0) {
                apartments.clear();
            }
            staircase(
                &template,
                name.clone(),
                apartments,
                wirer,
                self.surroundings,
            )?;
        }
        Ok(())
    }

    fn claim(&mut self, entry: &Section, text: String) -> Read<Name> {
        let name: Name = text
            .try_into()
            .map_err(|cause| entry.fault(&["name"], cause))?;
        if [Name::coordinator().as_str(), "operator"].contains(&name.as_str()) {
            return Err(entry.fault(&["name"], format!("the name `{name}` is reserved")));
        }
        if self.names.insert(name.clone()) {
            return Ok(name);
        }
        Err(entry.fault(&["name"], format!("the name `{name}` is used twice")))
    }

    fn overridden(&mut self, name: &Name, section: &Section<'a>) -> Read<Section<'a>> {
        let Some(special) = self.overrides.remove(name.as_str()) else {
            return Ok(section.clone());
        };
        match ["template", "count", "name", "number"]
            .into_iter()
            .find(|key| special.has(key))
        {
            Some(key) => Err(special.fault(
                &[key],
                format!("an override cannot change `{key}`; give `{name}` an entry of its own"),
            )),
            None => Ok(special.over(section)),
        }
    }

    fn block(&mut self, entry: &Section<'a>) -> Read<Block> {
        let name = self.claim(entry, entry.parsed("name", |text| Ok(text.to_owned()))?)?;
        let groups = entry.list("staircases")?;
        entry.finish(())?;
        let mut staircases = Vec::new();
        for group in groups {
            let own_name = group.text("name")?;
            let count = group.count("count", MAX_STAIRCASES)?.unwrap_or(1);
            if own_name.is_some() && count > 1 {
                return Err(group.fault(
                    &["name"],
                    format!("{count} staircases cannot share one `name`"),
                ));
            }
            self.staircases += count;
            if self.staircases > MAX_STAIRCASES {
                return Err(group.fault(
                    &["count"],
                    format!("a district has at most {MAX_STAIRCASES} staircases"),
                ));
            }
            let section = with_template(&group, &self.staircase_templates)?;
            for _ in 0..count {
                let text = own_name
                    .map_or_else(|| format!("{name}{}", staircases.len() + 1), str::to_owned);
                let name = self.claim(&group, text)?;
                staircases.push(self.staircase(name, staircases.len() + 1, &section)?);
            }
        }
        if staircases.is_empty() {
            return Err(entry.fault(&[], format!("block `{name}` has no `staircases`")));
        }
        Ok(Block { name, staircases })
    }

    fn staircase(&mut self, name: Name, number: usize, section: &Section<'a>) -> Read<Staircase> {
        let section = self.overridden(&name, section)?;
        let mut apartments: Vec<Apartment> = Vec::new();
        let mut last = 0;
        for group in section.list("apartments")? {
            let Naming {
                own_name,
                first,
                count,
            } = Naming::of(&group)?;
            let first = first.unwrap_or(last + 1);
            if first <= last {
                let cause = format!(
                    "`number` must be above {last}, which the apartment before this one has"
                );
                return Err(group.fault(&["number"], cause));
            }
            last = first + count - 1;
            if last > MAX_APARTMENTS_PER_STAIRCASE {
                let cause =
                    format!("a staircase has at most {MAX_APARTMENTS_PER_STAIRCASE} apartments");
                return Err(group.fault(&["count", "number"], cause));
            }
            let common = with_template(&group, &self.apartment_templates)?;
            for number in first..=last {
                let own = self.claim(
                    &group,
                    own_name.map_or_else(|| format!("{name}-{number:02}"), str::to_owned),
                )?;
                let wirer = Wirer {
                    devices: self.devices,
                    staircase: &name,
                    number,
                };
                apartments.push(apartment(&self.overridden(&own, &common)?, own, wirer)?);
            }
        }
        let wirer = Wirer {
            devices: self.devices,
            staircase: &name,
            number,
        };
        let staircase = staircase(&section, name.clone(), apartments, wirer, self.surroundings)?;
        if staircase.apartments.is_empty() {
            return Err(section.fault(
                &[],
                format!("staircase `{}` has no `apartments`", staircase.name),
            ));
        }
        Ok(staircase)
    }
}
