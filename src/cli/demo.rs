//! `demo`: a simulated UPS and three simulated servers, a broker, and the real bridge between them.

use std::cell::RefCell;
use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::rc::Rc;
use std::sync::Arc;

use super::{CliResult, Failure, output, stop_signal};
use crate::bridge::Bridge;
use crate::config::spec::{ConfigSpec, HttpSpec, UpsSpec};
use crate::config::{Config, Id, Listen, RawConfig, flags};
use crate::text::{Secret, Text, parse_yaml};
use crate::tools::demo;
use crate::tools::demo::servers::SimulatedServers;
use crate::tools::simulator::serve::Server;
use crate::tools::simulator::{Options, SimulatedUps};
use crate::{mapping, store};

const ID: &str = "demo";

#[derive(clap::Args)]
pub struct Args {
    /// The family to simulate: a built-in mapping's name, or a file [default: the first with commands in `mapping list`]
    #[arg(long, env = "UPSBRIDGE_MAPPING")]
    mapping: Option<Text>,
    /// Serve the status page at this address [default: 127.0.0.1:8080, or a free port]
    #[arg(long, env = "UPSBRIDGE_HTTP", value_name = "ADDRESS")]
    http: Option<Listen>,
    #[command(flatten)]
    mqtt: flags::Mqtt,
}

pub async fn run(mut args: Args) -> CliResult {
    let stop = stop_signal()?;
    if args.mqtt.mqtt.is_none() {
        args.mqtt.mqtt = Some(Secret::new(format!("mqtt://{}", start_broker().await?)));
    }
    let page = args.http.map_or_else(|| free_address(8080), |listen| with_real_port(listen.0))?;
    args.http = Some(Listen(page));
    let (endpoint, device) = super::simulate::open(None).await?;
    let servers = SimulatedServers::bind().await.map_err(loopback_failure)?;
    let config = configure(args, UpsSpec { device: Some(device), ..UpsSpec::default() }, &servers.section())?;
    let (Some(ups), Some(mqtt)) = (config.upss.first().cloned(), &config.mqtt) else { return Ok(()) };
    let broker = mqtt.broker.clone();

    let simulated = SimulatedUps::new(ups.mapping.clone(), &Options::default()).map_err(Failure::Usage)?;
    let simulated = Rc::new(RefCell::new(simulated));
    let server = Server { slave: simulated.clone(), unit: ups.unit, line: ups.line, is_paced: true };
    let rows = [
        ["UPS".into(), format!("a simulated {} on {} at {}", ups.mapping.name, ups.device, ups.line)],
        ["Servers".into(), "three simulated ones: demo-web stops first, then demo-db, then demo-nas".into()],
        ["Page".into(), format!("http://{page}/")],
        ["Broker".into(), broker.to_string()],
        [
            "Watch".into(),
            format!("mosquitto_sub -h {} -p {} -v -t '{}/{ID}/#'", broker.host, broker.port, broker.base_topic),
        ],
    ];
    output::print(&format!("upsbridge demo; Ctrl-C ends it.\n{}", output::table(&rows, "  ")))?;
    let bridge = Bridge::start(config);
    let run_servers = servers.run(bridge.servers().clone());
    tokio::select! {
        () = run_servers => Ok(()),
        () = async { stop.await; bridge.stop().await } => Ok(()),
        ended = server.serve(endpoint) => ended.map_err(|error| Failure::Failed(format!("the simulator failed: {error}"))),
        ended = demo::script::run(&broker, &ups, &simulated, output::print) => ended,
    }
}

async fn start_broker() -> Result<SocketAddr, Failure> {
    #[cfg(feature = "embedded-broker")]
    return demo::broker::start(free_address(1883)?).await.map_err(Failure::failed);
    #[cfg(not(feature = "embedded-broker"))]
    Err(Failure::Usage("this build has no broker of its own; give one as --mqtt mqtt://host:1883".into()))
}

fn configure(args: Args, mut ups: UpsSpec, servers: &str) -> Result<Config, Failure> {
    ups.id = Some(flags::located(Id(ID.into())));
    ups.name = Some(Text("Demo UPS".into()));
    ups.mapping = args.mapping.or_else(|| mapping::example_name().map(|name| Text(name.into()))).map(flags::located);
    let mut spec = ConfigSpec { ups: vec![flags::located(ups)], ..ConfigSpec::default() };
    spec.http = Some(flags::located(HttpSpec { listen: args.http, ..HttpSpec::default() }));
    spec.servers = parse_yaml("the demo", servers)?;
    args.mqtt.apply(&mut spec);
    let mut config = RawConfig { spec, ..RawConfig::empty() }.check()?.with_warnings_logged();
    config.upss.iter_mut().for_each(|ups| Arc::make_mut(ups).is_simulated = true);
    config.store = store::Settings { location: store::Location::Memory, config_file: None };
    Ok(config)
}

/// The usual port on loopback, or any other if that is taken.
fn free_address(usual_port: u16) -> Result<SocketAddr, Failure> {
    let bind = |port| TcpListener::bind((Ipv4Addr::LOCALHOST, port))?.local_addr();
    bind(usual_port).or_else(|_| bind(0)).map_err(loopback_failure)
}

fn loopback_failure(error: std::io::Error) -> Failure {
    Failure::Failed(format!("can't listen on loopback: {error}"))
}

/// Binds briefly, to check the address before it is printed and to resolve port 0 to a real port.
fn with_real_port(address: SocketAddr) -> Result<SocketAddr, Failure> {
    TcpListener::bind(address).and_then(|listener| listener.local_addr()).map_err(|error| {
        Failure::Failed(format!("can't serve the page on {address}: {error}; give another address as --http"))
    })
}
