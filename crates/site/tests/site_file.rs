//! What a site file means, and how a wrong one is refused.

use proptest::prelude::*;
use warmgrid_site::{Instant, Place, Site, SiteError, example};

const SMALL: &str = r#"format = 1
name = "small"
time_zone = "Europe/Rome"
latitude_deg = 41.8
longitude_deg = 12.2
tariff = { eur_per_kwh = 0.2 }
[[blocks]]
name = "a"
staircases = [{ count = 2, apartments = [{ count = 3 }] }]
"#;

fn refusal(text: &str) -> SiteError {
    Site::parse(text).unwrap_err()
}

#[test]
fn rome_has_eighty_apartments_with_the_papers_envelope() {
    let site = Site::parse(example("rome").unwrap()).unwrap();
    let apartments: Vec<_> = site
        .staircases()
        .flat_map(|staircase| &staircase.apartments)
        .collect();
    assert_eq!(
        (apartments.len(), apartments[79].name.as_str()),
        (80, "a5-16")
    );
    assert!((apartments[0].room.loss_w_per_k() - (44.0 + 20.4)).abs() < 0.05);
}

#[test]
fn an_override_changes_one_apartment_and_keeps_its_other_values() {
    let site = Site::parse(example("district").unwrap()).unwrap();
    let apartments = &site.blocks[0].staircases[1].apartments;
    assert_eq!(
        (apartments[6].room.setpoint_c, apartments[6].tank.volume_l),
        (22.0, 200.0)
    );
    assert_eq!(
        (apartments[5].room.setpoint_c, apartments[5].tank.volume_l),
        (20.0, 140.0)
    );
    assert_eq!(apartments[6].thermostat, apartments[5].thermostat);
}

fn price_at(site: &Site, utc: &str) -> f64 {
    let step = Instant::from(utc.parse::<jiff::Timestamp>().unwrap()).step();
    let market = warmgrid_site::Market::without_spot(&site.zone);
    site.meters
        .first()
        .tariff
        .rates(step, market, &Default::default())
        .unwrap()
        .buy_eur_per_kwh
}

#[test]
fn tariff_bands_follow_local_time_through_the_year() {
    let site = Site::parse(example("rome").unwrap()).unwrap();
    let price = |utc: &str| price_at(&site, utc);
    assert_eq!(
        [price("2023-01-10T06:30Z"), price("2023-07-10T06:30Z")],
        [0.105, 0.125]
    );
}

#[test]
fn mistakes_are_refused_with_their_line_and_cause() {
    for (addition, line, cause) in [
        (
            "[overrides.a1-02]\ntank = { volum_l = 90 }",
            11,
            "unknown key `volum_l`; did you mean `volume_l`?",
        ),
        (
            "[overrides.a1-02]\nsetpoint_c = 200",
            11,
            "`setpoint_c` is 200, but must be from 5 to 28",
        ),
        (
            "[overrides.a1-02]\nsetpoint_c = nan",
            11,
            "`setpoint_c` is NaN",
        ),
        (
            "[overrides.a1-02]\nsetpoint_c = \"20\"",
            11,
            "must be a number",
        ),
        (
            "[overrides.a2.heating_tank]\n\nmin_c = 54",
            12,
            "below the default for `max_c`",
        ),
        (
            "[overrides.a2.heating_tank]\nvolume_l = 30",
            11,
            "shortest run",
        ),
        (
            "[overrides.a1-04]",
            10,
            "no staircase or apartment is named `a1-04`",
        ),
        (
            "[apartment_templates.unused]\nhieght_m = 3",
            11,
            "did you mean `height_m`?",
        ),
        ("[[blocks]]\nname = \"b.>\"", 11, "is not a name"),
        ("[[blocks]]\nname = \"a\"", 11, "used twice"),
        ("[[blocks]]\nnmae = \"b\"", 11, "did you mean `name`?"),
        (
            "[[blocks]]\nname = \"b\"\nstaircases = [{ template = \"x\" }]",
            12,
            "there is no template `x`",
        ),
        (
            "[[blocks]]\nname = \"b\"\nstaircases = [{ count = 1999 }]",
            12,
            "at most 2000 staircases",
        ),
        (
            "[overrides.a1-01.tank]\nhygiene = \"small_potable\"",
            11,
            "needs a `max_c` of at least 66",
        ),
        (
            "[overrides.a1-01.tank]\nhygiene = \"small_potable\"\nmax_c = 66\nmin_c = 42",
            9,
            "every local tank need a `max_c`",
        ),
        (
            "[overrides.a1.hot_water_tank]\nhygiene = \"small_potable\"",
            11,
            "a weekly cycle is not enough",
        ),
        (
            "[overrides.a1.hot_water_tank]\nhygiene = \"large_potable\"",
            10,
            "add a line such as `max_c = 70`",
        ),
        (
            "[overrides.a1.hot_water_tank]\nhygiene = \"large_potable\"\nmin_c = 50",
            11,
            "needs a `min_c` of at least 60",
        ),
        (
            "[overrides.a1.signals]\noutdoor_c = { connection = \"x\" }",
            11,
            "there is no connection `x`",
        ),
        (
            "[[grid_limits]]\nkw = 5\ndays = [\"monday\"]",
            12,
            "is not \"weekdays\" or one of",
        ),
        ("[weights]\ncost = 0,5", 11, "write decimals with a point"),
        ("[weights\n", 10, "unclosed table"),
    ] {
        let error = refusal(&format!("{SMALL}{addition}"));
        assert!(
            error.line == line && error.cause.contains(cause),
            "{addition:?} gave {error}"
        );
    }
}

#[test]
fn every_example_is_valid() {
    for (name, text) in warmgrid_site::EXAMPLES {
        assert_eq!(
            Site::parse(text).map(|site| site.name.to_string()),
            Ok(name.to_owned())
        );
    }
}

#[test]
fn italys_bands_know_saturdays_and_holidays() {
    let site = Site::parse(example("milan-school").unwrap()).unwrap();
    let price = |utc: &str| price_at(&site, utc);
    // A Friday, the Saturday, Easter Monday, and the Tuesday at noon, at 21:00 and at 23:30.
    let times = [
        "07T10:00", "08T10:00", "10T10:00", "11T10:00", "11T19:00", "11T21:30",
    ];
    assert_eq!(
        times.map(|time| price(&format!("2023-04-{time}Z"))),
        [0.18, 0.17, 0.15, 0.18, 0.17, 0.15]
    );
}

#[test]
fn a_later_format_is_refused_before_its_keys_are_judged() {
    assert!(
        refusal(&SMALL.replace("format = 1", "format = 2\nnovel = 1"))
            .cause
            .contains("reads format 1")
    );
}

#[test]
fn deep_nesting_is_refused() {
    assert_eq!(
        refusal(&format!("{SMALL}x = {}", "[".repeat(100_000))).line,
        10
    );
}

#[test]
fn keeping_some_staircases_keeps_their_part_of_the_grid_limit() {
    let mut site = Site::parse(&format!("grid_limit_kw = 30\n{SMALL}")).unwrap();
    site.keep_staircases(1);
    assert_eq!(
        (site.staircases().count(), site.grid_limit.standing_kw),
        (1, Some(15.0))
    );
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn a_damaged_file_is_read_or_refused_at_one_of_its_lines(at in 0..2000_usize, cut in 0..20_usize, junk in "[ -~\n]{0,6}") {
        let mut text = example("rome").unwrap().to_owned();
        text.replace_range(at..at + cut, &junk);
        if let Err(error) = Site::parse(&text) {
            prop_assert!((1..=text.lines().count() + 1).contains(&error.line) && !error.cause.is_empty());
        }
    }
}

#[test]
fn what_would_be_accepted_and_not_obeyed_is_refused() {
    let broker = "[connections.m]\nprotocol = 'mqtt'\nhost = 'broker'";
    let signal = "[overrides.a1.signals]\nconnection = 'm'\nset_sg_ready = { topic = 't'";
    for (addition, words) in [
        (
            "[apartment_templates.big]\n[overrides.a1-02]\ntemplate = 'big'".to_owned(),
            "cannot change `template`",
        ),
        (
            "[overrides.a1]\nother_load = [{ months = [1.5], kw = 1 }]".into(),
            "`months` has 1.5",
        ),
        (
            format!("{broker}\npassword_file = 'secret'"),
            "`user` is missing",
        ),
        (
            format!("{broker}\n{signal}, writes_per_day = 1 }}"),
            "2 or more",
        ),
        (
            format!("{broker}\n{signal}, states = [2, 2.5, 3] }}"),
            "`states` has 2.5",
        ),
    ] {
        let error = refusal(&format!("{SMALL}{addition}")).to_string();
        assert!(error.contains(words), "{error}");
    }
}

#[test]
fn apartments_keep_their_names_and_registers_when_one_before_them_goes() {
    let flats = "{ name = 'caretaker' }, { number = 3, count = 2, signals = { connection = 'c', room_c = { register = 0, register_step = 10 } } }";
    let text = SMALL
        .replace("count = 2, ", "")
        .replace("{ count = 3 }", flats);
    let site = Site::parse(&format!(
        "{text}[connections]\nc = {{ protocol = 'modbus', host = 'h' }}"
    ))
    .unwrap();
    let apartments = &site.blocks[0].staircases[0].apartments;
    assert_eq!(
        apartments
            .iter()
            .map(|it| it.name.as_str())
            .collect::<Vec<_>>(),
        ["caretaker", "a1-03", "a1-04"]
    );
    let Place::Register(register) = apartments[1].wiring.readings[0].place else {
        panic!("no register")
    };
    assert_eq!(register.address, 20);
    for (flats, words) in [
        ("{ count = 2 }, { number = 2 }", "must be above 2"),
        ("{ name = 'x', count = 2 }", "cannot share one `name`"),
        ("{ name = 'x' }", "used twice"),
        ("{ number = 100, count = 2 }", "at most 100"),
    ] {
        let error = refusal(&SMALL.replace("{ count = 3 }", flats)).to_string();
        assert!(error.contains(words), "{error}");
    }
}

#[test]
fn an_apartment_without_a_tank_draws_centrally_and_has_no_signals_of_one() {
    let site =
        Site::parse(&SMALL.replace("{ count = 3 }", "{ count = 3, tank = false }, {}")).unwrap();
    let it = &site.blocks[0].staircases[0];
    assert!(
        it.has_local_tanks()
            && (it.central_draws_kwh_per_year(), it.circulation_w_per_k) == (6600.0, 9.0)
    );
    let valve = "{ tank = false, signals = { connection = 'c', set_valve = { topic = 'v' } } }";
    let text = SMALL.replace("{ count = 3 }", valve)
        + "[connections]\nc = { protocol = 'mqtt', host = 'h' }";
    assert!(
        refusal(&text)
            .to_string()
            .contains("`set_valve` belongs to a local tank")
    );
}

#[test]
fn the_limits_and_defaults_of_money_scale_with_the_currency() {
    let in_forints = SMALL.replace("eur_per_kwh = 0.2", "eur_per_kwh = 70");
    assert_eq!(refusal(&in_forints).line, 6);
    let site = Site::parse(&format!("currency = 'HUF'\n{in_forints}")).unwrap();
    assert_eq!(price_at(&site, "2023-01-10T06:30Z"), 70.0);
    assert_eq!(
        (
            site.weights.peak_eur_per_kw,
            site.blocks[0].staircases[0]
                .plant
                .main_pump()
                .start_cost_eur
        ),
        (60.0, 8.0)
    );
    assert!(
        refusal(&format!("currency = 'euro'\n{SMALL}"))
            .to_string()
            .contains("one of EUR, CHF")
    );
}
