//! Why the gate rejects a command. The text of each variant becomes the result's `reason`.

use super::{MAX_PAYLOAD_BYTES, MAX_WRITES, RATE_WINDOW};
use crate::text::{Range, excerpt};
use crate::ups::arming::ARMED_FOR;

const SEND_ANEW: &str = "send it anew, with a new `time` if it had one";

#[derive(Debug, thiserror::Error)]
pub enum Rejection {
    #[error("the message was retained, so it may be old; send commands without the retain flag")]
    Retained,
    #[error(
        "the message is stale, or a clock is wrong: its `time` is {0:.0} s off the bridge's clock; send it anew, and check both clocks"
    )]
    Stale(f64),
    #[error("the message is stale: the bridge or its link was held up, so it may be {0} s old; {SEND_ANEW}")]
    HeldUp(u64),
    #[error(
        "the message came in the first second of the bridge's subscription, when some brokers replay old ones; {SEND_ANEW}"
    )]
    Early,
    #[error("the same payload came before, so this is a repeat; each serves once, so give it a new `time`")]
    Repeated,
    #[error("{what} needs the `time` at which it is sent, or a broker could deliver it late or twice; send {example}")]
    NoTime { what: String, example: String },
    #[error(
        "the payload is empty, as when someone deletes the topic; send PRESS for a plain command, or else the value or the object that it takes"
    )]
    Empty,
    #[error("`confirm` is `{}`, but this UPS is `{id}`; check that you mean this one", excerpt(.confirm))]
    OtherUps { confirm: String, id: String },

    #[error("the payload has {0} bytes; send at most {MAX_PAYLOAD_BYTES}")]
    TooLong(usize),
    #[error("the payload is not text; send UTF-8")]
    NotText,
    #[error(r#"the payload is not like {{"value": 5, "id": "r1"}}: {0}"#)]
    Malformed(String),
    #[error("`{0}` must be a number or text")]
    NotScalar(&'static str),

    #[error("`{0}` offers no commands: this family documents none, and is read-only")]
    ReadOnlyFamily(String),
    #[error("`{mapping}` has no command `{}`; {nearest}", excerpt(.name))]
    NoSuchCommand { mapping: String, name: String, nearest: String },
    #[error("`{name}` is not enabled; add it to `commands` in the configuration{}", if *.is_guarded { ", and give the UPS an `id`" } else { "" })]
    NotEnabled { name: String, is_guarded: bool },
    #[error("`{name}` is guarded, so besides its `time` it needs `confirm`, or an arming in the {} s before; send {example}", ARMED_FOR.as_secs())]
    Unconfirmed { name: String, example: String },
    #[error("send the name of the guarded command to arm, or `off`")]
    NothingToArm,
    #[error("`{0}` is not guarded; send it without arming")]
    NotGuarded(String),

    #[error("`{0}` has no value to hold")]
    NothingToHold(String),
    #[error("no value is held, and there is no default; set the value first")]
    NothingHeld,
    #[error("send a value or `held`, not both")]
    HeldAndGiven,
    #[error("`{0}` takes no `restart_after`")]
    NeedlessRestart(String),
    #[error("`{name}` takes no value, but got `{}`; send PRESS", excerpt(.given))]
    NeedlessValue { name: String, given: String },
    #[error("{what} is missing, and has no default; send {wanted}")]
    MissingValue { what: &'static str, wanted: String },
    #[error("{what} is `{}`; send {wanted}", excerpt(.given))]
    WrongValue { what: &'static str, given: String, wanted: String },
    #[error("the present setting is unknown, so the allowed range is too; check it on the UPS's panel")]
    SettingUnknown,
    #[error("the present setting, {0}, is in no documented range; change it on the UPS's panel")]
    SettingUndocumented(f64),
    #[error("the UPS's time zone is not known; set `timezone` in the configuration, as in Europe/Berlin")]
    NoTimeZone,
    #[error("the year is {year}, but the UPS takes {years}; check the time")]
    WrongYear { year: i16, years: Range },

    #[error("the UPS is offline: {0}")]
    Offline(String),
    #[error("{says} (the status is {status})")]
    RequirementUnmet { says: String, status: &'static str },
    #[error("{0}, and that is unknown just now")]
    RequirementUnknown(String),
    #[error("the UPS takes at most {MAX_WRITES} writes in {} s; wait, and look for a loop in the sender", RATE_WINDOW.as_secs())]
    TooManyWrites,
}
