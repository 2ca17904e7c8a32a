use warmgrid_plan::*;
fn main() {
    let a: Vec<String> = std::env::args().collect();
    let p: Problem = serde_json::from_slice(&std::fs::read(a.last().unwrap()).unwrap()).unwrap();
    let (d, pl) = p.models().unwrap();
    let t = std::time::Instant::now();
    let n: usize = std::env::var("N").map_or(1, |v| v.parse().unwrap());
    let b = if std::env::var("WARM").is_ok() { Budget::WARM } else { Budget::COLD };
    for _ in 1..n {
        solve(&d, &pl, &[], b, warmgrid_site::Seed(1), &|| false);
    }
    let s = solve(&d, &pl, &[], b, warmgrid_site::Seed(1), &|| false);
    let (r, el) = (s.rounds, t.elapsed());
    let f = p.plan_file(&d, &pl, s.slices);
    eprintln!(
        "{r} rounds {el:?} obj {:.4} peak {:.2} starts {} {:?}",
        f.objective,
        f.peak_kw,
        f.compressor_starts,
        f.missed_limits.first()
    );
    println!("{}", serde_json::to_string(&f).unwrap());
}
