//! The words with which people head their columns, in English and Persian.

use std::collections::HashMap;
use std::sync::LazyLock;

use crate::base::units::search_key;

#[derive(Clone, Copy, PartialEq)]
pub enum Heading {
    Username,
    /// Holds the usernames unless a column says so more plainly.
    Account,
    /// May be the person's own name, so it yields to both of the above.
    Name,
    Note,
    /// Holds the notes unless a column is called that.
    Remark,
    TelegramId,
    /// May be an `@name`, so it yields to a column that says "id".
    Telegram,
    RowNumber,
    /// Not read, but a sign that its row is a header or a title.
    Other,
}

impl Heading {
    pub const NAMES: [Self; 3] = [Self::Username, Self::Account, Self::Name];

    pub fn of(text: &str) -> Option<Self> {
        static BY_KEY: LazyLock<HashMap<String, Heading>> = LazyLock::new(|| {
            WORDS
                .iter()
                .flat_map(|&(heading, words)| {
                    words.split('|').map(move |word| (key(word), heading))
                })
                .collect()
        });

        if text.len() > LONGEST {
            return None;
        }

        BY_KEY.get(&key(text)).copied()
    }
}

/// The most bytes that a heading may have. It saves normalising long notes near the top of a list.
const LONGEST: usize = 120;

const WORDS: [(Heading, &str); 15] = [
    (
        Heading::Username,
        "username|usernames|login|account name|config name|service name",
    ),
    (
        Heading::Username,
        "نام کاربری|نام‌های کاربری|اسم کاربری|یوزرنیم|نام اکانت|نام کانفیگ|نام سرویس|نام اشتراک",
    ),
    (
        Heading::Account,
        "user|account|subscriber|کاربر|نام کاربر|یوزر|اکانت|مشترک",
    ),
    (
        Heading::Name,
        "name|names|users|accounts|subscribers|client|customer|client name|customer name",
    ),
    (
        Heading::Name,
        "نام|اسم|نام‌ها|اسامی|کاربران|مشتری|نام مشتری|نام مشترک",
    ),
    (Heading::Note, "note|notes|یادداشت|یادداشت‌ها|نوت"),
    (
        Heading::Remark,
        "description|desc|comment|comments|remark|remarks|memo",
    ),
    (Heading::Remark, "توضیح|توضیحات|شرح|ملاحظات|کامنت"),
    (
        Heading::TelegramId,
        "telegram id|telegram user id|telegram chat id|tg id|chat id|id telegram",
    ),
    (
        Heading::TelegramId,
        "آیدی تلگرام|شناسه تلگرام|آیدی عددی|شناسه عددی|آیدی عددی تلگرام|شناسه عددی تلگرام",
    ),
    (
        Heading::TelegramId,
        "تلگرام آیدی|چت آیدی|آیدی چت|شناسه چت|ID تلگرام",
    ),
    (Heading::Telegram, "telegram|tg|تلگرام"),
    (
        Heading::RowNumber,
        "#|no|row|row number|index|ردیف|شماره ردیف",
    ),
    (
        Heading::Other,
        "id|email|phone|mobile|plan|status|date|price|\
         full name|customers|clients|list|report|export",
    ),
    (
        Heading::Other,
        "آیدی|شناسه|شماره|ایمیل|تلفن|موبایل|شماره تماس|وضعیت|تاریخ|حجم|قیمت|نام خانوادگی",
    ),
];

/// Drops what decorates a heading, as in `Telegram_ID (optional):`.
fn key(text: &str) -> String {
    const HAMZA_ABOVE: char = '\u{0654}';

    let decorates = |c: char| "_-.:*?".contains(c) || c == HAMZA_ABOVE;

    let bare = text
        .split_once('(')
        .filter(|(_, remark)| remark.ends_with(')'))
        .map_or(text, |(bare, _)| bare);

    // `user_` and `_name` are somebody's usernames. An underscore stands for a space only
    // between words.
    if bare.starts_with(['_', '-']) || bare.ends_with(['_', '-']) {
        return bare.to_owned();
    }

    search_key(&[bare]).replace(decorates, "")
}
