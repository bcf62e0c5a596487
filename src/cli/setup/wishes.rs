//! The second half of the dialogue: asks which outputs the user wants, and tries each at once.

use std::io::ErrorKind;
use std::net::{IpAddr, Ipv4Addr, SocketAddr, TcpListener, UdpSocket};

use super::draft::{Broker, Draft, Nut, Page, Phone, Snmp, new_password};
use super::prompt::{self, Answer, heading};
use super::servers;
use crate::cli::{Failure, output};
use crate::config::Config;
use crate::outputs::mqtt::Topics;
use crate::outputs::mqtt::client::{Client, explain};
use crate::outputs::notify::send_test;
use crate::outputs::snmp::TrapReceiver;
use crate::text::{Scalar, Whole};

const EVERYWHERE: IpAddr = IpAddr::V4(Ipv4Addr::UNSPECIFIED);
const NUT_PORT: u16 = 3493;

#[derive(Clone, Copy, PartialEq)]
enum Wish {
    HomeAssistant,
    Page,
    Servers,
    Phone,
    Snmp,
}

const WISHES: [(&str, Wish); 5] = [
    ("Home Assistant, through an MQTT broker", Wish::HomeAssistant),
    ("A status page", Wish::Page),
    ("Shut servers down in an outage", Wish::Servers),
    ("Messages on my phone, through ntfy", Wish::Phone),
    ("SNMP, for a monitoring system", Wish::Snmp),
];

/// What to do when a try has failed.
#[derive(Clone, Copy)]
enum Next {
    Change,
    Retry,
    Keep,
    LeaveOut,
}

/// Returns once the draft has at least one output.
pub async fn ask(draft: &mut Draft) -> Answer<()> {
    heading("2. What upsbridge should do");
    loop {
        for wish in prompt::any_of("What do you want?", &WISHES, |wish| *wish == Wish::Page).await? {
            heading(WISHES.iter().find(|(_, other)| *other == wish).map_or("", |(label, _)| label));
            wish.add(draft).await?;
        }
        if draft.has_output() {
            return Ok(());
        }
        output::note("Choose at least one, or nothing would show the UPS.");
    }
}

impl Wish {
    async fn add(self, draft: &mut Draft) -> Answer<()> {
        let choices = [
            ("Change my answers", Next::Change),
            ("Try again", Next::Retry),
            ("Leave it out", Next::LeaveOut),
            ("Keep it all the same; I will fix the cause later", Next::Keep),
        ];
        self.ask(draft).await?;
        loop {
            let (cause, choices) = match draft.check() {
                Ok(config) => match self.try_out(&config).await? {
                    Ok(success) => {
                        output::note(&success);
                        return Ok(());
                    }
                    Err(cause) => (cause, &choices[..]),
                },
                // An invalid answer can't be kept.
                Err(error) => (error.message, &choices[..3]),
            };
            output::note(&format!("That does not work: {cause}."));
            match prompt::one_of("What now?", choices).await? {
                Next::Change => self.ask(draft).await?,
                Next::Retry => {}
                Next::Keep => return Ok(()),
                Next::LeaveOut => {
                    self.remove(draft);
                    return Ok(());
                }
            }
        }
    }

    async fn ask(self, draft: &mut Draft) -> Answer<()> {
        match self {
            Self::HomeAssistant => draft.broker = Some(ask_for_broker(draft.broker.as_ref()).await?),
            Self::Page => draft.page = Some(ask_for_page().await?),
            // Only the port can have failed, so the servers are not asked for again.
            Self::Servers => match &mut draft.nut {
                Some(nut) => nut.listen.set_port(ask_for_port("The port for NUT", NUT_PORT).await?),
                None => {
                    let (listen, servers) = ((EVERYWHERE, NUT_PORT).into(), servers::ask(&draft.upss).await?);
                    draft.nut = Some(Nut { listen, password: password()?, servers });
                }
            },
            Self::Phone => draft.phone = Some(ask_for_phone(draft.phone.as_ref()).await?),
            Self::Snmp => draft.snmp = Some(ask_for_snmp().await?),
        }
        Ok(())
    }

    fn remove(self, draft: &mut Draft) {
        match self {
            Self::HomeAssistant => draft.broker = None,
            Self::Page => draft.page = None,
            Self::Servers => draft.nut = None,
            Self::Phone => draft.phone = None,
            Self::Snmp => draft.snmp = None,
        }
    }

    /// Returns a sentence that tells of the success, or the cause of the failure.
    async fn try_out(self, config: &Config) -> Answer<Result<String, String>> {
        let try_tcp = |address| try_port(address, TcpListener::bind(address).map(drop));
        let outcome = match (self, config) {
            (Self::HomeAssistant, _) => try_broker(config).await,
            (Self::Page, Config { http: Some(http), .. }) => Some(try_tcp(http.address)),
            (Self::Servers, Config { nut: Some(nut), .. }) => Some(try_tcp(nut.listen)),
            (Self::Phone, _) => try_phone(config).await?,
            (Self::Snmp, Config { snmp: Some(snmp), .. }) => {
                Some(try_port(snmp.listen, UdpSocket::bind(snmp.listen).map(drop)))
            }
            _ => None,
        };
        Ok(outcome.unwrap_or_else(|| Err("it is missing from the configuration".into())))
    }
}

fn password() -> Answer<String> {
    new_password().map_err(Failure::Failed)
}

async fn ask_for_port(question: &str, usual: u16) -> Answer<u16> {
    prompt::parsed(question, &usual.to_string(), |text| Ok(Whole::<1, 65535>::parse(text)?.0 as u16)).await
}

/// Refuses a login in the URL, which would be shown on the screen and saved outside the private files.
fn url_without_login(text: &str) -> Result<String, String> {
    if text.contains('@') { Err("leave the login out; the next question asks for it".into()) } else { Ok(text.into()) }
}

async fn ask_for_broker(before: Option<&Broker>) -> Answer<Broker> {
    output::note("Give the broker that Home Assistant's MQTT integration uses. With its Mosquitto add-on, that is");
    output::note("mqtt://homeassistant.local:1883, and the login is that of any Home Assistant user.");
    let usual = before.map_or("mqtt://localhost:1883", |broker| &broker.url);
    let url = prompt::parsed("The broker's address", usual, url_without_login).await?;
    let username = prompt::optional("The user name (Enter for none)", |name| Ok(name.to_owned())).await?;
    let password = if username.is_some() { prompt::secret("The password").await? } else { None };
    Ok(Broker { url, username, password })
}

async fn try_broker(config: &Config) -> Option<Result<String, String>> {
    let (broker, ups) = (&config.mqtt.as_ref()?.broker, config.upss.first()?);
    output::note(&format!("Logging in at {broker}..."));
    // A client id of its own leaves a running bridge connected.
    let client_id = format!("{}_S{}", Topics::new(broker, &ups.id).client_id(), std::process::id());
    Some(match Client::connect(broker, client_id).await {
        Ok(client) => {
            client.close().await;
            Ok("The broker accepts the login.".into())
        }
        Err(failure) => Err(explain(&failure, broker)),
    })
}

async fn ask_for_page() -> Answer<Page> {
    let choices = [
        ("Everyone on my network who has its password", (EVERYWHERE, true)),
        ("Everyone on my network", (EVERYWHERE, false)),
        ("Only this machine", (Ipv4Addr::LOCALHOST.into(), false)),
    ];
    let (address, has_password) = prompt::one_of("Who may see it?", &choices).await?;
    let listen = (address, ask_for_port("Its port", 8080).await?).into();
    Ok(Page { listen, password: has_password.then(password).transpose()? })
}

async fn ask_for_phone(before: Option<&Phone>) -> Answer<Phone> {
    output::note("Whoever knows the topic's name can read its messages, so the suggested name is random.");
    let usual = match before {
        Some(phone) => phone.url.clone(),
        None => format!("https://ntfy.sh/ups-{}", password()?),
    };
    output::note(&format!("Press Enter for {usual}"));
    let url = prompt::optional("The topic's URL", url_without_login).await?.unwrap_or(usual);
    Ok(Phone { url, token: prompt::secret("An access token (Enter for none)").await? })
}

async fn try_phone(config: &Config) -> Answer<Option<Result<String, String>>> {
    let target = config.notify.as_ref().and_then(|notify| notify.targets.first());
    let Some((target, ups)) = target.cloned().zip(config.upss.first().cloned()) else { return Ok(None) };
    output::note("Subscribe to that topic in the ntfy app on your phone.");
    prompt::optional("Then press Enter to send a test message", |_| Ok(())).await?;
    let sent = tokio::task::spawn_blocking(move || send_test(target, &ups)).await.map_err(Failure::failed)?;
    Ok(Some(match sent {
        Ok(_) if prompt::yes_or_no("It was sent. Has it arrived?", true).await? => Ok("Messages work.".into()),
        Ok(_) => Err("the server took the message, so check the topic and the server in the app".into()),
        Err(cause) => Err(cause),
    }))
}

async fn ask_for_snmp() -> Answer<Snmp> {
    let listen = (EVERYWHERE, ask_for_port("Its UDP port", 161).await?).into();
    let parse = |text: &str| TrapReceiver::parse(text).map(|_| text.to_owned());
    let trap_receiver = prompt::optional("Send traps to HOST or HOST:PORT (Enter for none)", parse).await?;
    Ok(Snmp { listen, community: password()?, trap_receiver })
}

fn try_port(address: SocketAddr, bound: std::io::Result<()>) -> Result<String, String> {
    let port = address.port();
    bound.map(|()| format!("Port {port} is free.")).map_err(|error| match error.kind() {
        ErrorKind::AddrInUse => format!("port {port} is in use; stop the program that has it, or choose another port"),
        ErrorKind::PermissionDenied => format!("only root and the service may use port {port}; choose one above 1023"),
        _ => format!("port {port} can't be used: {error}"),
    })
}
