//! A receipt in an operator's chat: its photo, and buttons that approve or reject it.

use sqlx::PgConnection;

use super::answers::Press;
use super::chats;
use crate::app::App;
use crate::base::error::{Error, Result};
use crate::base::i18n::{Locale, Message};
use crate::base::ids::PaymentId;
use crate::base::string_enum;
use crate::base::units::Note;
use crate::domain::access::{self, Operator, Permission, Role, Scope};
use crate::domain::settings;
use crate::features::payments::review::{self, Decision};
use crate::features::payments::{self, Method, State, receipts};
use crate::services::telegram::{Button, Html, Outgoing, Sender};

string_enum! {
    /// Another amount, or another reason, is entered in the panel.
    pub enum Verdict { Approve, NotArrived, Unreadable }
}

/// `None` once it has been decided.
pub(super) async fn ask(
    app: &App,
    operator: &Operator,
    id: PaymentId,
    locale: &Locale,
    mut html: Html,
) -> Result<Option<Outgoing>> {
    let payment = payments::get(&app.db, Scope::All, id).await?;
    if payment.state != State::Review {
        return Ok(None);
    }

    let reuses = receipts::reuses(&app.db, operator, id).await?;
    if !reuses.is_empty() {
        html = html
            .line()
            .bold(&locale.plain(Message::new("bot-receipt-reused")));
    }

    let link = format!("{}{}", app.config.public_url, payment.path());
    html = html
        .paragraph()
        .link(&locale.plain(Message::new("bot-review-in-panel")), &link);

    if payment.method != Method::Card {
        return Ok(Some(html.into()));
    }

    let button = |&verdict: &Verdict| {
        let text =
            locale.plain(Message::word("bot-verdict", verdict).with("amount", payment.amount));
        vec![Button {
            text,
            data: Press::Review(id, verdict).data(),
        }]
    };

    let offered = Verdict::ALL
        .iter()
        .filter(|&&verdict| verdict != Verdict::Approve || reuses.is_empty());
    let photo = receipts::photo(&app.db, Scope::All, id).await?;
    Ok(Some(Outgoing {
        html,
        photo: Some(photo),
        buttons: offered.map(button).collect(),
    }))
}

/// Gives the key of what to answer. `None` if the sender may not decide.
pub(super) async fn decide(
    app: &App,
    db: &mut PgConnection,
    from: Sender,
    id: PaymentId,
    verdict: Verdict,
) -> Result<Option<&'static str>> {
    let mut operator = None;
    for member in chats::members(&mut *db, from.chat, from.user).await? {
        operator = operator.or(access::member(&mut *db, member)
            .await?
            .filter(|member| member.may(Permission::Money))
            .and_then(|member| Operator::admit(member).ok()));
    }

    let Some(operator) = operator else {
        return Ok(None);
    };

    let payment = match payments::get(&app.db, Scope::All, id).await {
        Ok(payment) if payment.method == Method::Card => payment,
        Ok(_) | Err(Error::NotFound) => return Ok(None),
        Err(error) => return Err(error),
    };
    let decision = match verdict {
        Verdict::Approve => Decision::Approve {
            amount: payment.amount,
            despite_reuse: false,
        },
        _ => {
            let reason = settings::get(&mut *db)
                .await?
                .locale(None)
                .plain(Message::word("rejection", verdict));
            Decision::Reject(Note::parse(&reason).unwrap_or_default())
        }
    };

    Ok(Some(
        match review::decide_in(app, db, &operator, id, &decision).await {
            Ok(()) if verdict == Verdict::Approve => "payment-approved",
            Ok(()) => "payment-was-rejected",
            Err(Error::Refused(refusal)) if refusal.message.key == "receipt-reused" => {
                "bot-receipt-reused"
            }
            Err(Error::Refused(_)) => "already-reviewed",
            Err(error) => return Err(error),
        },
    ))
}
