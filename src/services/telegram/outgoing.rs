//! What the bot sends. Markup can only be made here, so whatever people typed stays text.

use serde_json::{Value, json};

/// The most that one piece of text may take of a message's 4,096 UTF-16 units.
const LONGEST_PIECE: usize = 3500;

#[derive(Clone, Debug, Default)]
pub struct Html(String);

impl Html {
    #[must_use]
    pub fn text(mut self, text: &str) -> Self {
        let mut length = 0;
        for c in text.chars() {
            length += c.len_utf16();
            if length > LONGEST_PIECE {
                break;
            }

            match c {
                '&' => self.0.push_str("&amp;"),
                '<' => self.0.push_str("&lt;"),
                '>' => self.0.push_str("&gt;"),
                '"' => self.0.push_str("&quot;"),
                _ => self.0.push(c),
            }
        }

        self
    }

    #[must_use]
    pub fn bold(self, text: &str) -> Self {
        self.markup("<b>").text(text).markup("</b>")
    }

    /// Adds text that the reader can copy with a tap.
    #[must_use]
    pub fn code(self, text: &str) -> Self {
        self.markup("<code>").text(text).markup("</code>")
    }

    /// Adds a link to the text. Links are not sent as buttons, because Telegram refuses the whole
    /// message if it dislikes a button's address.
    #[must_use]
    pub fn link(self, text: &str, url: &str) -> Self {
        self.markup("<a href=\"")
            .text(url)
            .markup("\">")
            .text(text)
            .markup("</a>")
    }

    #[must_use]
    pub fn line(self) -> Self {
        self.markup("\n")
    }

    #[must_use]
    pub fn paragraph(self) -> Self {
        self.markup("\n\n")
    }

    fn markup(mut self, markup: &str) -> Self {
        self.0.push_str(markup);
        self
    }

    pub(super) fn as_str(&self) -> &str {
        &self.0
    }
}

#[derive(Clone, Debug)]
pub struct Button {
    pub text: String,
    /// At most 64 bytes, which come back with a press. A client can forge them, so they prove
    /// nothing.
    pub data: String,
}

#[derive(Clone, Debug, Default)]
pub struct Outgoing {
    pub html: Html,
    /// A PNG or a JPEG. The text is then its caption, of at most 1,024 characters.
    pub photo: Option<Vec<u8>>,
    pub buttons: Vec<Vec<Button>>,
}

impl From<Html> for Outgoing {
    fn from(html: Html) -> Self {
        Self {
            html,
            ..Self::default()
        }
    }
}

impl Outgoing {
    pub(super) fn keyboard(&self) -> Value {
        let button = |button: &Button| json!({"text": button.text, "callback_data": button.data});

        let rows: Vec<Vec<Value>> = self
            .buttons
            .iter()
            .map(|row| row.iter().map(button).collect())
            .collect();
        json!({"inline_keyboard": rows})
    }
}
