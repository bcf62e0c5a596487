//! `check`: a configuration, its warnings, and what it puts in force.

use std::path::Path;
use std::sync::Arc;

use super::{Done, Failure, output};
use crate::config::{Config, DEFAULT_FILE, Draft, flags, in_force};
use crate::text::one_line;
use crate::ups::UpsSettings;

fn draft(flags: &flags::Bridge) -> Result<Draft, Failure> {
    let advice = "give --config FILE, or --device, --mapping and --mqtt (or UPSBRIDGE_DEVICE and so on); `upsbridge scan` finds the settings";
    flags.clone().draft(Path::new(DEFAULT_FILE))?.ok_or_else(|| Failure::WrongCall(advice.into()))
}

/// `running` are the UPSs of a bridge that reloads.
pub fn configure(flags: &flags::Bridge, running: Vec<Arc<UpsSettings>>) -> Result<Config, Failure> {
    let mut draft = Draft { running, ..draft(flags)? };
    // First, since a file that is skipped explains the keys that are missing.
    draft.warnings.drain(..).for_each(|warning| tracing::warn!("{warning}"));
    Ok(draft.check()?.with_warnings_logged())
}

pub fn run(flags: &flags::Bridge) -> Done {
    let config = configure(flags, Vec::new())?;
    let rows = config.upss.iter().map(|ups| {
        let commands: Vec<&str> = ups.enabled_commands().map(|command| command.name.as_str()).collect();
        let commands = if commands.is_empty() { "no commands".into() } else { commands.join(", ") };
        [
            ups.id.clone(),
            ups.mapping.name.clone(),
            format!("unit {} on {} at {}", ups.unit, ups.device, ups.line),
            commands,
        ]
    });
    let mut text = format!("The configuration is valid.\n{}", output::table(&rows.collect::<Vec<_>>(), "  "));
    for ups in &config.upss {
        text += &format!("\nIn force for `{}`:\n", ups.id);
        text.extend(in_force(ups, &config).iter().map(|sentence| format!("  {}\n", one_line(sentence))));
    }
    output::print(&text)
}

/// For the add-on, which then knows whether to ask the Supervisor for one.
pub fn print_broker(flags: &flags::Bridge) -> Done {
    let mut draft = draft(flags)?;
    draft.spec.mqtt.take_if(|mqtt| mqtt.url.is_none());
    draft.broker()?.map_or(Ok(()), |broker| output::print(&broker.to_string()))
}
