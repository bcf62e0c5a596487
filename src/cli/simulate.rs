//! `simulate`: serves a simulated UPS or a dump. Lines on standard input change the simulated UPS's state.

use std::cell::RefCell;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use tracing::info;

use super::{CliResult, Failure, output, stop_signal};
use crate::config::spec::UpsSpec;
use crate::config::{flags, ups_settings};
use crate::text::excerpt;
use crate::tools::dump::{Dump, Replay};
use crate::tools::simulator::console::read_directives;
use crate::tools::simulator::serve::{Endpoint, PtySymlink, Server};
use crate::tools::simulator::{NORMAL, Options, SimulatedUps};
use crate::ups::Device;

#[derive(clap::Args)]
#[command(after_help = "The simulator prints the device to connect to. To change its state, type a scene's name, or \
                  `drain TIME`, `modules N`, `set KEY VALUE`, `silent` or `answer`.")]
pub struct Args {
    /// A built-in mapping's name, or a file
    #[arg(long, env = "UPSBRIDGE_MAPPING", required_unless_present = "from")]
    mapping: Option<String>,
    /// Serve this dump's replies, which need no mapping and never change
    #[arg(long, value_name = "FILE", conflicts_with_all = ["scene", "model", "modules", "no_vendor_functions"])]
    from: Option<PathBuf>,
    /// Serve at tcp://address:port or raw://address:port, instead of on a pty
    #[arg(long, value_name = "URL")]
    listen: Option<Device>,
    /// Make this a symbolic link to the pty
    #[arg(long, value_name = "PATH", conflicts_with = "listen")]
    link: Option<PathBuf>,
    /// Start in this scene: outage, low_battery, bypass, ...
    #[arg(long, default_value = NORMAL)]
    scene: String,
    /// Which of the mapping's models to simulate
    #[arg(long)]
    model: Option<String>,
    /// How many modules are fitted
    #[arg(long, value_name = "N")]
    modules: Option<u8>,
    /// Refuse the vendor's own read functions, as some firmware does
    #[arg(long)]
    no_vendor_functions: bool,
    /// Answer at once, and not at the pace of the baud rate
    #[arg(long)]
    unpaced: bool,
    #[command(flatten)]
    line: flags::Line,
}

pub async fn run(args: Args) -> CliResult {
    let stop = stop_signal()?;
    if matches!(args.listen, Some(Device::Serial(_))) {
        return Err(Failure::Usage(
            "--listen takes tcp://address:port or raw://address:port; for a pty with a fixed name use --link".into(),
        ));
    }
    let (endpoint, device) = open(args.listen.as_ref()).await?;
    let (server, ups) = match &args.from {
        Some(path) => (replay(path, &args)?, None),
        None => simulate(&args, &device).map(|(server, ups)| (server, Some(ups)))?,
    };
    let link = |path: &Path| {
        PtySymlink::create(path, device.to_string().as_ref()).map_err(|error| {
            Failure::Failed(format!("can't make the link {}: {error}; choose another path", path.display()))
        })
    };
    let _link = args.link.as_deref().map(link).transpose()?;
    output::print(&device.to_string())?;
    tokio::select! {
        ended = server.serve(endpoint) => ended.map_err(|error| Failure::Failed(format!("can't serve {device} any longer: {error}"))),
        () = read_directives(ups.as_deref()) => Ok(()),
        () = stop => Ok(()),
    }
}

fn simulate(args: &Args, device: &Device) -> Result<(Server, Rc<RefCell<SimulatedUps>>), Failure> {
    let mapping = Arc::new(super::mapping::load(args.mapping.as_deref().unwrap_or_default())?);
    let mut spec = flags::located(UpsSpec { device: Some(device.clone()), ..UpsSpec::default() });
    args.line.apply(&mut spec.value);
    let config = ups_settings(&spec, mapping.clone())?;
    let options = Options {
        model: args.model.clone(),
        modules: args.modules,
        address_base: config.address_base,
        refuses_vendor_functions: args.no_vendor_functions,
    };
    let mut ups = SimulatedUps::new(mapping, &options).map_err(Failure::Usage)?;
    ups.apply_directive(&args.scene).map_err(Failure::Usage)?;
    info!(
        "simulating {} as unit {} at {}; type one of: {}, drain 10m",
        config.mapping.name,
        config.unit,
        config.line,
        ups.scenes().collect::<Vec<_>>().join(", ")
    );
    let ups = Rc::new(RefCell::new(ups));
    Ok((Server { slave: ups.clone(), unit: config.unit, line: config.line, is_paced: !args.unpaced }, ups))
}

fn replay(path: &Path, args: &Args) -> Result<Server, Failure> {
    let (dump, given) = (Dump::from_file(path)?, &args.line);
    let unit = given.unit.map_or(dump.unit, |unit| unit.0 as u8);
    let line = dump.line.with((given.baud, given.mode, given.parity, given.data_bits, given.stop_bits));
    info!("serving {}, taken with `{}`, as unit {unit} at {line}", path.display(), excerpt(&dump.mapping));
    Ok(Server { slave: Rc::new(RefCell::new(Replay::new(dump))), unit, line, is_paced: !args.unpaced })
}

pub(super) async fn open(listen: Option<&Device>) -> Result<(Endpoint, Device), Failure> {
    let opened = Endpoint::open(listen).await.and_then(|endpoint| endpoint.device().map(|device| (endpoint, device)));
    opened.map_err(|error| match listen {
        Some(device) => Failure::Failed(format!("can't listen on {device}: {error}; choose another address or port")),
        None => Failure::Failed(format!("can't make a pty: {error}; use --listen tcp://127.0.0.1:5020 instead")),
    })
}
