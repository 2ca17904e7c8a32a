//! Small neural networks: training, the choice among models, and measures of their error.

mod marquardt;
mod measures;
mod network;
mod online;
mod train;

pub use marquardt::{Fitted, LeastSquares, Penalty, minimise};
pub use measures::Measures;
pub use network::{Network, Scale, Unit};
pub use online::{Learner, Lesson, MAX_INPUTS, Model, Sample, Shape, Verdict};
pub use train::{Data, Trained, Training, retrain, train};
