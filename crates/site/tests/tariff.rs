//! Meters, their terms, and what those leave free.

use jiff::civil::{Date, date};
use warmgrid_site::{Bill, LineKind, Market, Site, SiteError, Step, Usage};

fn parsed(tables: &str) -> Result<Site, SiteError> {
    let staircases = "staircases = [{ count = 2, apartments = [{}] }]";
    Site::parse(&format!(
        "format = 1\nname = 't'\ntime_zone = 'Europe/Stockholm'\nlatitude_deg = 59\nlongitude_deg = 18
        blocks = [{{ name = 'a', {staircases} }}, {{ name = 'b', {staircases} }}]\n{tables}"
    ))
}

fn with_peak(keys: &str) -> Site {
    parsed(&format!(
        "[tariff]\neur_per_kwh = 0\npeaks = [{{ name = 'p', {keys} }}]"
    ))
    .unwrap()
}

fn step(site: &Site, day: Date, hour: i64) -> Step {
    site.zone.midnight(day).unwrap() + 4 * hour
}

/// From `first` up to `end`, with nothing drawn but in the `hours`, each with its day, its hour and its power.
fn billed(site: &Site, [first, end]: [Date; 2], hours: &[(Date, i64, f64)]) -> Bill {
    let mut bill = Bill::new(&site.meters.first().tariff);
    for now in (step(site, first, 0).0..step(site, end, 0).0).map(Step) {
        let drawn = hours
            .iter()
            .find(|(day, hour, _)| (0..4).contains(&(now - step(site, *day, *hour))));
        let kwh = drawn.map_or(0.0, |(.., kw)| kw / 4.0);
        bill.add(now, Market::without_spot(&site.zone), kwh, 0.0)
            .unwrap();
    }
    bill
}

fn charged_kw(bill: &Bill) -> Vec<f64> {
    bill.lines()
        .filter(|it| it.kind == LineKind::Peak)
        .map(|it| (1e6 * it.quantity).round() / 1e6)
        .collect()
}

#[test]
fn a_demand_charge_with_periods_counts_only_those() {
    let site = with_peak(
        "eur_per_kw_month = 10, periods = [{ months = [11, 12, 1, 2, 3], days = ['weekdays'], from = '07:00', to = '19:00' }]",
    );
    // A Monday's morning and its night, a Saturday, and a Wednesday in April.
    let hours = [
        (date(2026, 3, 2), 7, 8.0),
        (date(2026, 3, 2), 19, 30.0),
        (date(2026, 3, 7), 12, 30.0),
        (date(2026, 4, 1), 12, 30.0),
    ];
    assert_eq!(
        billed(&site, [date(2026, 3, 1), date(2026, 5, 1)], &hours).total_eur(),
        80.0
    );
}

#[test]
fn a_span_says_for_which_months_a_peak_is_paid() {
    let hours = [
        (date(2026, 11, 3), 9, 4.0),
        (date(2026, 12, 3), 9, 9.0),
        (date(2027, 1, 3), 9, 6.0),
    ];
    let months = |span: &str| {
        let site = with_peak(&format!("eur_per_kw_year = 12, span = '{span}'"));
        charged_kw(&billed(
            &site,
            [date(2026, 11, 1), date(2027, 2, 1)],
            &hours,
        ))
    };
    assert_eq!(months("month"), [4.0, 9.0, 6.0]);
    assert_eq!(months("year"), [9.0, 9.0, 6.0]);
    assert_eq!(months("rolling_year"), [4.0, 9.0, 9.0]);
}

#[test]
fn the_highest_intervals_are_of_distinct_days_unless_stated_and_a_day_has_its_own_length() {
    let hours = [
        (date(2026, 3, 29), 9, 23.0),
        (date(2026, 3, 29), 10, 46.0),
        (date(2026, 3, 30), 9, 12.0),
    ];
    let kw = |keys: &str| {
        let site = with_peak(&format!("eur_per_kw_month = 1, {keys}"));
        charged_kw(&billed(&site, [date(2026, 3, 1), date(2026, 4, 1)], &hours))
    };
    assert_eq!(kw("interval = 'hour', top = 2"), [29.0]);
    assert_eq!(
        kw("interval = 'hour', top = 2, distinct_days = false"),
        [34.5]
    );
    assert_eq!(kw("interval = 'day'"), [3.0]);
}

#[test]
fn a_version_keeps_what_it_leaves_out_and_shares_its_months_charges() {
    let site = parsed(
        "[tariff]\neur_per_kwh = 0.2\ndemand_eur_per_kw_month = 3\nfixed = [{ name = 'credit', eur_per_year = -360 }]
        versions = [{ from = 2026-04-11, eur_per_kwh = 0.3 }, { from = 2026-04-21, demand_eur_per_kw_month = 6, vat_percent = 10 }]",
    )
    .unwrap();
    let bill = billed(
        &site,
        [date(2026, 4, 1), date(2026, 5, 1)],
        &[(date(2026, 4, 10), 23, 10.0), (date(2026, 4, 25), 0, 5.0)],
    );
    let expected_eur = (2.0 + 10.0 - 10.0) + (10.0 - 10.0) + 1.1 * (1.5 + 20.0 - 10.0);
    assert!(
        (bill.total_eur() - expected_eur).abs() < 1e-9,
        "{}",
        bill.total_eur()
    );
}

#[test]
fn power_is_free_up_to_what_is_paid_for_or_expected() {
    let allowance = |keys: &str, hour: i64, expected_kw: f64| {
        let site = with_peak(keys);
        let contract = site.meters.first().tariff.on(Date::MAX);
        let mut usage = Usage::default();
        for (day, kw) in [(2, 12.0), (3, 9.0), (4, 6.0), (5, 3.0)] {
            usage.add_power(
                contract,
                step(&site, date(2026, 2, day), 12),
                &site.zone,
                kw,
            );
        }
        let time = site.zone.local(step(&site, date(2026, 2, 9), hour).start());
        usage
            .allowance(contract, time, expected_kw)
            .map(|it| (it.free_kw, it.eur_per_kw))
    };
    assert_eq!(
        allowance("eur_per_kw_month = 6", 12, 0.0),
        Some((12.0, 6.0))
    );
    assert_eq!(
        allowance("eur_per_kw_month = 6", 12, 15.0),
        Some((15.0, 6.0))
    );
    assert_eq!(
        allowance("eur_per_kw_month = 6, floor_kw = 20", 12, 15.0),
        Some((20.0, 6.0))
    );
    assert_eq!(
        allowance("eur_per_kw_month = 6, top = 3", 12, 0.0),
        Some((6.0, 2.0))
    );
    assert_eq!(
        allowance("eur_per_kw_year = 60, span = 'year'", 12, 0.0),
        Some((12.0, 60.0))
    );
    let by_night =
        "eur_per_kw_month = 6, periods = [{ to = '06:00', weight = 0.5 }, { to = '20:00' }]";
    assert_eq!(
        [3, 21].map(|hour| allowance(by_night, hour, 0.0)),
        [Some((24.0, 3.0)), None]
    );
    let steps =
        "steps = [{ from_kw = 0, eur_per_month = 10 }, { from_kw = 20, eur_per_month = 50 }]";
    assert_eq!(
        [0.0, 25.0].map(|kw| allowance(steps, 12, kw)),
        [Some((20.0, 2.0)), None]
    );
}

#[test]
fn a_meter_serves_a_staircase_or_a_block_and_the_tariff_the_rest() {
    let site = parsed(
        "tariff = { eur_per_kwh = 0.2, gas_eur_per_kwh = 0.1 }
        meters.heat = { carrier = 'district_heat', serves = ['b'], eur_per_kwh = 0.05, bands = [{ months = [1], eur_per_kwh = 0.08 }] }
        meters.north = { serves = ['a', 'b2'], eur_per_kwh = 0.3 }",
    )
    .unwrap();
    let january = step(&site, date(2026, 1, 5), 0);
    let each = site.staircases().map(|it| {
        (
            site.meters.electric(&it.name).name.as_str(),
            site.fuel_eur_per_kwh(&it.name, january),
        )
    });
    assert_eq!(
        each.collect::<Vec<_>>(),
        [
            ("north", 0.1),
            ("north", 0.1),
            ("district", 0.08),
            ("north", 0.08)
        ]
    );
}

#[test]
fn a_term_that_would_not_count_as_it_seems_to_is_refused() {
    let term = |keys: &str| format!("tariff = {{ eur_per_kwh = 0.2, {keys} }}");
    let cases = [
        (
            term("energy = [{ name = 'tax', eur_per_kwh = 0.1, up_to_kwh = 9 }]"),
            "needs `per",
        ),
        (
            term("energy = [{ name = 'tax', eur_per_kwh = 0.1, per = 'year' }]"),
            "no effect",
        ),
        (
            term("energy = [{ name = \"a\\nb\", eur_per_kwh = 0.1 }]"),
            "one line",
        ),
        (
            term("peaks = [{ name = 'p', eur_per_kw_month = 1, eur_per_kw_year = 12 }]"),
            "not both",
        ),
        (
            term("peaks = [{ name = 'p', steps = [{ from_kw = 5, eur_per_month = 1 }] }]"),
            "from_kw = 0",
        ),
        (
            term("versions = [{ from = 2026-02-01 }, { from = 2026-01-01 }]"),
            "order of their dates",
        ),
        (
            term("versions = [{ from = 2026-02-01, gas_eur_per_kwh = 1 }]"),
            "cannot change",
        ),
        (term("from = 2026-02-01"), "no effect"),
        (
            "meters.m = { serves = ['c'], eur_per_kwh = 1 }".into(),
            "no block or staircase is named `c`",
        ),
        (
            "meters.m = { serves = ['a'], eur_per_kwh = 1 }".into(),
            "`eur_per_kwh` is missing",
        ),
        (
            "meters.m.eur_per_kwh = 1\nmeters.n = { serves = ['b1'], eur_per_kwh = 1 }".into(),
            "`b1` is served by the meter `m` too",
        ),
        (
            "meters.m.eur_per_kwh = 1\ntariff.eur_per_kwh = 1".into(),
            "would be ignored",
        ),
        (
            term("").replace(",  }", " }")
                + "\nmeters.g = { carrier = 'gas', spot_fee_eur_per_kwh = 0 }",
            "only for electricity",
        ),
    ];
    for (tables, words) in cases {
        let cause = parsed(&tables).map(drop).unwrap_err().cause;
        assert!(cause.contains(words), "{tables}: {cause}");
    }
}
