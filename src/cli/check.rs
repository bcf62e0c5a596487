//! `check`: validates a configuration, and prints its warnings, a summary for each UPS, and the plan.

use jiff::Timestamp;

use super::loading::{ConfigSource, raw_config};
use super::{CliResult, output};
use crate::config::{Config, describe_snmp, describe_target, flags, summary};
use crate::servers::describe;
use crate::store::Location;
use crate::text::one_line;

pub fn run(flags: &flags::Bridge) -> CliResult {
    let (source, config) = ConfigSource::at_start(flags)?;
    let config = config.with_all_files_read()?.with_warnings_logged();
    output::print(&report(&config, source.has_state_dir()))
}

pub(super) fn report(config: &Config, has_state_dir: bool) -> String {
    let rows = config.upss.iter().map(|ups| {
        let commands: Vec<&str> = ups.enabled_commands().map(|command| command.name.as_str()).collect();
        let commands = if commands.is_empty() { "no commands".into() } else { commands.join(", ") };
        [
            ups.id.clone(),
            ups.mapping.name.clone() + ups.mapping.mark(),
            format!("unit {} on {} at {}", ups.unit, ups.device, ups.line),
            commands,
        ]
    });
    let mut text = format!("The configuration is valid.\n{}", output::table(&rows.collect::<Vec<_>>(), "  "));
    for ups in &config.upss {
        text += &format!("\nIn force for `{}`:\n", ups.id);
        text.extend(
            summary(ups, config, Timestamp::now()).iter().map(|sentence| format!("  {}\n", one_line(sentence))),
        );
    }
    if config.plan.servers().next().is_some() {
        text += "\n";
        text.extend(describe(&config.plan).iter().map(|line| one_line(line) + "\n"));
    }
    if let Some(notify) = &config.notify {
        text += "\nMessages (`upsbridge notify-test` tries each target):\n";
        text.extend(notify.targets.iter().map(|target| format!("  {}\n", describe_target(target))));
    }
    if let Some(snmp) = &config.snmp {
        text += "\nSNMP (read-only):\n";
        text.extend(describe_snmp(snmp, config).iter().map(|sentence| format!("  {sentence}\n")));
    }
    // `check` may run as another user than the service, whose default folder it can't know.
    if let (true, Location::Folder(folder)) = (has_state_dir, &config.store.location) {
        text += &format!("\nThe history is kept in {}.\n", one_line(&folder.to_string_lossy()));
    }
    if !config.warnings.is_empty() {
        text += "\nRead the warnings above before you start the bridge.\n";
    }
    text
}

/// Tells the add-on's script whether it must ask the Supervisor for a broker.
pub fn print_broker(flags: &flags::Bridge) -> CliResult {
    let has_broker = raw_config(flags)?.spec.mqtt.is_some_and(|mqtt| mqtt.url.is_some());
    if has_broker { output::print("The configuration names a broker.") } else { Ok(()) }
}
