//! `check`: a configuration, its warnings, and what it puts in force.

use super::loading::{Source, draft};
use super::{Done, output};
use crate::config::{flags, in_force};
use crate::text::one_line;

pub fn run(flags: &flags::Bridge) -> Done {
    let (_, config) = Source::at_start(flags)?;
    let config = config.with_all_files_read()?.with_warnings_logged();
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
    let has_broker = draft(flags)?.spec.mqtt.is_some_and(|mqtt| mqtt.url.is_some());
    if has_broker { output::print("The configuration names a broker.") } else { Ok(()) }
}
