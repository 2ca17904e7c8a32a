"""Times scikit-learn's MLPRegressor to the error that Warmgrid reached on the samples in the file given."""

import sys
import time
import warnings
from pathlib import Path

import numpy
from sklearn.neural_network import MLPRegressor


def main(path: Path) -> None:
    own_rmse, own_seconds = map(float, path.read_text().splitlines()[0].split()[1:])
    table = numpy.loadtxt(path, delimiter=",")
    unseen = table[:, 0] == 1
    scaled = (table - table[~unseen].mean(0)) / (table[~unseen].std(0) + 1e-9)
    inputs, targets, unit = scaled[:, 1:-1], scaled[:, -1], table[~unseen, -1].std()
    print(f"Warmgrid: {own_rmse:.3f} K in {1000 * own_seconds:.1f} ms")
    warnings.simplefilter("ignore")
    for solver in ("adam", "lbfgs"):
        for rounds in (25, 50, 100, 200, 400, 800, 1600):
            settings = {"activation": "tanh", "solver": solver, "max_iter": rounds, "tol": 0}
            began = time.perf_counter()
            models = [MLPRegressor(hidden_layer_sizes=(7,), random_state=seed, **settings) for seed in range(5)]
            models = [model.fit(inputs[~unseen], targets[~unseen]) for model in models]
            seconds = (time.perf_counter() - began) / len(models)
            errors = [model.predict(inputs[unseen]) - targets[unseen] for model in models]
            rmse = unit * numpy.mean([numpy.sqrt(numpy.mean(error**2)) for error in errors])
            if rmse <= own_rmse:
                break
        print(f"{solver}: {rmse:.3f} K in {1000 * seconds:.1f} ms, {seconds / own_seconds:.1f} times as long")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
