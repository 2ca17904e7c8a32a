//! Training finds what is there, ignores noise, and gives way when it should.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use warmgrid_learn::{Data, Learner, Penalty, Sample, Shape, Training, train};
use warmgrid_site::{Seed, Step};

const TRAINING: Training = Training {
    units: 10,
    restarts: 2,
    steps: 60,
    tolerance: 1e-4,
    penalty: Penalty::EVIDENCE,
};
const SHAPE: Shape = Shape {
    inputs: 1,
    fitted_inputs: 0,
    units: 4,
    smoothing: 0.0,
    window_days: 14,
};

fn noisy(rows: usize, noise: f64, law: impl Fn(f64, f64) -> f64) -> Data {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let row = |_| {
        let x = random.random_range(0.0..6.0);
        let y = random.random_range(100.0..200.0);
        ([x, y], law(x, y) + noise * random.random_range(-1.0..1.0))
    };
    Data::from_rows(2, (0..rows).map(row))
}

#[test]
fn a_curved_law_is_recovered_through_noise_and_unlike_scales() {
    let network = train(&noisy(500, 5.0, |x, y| y * x.sin()), TRAINING, Seed(1)).network;
    for (x, y) in [(1.0, 120.0), (3.0, 150.0), (4.7, 190.0)] {
        assert!((network.predict(&[x, y]) - y * f64::sin(x)).abs() < 2.5);
    }
}

#[test]
fn regularisation_keeps_a_network_from_learning_noise() {
    let data = noisy(80, 1.0, |_, _| 0.0);
    let worst = |training| {
        let network = train(&data, training, Seed(1)).network;
        (0..60)
            .map(|n| network.predict(&[f64::from(n) / 10.0, 150.0]).abs())
            .fold(0.0, f64::max)
    };
    assert!(
        worst(TRAINING) < 0.2
            && worst(Training {
                penalty: Penalty::Fixed(0.0),
                ..TRAINING
            }) > 0.5
    );
}

#[test]
fn far_from_its_data_a_network_gives_only_the_mean() {
    let data = noisy(200, 0.0, |x, _| x);
    assert_eq!(
        train(&data, TRAINING, Seed(1))
            .network
            .predict(&[30.0, 150.0]),
        data.targets.mean()
    );
}

fn live(learner: &mut Learner, days: std::ops::Range<i64>, law: impl Fn(f64) -> f64) {
    for step in days.start * 96..days.end * 96 {
        let input = (step as f64 * 0.37).sin();
        learner.observe(Sample::new(Step(step), &[input], &[law(input)]));
    }
}

fn study(learner: &mut Learner) {
    learner.adopt(learner.training_job(Seed(1)).unwrap().run());
}

#[test]
fn a_model_is_promoted_only_if_it_is_better_on_unseen_days() {
    let mut learner = Learner::new(SHAPE);
    live(&mut learner, 0..2, |x| x);
    assert!(learner.training_job(Seed(1)).is_none());
    live(&mut learner, 2..4, |x| -x);
    study(&mut learner);
    assert!(learner.model().networks.is_empty());
    live(&mut learner, 4..12, |x| -x);
    study(&mut learner);
    assert!((learner.model().correction(&[0.5]) + 0.5).abs() < 0.02);
}

#[test]
fn a_model_that_drifts_gives_way_within_a_day_and_is_replaced_within_five() {
    let mut learner = Learner::new(SHAPE);
    live(&mut learner, 0..14, |x| x);
    study(&mut learner);
    live(&mut learner, 14..15, |x| -0.3 * x);
    assert!(learner.has_drifted() && learner.model().networks.is_empty());
    live(&mut learner, 15..19, |x| -0.3 * x);
    study(&mut learner);
    assert!((learner.model().correction(&[0.5]) + 0.15).abs() < 0.02);
}

#[test]
fn a_network_is_used_only_for_what_the_parameters_cannot_fit() {
    let learned = |law: fn(f64) -> f64| {
        let mut learner = Learner::new(Shape {
            fitted_inputs: 1,
            ..SHAPE
        });
        live(&mut learner, 0..10, law);
        study(&mut learner);
        assert!((learner.model().correction(&[0.5]) - law(0.5)).abs() < 0.02);
        learner.validation().unwrap().clone()
    };
    assert!(learned(|x| 1.0 + 2.0 * x).physical_rmse < 0.01);
    let curved = learned(|x| x * x);
    assert!(curved.promoted && curved.rmse < 0.1 * curved.physical_rmse);
}

#[test]
fn parameters_that_are_worse_than_the_site_file_on_unseen_days_are_not_used() {
    let mut learner = Learner::new(Shape {
        fitted_inputs: 1,
        units: 0,
        ..SHAPE
    });
    live(&mut learner, 0..6, |x| x);
    study(&mut learner);
    assert!((learner.model().correction(&[0.5]) - 0.5).abs() < 0.02);
    live(&mut learner, 6..8, |_| 0.0);
    study(&mut learner);
    assert!(!learner.has_drifted() && learner.model().correction(&[0.5]) == 0.0);
}
