//! The tank models' figures in `docs/models.md`: 48-hour rollouts on the twin, and the time to train.
//!
//! Arguments: a weather file, and a path for the local tank's samples as CSV. Both may be left out.

#[expect(dead_code, reason = "the tests use the rest of the harness")]
#[path = "../tests/district/harness.rs"]
mod harness;

use std::collections::BTreeMap;

use warmgrid_control::{Record, Settings};
use warmgrid_feeds::{Hints, WeatherSeries};
use warmgrid_learn::{Data, Model, Penalty, Sample, Training, layering_errors_k, train};
use warmgrid_physics::{Layering, Mixed};
use warmgrid_site::{STEP_HOURS, STEPS_PER_DAY, Seed, Site, Step, Tank, example};
use warmgrid_twin::Scenario;
use warmgrid_wire::{ModelName, Part};

use self::harness::{Actor, District, WINTER, alone};

const ROLLOUT_STEPS: usize = 192;

fn samples(actor: &Actor, wanted: ModelName) -> BTreeMap<Step, Sample> {
    let own = |record: &Record| {
        if let Record::Sample(name, sample) = record {
            (*name == wanted).then_some((sample.step, *sample))
        } else {
            None
        }
    };
    actor.samples.iter().filter_map(own).collect()
}

fn models(actor: &Actor) -> BTreeMap<ModelName, Model> {
    let states = actor.states.values().filter_map(|record| {
        if let Record::State(state) = record {
            state.model()
        } else {
            None
        }
    });
    states
        .map(|(name, validation)| (name, validation.model.clone()))
        .collect()
}

/// The upper sensor's errors over rollouts that begin every 48 hours from `first`.
fn errors(
    actor: &Actor,
    part: Part,
    models: &BTreeMap<ModelName, Model>,
    first: Step,
    tank: Tank,
) -> Vec<f64> {
    let [contents, layers] =
        [ModelName::Content(part), ModelName::Layers(part)].map(|name| samples(actor, name));
    let [content, layering] = [ModelName::Content(part), ModelName::Layers(part)]
        .map(|name| models.get(&name).cloned().unwrap_or_default());
    if part != Part::LocalTank {
        // The rollouts before `first` only find the tank's profile.
        let rated = Layering::stirred(tank.volume_l, tank.loss_w_per_k);
        let run = first - ROLLOUT_STEPS as i64..first + 7 * ROLLOUT_STEPS as i64;
        let samples: Vec<Sample> = layers.range(run).map(|(_, sample)| *sample).collect();
        let errors = layering_errors_k(
            &layering.layering.as_ref().map_or(rated, |it| it.of(&rated)),
            &samples,
            ROLLOUT_STEPS,
        );
        return errors
            .into_iter()
            .skip(ROLLOUT_STEPS)
            .map(|[upper_k, _]| upper_k)
            .collect();
    }
    let leak = Mixed::water(tank.volume_l, tank.loss_w_per_k, STEP_HOURS).leak;
    let mut errors = Vec::new();
    let mut content_k = 0.0;
    let mut offsets_k = [0.0; 2];
    for (index, step) in first.onwards(7 * ROLLOUT_STEPS).enumerate() {
        let (Some(whole), Some(layered)) = (contents.get(&step), layers.get(&step)) else {
            continue;
        };
        if index.is_multiple_of(ROLLOUT_STEPS) {
            content_k = 0.0;
            offsets_k = [0.0; 2];
        }
        let mut stirred = whole.inputs();
        let mut sensed = layered.inputs();
        (stirred[0], sensed[0], sensed[1], sensed[2]) = (
            stirred[0] + content_k,
            sensed[0] + offsets_k[0],
            sensed[1] + offsets_k[1],
            sensed[2] + content_k,
        );
        content_k = (1.0 - leak) * content_k + content.correction(0, &stirred) - whole.residual(0);
        offsets_k =
            [0, 1].map(|sensor| layering.correction(sensor, &sensed) - layered.residual(sensor));
        errors.push(content_k + offsets_k[0]);
    }
    errors
}

fn rms(errors: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = errors.fold((0.0, 0.0), |(sum, count), error| {
        (sum + error * error, count + 1.0)
    });
    (sum / count).sqrt()
}

fn time_training(actor: &Actor, test: Step, csv: Option<&String>) {
    let all: Vec<Sample> = samples(actor, ModelName::Layers(Part::LocalTank))
        .into_values()
        .collect();
    let (taught, unseen) = all.split_at(all.partition_point(|sample| sample.step < test));
    let data = Data::from_rows(
        6,
        taught
            .iter()
            .map(|sample| (sample.inputs(), sample.residual(0))),
    );
    // As in a nightly training job that starts from new weights.
    let training = Training {
        units: 7,
        restarts: 1,
        steps: 21,
        tolerance: 3e-3,
        penalty: Penalty::EVIDENCE,
    };
    let began = std::time::Instant::now();
    let networks: Vec<_> = (0..5)
        .map(|seed| train(&data, training, Seed(seed)).network)
        .collect();
    let seconds = began.elapsed().as_secs_f64() / 5.0;
    let error = |network: &warmgrid_learn::Network| {
        rms(unseen
            .iter()
            .map(|it| network.predict(&it.inputs()) - it.residual(0)))
    };
    let rmse = networks.iter().map(error).sum::<f64>() / 5.0;
    println!(
        "Training on {} samples: {:.1} ms, to {rmse:.3} K one step ahead on unseen days",
        taught.len(),
        1000.0 * seconds
    );
    let row = |it: &Sample| {
        it.inputs()[..6]
            .iter()
            .fold(u8::from(it.step >= test).to_string(), |row, input| {
                format!("{row},{input}")
            })
            + &format!(",{}\n", it.residual(0))
    };
    csv.into_iter().for_each(|path| {
        std::fs::write(
            path,
            format!("# {rmse} {seconds}\n") + &all.iter().map(row).collect::<String>(),
        )
        .unwrap()
    });
}

fn main() {
    let arguments: Vec<String> = std::env::args()
        .skip(1)
        .filter(|argument| !argument.starts_with("--"))
        .collect();
    let site = alone(Site::parse(example("rome").unwrap()).unwrap());
    let weather = arguments
        .first()
        .map(|path| WeatherSeries::read(&std::fs::read(path).unwrap(), &Hints::default()).unwrap());
    let scenario = weather.map_or(Scenario::made_up(site.clone(), WINTER.step()), |weather| {
        Scenario::new(site.clone(), weather, None, Seed(0))
    });
    judge(Scenario {
        exact_meters: true,
        ..scenario.clone()
    });
    let district = judge(scenario);
    time_training(
        &district.actors[1],
        WINTER.step() + 14 * STEPS_PER_DAY,
        arguments.get(1),
    );
}

/// Learns for two weeks under fallback control, and prints the errors over the next two.
fn judge(scenario: Scenario) -> District {
    println!(
        "Given the {} flows",
        if scenario.exact_meters {
            "true"
        } else {
            "metered"
        }
    );
    let mut district = District::with(
        scenario,
        WINTER,
        Settings {
            plan_from: None,
            ..Settings::new(Seed(0))
        },
    );
    district.run_hours(14 * 24);
    let test = district.twin.now().step();
    let learned = district.actors.iter().map(models).collect::<Vec<_>>();
    district.run_hours(14 * 24 + 1);
    let it = &district.site.blocks[0].staircases[0];
    let tanks = [
        (Part::SolarBuffer, it.collectors.unwrap().buffer),
        (Part::HotWaterTank, it.plant.stores[0].tank),
        (Part::HeatingTank, it.plant.stores[1].tank),
        (Part::LocalTank, it.apartments[0].tank),
    ];
    for (part, tank) in tanks {
        let actors = || {
            district
                .actors
                .iter()
                .zip(&learned)
                .filter(|(actor, _)| !samples(actor, ModelName::Layers(part)).is_empty())
        };
        let with =
            rms(actors().flat_map(|(actor, models)| errors(actor, part, models, test, tank)));
        let without =
            rms(actors().flat_map(|(actor, _)| errors(actor, part, &BTreeMap::new(), test, tank)));
        println!(
            "  {:16} upper sensor over 48 h: {with:.2} K learned, {without:.2} K physical",
            part.to_string()
        );
    }
    district
}
