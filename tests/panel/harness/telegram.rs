//! A stand-in for Telegram's Bot API that holds a bot to its rates, markup, lengths and errors.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use axum::body::Bytes;
use axum::extract::{Path, State};
use axum::http::{HeaderMap, StatusCode};
use axum::response::{IntoResponse, Response};
use axum::{Json, Router};
use serde_json::{Value, json};

use super::visitor::readable;
use super::{TestPanel, eventually};

pub const BOT_TOKEN: &str = "7000001:AAHs3cr3t-of_the-bot";

#[derive(Clone, Debug)]
pub struct Sent {
    pub chat: i64,
    /// As a person reads it, on one line.
    pub text: String,
    pub links: Vec<String>,
    /// The text and the data of each.
    pub buttons: Vec<(String, String)>,
    pub photo: Option<Bytes>,
    at: Instant,
}

#[derive(Clone, Copy)]
pub enum Mishap {
    TooFast(u64),
    BadGateway,
    /// The message arrives, and the answer is a proxy's time-out.
    LostAnswer,
    /// The message arrives, and no answer ever comes.
    Hang,
}

#[derive(Default)]
pub struct World {
    pub sent: Vec<Sent>,
    /// What a well-behaved bot would never have asked.
    pub breaches: Vec<String>,
    pub mishaps: VecDeque<Mishap>,
    pub started: BTreeSet<i64>,
    pub blocked: BTreeSet<i64>,
    pub upgraded: BTreeMap<i64, i64>,
    /// Another program has set a webhook.
    pub webhook: bool,
    pub calls: Vec<String>,
    /// Polls that were cut off by a second one.
    pub conflicts: usize,
    pub unanswered_presses: BTreeSet<String>,
    updates: Vec<Value>,
    last_update: i64,
    poll: u64,
    silent_until: Option<Instant>,
}

#[derive(Clone)]
pub struct Telegram {
    pub port: u16,
    world: Arc<Mutex<World>>,
}

impl TestPanel {
    /// Also turns the digest off, whose hour may have come.
    pub async fn telegram(&self) -> Telegram {
        let telegram = Telegram::start().await;
        let settings = json!({"telegram_token": BOT_TOKEN, "telegram_api_url": telegram.url(), "digest_hour": null});
        assert_eq!(
            self.operator.patch("/settings", settings).await.ok()["telegram_bot"],
            "panel_bot"
        );
        telegram
    }

    /// Links a member's private chat by a code from their page, and takes the bot's greetings.
    pub async fn link_chat(&self, telegram: &Telegram, member: &str, chat: i64) {
        let shown = self
            .logged_in(member)
            .await
            .press("/account/telegram", "/account/telegram", &[])
            .await;
        telegram.says(chat, &shown.text("#code"));
        assert!(
            telegram.take(chat, 2).await[0]
                .text
                .starts_with("This chat is linked")
        );
    }
}

impl Telegram {
    pub async fn start() -> Self {
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        let telegram = Self {
            port: listener.local_addr().unwrap().port(),
            world: Arc::default(),
        };
        let routes = Router::new()
            .route("/{token}/{method}", axum::routing::post(call))
            .with_state(telegram.clone());
        tokio::spawn(axum::serve(listener, routes).into_future());
        telegram
    }

    pub fn url(&self) -> String {
        format!("http://127.0.0.1:{}", self.port)
    }

    pub fn world(&self) -> MutexGuard<'_, World> {
        self.world.lock().unwrap()
    }

    pub fn update(&self, kind: &str, content: Value) {
        let mut world = self.world();
        world.last_update += 1;
        let update = json!({"update_id": world.last_update, kind: content});
        world.updates.push(update);
    }

    /// In a private chat.
    pub fn says(&self, user: i64, text: &str) {
        self.says_in(user, user, text);
    }

    pub fn says_in(&self, chat: i64, user: i64, text: &str) {
        self.world().started.insert(chat);
        self.update(
            "message",
            json!({"chat": {"id": chat}, "from": {"id": user}, "text": text}),
        );
    }

    pub fn presses(&self, chat: i64, user: i64, data: &str) {
        let id = uuid::Uuid::new_v4().to_string();
        self.world().started.insert(chat);
        self.world().unanswered_presses.insert(id.clone());
        self.update(
            "callback_query",
            json!({"id": id, "from": {"id": user}, "data": data, "message": {"chat": {"id": chat}}}),
        );
    }

    /// Waits for so many messages in a chat that have not been taken before, and no more.
    pub async fn take(&self, chat: i64, count: usize) -> Vec<Sent> {
        eventually(&format!("{count} messages to {chat}"), async || {
            let mut world = self.world();
            assert_eq!(world.breaches, [""; 0]);
            let unread = |sent: &&mut Sent| sent.chat == chat && !sent.text.is_empty();
            let found: Vec<&mut Sent> = world.sent.iter_mut().filter(unread).collect();
            assert!(found.len() <= count, "{found:#?}");
            let taken = |sent: &mut Sent| Sent {
                text: std::mem::take(&mut sent.text),
                ..sent.clone()
            };
            (found.len() == count).then(|| found.into_iter().map(taken).collect())
        })
        .await
    }

    pub async fn next(&self, chat: i64) -> Sent {
        self.take(chat, 1).await.remove(0)
    }
}

fn refusal(code: u16, description: &str, parameters: Value) -> Response {
    let body = json!({"ok": false, "error_code": code, "description": description, "parameters": parameters});
    (StatusCode::from_u16(code).unwrap(), Json(body)).into_response()
}

fn success(result: Value) -> Response {
    Json(json!({"ok": true, "result": result})).into_response()
}

async fn call(
    State(telegram): State<Telegram>,
    Path((token, method)): Path<(String, String)>,
    headers: HeaderMap,
    body: Bytes,
) -> Response {
    telegram.world().calls.push(method.clone());
    if token != format!("bot{BOT_TOKEN}") {
        return refusal(401, "Unauthorized", json!({}));
    }
    let (asked, photo) = read(&headers, body).await;
    match method.as_str() {
        "getMe" => success(
            json!({"id": 7_000_001, "is_bot": true, "first_name": "Panel", "username": "panel_bot"}),
        ),
        "getUpdates" => poll(&telegram, &asked).await,
        "answerCallbackQuery" => success(
            telegram
                .world()
                .unanswered_presses
                .remove(asked["callback_query_id"].as_str().unwrap())
                .into(),
        ),
        "sendMessage" | "sendPhoto" => {
            let answer = telegram.world().receive(&asked, photo);
            match answer {
                Some(answer) => answer,
                None => std::future::pending().await,
            }
        }
        _ => refusal(404, "Not Found", json!({})),
    }
}

async fn read(headers: &HeaderMap, body: Bytes) -> (Value, Option<Bytes>) {
    let Ok(boundary) = multer::parse_boundary(headers["content-type"].to_str().unwrap()) else {
        return (serde_json::from_slice(&body).unwrap(), None);
    };
    let mut parts = multer::Multipart::new(
        futures_util::stream::iter([Ok::<_, std::io::Error>(body)]),
        boundary,
    );
    let (mut asked, mut photo) = (json!({}), None);
    while let Some(part) = parts.next_field().await.unwrap() {
        match part.name().unwrap().to_owned().as_str() {
            "photo" => photo = Some(part.bytes().await.unwrap()),
            name @ ("chat_id" | "reply_markup") => {
                asked[name] = part.text().await.unwrap().parse().unwrap()
            }
            name => asked[name] = part.text().await.unwrap().into(),
        }
    }
    (asked, photo)
}

async fn poll(telegram: &Telegram, asked: &Value) -> Response {
    let deadline = Instant::now() + Duration::from_secs(asked["timeout"].as_u64().unwrap().min(50));
    let mine = {
        let mut world = telegram.world();
        world
            .updates
            .retain(|update| update["update_id"].as_i64() >= asked["offset"].as_i64());
        world.poll += 1;
        world.poll
    };
    loop {
        {
            let mut world = telegram.world();
            if world.webhook {
                return refusal(
                    409,
                    "Conflict: can't use getUpdates method while webhook is active",
                    json!({}),
                );
            } else if world.poll != mine {
                world.conflicts += 1;
                return refusal(
                    409,
                    "Conflict: terminated by other getUpdates request",
                    json!({}),
                );
            } else if !world.updates.is_empty() || Instant::now() > deadline {
                return success(world.updates.iter().take(100).cloned().collect());
            }
        }
        tokio::time::sleep(Duration::from_millis(20)).await;
    }
}

impl World {
    /// `None`: no answer.
    fn receive(&mut self, asked: &Value, photo: Option<Bytes>) -> Option<Response> {
        let (chat, now) = (asked["chat_id"].as_i64().unwrap(), Instant::now());
        let within = |span: u64, chat: Option<i64>| {
            let recent = |sent: &&Sent| {
                now - sent.at < Duration::from_millis(span)
                    && chat.is_none_or(|chat| sent.chat == chat)
            };
            self.sent.iter().filter(recent).count()
        };
        let ignores_429 = self.silent_until.is_some_and(|until| now < until);
        if within(1000, Some(chat)) > 0
            || within(1000, None) >= 30
            || (chat < 0 && within(60_000, Some(chat)) >= 20)
            || ignores_429
        {
            self.breaches.push(format!("too fast for {chat}"));
            return Some(refusal(
                429,
                "Too Many Requests: retry after 1",
                json!({"retry_after": 1}),
            ));
        }
        if let Some(to) = self.upgraded.get(&chat) {
            return Some(refusal(
                400,
                "Bad Request: group chat was upgraded to a supergroup chat",
                json!({"migrate_to_chat_id": to}),
            ));
        } else if self.blocked.contains(&chat) {
            return Some(refusal(
                403,
                "Forbidden: bot was blocked by the user",
                json!({}),
            ));
        } else if !self.started.contains(&chat) {
            return Some(refusal(400, "Bad Request: chat not found", json!({})));
        }
        let sent = match Sent::read(chat, asked, photo) {
            Ok(sent) => sent,
            Err(breach) => {
                self.breaches.push(format!("{breach}: {asked}"));
                return Some(refusal(400, "Bad Request: can't parse entities", json!({})));
            }
        };
        match self.mishaps.pop_front() {
            Some(Mishap::TooFast(seconds)) => {
                self.silent_until = Some(now + Duration::from_secs(seconds));
                Some(refusal(
                    429,
                    "Too Many Requests: retry later",
                    json!({"retry_after": seconds}),
                ))
            }
            Some(Mishap::BadGateway) => Some(refusal(502, "Bad Gateway", json!({}))),
            mishap => {
                self.sent.push(sent);
                match mishap {
                    Some(Mishap::Hang) => None,
                    Some(_) => Some(StatusCode::GATEWAY_TIMEOUT.into_response()),
                    None => Some(success(json!({"message_id": self.sent.len()}))),
                }
            }
        }
    }
}

impl Sent {
    fn read(chat: i64, asked: &Value, photo: Option<Bytes>) -> Result<Self, &'static str> {
        let (field, longest) = if photo.is_some() {
            ("caption", 1024)
        } else {
            ("text", 4096)
        };
        let (text, links) = parse_html(asked[field].as_str().unwrap())?;
        let rows = asked["reply_markup"]["inline_keyboard"]
            .as_array()
            .into_iter()
            .flatten();
        let part = |button: &Value, name: &str| button[name].as_str().unwrap().to_owned();
        let buttons: Vec<_> = rows
            .flat_map(|row| row.as_array().unwrap())
            .map(|button| (part(button, "text"), part(button, "callback_data")))
            .collect();
        match () {
            () if asked["parse_mode"] != "HTML" => Err("no parse mode"),
            () if !(1..=longest).contains(&text.encode_utf16().count()) => Err("a wrong length"),
            () if text.contains('⟦') => Err("a missing text"),
            () if buttons
                .iter()
                .any(|(_, data)| !(1..=64).contains(&data.len())) =>
            {
                Err("a button's data")
            }
            () if photo.is_none() && asked["link_preview_options"]["is_disabled"] != true => {
                Err("a link preview")
            }
            () => Ok(Self {
                chat,
                text: readable(&text),
                links,
                buttons,
                photo,
                at: Instant::now(),
            }),
        }
    }
}

/// The text and the addresses of its links.
fn parse_html(html: &str) -> Result<(String, Vec<String>), &'static str> {
    let (mut text, mut links, mut open) = (String::new(), Vec::new(), Vec::new());
    let mut pieces = html.split('<');
    text += &unescape(pieces.next().unwrap())?;
    for piece in pieces {
        let (tag, rest) = piece.split_once('>').ok_or("an open bracket")?;
        match (
            tag.strip_prefix('/'),
            tag.strip_prefix("a href=\"")
                .and_then(|url| url.strip_suffix('"')),
        ) {
            (Some(name), _) if open.pop() == Some(name) => {}
            (None, Some(url)) => {
                links.push(unescape(url)?);
                open.push("a");
            }
            _ if ["b", "i", "u", "s", "code", "pre"].contains(&tag) => open.push(tag),
            _ => return Err("an unknown tag"),
        }
        text += &unescape(rest)?;
    }
    open.is_empty()
        .then_some((text, links))
        .ok_or("an open tag")
}

fn unescape(text: &str) -> Result<String, &'static str> {
    let known = text.split('&').skip(1).all(|rest| {
        ["lt;", "gt;", "amp;", "quot;"]
            .iter()
            .any(|name| rest.starts_with(name))
    });
    let plain = text
        .replace("&lt;", "<")
        .replace("&gt;", ">")
        .replace("&quot;", "\"")
        .replace("&amp;", "&");
    (known && !text.contains('>'))
        .then_some(plain)
        .ok_or("a bare ampersand or bracket")
}
