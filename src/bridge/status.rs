//! Answers `upsbridge status` over a Unix socket, to the bridge's own user and to root.

use std::net::IpAddr;

use serde::{Deserialize, Serialize};
use tokio::sync::watch;

use super::local_socket;
use crate::handle::{BridgeHandle, TargetHealth, UpsHandle};
use crate::mapping::vocabulary::{BATTERY_CHARGE, BATTERY_RUNTIME, BATTERY_VOLTAGE, OUTPUT_LOAD, OUTPUT_POWER};
use crate::servers::{Room, ServerStatus};
use crate::store;

const COMMAND: &str = "status";
const MAIN_KEYS: [&str; 7] = [
    BATTERY_CHARGE,
    BATTERY_RUNTIME,
    BATTERY_VOLTAGE,
    OUTPUT_LOAD,
    OUTPUT_POWER,
    "input_voltage_l1",
    "output_voltage_l1",
];

#[derive(Serialize, Deserialize)]
pub enum Response {
    Status(BridgeStatus),
    Denied,
}

#[derive(Serialize, Deserialize)]
pub struct BridgeStatus {
    pub config_file: Option<String>,
    pub history_file: Option<String>,
    pub history_problem: Option<String>,
    pub upss: Vec<UpsStatus>,
    pub servers: Vec<ServerLine>,
    pub targets: Vec<TargetHealth>,
}

#[derive(Serialize, Deserialize)]
pub struct ServerLine {
    pub name: String,
    pub state: String,
    pub clients: Vec<IpAddr>,
    pub text: String,
}

impl ServerLine {
    pub fn of(server: &ServerStatus) -> Self {
        let (name, state) = (server.settings.name.to_string(), server.state_name().replace('_', " "));
        Self { name, state, clients: server.clients.clone(), text: server.text() }
    }
}

#[derive(Serialize, Deserialize)]
pub struct UpsStatus {
    pub id: String,
    pub name: String,
    pub summary: String,
    pub stop_notice: Option<String>,
    pub offline_reason: Option<String>,
    /// The name of each main value, and the value with its unit.
    pub values: Vec<(String, String)>,
    pub alarms: Vec<String>,
    pub outage: Option<serde_json::Value>,
}

/// Answers until the task is aborted.
pub async fn serve(
    upss: watch::Receiver<Vec<UpsHandle>>,
    bridge: BridgeHandle,
    settings: watch::Receiver<store::Settings>,
) {
    local_socket::serve(COMMAND, async |caller| {
        let response = if local_socket::is_trusted(caller) {
            Response::Status(of_bridge(&upss.borrow(), &bridge, &settings.borrow()))
        } else {
            Response::Denied
        };
        serde_json::to_string(&response).unwrap_or_default()
    })
    .await;
}

/// The response of each bridge in this PID namespace. `None` is one that does not answer.
pub fn ask_all() -> Vec<Option<Response>> {
    local_socket::ask_all(COMMAND, local_socket::MAX_MESSAGE_BYTES)
        .map(|text| serde_json::from_str(&text?).ok())
        .collect()
}

fn of_bridge(upss: &[UpsHandle], bridge: &BridgeHandle, settings: &store::Settings) -> BridgeStatus {
    let room = &bridge.servers.room();
    let health = upss.first().map(|ups| ups.store.health()).unwrap_or_default();
    BridgeStatus {
        config_file: settings.config_file.as_ref().map(|file| file.to_string_lossy().into()),
        history_file: health.file.map(|file| file.to_string_lossy().into()),
        history_problem: health.problem,
        upss: upss.iter().map(|ups| of_ups(ups, room)).collect(),
        servers: room.servers.iter().map(ServerLine::of).collect(),
        targets: bridge.targets().to_vec(),
    }
}

fn of_ups(ups: &UpsHandle, room: &Room) -> UpsStatus {
    let (settings, snapshot) = (&ups.settings, ups.snapshot());
    let value = |key| {
        let (point, value) = snapshot.points(0).find(|(point, value)| point.is(key) && value.is_known())?;
        Some((point.name.to_string(), format!("{value} {}", point.unit.unwrap_or_default())))
    };
    UpsStatus {
        id: settings.id.clone(),
        name: settings.name.clone(),
        summary: snapshot.summary.to_string(),
        stop_notice: room.stop_notice(settings, &snapshot),
        offline_reason: snapshot.link.offline.as_ref().map(|offline| offline.reason.clone()),
        values: MAIN_KEYS.into_iter().filter_map(value).collect(),
        alarms: snapshot.alarms.iter().map(|alarm| format!("{alarm} ({})", alarm.severity)).collect(),
        outage: snapshot.outage.as_ref().map(|outage| outage.to_json()),
    }
}
