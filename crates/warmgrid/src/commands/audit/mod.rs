//! `warmgrid audit`.

mod logged;
mod stored;

use std::fmt;
use std::path::PathBuf;

use clap::Args;
use serde::Serialize;
use warmgrid_findings::{Brief, Flat, History, Operation, Signature, operation};
use warmgrid_learn::Estimate;
use warmgrid_site::{Name, Site, Staircase};
use warmgrid_web::{AuditChapter, audit_report};
use warmgrid_wire::Audit;

use crate::failure::{Failure, Outcome};
use crate::files::{print, print_json, read_site};
use crate::hints::TimeHints;
use crate::outputs::{PUBLIC, claim, write_file};

/// The rest of an inspection under section 60a of the German buildings law, which a qualified person must do and sign.
const BY_VISIT: [&str; 7] = [
    "Whether the circuits have been hydraulically balanced",
    "The settings of the circulators",
    "The expansion vessel, and the other hydraulic parts",
    "The refrigerant's charge",
    "The electrical connections",
    "The state of the outdoor unit",
    "The insulation of the pipes",
];

#[derive(Args)]
pub struct Arguments {
    /// The site file
    #[arg(env = "WARMGRID_SITE")]
    site: PathBuf,
    /// The folder that `run --data` has
    #[arg(long, env = "WARMGRID_DATA", value_name = "DIR", default_value = super::run::USUAL_DATA)]
    data: PathBuf,
    /// A pump's exported log or a meter's file, in place of the stored history. Give it once for each file or folder
    #[arg(long, value_name = "FILE", num_args = 1..)]
    log: Vec<PathBuf>,
    /// Which of the log's columns a signal is, as in outdoor_c=BT1. With nothing after the =, it has none
    #[arg(long, value_name = "SIGNAL=COLUMN", requires = "log", value_parser = logged::naming)]
    signal: Vec<logged::Naming>,
    /// Only this staircase. A log needs it where the site has several
    #[arg(long, value_name = "NAME")]
    staircase: Option<Name>,
    /// Write the report with its plots, as HTML
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Print one JSON object instead of the report
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    times: TimeHints,
}

/// All that is known of one staircase.
struct Records {
    history: History,
    flats: Vec<Flat>,
    estimate: Option<Estimate>,
    /// The service's own last one, which knows when the plant was left alone.
    nightly: Option<Audit>,
}

#[derive(Serialize)]
struct Audited {
    staircase: Name,
    /// Of a day's heat for the rooms, and of the pump's electricity.
    heat_signature: Option<Signature>,
    electricity_signature: Option<Signature>,
    operation: Operation,
    #[serde(flatten)]
    audit: Audit,
}

#[derive(Serialize)]
struct Report {
    format: u32,
    site: Name,
    currency: &'static str,
    staircases: Vec<Audited>,
    needs_a_visit: [&'static str; 7],
}

impl Audited {
    fn of(site: &Site, rated: &Staircase, records: Records) -> Self {
        let brief = Brief {
            rated: rated.clone(),
            zone: site.zone.clone(),
            latitude_deg: site.location.latitude_deg,
            eur_per_kwh: site
                .meters
                .electric(&rated.name)
                .tariff
                .usual_eur_per_kwh(site.currency),
            flats: records.flats,
        };
        let history = &records.history;
        let mut audit = warmgrid_findings::audit(&brief, history, records.estimate.as_ref());
        if let Some(nightly) = records.nightly {
            audit.settle_by(nightly);
        }
        let days = history.days();
        Self {
            staircase: rated.name.clone(),
            heat_signature: Signature::of(&days, |day| day.heating_kw),
            electricity_signature: Signature::of(&days, |day| day.electric_kw),
            operation: operation(&brief, history),
            audit,
        }
    }

    fn figures(&self) -> Vec<String> {
        let mut lines = Vec::new();
        for (what, signature) in [
            ("heat for the rooms", self.heat_signature),
            ("electricity", self.electricity_signature),
        ] {
            if let Some(Signature {
                days,
                base_kwh,
                slope_kwh_per_k,
                balance_c,
                r2: Some(r2),
            }) = signature
            {
                lines.push(format!(
                    "A day's {what} is {base_kwh:.1} kWh, and {slope_kwh_per_k:.2} kWh more for each kelvin below {balance_c} °C (R² {r2:.2}, {days} days)."
                ));
            }
        }
        let Operation {
            cop,
            outdoor_c,
            flow_c,
            return_c,
            room_c,
            peak_kw,
        } = self.operation;
        lines.push(cop.map_or(
            "The COP is not measured: that needs all of the heat and the electricity.".into(),
            |cop| format!("The measured COP is {cop:.2}."),
        ));
        let temperatures = [
            ("outdoors", outdoor_c),
            ("flow", flow_c),
            ("return", return_c),
            ("rooms", room_c),
        ];
        let means = temperatures.map(|(name, mean_c)| {
            mean_c.map_or(format!("{name} not measured"), |c| {
                format!("{name} {c:.1} °C")
            })
        });
        lines.push(format!(
            "Means in weather that needs heat: {}.",
            means.join(", ")
        ));
        lines.extend(peak_kw.map(|kw| format!("The pump's highest power is {kw:.1} kW.")));
        lines
    }

    fn title(&self) -> String {
        format!(
            "Staircase {}, over {}",
            self.staircase,
            crate::description::counted(self.audit.days, "day")
        )
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for audited in &self.staircases {
            let audit = &audited.audit;
            writeln!(
                f,
                "{}\n  {}",
                audited.title(),
                audited.figures().join("\n  ")
            )?;
            for finding in &audit.findings {
                let by = finding
                    .by_k
                    .map(|by_k| format!(", by {by_k:.0} K"))
                    .unwrap_or_default();
                writeln!(
                    f,
                    "\n{}{by}\n  {}\n  {}\n  {}",
                    finding.kind,
                    finding.evidence,
                    finding.cost_in(self.currency),
                    finding.advice
                )?;
            }
            for (title, remarks) in [
                ("Found sound", &audit.sound),
                ("The data cannot tell", &audit.undecided),
            ] {
                if !remarks.is_empty() {
                    writeln!(f, "\n{title}")?;
                }
                for remark in remarks {
                    writeln!(f, "  {}: {}", remark.kind.subject(), remark.note)?;
                }
            }
            writeln!(f)?;
        }
        writeln!(
            f,
            "Only a visit can settle\n  {}",
            self.needs_a_visit.join("\n  ")
        )
    }
}

pub fn run(arguments: Arguments) -> Outcome {
    let site = read_site(&arguments.site)?;
    let is_wanted = |rated: &&Staircase| {
        arguments
            .staircase
            .as_ref()
            .is_none_or(|name| *name == rated.name)
    };
    let wanted: Vec<&Staircase> = site.staircases().filter(is_wanted).collect();
    if wanted.is_empty() || (wanted.len() > 1 && !arguments.log.is_empty()) {
        let names: Vec<&str> = site
            .staircases()
            .take(30)
            .map(|it| it.name.as_str())
            .collect();
        return Err(Failure::in_file(
            &arguments.site,
            format!(
                "choose one of its staircases with --staircase: {}",
                names.join(", ")
            ),
        ));
    }
    if let Some(path) = &arguments.out {
        claim(path, &["<b>Warmgrid</b>Audit report"])?;
    }
    let mut staircases = Vec::new();
    if arguments.log.is_empty() {
        let archive = stored::Stored::open(&arguments.data, &site)?;
        for rated in wanted {
            staircases.extend(
                archive
                    .records(&site, rated)?
                    .map(|records| Audited::of(&site, rated, records)),
            );
        }
    } else {
        let history = logged::history(
            &arguments.log,
            &arguments.signal,
            &arguments.times.hints(),
            &site.zone,
        )?;
        let records = Records {
            history,
            flats: Vec::new(),
            estimate: None,
            nightly: None,
        };
        staircases.push(Audited::of(&site, wanted[0], records));
    }
    if staircases.is_empty() {
        return Err(Failure::in_file(
            &arguments.data,
            "holds no readings of these staircases; give a block's data folder, or a --log",
        ));
    }
    let currency = site.currency;
    let report = Report {
        format: 1,
        site: site.name.clone(),
        currency: currency.code(),
        staircases,
        needs_a_visit: BY_VISIT,
    };
    if let Some(path) = &arguments.out {
        let chapters = report.staircases.iter().map(|it| AuditChapter {
            title: it.title(),
            figures: it.figures(),
            audit: &it.audit,
        });
        let html = audit_report(
            &format!("Audit of {}", site.name),
            &chapters.collect::<Vec<_>>(),
            &BY_VISIT,
            currency,
        );
        write_file(path, html.as_bytes(), PUBLIC)?;
    }
    if arguments.json {
        print_json(&report)
    } else {
        print(|out| write!(out, "{report}"))
    }
}
