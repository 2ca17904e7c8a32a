//! One open Modbus connection, by TCP or RTU.

use std::error::Error;
use std::fs::{File, TryLockError};
use std::io;
use std::os::fd::OwnedFd;
use std::time::Duration;

use serial2_tokio::{SerialPort, Settings, StopBits};
use tokio::net::TcpStream;
use tokio::time::{sleep, timeout};
use tokio_modbus::ExceptionCode;
use tokio_modbus::client::{Context, Reader, Writer, rtu, tcp};
use tokio_modbus::slave::{Slave, SlaveContext};
use warmgrid_site::{Bank, Host, ModbusLine, Parity, Register, SerialLine};

use super::words::encode;

const PATIENCE: Duration = Duration::from_secs(3);

pub(super) type Failure = Box<dyn Error + Send + Sync>;
/// The inner error is the device's refusal.
pub(super) type Answer<T> = Result<Result<T, ExceptionCode>, Failure>;

pub(super) struct Client {
    context: Context,
    pause: Duration,
    /// Its lock on a serial port.
    _claim: Option<File>,
}

async fn stream(host: &Host) -> Result<TcpStream, Failure> {
    let stream = timeout(
        PATIENCE,
        TcpStream::connect((host.name.as_str(), host.port)),
    )
    .await??;
    stream.set_nodelay(true)?;
    Ok(stream)
}

/// Two masters on one line would take each other's answers. The port's settings are not touched.
pub(super) fn claim(line: &SerialLine) -> io::Result<File> {
    let port = serial2::SerialPort::open(&line.device, serial2::KeepSettings)?;
    let file = File::from(OwnedFd::from(port));
    match file.try_lock() {
        Ok(()) => Ok(file),
        Err(TryLockError::Error(error)) => Err(error),
        Err(TryLockError::WouldBlock) => Err(io::Error::new(
            io::ErrorKind::ResourceBusy,
            "another process has this serial port; stop that one first",
        )),
    }
}

fn port(line: &SerialLine) -> io::Result<SerialPort> {
    let port = SerialPort::open(&line.device, |mut settings: Settings| {
        settings.set_raw();
        settings.set_baud_rate(line.baud)?;
        settings.set_stop_bits(if line.two_stop_bits {
            StopBits::Two
        } else {
            StopBits::One
        });
        settings.set_parity(match line.parity {
            Parity::None => serial2_tokio::Parity::None,
            Parity::Even => serial2_tokio::Parity::Even,
            Parity::Odd => serial2_tokio::Parity::Odd,
        });
        Ok(settings)
    })?;
    // A late answer to an earlier request must not pass for the next one's.
    port.discard_input_buffer().map(|()| port)
}

impl Client {
    pub async fn connect(way: &ModbusLine) -> Result<Self, Failure> {
        let mut _claim = None;
        let context = match way {
            ModbusLine::Tcp(host) => tcp::attach(stream(host).await?),
            ModbusLine::RtuOverTcp { host, .. } => rtu::attach(stream(host).await?),
            ModbusLine::Serial(line) => {
                _claim = Some(claim(line)?);
                rtu::attach(port(line)?)
            }
        };
        Ok(Self {
            context,
            pause: Duration::from_millis(way.pause_ms()),
            _claim,
        })
    }

    async fn address(&mut self, unit: u8) -> &mut Context {
        if !self.pause.is_zero() {
            sleep(self.pause).await;
        }
        self.context.set_slave(Slave(unit));
        &mut self.context
    }

    /// `count` words, or bits, from `first` on.
    pub async fn read(&mut self, first: Register, count: u16) -> Answer<Vec<u16>> {
        let context = self.address(first.unit).await;
        let words = |bits: Vec<bool>| bits.into_iter().map(u16::from).collect();
        Ok(match first.bank {
            Bank::Holding => {
                timeout(
                    PATIENCE,
                    context.read_holding_registers(first.address, count),
                )
                .await??
            }
            Bank::Input => {
                timeout(PATIENCE, context.read_input_registers(first.address, count)).await??
            }
            Bank::Coil => timeout(PATIENCE, context.read_coils(first.address, count))
                .await??
                .map(words),
            Bank::Discrete => timeout(PATIENCE, context.read_discrete_inputs(first.address, count))
                .await??
                .map(words),
        })
    }

    /// One word goes by function 6, and by function 16 if that is refused.
    pub async fn write(&mut self, register: Register, value: f64) -> Answer<()> {
        let words = encode(register, value, true);
        let Register { unit, address, .. } = register;
        if register.bank == Bank::Coil {
            return Ok(timeout(
                PATIENCE,
                self.address(unit)
                    .await
                    .write_single_coil(address, words[0] > 0),
            )
            .await??);
        }
        if let ([word], false) = (&words[..], register.function_16) {
            let answer = timeout(
                PATIENCE,
                self.address(unit)
                    .await
                    .write_single_register(address, *word),
            )
            .await??;
            if matches!(answer, Ok(()) | Err(ExceptionCode::ServerDeviceBusy)) {
                return Ok(answer);
            }
        }
        Ok(timeout(
            PATIENCE,
            self.address(unit)
                .await
                .write_multiple_registers(address, &words),
        )
        .await??)
    }
}
