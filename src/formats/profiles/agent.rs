//! What a User-Agent says about who is asking.

use crate::formats::convert::Format;

/// How the apps that read link lists begin their User-Agent. `Format::choose` knows the others.
const LINK_LIST_APPS: &[&str] = &[
    "foxray",
    "happ/",
    "happ ",
    "hiddify",
    "husi",
    "incy",
    "neko",
    "shadowrocket",
    "streisand",
    "throne",
    "v2box",
    "v2ray",
];

/// A bare "bot" is not among these, because phones have it in their names, as Cubot's do.
const PREVIEW_MARKS: &[&str] = &[
    "applebot",
    "baiduspider",
    "bingbot",
    "bingpreview",
    "crawler",
    "discordbot",
    "duckduckbot",
    "facebookexternalhit",
    "facebot",
    "google-pagerenderer",
    "googlebot",
    "linkedinbot",
    "meta-externalagent",
    "redditbot",
    "skypeuripreview",
    "slack-imgproxy",
    "slackbot",
    "telegrambot",
    "twitterbot",
    "vkshare",
    "yandexbot",
    "+http://",
    "+https://",
];

/// These chats also name themselves at the end of their web views' User-Agent, where a person is
/// reading. Only their previews start with the name.
const PREVIEW_STARTS: &[&str] = &["viber", "whatsapp"];

/// Whether this is a proxy app, which gets its profile even if it says that it accepts HTML.
pub(crate) fn is_known_app(user_agent: &str) -> bool {
    if starts_with_any(user_agent, &["mozilla/"]) {
        return false;
    }

    let has_own_format = Format::choose(None, user_agent) != Format::Base64;
    has_own_format || starts_with_any(user_agent, LINK_LIST_APPS)
}

/// Whether this is a chat that draws a preview of a link, or a search engine's crawler.
pub(crate) fn is_link_preview(user_agent: &str) -> bool {
    if is_known_app(user_agent) {
        return false;
    }

    let agent = user_agent.to_ascii_lowercase();
    let has_mark = PREVIEW_MARKS.iter().any(|mark| agent.contains(mark));

    has_mark || starts_with_any(user_agent, PREVIEW_STARTS)
}

/// Whether the app shows `expire=0` as a day in 1970.
pub(crate) fn misreads_no_expiry(user_agent: &str) -> bool {
    starts_with_any(user_agent, &["happ/", "happ ", "karing"])
}

/// Whether the app takes only the outbounds of a sing-box profile, for a core of its own.
pub(super) fn takes_only_outbounds(user_agent: &str) -> bool {
    starts_with_any(user_agent, &["hiddify", "karing"])
}

fn starts_with_any(user_agent: &str, names: &[&str]) -> bool {
    let agent = user_agent.trim_start().to_ascii_lowercase();
    names.iter().any(|name| agent.starts_with(name))
}
