//! Small neural networks: training, the choice among models, and measures of their error.
//! Also the estimator of a whole plant, and the fit of a heat pump's efficiency.

mod calibrate;
mod curve;
mod efficiency;
mod estimator;
mod marquardt;
mod measures;
mod narx;
mod network;
mod online;
mod sample;
mod select;
mod train;

pub use calibrate::{Calibration, TankLog, TankStep};
pub use curve::{CurveSample, fit_curve};
pub use efficiency::{Efficiency, EfficiencyLog, Operation};
pub use estimator::{Errors, Estimate, Fitting, HeaterSigns, NetworkSkill};
pub use marquardt::Penalty;
use marquardt::{LeastSquares, minimise};
pub use measures::Measures;
pub use narx::Log;
use narx::{Delays, Narx};
pub use network::{Network, Neuron, Scale};
pub use online::{Learner, Model, Shape, TrainingJob, Validation};
pub use sample::Sample;
pub use select::{Criterion, Ensemble, Scores};
pub use train::{Data, Training, train};
use train::{Trained, retrain};
