//! Small neural networks: training, the choice among models, and measures of their error.

mod calibrate;
mod marquardt;
mod measures;
mod narx;
mod network;
mod online;
mod select;
mod train;

pub use calibrate::{Calibration, TankLog, TankParameters, TankStep};
pub use narx::{Delays, Log, Narx};
pub use select::{Criterion, Ensemble, Scores};

pub use marquardt::{Fitted, LeastSquares, Penalty, minimise};
pub use measures::Measures;
pub use network::{Network, Scale, Unit};
pub use online::{Learner, Lesson, MAX_INPUTS, Model, Sample, Shape, Verdict};
pub use train::{Data, Trained, Training, retrain, train};
