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

/// Completes the message that asks an operator to review a payment. Returns `None` if the payment
/// has been decided already.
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

    // A reused receipt can be approved only in the panel.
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

/// The first login that the sender has linked here which is an operator who may handle money.
async fn deciding_operator(db: &mut PgConnection, from: Sender) -> Result<Option<Operator>> {
    let mut operator = None;
    for id in chats::members(&mut *db, from.chat, from.user).await? {
        let member = access::member(&mut *db, id).await?;
        if operator.is_none()
            && let Some(member) = member
            && member.may(Permission::Money)
        {
            operator = Operator::admit(member).ok();
        }
    }

    Ok(operator)
}

/// Acts on a pressed button. Returns the key of the text to answer with, or `None` if the sender
/// may not decide on this payment.
pub(super) async fn decide(
    app: &App,
    db: &mut PgConnection,
    from: Sender,
    id: PaymentId,
    verdict: Verdict,
) -> Result<Option<&'static str>> {
    let Some(operator) = deciding_operator(db, from).await? else {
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
        Verdict::NotArrived | Verdict::Unreadable => {
            let locale = settings::get(&mut *db).await?.locale(None);
            let reason = locale.plain(Message::word("rejection", verdict));
            Decision::Reject(Note::parse(&reason).unwrap_or_default())
        }
    };

    let key = match review::decide_in(app, db, &operator, id, &decision).await {
        Ok(()) if verdict == Verdict::Approve => "payment-approved",
        Ok(()) => "payment-was-rejected",
        Err(Error::Refused(refusal)) if refusal.message.key == "receipt-reused" => {
            "bot-receipt-reused"
        }
        Err(Error::Refused(_)) => "already-reviewed",
        Err(error) => return Err(error),
    };

    Ok(Some(key))
}
