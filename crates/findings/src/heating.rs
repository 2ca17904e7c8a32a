//! The checks of the heating side: its curve, its set-back, its limit, and the flats' balance.

use warmgrid_model::Controller;

use crate::case::{Case, Flat, Verdict, Wrong, curve_samples, times};
use crate::history::mean;
use crate::plots::Plotter;
use crate::year::USUAL_BALANCE_C;

/// A smaller excess of a curve is within the model's error.
const LEAST_EXCESS_K: f32 = 1.0;
/// Half of that counts too, if the rooms have been this much warmer than is wanted. Heated floors need no more.
const WARMER_K: f32 = 0.5;
/// Rooms that seem to need this much more than the curve are held back by their valves.
const MOST_LACK_K: f32 = 10.0;
/// A kelvin of flow temperature costs between these shares of the electricity, by datasheets and in the field.
const SHARES_PER_FLOW_K: [f32; 2] = [0.018, 0.029];
/// A kelvin of the rooms takes up to this share of the heat.
const SHARE_PER_ROOM_K: f32 = 0.06;
/// A radiator's heat grows with this power of its excess over the room.
const EMITTER_EXPONENT: f32 = 1.3;
/// People and appliances keep rooms about this much warmer than the air outdoors.
const FREE_WARMTH_K: f32 = 4.0;
/// A shallower set-back is not told from the pump's own swings.
const LEAST_SET_BACK_K: f32 = 1.5;
/// A set-back is a night's if it is on at this hour.
const NIGHT_HOUR: f32 = 3.0;
/// A heating limit may be this far above the usual one.
const LIMIT_TOLERANCE_K: f32 = 1.5;
/// A flat holds the curve up if it is this much colder than the others.
const COLD_FLAT_K: f32 = 1.0;
/// It must also have been the coldest for this share of the time.
const ALWAYS_SHARE: f32 = 0.8;
/// The flow moves by about this for each kelvin of a room behind an open valve.
const FLOW_K_PER_ROOM_K: f32 = 2.5;
/// A curve is judged only after this many cold days.
const FEWEST_COLD_DAYS: usize = 3;

const NO_CURVE: &str = "It needs the flow and the outdoor temperature, on some cold days.";

/// The rooms' mean that the site file asks for.
fn wanted_room_c(case: &Case) -> f32 {
    let rated = &case.brief.rated;
    let set_points_c = rated.apartments.iter().map(|it| it.room.setpoint_c as f32);
    let target_c = rated
        .room_band
        .and_then(|band| band.target_c)
        .map(|c| c as f32);
    target_c.or(mean(set_points_c)).unwrap_or_default()
}

/// The coldest flat, and how far it lies below the mean.
fn coldest<'a>(case: &Case<'a>) -> Option<(&'a Flat, f32)> {
    let flats = &case.brief.flats;
    let flat = flats
        .iter()
        .min_by(|a, b| a.usual_c.total_cmp(&b.usual_c))?;
    Some((
        flat,
        mean(flats.iter().map(|it| it.usual_c))? - flat.usual_c,
    ))
}

/// The mean at which the coldest flat is still within the band.
fn least_room_c(case: &Case) -> Option<f32> {
    Some(
        case.brief.rated.room_band?.min_c as f32
            + coldest(case).map_or(0.0, |(_, below_k)| below_k),
    )
}

fn cold_days<'a>(case: &'a Case) -> impl Iterator<Item = &'a crate::Sample> + Clone {
    case.days
        .iter()
        .filter(|day| day.outdoor_c.is_some_and(|c| c < USUAL_BALANCE_C - 1.0))
}

fn own_curve(case: &Case) -> Option<Controller> {
    case.curve
        .filter(|_| cold_days(case).count() >= FEWEST_COLD_DAYS)
}

/// The set-point that keeps the rooms at `aim_c` on a dull day, where the plant's `curve` has kept them at `room_c`.
fn needed_c(case: &Case, curve: &Controller, [aim_c, room_c]: [f32; 2], outdoor_c: f32) -> f32 {
    if let Some(building) = case.estimate.and_then(|it| it.plant.building) {
        return building.needed_set_point_c(
            aim_c,
            outdoor_c,
            case.brief.rated.usual_gains_kw() as f32,
        );
    }
    // Valves that throttle hide some of the excess, so this errs on the high side.
    let load = |room_c: f32| (room_c - FREE_WARMTH_K - outdoor_c).max(1.0);
    let excess_k = curve.untimed_c(outdoor_c) + curve.timer.mean_k() - room_c;
    aim_c + excess_k * (load(aim_c) / load(room_c)).powf(1.0 / EMITTER_EXPONENT)
}

pub(crate) fn curve(case: &Case) -> Verdict {
    if !case.brief.rated.plant.heats_rooms() {
        return Verdict::Absent;
    }
    let (Some(curve), Some(outdoor_c)) = (
        own_curve(case),
        mean(cold_days(case).filter_map(|day| day.outdoor_c)),
    ) else {
        return Verdict::Undecided(NO_CURVE);
    };
    let rooms_c = || cold_days(case).filter(|day| day.room_c.is_some());
    let left_alone_c = mean(
        rooms_c()
            .filter(|day| !day.is_steered)
            .filter_map(|day| day.room_c),
    );
    let Some(room_c) = left_alone_c.or(mean(rooms_c().filter_map(|day| day.room_c))) else {
        return Verdict::Undecided("Only room sensors can show that a lower curve would do.");
    };
    let aim_c = wanted_room_c(case).max(least_room_c(case).unwrap_or(f32::MIN));
    let needed_c = |outdoor_c| needed_c(case, &curve, [aim_c, room_c], outdoor_c);
    let own_c = curve.untimed_c(outdoor_c);
    let by_k = own_c - needed_c(outdoor_c);
    if by_k < -MOST_LACK_K {
        return Verdict::Undecided(
            "The rooms' own thermostats keep them below the wanted temperature, whatever the curve.",
        );
    }
    let evidence = format!(
        "At {outdoor_c:.0} °C outdoors the pump's curve gives {own_c:.0} °C, and the rooms had {room_c:.1} °C. For {aim_c:.1} °C on a dull day they need {:.0} °C.",
        needed_c(outdoor_c)
    );
    if by_k < LEAST_EXCESS_K * if room_c > aim_c + WARMER_K { 0.5 } else { 1.0 } {
        return Verdict::Sound(evidence);
    }
    // A set-back has taken some of it off already.
    let mean_excess_k = (by_k + curve.timer.mean_k().min(0.0)).max(0.0);
    let [low, high] = SHARES_PER_FLOW_K.map(|share| 1.0 - (1.0 - share).powf(mean_excess_k));
    let shares = [low, high + SHARE_PER_ROOM_K * (room_c - aim_c).max(0.0)];
    let measured = curve_samples(case.history)
        .into_iter()
        .map(|it| (it.outdoor_c, it.flow_c));
    Wrong {
        by_k: Some(by_k),
        apartment: None,
        evidence,
        advice: format!("Lower the heating curve by {:.0} K, by at most 2 K a week, and watch the coldest flat.", by_k.max(1.0)),
        electricity_kwh: case.heating_kwh().map(|kwh| times(kwh, shares)),
        plot: Plotter::by_outdoor("Flow temperature by the outdoor temperature", "°C", measured).line("Needed", needed_c).done(),
    }
    .into()
}

pub(crate) fn set_back(case: &Case) -> Verdict {
    if !case.brief.rated.plant.heats_rooms() {
        return Verdict::Absent;
    }
    let Some(curve) = own_curve(case) else {
        return Verdict::Undecided(NO_CURVE);
    };
    if case.history.step_hours > 2.0 {
        return Verdict::Undecided("It needs a flow temperature for each hour.");
    }
    // Hours that are raised by day are a night that is set back.
    let timer = curve.timer;
    let until_hour = timer.from_hour + timer.hours;
    let (depth_k, from_hour, hours) = match timer.is_on(NIGHT_HOUR) {
        true => (-timer.by_k, timer.from_hour, timer.hours),
        false => (timer.by_k, until_hour, 24.0 - timer.hours),
    };
    if depth_k < LEAST_SET_BACK_K || timer.hours == 0.0 {
        return Verdict::Sound("The flow follows the same curve by night as by day.".into());
    }
    let mean_k = depth_k * hours / 24.0;
    let clock = |hour: f32| format!("{:02.0}:00", hour.rem_euclid(24.0).abs());
    let measured = curve_samples(case.history)
        .into_iter()
        .map(|it| (it.hour, it.flow_c - curve.untimed_c(it.outdoor_c)));
    Wrong {
        by_k: Some(depth_k),
        apartment: None,
        evidence: format!(
            "From {} to {} the flow is {depth_k:.0} K lower. The pump makes that up by day, with hotter water.",
            clock(from_hour),
            clock(from_hour + hours)
        ),
        advice: format!("Switch the set-back off, and take {mean_k:.0} K off the day's curve."),
        // Where nights are dear, or the building is light, a set-back can break even.
        electricity_kwh: case.heating_kwh().map(|kwh| times(kwh, [0.0, SHARES_PER_FLOW_K[1] * mean_k])),
        plot: Plotter::by_hour("Flow temperature against the curve, by the hour", "K", measured).line("Even", |_| timer.mean_k()).done(),
    }
    .into()
}

pub(crate) fn limit(case: &Case) -> Verdict {
    if !case.brief.rated.plant.heats_rooms() {
        return Verdict::Absent;
    }
    let set_c = case.curve.and_then(|curve| curve.summer_c);
    let seen_c = case
        .heating
        .filter(|it| it.r2.is_some())
        .map(|it| it.balance_c);
    let Some(limit_c) = set_c.or(seen_c) else {
        return Verdict::Undecided("It shows only over some warm days and some cold ones.");
    };
    let evidence = format!(
        "Heating goes on up to an outdoor mean of {limit_c:.1} °C. Most buildings need none above {USUAL_BALANCE_C} °C."
    );
    if limit_c <= USUAL_BALANCE_C + LIMIT_TOLERANCE_K {
        return Verdict::Sound(evidence);
    }
    let needless_kwh = |slope_kwh_per_k: f32| {
        let daily_kwh = |outdoor_c: f32| {
            slope_kwh_per_k
                * (limit_c - outdoor_c).max(0.0)
                * f32::from(outdoor_c > USUAL_BALANCE_C)
        };
        // The building takes up to half of that heat later on.
        times(case.climate.yearly(daily_kwh), [0.5, 1.0])
    };
    let measured = case
        .days
        .iter()
        .filter_map(|day| Some((day.outdoor_c?, 24.0 * day.heating_kw.or(day.electric_kw)?)));
    Wrong {
        by_k: Some(limit_c - USUAL_BALANCE_C),
        apartment: None,
        evidence,
        advice: format!("Set the heating limit to a daily mean of {USUAL_BALANCE_C} °C."),
        electricity_kwh: case.heating.map(|it| needless_kwh(it.slope_kwh_per_k)),
        plot: Plotter::by_outdoor("A day's energy by the outdoor temperature", "kWh", measured)
            .done(),
    }
    .into()
}

pub(crate) fn cold_flat(case: &Case) -> Verdict {
    let flats = &case.brief.flats;
    if !case.brief.rated.plant.heats_rooms() || case.brief.rated.apartments.len() < 2 {
        return Verdict::Absent;
    }
    let Some((flat, below_mean_k)) = coldest(case).filter(|_| flats.len() > 1) else {
        return Verdict::Undecided("It needs room sensors in two flats or more.");
    };
    let below_others_k = below_mean_k * flats.len() as f32 / (flats.len() - 1) as f32;
    let held_up_k = least_room_c(case).map_or(0.0, |least_c| least_c - wanted_room_c(case));
    if below_others_k < COLD_FLAT_K || flat.coldest_share < ALWAYS_SHARE || held_up_k <= 0.0 {
        return Verdict::Sound(format!(
            "The coldest flat with a sensor is {below_others_k:.1} K below the others, and does not always set the curve."
        ));
    }
    let by_k = FLOW_K_PER_ROOM_K * held_up_k;
    let [low, high] = SHARES_PER_FLOW_K.map(|share| share * by_k);
    let rooms_c: Vec<_> = flats
        .iter()
        .map(|it| (it.name.to_string(), it.usual_c))
        .collect();
    Wrong {
        by_k: Some(by_k),
        apartment: Some(flat.name.clone()),
        evidence: format!("{} is {below_others_k:.1} K colder than the other flats, so that all get hotter water for its sake.", flat.name),
        advice: format!("Look at the valves, the radiators, the windows and the sensor of {}, and have the circuits balanced.", flat.name),
        electricity_kwh: case.heating_kwh().map(|kwh| times(kwh, [low, high + SHARE_PER_ROOM_K * held_up_k])),
        plot: Plotter::by_name("The flats' usual temperatures", "°C", &rooms_c).line("Wanted", |_| wanted_room_c(case)).done(),
    }
    .into()
}
