//! What is allowed in a site file, but is probably a mistake.

use std::collections::BTreeMap;

use warmgrid_site::{Place, Site};

pub fn cautions(site: &Site) -> Vec<String> {
    let actors = site.staircases().flat_map(|it| {
        [(&it.name, &it.wiring)].into_iter().chain(it.apartments.iter().map(|flat| (&flat.name, &flat.wiring)))
    });
    let (mut cautions, mut users) = (Vec::new(), BTreeMap::new());
    for (name, wiring) in actors {
        let maps = |signals: &[&str]| wiring.commands.iter().any(|point| signals.contains(&point.signal));
        if wiring.write
            && maps(&["set_pump_kw", "set_pump_on", "set_auxiliary_kw", "set_auxiliary_on"])
            && !maps(&["heartbeat"])
        {
            cautions.push(format!("{name} has no `heartbeat`, so its heat source stays as it is if Warmgrid dies"));
        }
        let own = wiring.readings.iter().filter(|point| point.signal.starts_with("tank_"));
        for point in own.chain(wiring.commands.iter().filter(|point| point.signal != "heartbeat")) {
            let place = match &point.place {
                Place::Topic(it) => format!("{} {}", it.topic, it.field.join(".")),
                Place::Register(it) => format!("unit {}, {:?} register {}", it.unit, it.bank, it.address),
            };
            if let Some((other, signal)) = users.insert((&point.connection, place.clone()), (name, point.signal)) {
                cautions.push(format!("`{}` of {name} and `{signal}` of {other} are both at {place}", point.signal));
            }
        }
    }
    cautions.truncate(20);
    cautions
}
