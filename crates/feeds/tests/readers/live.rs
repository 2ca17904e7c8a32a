//! The feeds' client against a server of the test's own.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::time::Duration;

use warmgrid_feeds::{FetchError, Fetcher};
use warmgrid_site::{Feed, Instant, Site, Source, example};

use crate::samples::{AWATTAR, ENERGY_CHARTS, ENTSOE, FIRST_SECONDS, OPEN_METEO};

const TOKEN: &str = "0b5e55ed-aaaa-bbbb";

/// The number of steps that were understood, and the request's first line. An empty `status` never answers.
fn ask(source: Source, status: &str, body: &str) -> (Result<usize, FetchError>, String) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let mut token = tempfile::NamedTempFile::new().unwrap();
    writeln!(token, "{TOKEN}").unwrap();
    let feed = Feed {
        source,
        location: Some(format!("http://{}/api", listener.local_addr().unwrap())),
        zone: Some("a&b".into()),
        token_file: (source == Source::Entsoe).then(|| token.path().display().to_string()),
        file: Default::default(),
    };
    let patience = Duration::from_millis(if status.is_empty() { 500 } else { 30_000 });
    let fetcher = Fetcher::new(&feed, &Site::parse(example("connected").unwrap()).unwrap())
        .with_patience(patience);
    std::thread::scope(|threads| {
        let server = threads.spawn(|| {
            let mut stream = listener.accept().unwrap().0;
            let head: Vec<String> = BufReader::new(&stream)
                .lines()
                .map_while(Result::ok)
                .take_while(|line| !line.is_empty())
                .collect();
            if status.is_empty() {
                stream.read_to_end(&mut Vec::new()).ok();
            } else {
                write!(
                    stream,
                    "HTTP/1.1 {status}\r\ncontent-length: {}\r\n\r\n{body}",
                    body.len()
                )
                .unwrap();
            }
            head.concat()
        });
        let steps = match source {
            Source::OpenMeteo => fetcher
                .weather(Instant(FIRST_SECONDS))
                .map(|it| it.series.values.iter().flatten().count()),
            _ => fetcher
                .prices(Instant(FIRST_SECONDS))
                .map(|it| it.series.values.iter().flatten().count()),
        };
        (steps, server.join().unwrap())
    })
}

#[test]
fn each_service_is_asked_in_its_own_terms() {
    let cases = [
        (
            Source::Entsoe,
            ENTSOE,
            "in_Domain=a%26b&out_Domain=a%26b&periodStart=202401062300&periodEnd=202401162300&securityToken=0b5e",
        ),
        (
            Source::EnergyCharts,
            ENERGY_CHARTS,
            "bzn=a%26b&start=1704582000&end=1705446000",
        ),
        (
            Source::Awattar,
            AWATTAR,
            "start=1704582000000&end=1705446000000",
        ),
        (
            Source::OpenMeteo,
            OPEN_METEO,
            "latitude=48.14&longitude=11.58",
        ),
    ];
    for (source, body, query) in cases {
        let (steps, request) = ask(source, "200 OK", body);
        assert!(steps.unwrap() >= 8 && request.contains(query), "{request}");
    }
}

#[test]
fn every_kind_of_failure_is_named_and_none_shows_the_token() {
    let acknowledgement = format!(
        "<Acknowledgement_MarketDocument><Reason><code>999</code><text>No matching data for {TOKEN}</text></Reason></Acknowledgement_MarketDocument>"
    );
    let old = ENTSOE.replace("2024-", "2023-");
    let cases = [
        ("500 Oops", "", "500"),
        ("200 OK", "", "empty"),
        (
            "400 Bad",
            &acknowledgement,
            "400 Bad Request: \"No matching data",
        ),
        (
            "400 Bad",
            r#"{"error":true,"reason":"Latitude is out of range"}"#,
            "Latitude is out of range",
        ),
        ("200 OK", &acknowledgement, "No matching data"),
        ("200 OK", &old, "nothing for the next"),
        ("", "", "timeout"),
    ];
    for (status, body, words) in cases {
        let error = ask(Source::Entsoe, status, body).0.unwrap_err().to_string();
        assert!(
            error.contains(words) && !error.contains(&TOKEN[..8]),
            "{error}"
        );
    }
}

#[test]
fn a_refusal_for_rate_passes_on_its_wait() {
    let error = ask(
        Source::EnergyCharts,
        "429 Too Many\r\nretry-after: 900",
        "<html>",
    )
    .0
    .unwrap_err();
    assert_eq!(error.retry_after, Some(Duration::from_secs(900)));
}

#[test]
fn a_watched_file_is_advised_in_the_keys_that_it_has() {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    write!(file, "time,price\n2024-01-14 23:00,5\n2024-01-15 00:00,6\n").unwrap();
    let fetched = |keys: &str| {
        let feed = format!(
            "[feeds.prices]\nsource = \"file\"\npath = {:?}\n{keys}",
            file.path()
        );
        let site = Site::parse(&format!("{}{feed}", example("connected").unwrap())).unwrap();
        Fetcher::new(site.feeds.prices.as_ref().unwrap(), &site).prices(Instant(FIRST_SECONDS))
    };
    assert!(
        fetched("")
            .unwrap_err()
            .to_string()
            .contains("give the feed's `unit`")
    );
    let prices = fetched("unit = \"ct/kWh\"\ntime_zone = \"UTC\"")
        .unwrap()
        .series;
    assert_eq!(prices.at(Instant(FIRST_SECONDS).step()), Some(50.0));
}
