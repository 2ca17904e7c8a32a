//! Models follow equipment and households that change.

use warmgrid_control::{Record, Settings};
use warmgrid_learn::Model;
use warmgrid_site::Seed;
use warmgrid_twin::{Fault, Scenario};
use warmgrid_wire::ModelName;

use crate::harness::{District, WINTER, alone, name, site};

fn after_days(days: i64) -> District {
    let scenario = Scenario::made_up(alone(site("", "hot_water_kwh_per_m2_year = 40", "")), WINTER.step());
    let mut district = District::with(scenario, WINTER, Settings { plan_from: None, ..Settings::new(Seed(0)) });
    district.run_hours(24 * days);
    district
}

fn model(district: &District, actor: &str, wanted: ModelName) -> Model {
    let states = district.actors.iter().filter(|it| it.name.as_str() == actor).flat_map(|it| it.states.values());
    let models = states.filter_map(|record| if let Record::State(state) = record { state.model() } else { None });
    models.filter(|(name, _)| *name == wanted).map(|(_, verdict)| verdict.model.clone()).next().unwrap()
}

#[test]
fn a_pump_that_loses_a_fifth_of_its_efficiency_is_relearned_within_a_week() {
    let mut district = after_days(10);
    let electricity = |district: &District| 1.0 + model(district, "a1", ModelName::Pump).correction(0, &[8.0, 38.0]);
    let before = electricity(&district);
    district.twin.inflict(&name("a1"), Fault::PumpEfficiency(0.8));
    district.run_hours(24 * 7);
    let rise = electricity(&district) / before;
    println!("the model's electricity rose by a factor of {rise:.3}; the truth is 1.25");
    assert!((rise - 1.25).abs() < 0.05, "{rise}");
}

#[test]
fn a_household_that_keeps_later_hours_is_expected_later() {
    let mut district = after_days(20);
    let later_kw = |district: &District| {
        let extra_kw = |flat: &str, hour: f64| {
            let angle = std::f64::consts::TAU * hour / 24.0;
            model(district, flat, ModelName::Draws)
                .correction(0, &[angle.sin(), angle.cos(), (2.0 * angle).sin(), (2.0 * angle).cos(), 0.0])
        };
        ["a1-01", "a1-02", "a1-03"].map(|flat| extra_kw(flat, 0.0) - extra_kw(flat, 20.0)).iter().sum::<f64>() / 3.0
    };
    let before_kw = later_kw(&district);
    ["a1-01", "a1-02", "a1-03"]
        .into_iter()
        .for_each(|flat| district.twin.inflict(&name(flat), Fault::HouseholdShift(4.0)));
    district.run_hours(24 * 21);
    println!("the draw expected at midnight gained {:.2} kW on that at 20:00", later_kw(&district) - before_kw);
    assert!(later_kw(&district) > before_kw + 0.5);
}
