# Shorthands. Each works without `just` too.

python := ".tools/python/bin/python"

# Simulate a few winter days against the baseline
demo *flags:
    cargo run --release -- demo {{flags}}

test *arguments:
    tests/run {{arguments}}

ci:
    .ci/run

# Ten thousand seeds of faults
soak:
    SOAK_SEEDS=0..10000 cargo test --release --workspace --lib --test district soak -- --nocapture

# The time that each fault goes without its alarm
detection:
    DETECTION_RUNS=12 cargo test --release --workspace --test district detection -- --nocapture

# The planner's figures, with an ablation on any problem files that are named by absolute paths
bench *problems:
    cargo bench --workspace --bench planner -- {{problems}}

# The coordinator's choice among offers against HiGHS; `bench/offers.py --help` says how to record them
bench-offers file:
    tests/install tests/requirements.txt
    {{python}} -m pip install --quiet highspy
    {{python}} bench/offers.py compare {{file}}

# A cycle over NATS at 5, 50 and 200 staircases
bench-scale:
    tests/install tests/requirements.txt
    cargo build --release
    {{python}} bench/scale.py

# The closed-loop results, from the files that docs/results.md names
results data *cases:
    cargo build --release
    python3 bench/results.py {{data}} {{cases}}

# Start a district of containers on the twin
up *site:
    deploy/up {{site}}

down:
    cd deploy/district && ../compose --project-name warmgrid down
