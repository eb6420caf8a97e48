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
    /// The id of the chat, which is negative for a group.
    pub chat: i64,
    pub user: i64,
    pub reads_persian: bool,
}

#[derive(Debug)]
pub enum Said {
    Text(String),
    /// A button was pressed. The press must be acknowledged by its id.
    Press {
        id: String,
        data: String,
    },
    /// Whether the bot is now blocked by the chat, or has been removed from it.
    Blocked(bool),
    /// The group has become the supergroup with this id.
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
            heard: read_heard(update),
        })
    }
}

fn read_heard(update: &Value) -> Option<Heard> {
    if let Some(press) = update.get("callback_query") {
        read_press(press)
    } else if let Some(change) = update.get("my_chat_member") {
        read_membership_change(change)
    } else {
        read_message(update.get("message")?)
    }
}

fn read_press(press: &Value) -> Option<Heard> {
    let chat = press["message"].get("chat").unwrap_or(&press["from"]);
    let from = read_sender(chat, &press["from"])?;
    let said = Said::Press {
        id: text(&press["id"]),
        data: text(&press["data"]),
    };

    Some(Heard { from, said })
}

fn read_membership_change(change: &Value) -> Option<Heard> {
    let from = read_sender(&change["chat"], &change["from"])?;
    let status = change["new_chat_member"]["status"].as_str()?;
    let said = Said::Blocked(matches!(status, "kicked" | "left"));

    Some(Heard { from, said })
}

fn read_message(message: &Value) -> Option<Heard> {
    let from = read_sender(&message["chat"], &message["from"])?;

    if let Some(supergroup) = message["migrate_to_chat_id"].as_i64() {
        let said = Said::MovedTo(supergroup);
        return Some(Heard { from, said });
    }

    // Whoever writes in a group's name shares one id with everyone else who does, so such a message
    // cannot be traced to a person.
    if message.get("sender_chat").is_some() {
        return None;
    }

    let said = Said::Text(text(&message["text"]));
    Some(Heard { from, said })
}

fn read_sender(chat: &Value, user: &Value) -> Option<Sender> {
    Some(Sender {
        chat: chat["id"].as_i64()?,
        user: user["id"].as_i64()?,
        reads_persian: text(&user["language_code"]).starts_with("fa"),
    })
}

fn text(value: &Value) -> String {
    value.as_str().unwrap_or_default().to_owned()
}
