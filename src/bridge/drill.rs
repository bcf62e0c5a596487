//! Answers `upsbridge drill` over a Unix socket, to the bridge's own user and to root.

use std::rc::Rc;
use std::time::Instant;

use serde::{Deserialize, Serialize};
use tokio::sync::watch;
use tracing::warn;

use super::local_socket::{self, Slot};
use super::servers::Shared;
use super::status::ServerLine;
use crate::servers::describe;
use crate::store;

const COMMAND: &str = "drill";

#[derive(Serialize, Deserialize)]
pub enum Request {
    Plan,
    /// Asks which servers a drill of this one would stop.
    Check {
        server: String,
    },
    /// `agreed` is the answer to `Check`. A reload in between must not stop servers that the user never saw.
    Start {
        server: String,
        agreed: Vec<Involved>,
    },
}

#[derive(Serialize, Deserialize)]
pub enum Response {
    Plan(RunningPlan),
    /// In the order of stopping.
    Involved(Vec<Involved>),
    Refused(String),
    Denied,
}

#[derive(Serialize, Deserialize)]
pub struct RunningPlan {
    pub config_file: Option<String>,
    pub lines: Vec<String>,
    pub servers: Vec<ServerLine>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Involved {
    pub name: String,
    pub can_be_woken: bool,
    pub warnings: Vec<String>,
}

/// Answers until the task is aborted.
pub async fn serve(servers: Rc<Shared>, settings: watch::Receiver<store::Settings>) {
    local_socket::serve(COMMAND, async |caller| {
        let response = if !local_socket::is_trusted(caller) {
            Response::Denied
        } else if let Some(request) = local_socket::read_request(caller).await {
            respond(request, &servers, &settings.borrow()).unwrap_or_else(Response::Refused)
        } else {
            Response::Refused("the bridge did not understand the request; restart it after an upgrade".into())
        };
        serde_json::to_string(&response).unwrap_or_default()
    })
    .await;
}

fn respond(request: Request, servers: &Rc<Shared>, settings: &store::Settings) -> Result<Response, String> {
    servers.update();
    let (plan, now) = (servers.planner.borrow().plan().clone(), Instant::now());
    let involved = |server: &str| -> Result<Vec<Involved>, String> {
        let planner = servers.planner.borrow();
        let describe = |position: usize| Involved {
            name: plan.entries[position].name.to_string(),
            can_be_woken: plan.entries[position].can_be_woken(),
            warnings: planner.drill_warnings(position, now),
        };
        Ok(planner.check_drill(server, now)?.into_iter().map(describe).collect())
    };
    match request {
        Request::Plan => Ok(Response::Plan(RunningPlan {
            config_file: settings.config_file.as_ref().map(|file| file.to_string_lossy().into()),
            lines: describe(&plan),
            servers: servers.room().servers.iter().map(ServerLine::of).collect(),
        })),
        Request::Check { server } => involved(&server).map(Response::Involved),
        Request::Start { server, agreed } => {
            if involved(&server)? != agreed {
                return Err("the plan or a server's state has changed since the question; run the command again".into());
            }
            servers.planner.borrow_mut().start_drill(&server, now)?;
            warn!("a drill of the server {server} has been started");
            servers.update();
            Ok(Response::Involved(agreed))
        }
    }
}

/// The plan of each bridge in this PID namespace. `None` is a bridge that does not answer.
pub fn ask_all() -> Vec<(Slot, Option<Response>)> {
    local_socket::ask_all_with(COMMAND, &Request::Plan)
}

pub fn ask(bridge: Slot, request: &Request) -> Option<Response> {
    local_socket::ask_with(COMMAND, bridge, request)
}
