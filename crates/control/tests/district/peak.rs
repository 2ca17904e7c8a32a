//! Meters with their own tariffs, and a peak term that staircases share.

use std::cell::RefCell;
use std::rc::Rc;

use warmgrid_control::Settings;
use warmgrid_site::{Name, PeakTerm, Seed, Site};
use warmgrid_twin::Scenario;
use warmgrid_wire::Message;

use crate::harness::{District, FLOW, WINTER, power_kw, site, wired};

fn with_demand_charge(mut site: Site) -> Site {
    site.meters.all_mut()[0].tariff.versions[0]
        .peaks
        .push(PeakTerm::monthly("demand", 20.0));
    site
}

/// Every message that is sent from now on.
fn overheard(district: &mut District) -> Rc<RefCell<Vec<Message>>> {
    let heard = Rc::new(RefCell::new(Vec::new()));
    let log = heard.clone();
    district.network = Box::new(move |message| {
        log.borrow_mut().push(message.clone());
        vec![0]
    });
    heard
}

#[test]
fn each_staircase_plans_by_its_own_meters_prices() {
    let mut district = District::new(
        site("meters.b = { serves = ['b'], eur_per_kwh = 0.5 }", "", ""),
        WINTER,
    );
    let heard = overheard(&mut district);
    district.run_hours(1);
    let is_flat = |block: &str| {
        heard
            .borrow()
            .iter()
            .rev()
            .find_map(|message| match message {
                Message::Plan(to, plan)
                    if to.block.as_str() == block && plan.trajectory.is_some() =>
                {
                    Some(plan.price_eur_per_kwh.iter().all(|&it| it == 0.5))
                }
                _ => None,
            })
    };
    assert_eq!([is_flat("a"), is_flat("b")], [Some(false), Some(true)]);
}

#[test]
fn the_months_peak_is_the_meters_and_outlasts_a_restart() {
    let scenario = Scenario::made_up(with_demand_charge(site("", "", "")), WINTER.step());
    let settings = Settings {
        learn_from: None,
        shows: true,
        ..Settings::new(Seed(0))
    };
    let mut district = District::with(scenario, WINTER, settings);
    let heard = overheard(&mut district);
    let charged_kw = || {
        heard
            .borrow_mut()
            .drain(..)
            .rev()
            .find_map(|message| match message {
                Message::DistrictView(view) => Some(view.peaks[0].charged_kw),
                _ => None,
            })
    };
    district.run_minutes(185);
    let before_kw = charged_kw().flatten().unwrap();
    let true_kw = district
        .steps
        .iter()
        .map(|(_, it)| power_kw(it))
        .fold(0.0, f64::max);
    assert!(
        (before_kw / true_kw - 1.0).abs() < 0.1,
        "{before_kw} {true_kw}"
    );
    district.restart(&Name::coordinator());
    district.run_minutes(2);
    assert_eq!(charged_kw(), Some(Some(before_kw)));
}

#[test]
fn a_staircase_gives_way_while_it_is_held_and_no_longer() {
    let electricity_kwh = |is_held: bool| {
        let mut site = with_demand_charge(wired("", "tank = false", "", FLOW));
        site.keep_staircases(1);
        let mut district = District::new(site, WINTER);
        district.run_hours(2);
        district.network = Box::new(move |message| {
            if let (Message::Draw(from, _), true) = (&message, is_held) {
                *message = Message::Hold(from.clone(), warmgrid_wire::Hold { most_kw: 0.0 });
            }
            vec![0]
        });
        let held_kwh = district.over(3).pump_electricity_kwh;
        district.network = crate::harness::faultless();
        let later = district.over(6);
        assert_eq!(
            (district.total.safety_violations, district.alarms("a1")),
            (0, vec![])
        );
        [held_kwh, later.pump_electricity_kwh]
    };
    let [free, held] = [false, true].map(electricity_kwh);
    assert!(
        held[0] < 0.9 * free[0] && held[1] > 0.9 * free[1],
        "{free:?} {held:?}"
    );
}
