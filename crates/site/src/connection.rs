//! The ways by which equipment is reached.

use std::fmt;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Connection {
    Mqtt(Broker),
    Modbus(ModbusLine),
    Bacnet(BacnetDevice),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Host {
    pub name: String,
    pub port: u16,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Broker {
    pub host: Host,
    pub user: Option<String>,
    pub password_file: Option<String>,
    pub tls: Option<Tls>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Tls {
    /// Without it the usual public authorities are trusted.
    pub ca_file: Option<String>,
    /// This client's own certificate and its key.
    pub identity_files: Option<[String; 2]>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum ModbusLine {
    Tcp(Host),
    /// Through a converter that passes a serial line's bytes on as they are.
    RtuOverTcp {
        host: Host,
        pause_ms: u64,
    },
    Serial(SerialLine),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SerialLine {
    pub device: String,
    pub baud: u32,
    pub parity: Parity,
    pub two_stop_bits: bool,
    pub pause_ms: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Parity {
    None,
    Even,
    Odd,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BacnetDevice {
    pub host: Host,
    /// At which commands are written.
    pub priority: u8,
    /// Where the host is a router: the network behind it, and the device's address there.
    pub route: Option<(u16, Vec<u8>)>,
    /// From which requests are sent. With 0 the system chooses.
    pub local_port: u16,
}

impl Host {
    pub fn is_loopback(name: &str) -> bool {
        let address = name.trim_matches(['[', ']']).parse::<std::net::IpAddr>();
        name.eq_ignore_ascii_case("localhost") || address.is_ok_and(|it| it.is_loopback())
    }
}

impl ModbusLine {
    /// The silence before each request.
    pub fn pause_ms(&self) -> u64 {
        match self {
            Self::Tcp(_) => 0,
            Self::RtuOverTcp { pause_ms, .. } | Self::Serial(SerialLine { pause_ms, .. }) => {
                *pause_ms
            }
        }
    }
}

impl Connection {
    /// `None` for a serial line.
    pub fn host(&self) -> Option<&Host> {
        match self {
            Self::Mqtt(Broker { host, .. })
            | Self::Modbus(ModbusLine::Tcp(host) | ModbusLine::RtuOverTcp { host, .. })
            | Self::Bacnet(BacnetDevice { host, .. }) => Some(host),
            Self::Modbus(ModbusLine::Serial(_)) => None,
        }
    }

    /// The same for any two connections that lead to one device or broker.
    pub fn destination(&self) -> String {
        let text = match self {
            Self::Mqtt(broker) => broker.host.to_string(),
            Self::Modbus(line) => line.to_string(),
            Self::Bacnet(BacnetDevice {
                host, route: None, ..
            }) => host.to_string(),
            Self::Bacnet(BacnetDevice {
                host,
                route: Some((network, address)),
                ..
            }) => {
                let bytes: Vec<String> = address.iter().map(u8::to_string).collect();
                format!("{host}, device {} of network {network}", bytes.join("."))
            }
        };
        match self.host() {
            Some(_) => text.to_lowercase().replace("localhost:", "127.0.0.1:"),
            None => text,
        }
    }

    /// The paths of its secrets and certificates.
    pub(crate) fn named_files(&mut self) -> Vec<&mut String> {
        let Self::Mqtt(Broker {
            password_file, tls, ..
        }) = self
        else {
            return Vec::new();
        };
        let certificates = tls.iter_mut().flat_map(|it| {
            it.ca_file
                .iter_mut()
                .chain(it.identity_files.iter_mut().flatten())
        });
        password_file.iter_mut().chain(certificates).collect()
    }
}

impl fmt::Display for Host {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.name, self.port)
    }
}

impl fmt::Display for ModbusLine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Tcp(host) | Self::RtuOverTcp { host, .. } => host.fmt(f),
            Self::Serial(line) => f.write_str(&line.device),
        }
    }
}
