//! A trial in closed loop, and the days' records against the twin's true values.

use warmgrid_site::{Seed, Site, Trial};
use warmgrid_twin::Tally;
use warmgrid_wire::{Arm, Day, Directive, Message, Order};

use crate::actuation::alarms;
use crate::harness::{District, WINTER, name, power_kw};

fn district() -> District {
    let text = "format = 1\nname = 't'\ntime_zone = 'UTC'\nlatitude_deg = 42\nlongitude_deg = 12\ntariff = { eur_per_kwh = 0.2, spot_fee_eur_per_kwh = 0.08 }
        blocks = [{ name = 'a', staircases = [{ template = 's' }, { template = 's' }] }]
        [staircase_templates.s]\napartments = [{ count = 3, tank = { max_c = 60, hygiene = 'buffer' } }]\nheat_pump = { max_heat_kw = 12 }
        hot_water_tank = { volume_l = 600, max_c = 65, hygiene = 'buffer' }\nheating_tank = { volume_l = 800 }";
    let mut site = Site::parse(text).unwrap();
    site.trial = Some(Trial {
        first: site.zone.local(WINTER).date,
        days: None,
        period_days: 1,
        seed: Seed(3),
    });
    District::new(site, WINTER)
}

fn tallies<'a>(district: &'a District, day: &'a Day) -> impl Iterator<Item = &'a Tally> {
    let position = district.site.position(&day.staircase);
    let steps = district
        .steps
        .iter()
        .filter(|(step, _)| district.site.zone.local(step.start()).date.to_string() == day.date);
    steps.map(move |(_, tallies)| &tallies[position])
}

#[test]
fn each_day_is_run_as_it_was_drawn_and_its_record_is_true_across_a_restart() {
    let mut district = district();
    district.run_hours(60);
    district.restart(&name("a"));
    district.run_hours(61);
    let whole: Vec<&Day> = district
        .days
        .iter()
        .filter(|day| day.measured_hours > 23.5)
        .collect();
    assert!(whole.len() >= 8, "{:?}", district.days);
    for day in &whole {
        let true_kwh: f64 = tallies(&district, day)
            .map(|it| it.pump_electricity_kwh)
            .sum();
        assert!(
            (day.electricity_kwh / true_kwh - 1.0).abs() < 0.06,
            "{true_kwh} {day:?}"
        );
        assert!(
            (day.cost_eur / day.electricity_kwh / day.price_eur_per_kwh - 1.0).abs() < 0.3,
            "{day:?}"
        );
        let is_as_drawn = if day.arm == Some(Arm::Warmgrid) {
            day.planned_hours > 23.0
        } else {
            day.planned_hours < 0.1
        };
        assert!(
            is_as_drawn
                && whole
                    .iter()
                    .any(|other| other.date == day.date && other.arm != day.arm),
            "{day:?}"
        );
    }
    assert_eq!(
        (district.total.safety_violations, alarms(&district)),
        (0, vec![])
    );
}

#[test]
fn a_grid_limit_holds_on_a_day_of_the_own_controls() {
    let mut district = district();
    district.run_hours(3);
    district.inject(Message::Order(Order::new(
        Directive::GridLimit { kw: 1.0 },
        WINTER.plus_minutes(9 * 60),
    )));
    district.run_hours(6);
    let powers_kw: Vec<f64> = district
        .steps
        .iter()
        .map(|(_, tallies)| power_kw(tallies))
        .collect();
    assert!(
        powers_kw[..12].iter().any(|kw| *kw > 1.5) && powers_kw[14..].iter().all(|kw| *kw <= 1.05),
        "{powers_kw:?}"
    );
}
