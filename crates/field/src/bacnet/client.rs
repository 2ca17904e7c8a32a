//! Requests to one BACnet device, one at a time.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::time::Duration;

use bacnet_types::enums::PropertyIdentifier;
use bacnet_types::primitives::PropertyValue;
use socket2::{Domain, Socket, Type};
use tokio::net::{UdpSocket, lookup_host};
use tokio::time::timeout;
use warmgrid_site::{BacnetDevice, Object};

use super::frame::{self, Reply, Request};

/// A datagram may be lost, so it is sent this often.
const TRIES: usize = 3;
/// For each try. A device behind MS/TP answers only when it has the token.
const PATIENCE: Duration = Duration::from_secs(3);

pub(super) type Failure = Box<dyn std::error::Error + Send + Sync>;
/// The inner error is the device's refusal.
pub(super) type Answer<T> = Result<Result<T, String>, Failure>;

pub(super) struct Client {
    socket: UdpSocket,
    device: BacnetDevice,
    invoke_id: u8,
}

impl Client {
    pub async fn connect(device: &BacnetDevice) -> Result<Self, Failure> {
        let found = lookup_host((device.host.name.as_str(), device.host.port))
            .await?
            .find(SocketAddr::is_ipv4);
        let address = found.ok_or("it has no IPv4 address")?;
        let own: IpAddr = if address.ip().is_loopback() {
            Ipv4Addr::LOCALHOST
        } else {
            Ipv4Addr::UNSPECIFIED
        }
        .into();
        // Several devices may need the same local port. Each socket gets only its own device's answers.
        let socket = Socket::new(Domain::IPV4, Type::DGRAM, None)?;
        socket.set_reuse_address(device.local_port != 0)?;
        socket.set_nonblocking(true)?;
        socket.bind(&SocketAddr::new(own, device.local_port).into())?;
        let socket = UdpSocket::from_std(socket.into())?;
        socket.connect(address).await?;
        Ok(Self {
            socket,
            device: device.clone(),
            invoke_id: 0,
        })
    }

    async fn reply(&self) -> Result<Reply, Failure> {
        let mut datagram = [0; 1500];
        loop {
            let length = self.socket.recv(&mut datagram).await?;
            if let Some((_, reply)) =
                frame::answer(&datagram[..length]).filter(|(id, _)| *id == self.invoke_id)
            {
                return Ok(reply);
            }
        }
    }

    async fn ask(&mut self, object: Object, request: Request) -> Result<Reply, Failure> {
        self.invoke_id = self.invoke_id.wrapping_add(1);
        let datagram =
            frame::request(self.invoke_id, self.device.route.as_ref(), object, &request)?;
        for _ in 0..TRIES {
            self.socket.send(&datagram).await?;
            if let Ok(reply) = timeout(PATIENCE, self.reply()).await {
                return reply;
            }
        }
        Err("it does not answer".into())
    }

    async fn read_at(
        &mut self,
        object: Object,
        property: PropertyIdentifier,
        index: Option<u32>,
    ) -> Answer<PropertyValue> {
        let reply = self.ask(object, Request::Read(property, index)).await?;
        Ok(reply.and_then(|bytes| frame::value(&bytes).ok_or("the answer is malformed".into())))
    }

    pub async fn read(
        &mut self,
        object: Object,
        property: PropertyIdentifier,
    ) -> Answer<PropertyValue> {
        self.read_at(object, property, None).await
    }

    /// What stands at a priority, or with `None` at Warmgrid's own.
    pub async fn read_priority(
        &mut self,
        object: Object,
        priority: Option<u8>,
    ) -> Answer<PropertyValue> {
        let index = priority.unwrap_or(self.device.priority).into();
        self.read_at(object, PropertyIdentifier::PRIORITY_ARRAY, Some(index))
            .await
    }

    /// Not a number relinquishes the command.
    pub async fn write(&mut self, object: Object, value: f64) -> Answer<()> {
        let value = match object.kind {
            _ if value.is_nan() => PropertyValue::Null,
            kind if kind.is_analog() => PropertyValue::Real(value as f32),
            kind if kind.is_binary() => PropertyValue::Enumerated((value > 0.5).into()),
            _ => PropertyValue::Unsigned(value as u64),
        };
        let priority = object.commandable.then_some(self.device.priority);
        Ok(self
            .ask(object, Request::Write(value, priority))
            .await?
            .map(drop))
    }
}
