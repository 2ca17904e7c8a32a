//! A room: one node, or with floor heating three (air, floor and walls).

use warmgrid_site::Room;

use crate::Mixed;

/// The share of the sun and of the occupants' heat that goes straight to the air of a three-node room.
const GAINS_TO_AIR: f64 = 0.5;

/// The heat that a kelvin of the room's air stands for, once everything else has followed it.
pub fn room_capacity_kwh_per_k(room: &Room) -> f64 {
    let masses = room.floor_heating.map(|it| {
        it.floor_kwh_per_k + it.wall_kwh_per_k * (1.0 - room.wall_w_per_k / it.air_to_wall_w_per_k)
    });
    room.capacity_kwh_per_k + masses.unwrap_or(0.0)
}

/// The steady heat for each kelvin between the supply water and the air.
pub fn emitter_kw_per_k(room: &Room) -> f64 {
    let floor = room.floor_heating.map_or(0.0, |it| {
        1.0 / (it.floor_to_air_w_per_k + it.floor_to_wall_w_per_k)
    });
    0.001 / (1.0 / room.emitter_w_per_k + floor)
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Building {
    pub air_c: f64,
    floor_c: f64,
    wall_c: f64,
}

impl Building {
    pub fn at(temperature_c: f64) -> Self {
        Self {
            air_c: temperature_c,
            floor_c: temperature_c,
            wall_c: temperature_c,
        }
    }

    /// What the emitters give their heat to.
    pub fn heated_c(&self) -> f64 {
        self.floor_c
    }

    /// Heat above 0 C.
    pub fn energy_kwh(&self, room: &Room) -> f64 {
        room.capacity_kwh_per_k * self.air_c
            + room.floor_heating.map_or(0.0, |it| {
                it.floor_kwh_per_k * self.floor_c + it.wall_kwh_per_k * self.wall_c
            })
    }

    /// Three nodes are stepped explicitly, so `hours` must be a few minutes at most.
    pub fn advance(
        &mut self,
        room: &Room,
        hours: f64,
        outdoor_c: f64,
        heat_kw: f64,
        gains_kw: f64,
    ) {
        let Some(nodes) = room.floor_heating else {
            *self = Self::at(
                Mixed::new(room.capacity_kwh_per_k, room.loss_w_per_k(), hours).after(
                    self.air_c,
                    outdoor_c,
                    heat_kw + gains_kw,
                ),
            );
            return;
        };
        let flow_kw = |w_per_k: f64, from_c: f64, to_c: f64| w_per_k / 1000.0 * (from_c - to_c);
        // The wall's inner and outer sides in series make its rated loss.
        let outer_w_per_k =
            1.0 / (1.0 / room.wall_w_per_k - 1.0 / nodes.air_to_wall_w_per_k).max(1e-9);
        let floor_to_air = flow_kw(nodes.floor_to_air_w_per_k, self.floor_c, self.air_c);
        let floor_to_wall = flow_kw(nodes.floor_to_wall_w_per_k, self.floor_c, self.wall_c);
        let air_to_wall = flow_kw(nodes.air_to_wall_w_per_k, self.air_c, self.wall_c);
        let vented_kw = flow_kw(room.air_w_per_k, self.air_c, outdoor_c);
        let walled_kw = flow_kw(outer_w_per_k, self.wall_c, outdoor_c);
        self.floor_c += hours * (heat_kw - floor_to_air - floor_to_wall) / nodes.floor_kwh_per_k;
        self.air_c += hours * (floor_to_air + GAINS_TO_AIR * gains_kw - air_to_wall - vented_kw)
            / room.capacity_kwh_per_k;
        self.wall_c += hours
            * (floor_to_wall + air_to_wall + (1.0 - GAINS_TO_AIR) * gains_kw - walled_kw)
            / nodes.wall_kwh_per_k;
    }
}

#[cfg(test)]
mod tests {
    use warmgrid_site::{Site, example};

    use super::*;

    #[test]
    fn three_nodes_keep_their_heat_when_sealed_and_settle_at_the_rated_loss() {
        let mut room = Site::parse(example("milan-school").unwrap())
            .unwrap()
            .blocks[0]
            .staircases[0]
            .apartments[0]
            .room
            .clone();
        room.floor_heating
            .iter_mut()
            .for_each(|nodes| nodes.floor_to_wall_w_per_k = 0.0);
        let run = |room: &Room, minutes| {
            (0..minutes).fold(Building::at(10.0), |mut it, _| {
                (it.advance(room, 1.0 / 60.0, 0.0, 25.0, 0.0), it).1
            })
        };
        assert!((run(&room, 100_000).air_c - 25_000.0 / room.loss_w_per_k()).abs() < 1e-3);
        let sealed = Room {
            wall_w_per_k: 1e-9,
            air_w_per_k: 0.0,
            ..room
        };
        assert!(
            (run(&sealed, 600).energy_kwh(&sealed)
                - Building::at(10.0).energy_kwh(&sealed)
                - 250.0)
                .abs()
                < 1e-6
        );
    }
}
