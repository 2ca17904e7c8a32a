//! The search on a plain machine: two tanks, steady demands, and a cheap night.

use warmgrid_learn::EfficiencyLog;
use warmgrid_physics::{Layering, OwnLoop, Pipes, Profile};
use warmgrid_site::{CentralTank, Seed, SgReady, Weights};

use super::*;
use crate::{CentralStore, CopLine, Cycling, Improve, Prices, Riser, Signal, Steer, Store};

const COP: CopLine = CopLine {
    at_zero: 7.5,
    per_k: -0.08,
};
/// The first third of the day costs half as much as the rest.
const CHEAP_STEPS: usize = 32;

pub(super) fn tank(volume_l: f64, own_c: f64) -> LayeredTank {
    let pipes = Some(Pipes {
        inlet: 0.85,
        stirs_per_hour: 10.0,
        slope_hours: 0.4,
    });
    let layering = Layering {
        drop_k: [18.0, 0.0, 0.8],
        exchange_per_hour: Some(0.01),
        pipes,
        ..Layering::stirred(volume_l, 4.0)
    };
    LayeredTank {
        layering,
        profile: Profile::between(&layering, [own_c; 2]),
        own: OwnLoop {
            lower_share: 0.5,
            start_k: -4.0,
            stop_k: 0.0,
            own_c,
            rise_per_k: 0.0,
            raised_by_k: 6.0,
            forced_by_k: 10.0,
            mild_share: 1.0,
            base_kw: 18.0,
            knee_k: -5.0,
            gain_kw_per_k: 3.0,
            integral_kw_per_k_hour: 0.0,
        },
        calling: false,
        integral_kw: 0.0,
        top_min_c: vec![own_c - 5.0; HORIZON],
        upper_min_c: vec![0.0; HORIZON],
        lower_min_c: vec![0.0; HORIZON],
        ceiling_c: vec![own_c + 9.0; HORIZON],
        chill_factor: 1.0,
        cop: vec![COP; HORIZON],
    }
}

fn plant() -> Plant {
    let central = |demand_kw: f64| CentralStore {
        store: Store {
            capacity_kwh_per_k: 3.0,
            loss_w_per_k: 4.0,
            start_c: 45.0,
            ambient_c: vec![10.0; HORIZON],
            floor_c: vec![30.0; HORIZON],
            ceiling_c: vec![60.0; HORIZON],
            reserve_c: vec![30.0; HORIZON],
            reserve_eur_per_kelvin_hour: 0.0,
            holding_eur_per_k: Vec::new(),
            learned: None,
        },
        cop: vec![COP; HORIZON],
        source_c: vec![5.0; HORIZON],
        learned_pump: None,
        supply_kw: vec![0.0; HORIZON],
        demand_kw: vec![demand_kw; HORIZON],
    };
    Plant {
        max_heat_kw: vec![45.0; HORIZON],
        cycling: Cycling {
            min_modulation: 0.25,
            start_cost_eur: 0.02,
            ..Cycling::default()
        },
        central: PerTank {
            hot_water: central(3.0),
            heating: central(5.0),
        },
        riser: Riser::default(),
        locals: Vec::new(),
        auxiliaries: Vec::new(),
        rooms: None,
        idle_kw: vec![0.0; HORIZON],
    }
}

fn dial(channel: Channel, values: impl IntoIterator<Item = u8>) -> Dial {
    Dial {
        channel,
        values: values.into_iter().map(f32::from).collect(),
        held: None,
        hold_steps: 0,
        held_steps: 0,
        free_from: None,
        is_written: true,
        blocks: Blocks {
            free_from: vec![0; SgReady::BLOCKS_PER_DAY],
            ..Blocks::default()
        },
    }
}

fn set_points() -> Vec<Dial> {
    vec![
        dial(Channel::SetPoint(CentralTank::HotWater), 45..=57),
        dial(Channel::SetPoint(CentralTank::Heating), 33..=47),
    ]
}

fn machine(dials: Vec<Dial>) -> Machine {
    Machine {
        tanks: PerTank {
            hot_water: Some(tank(2000.0, 50.0)),
            heating: Some(tank(3000.0, 40.0)),
        },
        pumps: vec![MachinePump {
            sides: PerTank::both(true),
            is_main: true,
            rated_kw: 45.0,
            min_modulation: 0.25,
            units: 1,
            running_units: 0,
            start_cost_eur: 0.02,
            standby_kw: 0.0,
            most_kw: vec![45.0; HORIZON],
            efficiency: vec![EfficiencyLog::default().fit()(5.0); HORIZON],
        }],
        building: None,
        obeys: false,
        holds_cap: dials.iter().any(|dial| dial.channel == Channel::Limit),
        dials,
        sg_ready_limit_kw: None,
        frost_k: vec![10.0; HORIZON],
    }
}

fn request(cap_kw: Option<f64>) -> Request {
    let weights = Weights {
        cost: 1.0,
        peak_eur_per_kw: 0.0,
        loss_eur_per_kwh: 0.0,
        reserve_eur_per_kelvin_hour: 0.0,
    };
    let buy_eur_per_kwh = (0..HORIZON)
        .map(|step| if step < CHEAP_STEPS { 0.15 } else { 0.3 })
        .collect();
    Request {
        prices: Prices {
            step_hours: 0.25,
            buy_eur_per_kwh,
            sell_eur_per_kwh: vec![0.0; HORIZON],
            weights,
        },
        signal: Signal {
            steer: Steer::Peak {
                room_kw: vec![0.0; HORIZON],
                eur_per_kw: 0.0,
            },
            cap_kw: cap_kw.map(|kw| vec![kw; HORIZON]),
        },
        continuous: false,
        slices: Vec::new(),
        improve: Some(Improve {
            parent: Slice::default(),
            local_tanks: false,
            polish: false,
            pattern_work: 0,
            seed: Seed(1),
        }),
    }
}

fn planned(machine: &Machine, request: &Request) -> (Offer, Scheduler) {
    let mut scheduler = Scheduler::new(Scheduler::GENERATIONS);
    scheduler.begin(machine, 0);
    (
        scheduler
            .answer(&plant(), machine, request)
            .own
            .swap_remove(0),
        scheduler,
    )
}

fn cheap_share(offer: &Offer) -> f32 {
    offer.power_kw[..CHEAP_STEPS].iter().sum::<f32>() / offer.power_kw.iter().sum::<f32>()
}

#[test]
fn each_actuation_moves_heat_into_the_cheap_hours() {
    let (alone, _) = planned(&machine(vec![dial(Channel::SgReady, [2])]), &request(None));
    let flash = set_points()
        .into_iter()
        .map(|dial| Dial {
            free_from: Some(vec![0; 4]),
            ..dial
        })
        .collect();
    for dials in [set_points(), flash, vec![dial(Channel::SgReady, 1..=3)]] {
        let (offer, _) = planned(&machine(dials), &request(None));
        assert!(
            offer.cost < alone.cost - 0.3 && cheap_share(&offer) > cheap_share(&alone) + 0.08,
            "{}",
            cheap_share(&offer)
        );
    }
}

#[test]
fn a_pump_with_an_electric_limit_is_planned_within_its_share() {
    let machine = machine(
        set_points()
            .into_iter()
            .chain([dial(Channel::Limit, 1..=16)])
            .collect(),
    );
    let highest_kw = |cap_kw| {
        planned(&machine, &request(cap_kw))
            .0
            .power_kw
            .into_iter()
            .fold(0.0, f32::max)
    };
    assert!(highest_kw(Some(3.5)) < 3.55 && highest_kw(None) > 4.0);
}

#[test]
fn only_a_slice_that_was_offered_has_a_schedule_and_others_are_repaired_to_it() {
    let machine = machine(set_points());
    let (offer, mut scheduler) = planned(&machine, &request(None));
    let blend = offer.slice.blended(&Slice::idle(&plant()), 0.1);
    let asked = Request {
        slices: vec![blend.clone()],
        improve: None,
        ..request(None)
    };
    assert_eq!(
        scheduler.answer(&plant(), &machine, &asked).scored[0].slice,
        offer.slice
    );
    assert_eq!(scheduler.adopt(&blend), None);
    let steering = scheduler.adopt(&offer.slice).unwrap();
    assert!(
        steering[..CHEAP_STEPS]
            .iter()
            .any(|step| step.set_point_c.heating > Some(42.0))
    );
}

#[test]
fn the_same_seed_gives_the_same_schedule_and_a_population_that_lives_on_never_gets_worse() {
    let (machine, request) = (machine(set_points()), request(None));
    let (first, mut scheduler) = planned(&machine, &request);
    assert_eq!(first, planned(&machine, &request).0);
    scheduler.begin(&machine, 0);
    assert!(scheduler.answer(&plant(), &machine, &request).own[0].cost <= first.cost);
}
