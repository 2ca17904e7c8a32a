//! The keys that say where a number lives: a topic, a register or an object.

use super::section::{Read, Section};
use crate::{Bank, Connection, Encoding, Name, Object, ObjectKind, Place, Register, Topic};

/// What the signals of one staircase or apartment have in common.
#[derive(Clone, Copy)]
pub(super) struct Placer<'a> {
    pub name: &'a Name,
    pub staircase: &'a Name,
    /// Among its block's staircases, or its staircase's apartments.
    pub number: usize,
    pub prefix: Option<&'a str>,
    pub unit: f64,
}

fn path(entry: &Section, key: &'static str) -> Read<Option<Vec<String>>> {
    if entry.is_list(key) {
        return entry.parsed_list(key, |part| Ok(part.to_owned())).map(Some);
    }
    Ok(entry
        .text(key)?
        .map(|path| path.split('.').map(str::to_owned).collect()))
}

pub(super) fn words(entry: &Section, key: &'static str) -> Read<Option<[String; 2]>> {
    let words = entry.parsed_list(key, |word| Ok(word.to_owned()))?;
    let wrong = |_| entry.fault(&[key], format!("`{key}` needs two: for off and for on"));
    (!words.is_empty())
        .then(|| words.try_into().map_err(wrong))
        .transpose()
}

impl<'a> Placer<'a> {
    /// With the `prefix` and `unit` that `section` gives to all that lies within it.
    pub fn within(self, section: &Section<'a>, connection: Option<&Connection>) -> Read<Self> {
        Ok(match connection {
            Some(Connection::Mqtt(_)) => Self {
                prefix: section.text("prefix")?.or(self.prefix),
                ..self
            },
            Some(Connection::Modbus(_)) => Self {
                unit: self.stepped(section, ["unit", "unit_step"], Some(self.unit), 255.0)?,
                ..self
            },
            _ => self,
        })
    }

    pub fn place(&self, entry: &Section, connection: &Connection) -> Read<Place> {
        Ok(match connection {
            Connection::Mqtt(_) => Place::Topic(self.topic(entry)?),
            Connection::Modbus(_) => Place::Register(self.register(entry)?),
            Connection::Bacnet(_) => Place::Object(self.object(entry)?),
        })
    }

    fn filled(&self, text: &str) -> Result<String, String> {
        if text.contains("{prefix}") && self.prefix.is_none() {
            return Err("this topic needs a `prefix`: the beginning of the device's topics".into());
        }
        let topic = text
            .replace("{prefix}", self.prefix.unwrap_or(""))
            .replace("{name}", self.name.as_str())
            .replace("{staircase}", self.staircase.as_str())
            .replace("{number}", &self.number.to_string());
        if topic.is_empty()
            || topic.len() > 256
            || topic.contains(['+', '#', '{', '}'])
            || topic.contains(char::is_control)
        {
            let rule = "it has no wildcards, and only {prefix}, {name}, {staircase} and {number} are filled in";
            return Err(format!("{text:?} is not a topic: {rule}"));
        }
        Ok(topic)
    }

    fn topic(&self, entry: &Section) -> Read<Topic> {
        let topic = Topic {
            field: path(entry, "field")?.unwrap_or_default(),
            other_fields: Vec::new(),
            state_topic: entry.optional("state_topic", |text| self.filled(text))?,
            state_field: path(entry, "state_field")?,
            state_request: entry.text("state_request")?.map(str::to_owned),
            words: words(entry, "words")?,
            topic: entry.parsed("topic", |text| self.filled(text))?,
        };
        if topic.state_topic.is_none()
            && (topic.state_field.is_some() || topic.state_request.is_some())
        {
            return Err(entry.missing("state_topic"));
        }
        Ok(topic)
    }

    /// A key's number, and its step for each further staircase or apartment.
    fn stepped(
        &self,
        entry: &Section,
        [key, step_key]: [&'static str; 2],
        usual: Option<f64>,
        most: f64,
    ) -> Read<f64> {
        let step = entry.number(step_key, 0.0..=most, 0.0)?;
        let first = entry
            .optional_number(key, 0.0..=most)?
            .or(usual)
            .ok_or_else(|| entry.missing(key))?;
        let value = first + step * (self.number - 1) as f64;
        let cause =
            || format!("`{key}` comes to {value} here, but must be a whole number up to {most}");
        if value <= most && value.fract() == 0.0 {
            Ok(value)
        } else {
            Err(entry.fault(&[step_key, key], cause()))
        }
    }

    fn register(&self, entry: &Section) -> Read<Register> {
        let order = entry.choice(
            "word_order",
            &["high_first", "low_first", "read_low_write_high"],
        )?;
        let function_16 = match entry.count("function", 16)? {
            None | Some(6) => false,
            Some(16) => true,
            Some(_) => {
                return Err(entry.fault(
                    &["function"],
                    "the `function` for writing a register is 6 or 16".into(),
                ));
            }
        };
        Ok(Register {
            bank: [Bank::Holding, Bank::Input, Bank::Coil, Bank::Discrete]
                [entry.choice("bank", &["holding", "input", "coil", "discrete"])?],
            encoding: [
                Encoding::I16,
                Encoding::U16,
                Encoding::I32,
                Encoding::U32,
                Encoding::F32,
            ][entry.choice("type", &["i16", "u16", "i32", "u32", "f32"])?],
            low_word_first: [order > 0, order == 1],
            function_16,
            unit: self.unit as u8,
            address: self.stepped(entry, ["register", "register_step"], None, 65_534.0)? as u16,
        })
    }

    fn object(&self, entry: &Section) -> Read<Object> {
        let kinds = ObjectKind::ALL.map(|kind| kind.name);
        let kind = ObjectKind::ALL[entry.choice("object", &kinds)?];
        let commandable = entry.flag("commandable", true)?;
        if !entry.has("object") {
            return Err(entry.missing("object"));
        }
        Ok(Object {
            kind,
            commandable,
            instance: self.stepped(entry, ["instance", "instance_step"], None, 4_194_302.0)? as u32,
        })
    }
}
