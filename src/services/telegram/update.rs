//! What people say to the bot. An update of an unknown shape is passed over, and spoils no other.

use serde_json::Value;

#[derive(Debug)]
pub struct Update {
    pub id: i64,
    pub heard: Option<Heard>,
}

#[derive(Debug)]
pub struct Heard {
    pub from: Sender,
    pub said: Said,
}

#[derive(Clone, Copy, Debug)]
pub struct Sender {
    /// Negative for a group.
    pub chat: i64,
    pub user: i64,
    pub reads_persian: bool,
}

#[derive(Debug)]
pub enum Said {
    Text(String),
    /// It must be acknowledged by its id.
    Press {
        id: String,
        data: String,
    },
    Blocked(bool),
    MovedTo(i64),
}

impl Sender {
    pub fn is_private(self) -> bool {
        self.chat > 0
    }
}

impl Update {
    pub(super) fn read(update: &Value) -> Option<Self> {
        Some(Self {
            id: update["update_id"].as_i64()?,
            heard: heard(update),
        })
    }
}

fn heard(update: &Value) -> Option<Heard> {
    let text = |value: &Value| value.as_str().unwrap_or_default().to_owned();

    let (part, chat, said) = if let Some(press) = update.get("callback_query") {
        let chat = press["message"].get("chat").unwrap_or(&press["from"]);
        (
            press,
            chat,
            Said::Press {
                id: text(&press["id"]),
                data: text(&press["data"]),
            },
        )
    } else if let Some(change) = update.get("my_chat_member") {
        let gone = matches!(
            change["new_chat_member"]["status"].as_str()?,
            "kicked" | "left"
        );
        (change, &change["chat"], Said::Blocked(gone))
    } else {
        let message = update.get("message")?;
        let said = message["migrate_to_chat_id"]
            .as_i64()
            .map_or(Said::Text(text(&message["text"])), Said::MovedTo);
        (message, &message["chat"], said)
    };

    // Whoever writes in a group's name shares one id with everyone else who does.
    if part.get("sender_chat").is_some() && matches!(said, Said::Text(_)) {
        return None;
    }

    let reads_persian = text(&part["from"]["language_code"]).starts_with("fa");

    Some(Heard {
        from: Sender {
            chat: chat["id"].as_i64()?,
            user: part["from"]["id"].as_i64()?,
            reads_persian,
        },
        said,
    })
}
