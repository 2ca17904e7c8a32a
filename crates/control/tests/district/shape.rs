//! On `rome`, a plan comes through the coordinator's genetic algorithm, the apartments' networks and their charges.

use std::cell::RefCell;
use std::rc::Rc;

use warmgrid_control::Settings;
use warmgrid_plan::Trajectory;
use warmgrid_site::{Seed, Site, example};
use warmgrid_twin::Scenario;
use warmgrid_wire::Message;

use crate::harness::{District, WINTER};

const TAUGHT_DAYS: i64 = 14;

/// Two staircases of four large flats, about to get their first plan.
fn rome(uses_networks: bool) -> District {
    let text = example("rome")
        .unwrap()
        .replace("count = 16", "count = 4")
        .replace("floor_area_m2 = 100", "floor_area_m2 = 200");
    let mut site = Site::parse(&text).unwrap();
    site.keep_staircases(2);
    let plan_from = WINTER.plus_minutes(1440 * TAUGHT_DAYS);
    let settings = Settings {
        uses_networks,
        learn_from: Some(plan_from.plus_minutes(-1440)),
        plan_from: Some(plan_from),
        ..Settings::new(Seed(0))
    };
    let mut district = District::with(Scenario::made_up(site, WINTER.step()), WINTER, settings);
    district.run_minutes(1440 * TAUGHT_DAYS - 30);
    district
}

/// The messages of the next `hours`, after `change` has had each.
fn overhear(
    district: &mut District,
    hours: i64,
    mut change: impl FnMut(&mut Message) + 'static,
) -> Vec<Message> {
    let heard = Rc::new(RefCell::new(Vec::new()));
    let log = heard.clone();
    district.network = Box::new(move |message| {
        change(message);
        log.borrow_mut().push(message.clone());
        vec![0]
    });
    district.run_hours(hours);
    heard.take()
}

fn plans(messages: &[Message]) -> impl Iterator<Item = &Trajectory> {
    messages.iter().filter_map(|message| match message {
        Message::Plan(_, plan) => plan.trajectory.as_ref(),
        _ => None,
    })
}

#[test]
fn the_coordinator_breeds_trajectories_and_adopts_one_that_is_the_best() {
    let mut offered = Vec::new();
    let mut bred_places = std::collections::BTreeMap::new();
    let praised = Rc::new(RefCell::new(Vec::new()));
    let praise = praised.clone();
    // The score of each child that no staircase had offered is made the best.
    let messages = overhear(&mut rome(true), 2, move |message| match message {
        Message::Ask(address, ask) if ask.round > 0 => {
            let children = ask.request.trajectories.iter();
            let is_bred: Vec<bool> = children.map(|child| !offered.contains(child)).collect();
            bred_places.insert((address.staircase.clone(), ask.round), is_bred);
        }
        Message::Answer(address, answer) => {
            let Some(reply) = &mut answer.reply else {
                return;
            };
            let is_bred = bred_places.remove(&(address.staircase.clone(), answer.round));
            for (offer, is_bred) in reply.scored.iter_mut().zip(is_bred.unwrap_or_default()) {
                if is_bred && !offered.contains(&offer.trajectory) {
                    offer.cost -= 1000.0;
                    praise.borrow_mut().push(offer.trajectory.clone());
                }
            }
            let offers = reply.scored.iter().chain(&reply.own);
            offered.extend(offers.map(|offer| offer.trajectory.clone()));
        }
        _ => {}
    });
    let adopted = plans(&messages).filter(|plan| praised.borrow().contains(plan));
    assert!(2 * adopted.count() > plans(&messages).count());
}

#[test]
fn apartments_get_the_plans_charges_and_follow_them() {
    let mut district = rome(true);
    let messages = overhear(&mut district, 2, |_| {});
    let charges: Vec<_> = messages
        .iter()
        .filter_map(|message| match message {
            Message::Charge(.., plan) => plan.charge_kw.as_ref(),
            _ => None,
        })
        .collect();
    assert!(charges.len() >= 8 * 4 && district.backed_up().is_empty());
    for charge_kw in charges {
        assert!(charge_kw.iter().any(|&kw| kw > 0.0));
        assert!(plans(&messages).any(|plan| plan.charge_kw.contains(charge_kw)));
    }

    // A tank below its minimum is charged whatever the plan says, so only heat beyond that shows the plan.
    let warmth_c = |charge_kw: f32| {
        let mut district = rome(true);
        overhear(&mut district, 12, move |message| {
            if let Message::Charge(.., plan) = message {
                let mut steps = plan.charge_kw.iter_mut().flatten();
                steps.by_ref().take(3).for_each(|kw| *kw = charge_kw);
            }
        });
        let steps = district.steps.iter().rev().take(40);
        steps.map(|(_, it)| it[0].local_tanks_c).sum::<f64>() / 40.0
    };
    let (idle_c, charged_c) = rayon::join(|| warmth_c(0.0), || warmth_c(1.5));
    assert!(charged_c > idle_c + 0.5, "{charged_c} against {idle_c}");
}

#[test]
fn the_draws_that_apartments_report_for_the_plan_come_through_their_networks() {
    let reported_kw = |uses_networks: bool| -> Vec<Vec<f64>> {
        let messages = overhear(&mut rome(uses_networks), 1, |_| {});
        let draws = messages.into_iter().filter_map(|message| match message {
            Message::Report(.., report) => report.tank.map(|tank| tank.draw_kw),
            _ => None,
        });
        // The first of each flat, which no plan has had an effect on.
        draws.take(8).collect()
    };
    let (with, without) = rayon::join(|| reported_kw(true), || reported_kw(false));
    assert_eq!([with.len(), without.len()], [8, 8]);
    assert_ne!(with, without);
}
