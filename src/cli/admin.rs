//! The commands that do one thing and exit. They work while the server runs.

use std::io::{IsTerminal, stdin};

use anyhow::{anyhow, ensure};
use sqlx::PgPool;

use super::postgres::Postgres;
use crate::base::clock::Clock;
use crate::base::error::{AtField, Error};
use crate::domain::access::{self, LoginName, NewMember, Password};
use crate::domain::events::Stamp;
use crate::features::check;

pub async fn add_operator(name: &str) -> anyhow::Result<()> {
    let login_name = LoginName::parse(name).at("name")?;
    let password = ask_password()?;
    let new_member = NewMember::new(login_name, &password).await?;

    let add = async |db: &PgPool| Ok(access::add_operator(db, now().at, &new_member).await?);
    let operator = Postgres::for_command().await?.with(add).await?;
    println!("Added the operator {}", operator.username);

    Ok(())
}

pub async fn reset_password(name: &str) -> anyhow::Result<()> {
    let password = ask_password()?;

    let reset = async |db: &PgPool| {
        access::reset_password(db, now(), name, &password)
            .await
            .map_err(|error| explain_not_found(error, name))
    };
    Postgres::existing().await?.with(reset).await?;
    println!("Changed the password of {name} and ended their logins");

    Ok(())
}

pub async fn add_token(name: &str) -> anyhow::Result<()> {
    let add = async |db: &PgPool| {
        access::add_token(db, now(), name)
            .await
            .map_err(|error| explain_not_found(error, name))
    };
    let token = Postgres::existing().await?.with(add).await?;
    println!("{token}");

    Ok(())
}

pub async fn check() -> anyhow::Result<()> {
    let run = async |db: &PgPool| print_report(&check::run(db).await?);
    Postgres::existing().await?.with(run).await
}

/// Fails if the report has any difference, so that the command exits with an error.
pub fn print_report(report: &check::Report) -> anyhow::Result<()> {
    for difference in &report.differences {
        println!("{difference}");
    }

    ensure!(
        report.differences.is_empty(),
        "the ledger does not add up (differences: {})",
        report.differences.len()
    );

    println!(
        "The ledger adds up (entries: {}, orders: {})",
        report.entries, report.orders
    );

    Ok(())
}

fn now() -> Stamp {
    Stamp {
        at: Clock::default().now(),
        by: None,
    }
}

fn explain_not_found(error: Error, name: &str) -> anyhow::Error {
    match error {
        Error::NotFound => anyhow!("there is no member called {name}"),
        other => other.into(),
    }
}

fn ask_password() -> anyhow::Result<Password> {
    let mut typed = String::new();
    if stdin().is_terminal() {
        typed = rpassword::prompt_password("Password: ")?;
        let repeated = rpassword::prompt_password("Again: ")?;
        ensure!(typed == repeated, "the two passwords differ");
    } else {
        stdin().read_line(&mut typed)?;
    }

    Ok(Password::new(typed.trim_end_matches(['\r', '\n'])).at("password")?)
}
