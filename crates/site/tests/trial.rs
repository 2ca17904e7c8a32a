//! The `[trial]` table.

use warmgrid_site::{Site, Trial, example};

fn trial(keys: &str) -> Result<Option<Trial>, String> {
    let site = Site::parse(&format!("{}\n[trial]\n{keys}", example("central").unwrap()));
    site.map(|site| site.trial).map_err(|error| error.cause)
}

#[test]
fn its_date_reads_with_quotes_or_without_and_a_slip_is_named() {
    let bare = trial("from = 2026-01-12\ndays = 60").unwrap().unwrap();
    assert_eq!(
        (bare.first.to_string().as_str(), bare.days, bare.period_days),
        ("2026-01-12", Some(60), 1)
    );
    assert_eq!(trial("from = '2026-01-12'\ndays = 60"), Ok(Some(bare)));
    for (keys, cause) in [
        ("from = '12.01.2026'", "a date such as 2026-01-12"),
        ("from = 2026-01-12T08:00:00", "a date such as 2026-01-12"),
        ("days = 60", "`from` is missing"),
        ("from = 2026-01-12\nperiod_days = 0", "period_days"),
    ] {
        assert!(
            trial(keys).is_err_and(|it| it.contains(cause)),
            "{:?}",
            trial(keys)
        );
    }
}
