//! A Modbus TCP server whose registers are slots.

use std::collections::BTreeMap;
use std::future::{Ready, ready};
use std::net::SocketAddr;
use std::sync::Arc;

use tokio::net::{TcpListener, TcpStream};
use tokio_modbus::server::Service;
use tokio_modbus::server::tcp::Server;
use tokio_modbus::{ExceptionCode, Request, Response, SlaveRequest};
use warmgrid_site::{Bank, Register};

use crate::line::Line;
use crate::modbus::registers;
use crate::modbus::words::{decode, encode, width};
use crate::slot::Slot;

/// A unit, a bank and an address.
type Key = (u8, Bank, usize);

/// A slot's unsent value is what its register holds.
#[derive(Clone)]
struct Registers(Arc<BTreeMap<Key, (Register, Slot)>>);

impl Registers {
    fn at(&self, unit: u8, bank: Bank, address: usize) -> Result<&(Register, Slot), ExceptionCode> {
        self.0
            .get(&(unit, bank, address))
            .ok_or(ExceptionCode::IllegalDataAddress)
    }

    fn read(
        &self,
        unit: u8,
        bank: Bank,
        first: u16,
        count: u16,
    ) -> Result<Vec<u16>, ExceptionCode> {
        let mut words = Vec::new();
        while words.len() < count.into() {
            let (register, slot) = self.at(unit, bank, usize::from(first) + words.len())?;
            words.extend(encode(*register, slot.unsent().unwrap_or(0.0), false));
        }
        if words.len() == usize::from(count) && count <= 125 {
            Ok(words)
        } else {
            Err(ExceptionCode::IllegalDataValue)
        }
    }

    fn write(&self, unit: u8, bank: Bank, first: u16, words: &[u16]) -> Result<(), ExceptionCode> {
        let (register, slot) = self.at(unit, bank, first.into())?;
        if !slot.is_command || words.len() != usize::from(width(*register)) {
            return Err(ExceptionCode::IllegalDataValue);
        }
        let value = decode(*register, words, true);
        slot.hear(Some(value));
        slot.send(value);
        Ok(())
    }
}

impl Service for Registers {
    type Request = SlaveRequest<'static>;
    type Response = Response;
    type Exception = ExceptionCode;
    type Future = Ready<Result<Response, ExceptionCode>>;

    fn call(
        &self,
        SlaveRequest {
            slave: unit,
            request,
        }: Self::Request,
    ) -> Self::Future {
        let bits = |words: Vec<u16>| words.into_iter().map(|word| word > 0).collect();
        ready(match request {
            Request::ReadInputRegisters(first, count) => self
                .read(unit, Bank::Input, first, count)
                .map(Response::ReadInputRegisters),
            Request::ReadHoldingRegisters(first, count) => self
                .read(unit, Bank::Holding, first, count)
                .map(Response::ReadHoldingRegisters),
            Request::ReadCoils(first, count) => self
                .read(unit, Bank::Coil, first, count)
                .map(bits)
                .map(Response::ReadCoils),
            Request::ReadDiscreteInputs(first, count) => self
                .read(unit, Bank::Discrete, first, count)
                .map(bits)
                .map(Response::ReadDiscreteInputs),
            Request::WriteSingleCoil(at, on) => self
                .write(unit, Bank::Coil, at, &[on.into()])
                .map(|()| Response::WriteSingleCoil(at, on)),
            Request::WriteSingleRegister(at, word) => self
                .write(unit, Bank::Holding, at, &[word])
                .map(|()| Response::WriteSingleRegister(at, word)),
            Request::WriteMultipleRegisters(at, words) => self
                .write(unit, Bank::Holding, at, &words)
                .map(|()| Response::WriteMultipleRegisters(at, words.len() as u16)),
            _ => Err(ExceptionCode::IllegalFunction),
        })
    }
}

pub(super) async fn start(line: &Line, address: SocketAddr) -> std::io::Result<SocketAddr> {
    let keyed = registers(line)
        .into_iter()
        .map(|(it, slot)| ((it.unit, it.bank, it.address.into()), (it, slot)));
    let listener = TcpListener::bind(address).await?;
    let service = Registers(Arc::new(keyed.collect()));
    let bound = listener.local_addr()?;
    tokio::spawn(async move {
        let accept = move |stream: TcpStream, _| {
            stream.set_nodelay(true).ok();
            ready(Ok(Some((service.clone(), stream))))
        };
        let ended = Server::new(listener)
            .serve(
                &accept,
                |error| tracing::debug!(%error, "a Modbus client failed"),
            )
            .await;
        tracing::error!(?ended, "the Modbus server has stopped");
    });
    Ok(bound)
}
