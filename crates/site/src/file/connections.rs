//! The keys of `[connections]`.

use std::collections::BTreeMap;

use super::section::{Read, Section};
use crate::{BacnetDevice, Broker, Connection, Host, ModbusLine, Name, Parity, SerialLine, Tls};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Protocol {
    Mqtt,
    Modbus,
    ModbusRtu,
    Bacnet,
}

impl Protocol {
    pub fn read(section: &Section) -> Read<Self> {
        section.parsed("protocol", |text| match text {
            "mqtt" => Ok(Self::Mqtt),
            "modbus" => Ok(Self::Modbus),
            "modbus-rtu" => Ok(Self::ModbusRtu),
            "bacnet" => Ok(Self::Bacnet),
            _ => Err("`protocol` is \"mqtt\", \"modbus\", \"modbus-rtu\" or \"bacnet\"".into()),
        })
    }

    /// Whether signals that were written for it can be had over `connection`.
    pub fn fits(self, connection: &Connection) -> bool {
        match connection {
            Connection::Mqtt(_) => self == Self::Mqtt,
            Connection::Modbus(_) => matches!(self, Self::Modbus | Self::ModbusRtu),
            Connection::Bacnet(_) => self == Self::Bacnet,
        }
    }

    pub fn connection(self, section: &Section) -> Read<Connection> {
        Ok(match self {
            Self::Mqtt => Connection::Mqtt(broker(section)?),
            Self::Modbus => Connection::Modbus(ModbusLine::Tcp(host(section, 502)?)),
            Self::ModbusRtu if section.has("host") => Connection::Modbus(ModbusLine::RtuOverTcp {
                host: host(section, 502)?,
                pause_ms: pause_ms(section)?,
            }),
            Self::ModbusRtu => Connection::Modbus(ModbusLine::Serial(serial_line(section)?)),
            Self::Bacnet => Connection::Bacnet(bacnet_device(section)?),
        })
    }
}

fn host(section: &Section, usual_port: usize) -> Read<Host> {
    let port = section.count("port", 65_535)?.unwrap_or(usual_port) as u16;
    let name = section.parsed("host", |text| {
        let is_plain =
            !text.is_empty() && !text.contains(['/', ' ', '@']) && text.matches(':').count() != 1;
        is_plain
            .then(|| text.to_owned())
            .ok_or("`host` is a name or an address alone; `port` is a key of its own".into())
    })?;
    Ok(Host { name, port })
}

fn broker(section: &Section) -> Read<Broker> {
    let owned = |key| section.text(key).map(|text| text.map(str::to_owned));
    for (key, needed) in [
        ("password_file", "user"),
        ("certificate_file", "key_file"),
        ("key_file", "certificate_file"),
    ] {
        if section.has(key) && !section.has(needed) {
            return Err(section.missing(needed));
        }
    }
    let identity_files = owned("certificate_file")?
        .zip(owned("key_file")?)
        .map(<[String; 2]>::from);
    let tls = Tls {
        ca_file: owned("ca_file")?,
        identity_files,
    };
    let secure = section.flag("tls", tls != Tls::default())?;
    if !secure && tls != Tls::default() {
        return Err(section.fault(
            &["tls"],
            "certificates have no effect with `tls = false`".into(),
        ));
    }
    let user = owned("user")?;
    let password_file = owned("password_file")?;
    Ok(Broker {
        host: host(section, if secure { 8883 } else { 1883 })?,
        user,
        password_file,
        tls: secure.then_some(tls),
    })
}

/// Eastron's meters miss a request that follows the last answer much sooner than the default.
fn pause_ms(section: &Section) -> Read<u64> {
    Ok(section.number("pause_ms", 2.0..=2000.0, 100.0)? as u64)
}

fn serial_line(section: &Section) -> Read<SerialLine> {
    let neither = || {
        section.fault(
            &[],
            "this needs a serial line's `device`, or a converter's `host`".into(),
        )
    };
    Ok(SerialLine {
        device: section.text("device")?.ok_or_else(neither)?.to_owned(),
        baud: section.count("baud", 1_000_000)?.unwrap_or(9600) as u32,
        parity: [Parity::None, Parity::Even, Parity::Odd]
            [section.choice("parity", &["none", "even", "odd"])?],
        two_stop_bits: section.count("stop_bits", 2)? == Some(2),
        pause_ms: pause_ms(section)?,
    })
}

fn bacnet_device(section: &Section) -> Read<BacnetDevice> {
    /// An IP address and a port take so many.
    const MOST_ADDRESS_BYTES: usize = 6;
    const BROADCAST: f64 = 255.0;
    let address = section.whole_numbers("address", 0.0..=255.0)?;
    if address.len() > MOST_ADDRESS_BYTES || address == [BROADCAST] {
        return Err(section.fault(
            &["address"],
            format!("`address` is a station from 0 to 254, or a list of up to {MOST_ADDRESS_BYTES} bytes"),
        ));
    }
    let route = match (section.count("network", 65_534)?, &address[..]) {
        (Some(network), [_, ..]) => Some((
            network as u16,
            address.iter().map(|&byte| byte as u8).collect(),
        )),
        (None, []) => None,
        (network, _) => {
            return Err(section.missing(if network.is_some() {
                "address"
            } else {
                "network"
            }));
        }
    };
    // Priorities up to 8 are for safety, and for the people who run the plant.
    let priority = section
        .whole_numbers("priority", 9.0..=16.0)?
        .first()
        .map_or(12, |&it| it as u8);
    Ok(BacnetDevice {
        host: host(section, 47_808)?,
        priority,
        route,
        local_port: section.count("local_port", 65_535)?.unwrap_or(0) as u16,
    })
}

pub(super) fn connections(root: &Section) -> Read<BTreeMap<Name, Connection>> {
    let connection = |(name, section): (&str, Section)| {
        let connection = Protocol::read(&section)?.connection(&section)?;
        section.finish((
            name.parse().map_err(|cause| section.fault(&[], cause))?,
            connection,
        ))
    };
    root.named_tables("connections")?
        .into_iter()
        .map(connection)
        .collect()
}
