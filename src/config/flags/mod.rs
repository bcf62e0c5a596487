//! The flags and environment variables that override keys of the configuration.
//!
//! Each struct is a group of flags that subcommands share, and its `apply` writes those that were given into the spec.
//! [`Bridge`] combines all groups for `run` and `check`. The fields' comments are the text of `--help`.

/// Each flag that is given replaces its key.
macro_rules! overlay {
    ($($key:expr => $flag:expr),+ $(,)?) => {
        { $(if let Some(value) = $flag { $key = Some(value); })+ }
    };
}

mod bridge;
mod notify;
mod snmp;

use std::path::PathBuf;

use clap::Args;

pub use self::bridge::{Bridge, MisspeltVariables};
use super::RawConfig;
use super::scalars::{ClientName, Gap, Id, PeriodOrOff, Topic};
use super::spec::{ConfigSpec, MqttSpec, UpsSpec};
use crate::mapping::spec::{Address, AnyUnitId, PollPeriod, Timeout};
use crate::mapping::{Baud, ChargeThreshold, DataBits, Mode, Parity, RuntimeThreshold, StopBits};
use crate::text::{Flag, Located, OneOrMany, Place, Secret, Text};
use crate::ups::{Device, ScheduleOrOff};

/// The place that errors name for a value from a flag.
pub fn place() -> Place {
    RawConfig::empty().place
}

pub fn located<T>(value: T) -> Located<T> {
    Located::new(value, &place())
}

#[derive(Args, Clone, Default, PartialEq)]
pub struct State {
    /// The folder of the history and the saved state [default: $STATE_DIRECTORY, or ~/.local/state/upsbridge]
    #[arg(long, env = "UPSBRIDGE_STATE_DIR", value_name = "FOLDER")]
    state_dir: Option<PathBuf>,
}

impl State {
    pub fn apply(self, config: &mut ConfigSpec) {
        overlay!(config.state_dir => self.state_dir.map(file));
    }
}

#[derive(Args, Clone, Default, PartialEq)]
#[command(next_help_heading = "Line (the mapping has the defaults)")]
pub struct Line {
    /// The UPS's Modbus address
    #[arg(long, env = "UPSBRIDGE_UNIT", value_name = "N")]
    pub unit: Option<AnyUnitId>,
    /// The baud rate
    #[arg(long, env = "UPSBRIDGE_BAUD", value_name = "N")]
    pub baud: Option<Baud>,
    /// rtu or ascii
    #[arg(long, env = "UPSBRIDGE_MODE")]
    pub mode: Option<Mode>,
    /// none, even or odd
    #[arg(long, env = "UPSBRIDGE_PARITY")]
    pub parity: Option<Parity>,
    /// 7 or 8
    #[arg(long, env = "UPSBRIDGE_DATA_BITS", value_name = "N")]
    pub data_bits: Option<DataBits>,
    /// 1 or 2
    #[arg(long, env = "UPSBRIDGE_STOP_BITS", value_name = "N")]
    pub stop_bits: Option<StopBits>,
    /// The register number in the vendor's table that is address 0 on the wire, if the mapping allows several
    #[arg(long, env = "UPSBRIDGE_ADDRESS_BASE", value_name = "N")]
    pub address_base: Option<Address>,
}

impl Line {
    pub fn apply(&self, ups: &mut UpsSpec) {
        overlay!(ups.unit => self.unit.map(located), ups.baud => self.baud);
        overlay!(ups.mode => self.mode, ups.parity => self.parity, ups.data_bits => self.data_bits);
        overlay!(ups.stop_bits => self.stop_bits, ups.address_base => self.address_base.map(located));
    }
}

/// The flags needed to read one UPS.
#[derive(Args, Clone, Default, PartialEq)]
#[command(next_help_heading = "UPS")]
pub struct Target {
    /// A serial port, tcp://host:502 or raw://host:4001
    #[arg(long, env = "UPSBRIDGE_DEVICE")]
    pub device: Option<Device>,
    /// A built-in mapping's name, or a file
    #[arg(long, env = "UPSBRIDGE_MAPPING")]
    pub mapping: Option<Text>,
    /// Names the UPS in topics [default: ups]
    #[arg(long, env = "UPSBRIDGE_ID")]
    id: Option<Id>,
    /// How long to wait for a reply's first byte, as in 500ms
    #[arg(long, env = "UPSBRIDGE_TIMEOUT", value_name = "DURATION")]
    timeout: Option<Timeout>,
    /// The minimum delay between a reply and the next request, as in 50ms [default: the mapping's, or learned]
    #[arg(long, env = "UPSBRIDGE_GAP", value_name = "DURATION")]
    gap: Option<Gap>,
    /// Let the kernel switch the RS-485 transceiver's direction with RTS [default: false]
    #[arg(long, env = "UPSBRIDGE_RS485", value_name = "BOOL", num_args = 0..=1, default_missing_value = "true")]
    rs485: Option<Flag>,
    /// Stay offline unless the device fits the mapping [default: true]
    #[arg(long, env = "UPSBRIDGE_IDENTITY_CHECK", value_name = "BOOL")]
    identity_check: Option<Flag>,
    /// Allowed commands, by class (routine, settings) or name, comma-separated; `none` is read-only [default: routine]
    #[arg(long, env = "UPSBRIDGE_COMMANDS", value_name = "LIST")]
    commands: Option<Text>,
    /// The battery is low at or below this charge, or `off` [default: 20]
    #[arg(long, env = "UPSBRIDGE_BATTERY_LOW_CHARGE", value_name = "PERCENT")]
    battery_low_charge: Option<ChargeThreshold>,
    /// The battery is low at or below this runtime, or `off` [default: 5m]
    #[arg(long, env = "UPSBRIDGE_BATTERY_LOW_RUNTIME", value_name = "DURATION")]
    battery_low_runtime: Option<RuntimeThreshold>,
    /// Servers stop after this long on battery, as in 10m [default: off]
    #[arg(long, env = "UPSBRIDGE_SHUTDOWN_AFTER", value_name = "DURATION")]
    shutdown_after: Option<PeriodOrOff>,
    #[command(flatten)]
    line: Line,
}

impl Target {
    pub fn apply(self, ups: &mut UpsSpec) {
        overlay!(ups.device => self.device, ups.mapping => self.mapping.map(located), ups.id => self.id.map(located));
        overlay!(ups.timeout => self.timeout, ups.identity_check => self.identity_check);
        overlay!(ups.gap => self.gap, ups.rs485 => self.rs485);
        overlay!(ups.commands => self.commands.map(|words| located(OneOrMany(vec![words]))));
        let low = ups.battery_low.get_or_insert_default();
        overlay!(low.charge => self.battery_low_charge, low.runtime => self.battery_low_runtime);
        overlay!(ups.shutdown_after => self.shutdown_after);
        self.line.apply(ups);
    }
}

#[derive(Args, Clone, Default, PartialEq)]
#[command(next_help_heading = "UPS")]
struct Ups {
    /// The UPS's display name
    #[arg(long, env = "UPSBRIDGE_NAME")]
    name: Option<Text>,
    /// The time zone of the UPS's clock, its schedule and its messages, as in Europe/Berlin [default: the system's]
    #[arg(long, env = "UPSBRIDGE_TIMEZONE", value_name = "ZONE")]
    timezone: Option<Text>,
    /// When to test the battery, as a cron expression such as "0 9 1 * *" [default: off]
    #[arg(long, env = "UPSBRIDGE_BATTERY_TEST_SCHEDULE", value_name = "CRON")]
    battery_test_schedule: Option<ScheduleOrOff>,
    #[command(flatten)]
    target: Target,
    /// How often to read whether the mains is present
    #[arg(long, env = "UPSBRIDGE_POLL_STATUS", value_name = "DURATION", help_heading = "Polling")]
    poll_status: Option<PollPeriod>,
    /// How often to read alarms and states
    #[arg(long, env = "UPSBRIDGE_POLL_ALARMS", value_name = "DURATION", help_heading = "Polling")]
    poll_alarms: Option<PollPeriod>,
    /// How often to read measurements
    #[arg(long, env = "UPSBRIDGE_POLL_MEASUREMENTS", value_name = "DURATION", help_heading = "Polling")]
    poll_measurements: Option<PollPeriod>,
    /// How often to read each module
    #[arg(long, env = "UPSBRIDGE_POLL_MODULES", value_name = "DURATION", help_heading = "Polling")]
    poll_modules: Option<PollPeriod>,
}

impl Ups {
    fn apply(self, ups: &mut UpsSpec) {
        overlay!(ups.name => self.name, ups.timezone => self.timezone.map(located));
        overlay!(ups.battery_test_schedule => self.battery_test_schedule.map(located));
        let poll = ups.poll.get_or_insert_default();
        overlay!(poll.status => self.poll_status, poll.alarms => self.poll_alarms);
        overlay!(poll.measurements => self.poll_measurements, poll.modules => self.poll_modules);
        self.target.apply(ups);
    }
}

#[derive(Args, Clone, Default, PartialEq)]
#[command(next_help_heading = "MQTT")]
pub struct Mqtt {
    /// The broker: mqtt://host:1883 or mqtts://host:8883
    #[arg(long, env = "UPSBRIDGE_MQTT", value_name = "URL", hide_env_values = true)]
    pub mqtt: Option<Secret>,
    /// The user name for the broker
    #[arg(long, env = "UPSBRIDGE_MQTT_USERNAME", value_name = "NAME")]
    mqtt_username: Option<Text>,
    /// The password for the broker; other users can see flags, so prefer the variable or a file
    #[arg(
        long,
        env = "UPSBRIDGE_MQTT_PASSWORD",
        value_name = "PASSWORD",
        hide_env_values = true,
        allow_hyphen_values = true
    )]
    mqtt_password: Option<Secret>,
    /// A file that holds the password
    #[arg(long, env = "UPSBRIDGE_MQTT_PASSWORD_FILE", value_name = "FILE")]
    mqtt_password_file: Option<PathBuf>,
    /// Trust these certificates instead of the system's
    #[arg(long, env = "UPSBRIDGE_MQTT_CA_FILE", value_name = "FILE")]
    mqtt_ca_file: Option<PathBuf>,
    /// A client certificate
    #[arg(long, env = "UPSBRIDGE_MQTT_CERT_FILE", value_name = "FILE")]
    mqtt_cert_file: Option<PathBuf>,
    /// The client certificate's key
    #[arg(long, env = "UPSBRIDGE_MQTT_KEY_FILE", value_name = "FILE")]
    mqtt_key_file: Option<PathBuf>,
    /// The MQTT client id, or its prefix if there are several UPSs [default: from the base topic and the UPS's id]
    #[arg(long, env = "UPSBRIDGE_MQTT_CLIENT_ID", value_name = "ID")]
    mqtt_client_id: Option<ClientName>,
    /// Send `state` at least this often, as in 1m [default: off]
    #[arg(long, env = "UPSBRIDGE_MQTT_REPUBLISH", value_name = "DURATION")]
    mqtt_republish: Option<PeriodOrOff>,
    /// The prefix of all topics [default: upsbridge]
    #[arg(long, env = "UPSBRIDGE_BASE_TOPIC", value_name = "TOPIC")]
    base_topic: Option<Topic>,
    /// Announce the UPS to Home Assistant [default: true]
    #[arg(long, env = "UPSBRIDGE_HOMEASSISTANT", value_name = "BOOL")]
    homeassistant: Option<Flag>,
    /// Home Assistant's discovery prefix [default: homeassistant]
    #[arg(long, env = "UPSBRIDGE_HOMEASSISTANT_PREFIX", value_name = "TOPIC")]
    homeassistant_prefix: Option<Topic>,
}

impl Mqtt {
    /// The name of each flag that needs a broker, and whether it was given.
    fn given(&self) -> [(&'static str, bool); 11] {
        [
            ("mqtt-username", self.mqtt_username.is_some()),
            ("mqtt-password", self.mqtt_password.is_some()),
            ("mqtt-password-file", self.mqtt_password_file.is_some()),
            ("mqtt-ca-file", self.mqtt_ca_file.is_some()),
            ("mqtt-cert-file", self.mqtt_cert_file.is_some()),
            ("mqtt-key-file", self.mqtt_key_file.is_some()),
            ("mqtt-client-id", self.mqtt_client_id.is_some()),
            ("mqtt-republish", self.mqtt_republish.is_some()),
            ("base-topic", self.base_topic.is_some()),
            ("homeassistant", self.homeassistant.is_some_and(|flag| flag.0)),
            ("homeassistant-prefix", self.homeassistant_prefix.is_some()),
        ]
    }

    pub fn apply(self, config: &mut ConfigSpec) {
        let home_assistant = config.homeassistant.get_or_insert_default();
        overlay!(home_assistant.enabled => self.homeassistant, home_assistant.prefix => self.homeassistant_prefix);
        if self.mqtt.is_none() && config.mqtt.is_none() {
            return;
        }
        let mqtt = &mut config.mqtt.get_or_insert_with(|| located(MqttSpec::default())).value;
        if self.mqtt_password.is_some() || self.mqtt_password_file.is_some() {
            (mqtt.password, mqtt.password_file) = (self.mqtt_password, self.mqtt_password_file.map(file));
        }
        overlay!(mqtt.url => self.mqtt.map(located), mqtt.username => self.mqtt_username);
        overlay!(mqtt.base_topic => self.base_topic, mqtt.client_id => self.mqtt_client_id);
        overlay!(mqtt.republish => self.mqtt_republish, mqtt.ca_file => self.mqtt_ca_file.map(file));
        overlay!(mqtt.cert_file => self.mqtt_cert_file.map(file), mqtt.key_file => self.mqtt_key_file.map(file));
    }
}

/// Makes a flag's path absolute, since it is relative to the working folder and not to the configuration file.
fn file(path: PathBuf) -> Located<Text> {
    located(Text(std::path::absolute(&path).unwrap_or(path).to_string_lossy().into()))
}
