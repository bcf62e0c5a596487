//! The kinds of questions. Each waits on a thread of its own, so that a signal can end the dialogue meanwhile.

use std::io::{ErrorKind, IsTerminal, stderr, stdin};

use dialoguer::console::Term;
use dialoguer::{Confirm, Input, MultiSelect, Password, Select};
use rustix::termios::{OptionalActions, QueueSelector, Termios, tcflush, tcgetattr, tcsetattr};

use crate::cli::{Failure, output};
use crate::text::one_line;

pub type Answer<T> = Result<T, Failure>;

/// The terminal's settings from before the first question.
pub struct Terminal(Termios);

impl Terminal {
    pub fn open() -> Answer<Self> {
        tcgetattr(stdin()).ok().filter(|_| stderr().is_terminal()).map(Self).ok_or_else(|| {
            Failure::Usage(
                "`setup` asks questions, so it needs a terminal (with ssh or docker, add -t); without one, \
                 `upsbridge scan --device PORT` prints a configuration, and takes --device once for each port"
                    .into(),
            )
        })
    }

    /// A question that was cut short may have hidden the cursor, or turned the echo off.
    pub fn restore(self) {
        let _terminal_is_gone = (tcsetattr(stdin(), OptionalActions::Now, &self.0), Term::stderr().show_cursor());
    }
}

pub fn stopped() -> Failure {
    Failure::Failed("setup was stopped, and has saved nothing".into())
}

async fn ask<T: Send + 'static>(question: impl FnOnce() -> dialoguer::Result<T> + Send + 'static) -> Answer<T> {
    match tokio::task::spawn_blocking(question).await.map_err(Failure::failed)? {
        Ok(answer) => Ok(answer),
        Err(dialoguer::Error::IO(error)) if error.kind() == ErrorKind::Interrupted => Err(stopped()),
        Err(error) => Err(Failure::Failed(format!("can't read the answer, so nothing is saved: {error}"))),
    }
}

/// Asks until `parse` takes the answer, which it gets without the spaces around it. Enter alone gives `default`.
pub async fn parsed<T>(question: &str, default: &str, parse: impl Fn(&str) -> Result<T, String>) -> Answer<T> {
    let question = one_line(&if default.is_empty() { question.into() } else { format!("{question} [{default}]") });
    loop {
        let question = question.clone();
        let typed: String = ask(|| Input::new().with_prompt(question).allow_empty(true).interact_text()).await?;
        match parse(Some(typed.trim()).filter(|typed| !typed.is_empty()).unwrap_or(default)) {
            Ok(value) => return Ok(value),
            Err(cause) => output::note(&format!("  {cause}")),
        }
    }
}

/// Like [`parsed`], but an empty answer gives `None`.
pub async fn optional<T>(question: &str, parse: impl Fn(&str) -> Result<T, String>) -> Answer<Option<T>> {
    parsed(question, "", |text| Some(text).filter(|text| !text.is_empty()).map(&parse).transpose()).await
}

/// Does not show what is typed. An empty answer gives `None`.
pub async fn secret(question: &'static str) -> Answer<Option<String>> {
    let typed = ask(move || Password::new().with_prompt(question).allow_empty_password(true).report(false).interact());
    Ok(Some(typed.await?).filter(|typed| !typed.trim().is_empty()))
}

pub async fn yes_or_no(question: &str, default: bool) -> Answer<bool> {
    let question = one_line(question);
    ask(move || Confirm::new().with_prompt(question).default(default).wait_for_newline(true).interact()).await
}

/// The first choice is the default. `choices` is not empty.
pub async fn one_of<T: Clone>(question: &str, choices: &[(impl AsRef<str>, T)]) -> Answer<T> {
    let (question, labels) = (one_line(question), labels(choices));
    let index = ask(move || Select::new().with_prompt(question).items(labels).default(0).interact()).await?;
    choices.get(index).map(|(_, value)| value.clone()).ok_or_else(stopped)
}

/// `choices` is not empty.
pub async fn any_of<T: Clone>(
    question: &str,
    choices: &[(impl AsRef<str>, T)],
    is_ticked: impl Fn(&T) -> bool,
) -> Answer<Vec<T>> {
    let question = one_line(&format!("{question} (Space ticks, Enter goes on)"));
    let (labels, ticks): (_, Vec<bool>) = (labels(choices), choices.iter().map(|(_, it)| is_ticked(it)).collect());
    let indices = ask(move || MultiSelect::new().with_prompt(question).items(labels).defaults(&ticks).interact());
    Ok(indices.await?.into_iter().filter_map(|index| choices.get(index)).map(|(_, value)| value.clone()).collect())
}

fn labels<T>(choices: &[(impl AsRef<str>, T)]) -> Vec<String> {
    choices.iter().map(|(label, _)| one_line(label.as_ref())).collect()
}

/// Starts a new subject. What was typed during the wait before it is dropped, so that it answers no unseen question.
pub fn heading(text: &str) {
    let _terminal_is_gone = tcflush(stdin(), QueueSelector::IFlush);
    output::notes(&format!("\n{}", one_line(text)));
}
