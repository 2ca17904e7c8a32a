//! What equipment is told. Each command's default says nothing, and leaves every part to its own controls.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{HeatPump, PerSource, PerStore, StoreId};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ApartmentCommand {
    /// The valve passes this much heat, or less if the riser is too cool. `None` leaves it to the tank's thermostat.
    pub charge_kw: Option<f64>,
    /// From 0 to 1. `None` leaves the room to its own thermostat.
    pub room_valve: Option<f64>,
}

/// Heat for one tank, or cold for the heating tank while the plant is cooling.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct PumpCommand {
    pub tank: StoreId,
    pub heat_kw: f64,
}

/// What a source of heat is told to do.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Drive {
    /// Its own controller decides.
    #[default]
    Own,
    Off,
    Heat(PumpCommand),
}

impl Drive {
    pub fn told(command: Option<PumpCommand>) -> Self {
        command.map_or(Self::Off, Self::Heat)
    }

    pub fn heat(self) -> Option<PumpCommand> {
        if let Self::Heat(command) = self {
            Some(command)
        } else {
            None
        }
    }

    /// What it is to make, where `own` is what its own controller would.
    pub fn or_own(self, own: Option<PumpCommand>) -> Option<PumpCommand> {
        if self == Self::Own { own } else { self.heat() }
    }
}

/// The four states of SG-Ready 1.0. Version 1.1 has the first three, and its first is a limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum SgReady {
    Blocked = 1,
    Normal,
    Raised,
    Forced,
}

impl SgReady {
    pub const ALL: [Self; 4] = [Self::Blocked, Self::Normal, Self::Raised, Self::Forced];
    /// The utilities' rule for a block, on which buffer tanks are sized.
    pub const LONGEST_BLOCK_MINUTES: i64 = 120;
    pub const BLOCKS_PER_DAY: usize = 3;

    pub fn numbered(number: f64) -> Option<Self> {
        Self::ALL
            .into_iter()
            .find(|state| state.number() == number.round())
    }

    pub fn number(self) -> f64 {
        f64::from(self as u8)
    }

    /// Whether contacts 1 and 2 are closed.
    pub fn contacts(self) -> [bool; 2] {
        [
            matches!(self, Self::Blocked | Self::Forced),
            matches!(self, Self::Raised | Self::Forced),
        ]
    }
}

/// What a pump's own controller is asked. Where it is `None`, the pump keeps its own setting.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Steering {
    pub set_point_c: PerStore<Option<f64>>,
    /// On its electricity.
    pub limit_kw: Option<f64>,
    pub sg_ready: Option<SgReady>,
    /// The radiators' flow temperature: as an offset on the heating curve, or in its place.
    pub curve_offset_k: Option<f64>,
    pub flow_c: Option<f64>,
}

impl Steering {
    /// How far it moves the flow temperature from `curve_c`, which is the plant's own.
    pub fn curve_shift_k(&self, curve_c: f64) -> f64 {
        self.flow_c
            .map(|c| c - curve_c)
            .or(self.curve_offset_k)
            .unwrap_or(0.0)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct StaircaseCommand {
    pub drives: PerSource<Drive>,
    /// Each unit's part of the main pump's heat. `None` leaves that to the cascade's own controller.
    pub units_kw: Option<[f64; HeatPump::MOST_UNITS]>,
    pub steering: Steering,
    /// Whether the electric limit keeps a grid limit, so that the pump must not let it give way.
    pub is_limit_hard: bool,
    /// Circulates the solar buffer through the hot-water tank.
    pub solar_transfer: Option<bool>,
    pub cooling: Option<bool>,
}

/// One of the inputs of a heat pump's own controller.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Channel {
    SetPoint(StoreId),
    Limit,
    SgReady,
    CurveOffset,
    Flow,
}

impl Channel {
    pub fn all() -> impl Iterator<Item = Self> {
        StoreId::ALL.map(Self::SetPoint).into_iter().chain([
            Self::Limit,
            Self::SgReady,
            Self::CurveOffset,
            Self::Flow,
        ])
    }

    /// `None` for the set-point of a store that no heat pump can heat.
    pub fn signal(self) -> Option<&'static str> {
        match self {
            Self::SetPoint(store) => store.set_point_signal(),
            Self::Limit => Some("set_pump_limit_kw"),
            Self::SgReady => Some("set_sg_ready"),
            Self::CurveOffset => Some("set_curve_offset_k"),
            Self::Flow => Some("set_flow_c"),
        }
    }

    pub fn get(self, steering: &Steering) -> Option<f64> {
        match self {
            Self::SetPoint(tank) => steering.set_point_c[tank],
            Self::Limit => steering.limit_kw,
            Self::SgReady => steering.sg_ready.map(SgReady::number),
            Self::CurveOffset => steering.curve_offset_k,
            Self::Flow => steering.flow_c,
        }
    }

    pub fn set(self, steering: &mut Steering, value: Option<f64>) {
        match self {
            Self::SetPoint(tank) => steering.set_point_c[tank] = value,
            Self::Limit => steering.limit_kw = value,
            Self::SgReady => steering.sg_ready = value.and_then(SgReady::numbered),
            Self::CurveOffset => steering.curve_offset_k = value,
            Self::Flow => steering.flow_c = value,
        }
    }
}
