//! Asks for the servers to protect: their names, their UPSs, their order, and how to wake them.

use super::draft::{NamedUps, Server};
use super::prompt::{self, Answer};
use crate::cli::output;
use crate::config::check_nut_name;
use crate::config::spec::StopTime;
use crate::servers::MacAddress;
use crate::text::Scalar;

/// Returns at least one server.
pub async fn ask(upss: &[NamedUps]) -> Answer<Vec<Server>> {
    output::note("Each server needs NUT's client, upsmon. Give first those that should stop first, and a NAS last.");
    output::note("Leave this machine out: it must outlive the servers, to tell and to wake them.");
    let mut servers: Vec<Server> = Vec::new();
    loop {
        let parse = |name: &str| parse_name(name, upss, &servers);
        let name = if servers.is_empty() {
            prompt::parsed("The first server's name", "", parse).await?
        } else {
            let Some(name) = prompt::optional("The next server's name (Enter for no more)", parse).await? else {
                return Ok(servers);
            };
            name
        };
        let server = ask_about(name, upss, &servers).await?;
        servers.push(server);
    }
}

fn parse_name(name: &str, upss: &[NamedUps], servers: &[Server]) -> Result<String, String> {
    check_nut_name(name, "the name")?;
    let mut taken = upss.iter().map(|ups| &ups.id).chain(servers.iter().map(|server| &server.name));
    match taken.find(|other| other.eq_ignore_ascii_case(name)) {
        Some(other) => Err(format!("a UPS or a server is already called `{other}`; choose another name")),
        None => Ok(name.into()),
    }
}

async fn ask_about(name: String, upss: &[NamedUps], earlier: &[Server]) -> Answer<Server> {
    let choices: Vec<(&str, String)> = upss.iter().map(|ups| (ups.name.as_str(), ups.id.clone())).collect();
    let mut feeds: Vec<String> = if let [only] = upss { vec![only.id.clone()] } else { Vec::new() };
    while feeds.is_empty() {
        feeds = prompt::any_of(&format!("Which UPSs power {name}? Tick at least one."), &choices, |_| false).await?;
    }
    let parse_time = |text: &str| Ok(humantime::format_duration(StopTime::parse(text)?.0).to_string());
    let takes = prompt::parsed(&format!("How long does {name} need to shut down, at worst?"), "2m", parse_time).await?;
    let choices: Vec<(&str, String)> = earlier.iter().map(|other| (other.name.as_str(), other.name.clone())).collect();
    let after = match choices.as_slice() {
        [] => Vec::new(),
        _ => prompt::any_of(&format!("Which servers must be off before {name} stops?"), &choices, |_| false).await?,
    };
    let parse_mac = |text: &str| MacAddress::parse(text).map(|_| text.to_owned());
    let mac = prompt::optional("Its MAC address, to wake it (Enter for none)", parse_mac).await?;
    Ok(Server { name, feeds, takes, after, mac })
}
