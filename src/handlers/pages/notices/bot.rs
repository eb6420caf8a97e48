//! The operator's page for the bot, and for when reminders go out.

use askama::Template;

use crate::base::outbound::{Address, Proxy};
use crate::base::units::TelegramId;
use crate::domain::access::Operator;
use crate::features::notify::bot::{self, Bot, Secrets, Setup};
use crate::features::notify::chats;
use crate::features::notify::rules::{self, Rules};
use crate::handlers::pages::kit::{As, Form, Page, PageResult};
use crate::services::telegram::BotToken;

const HERE: &str = "/notices/bot";

#[derive(Template)]
#[template(path = "notices/bot.html")]
struct BotPage<'a> {
    page: &'a Page,
    bot: Option<Bot>,
    forms: &'a [Form; 3],
}

#[derive(Clone, Copy)]
enum Part {
    Setup,
    Test,
    Rules,
}

/// With one of its forms as it was refused.
async fn editor(page: &Page, operator: &Operator, refused: Option<(Part, Form)>) -> PageResult {
    let app = &page.app;
    let setup = bot::setup(app, operator).await?;
    let rules = rules::get(&app.db).await?;

    let list = |numbers: &[i32]| {
        numbers
            .iter()
            .map(i32::to_string)
            .collect::<Vec<_>>()
            .join(", ")
    };

    let hour = |hour: Option<i32>| hour.map(|hour| hour.to_string()).unwrap_or_default();

    let mut forms = [
        Form::of([
            (
                "telegram_api_url",
                setup
                    .api_url
                    .map(|url| url.as_str().to_owned())
                    .unwrap_or_default(),
            ),
            (
                "telegram_proxy",
                setup
                    .secrets
                    .proxy
                    .map(|proxy| proxy.without_password())
                    .unwrap_or_default(),
            ),
        ]),
        Form::of(
            chats::of_member(&app.db, operator.id)
                .await?
                .filter(|&chat| chat > 0)
                .map(|chat| ("chat_id", chat)),
        ),
        Form::of([
            ("remind_days", list(&rules.days)),
            ("remind_percents", list(&rules.percents)),
            ("quiet_from", hour(rules.quiet_from)),
            ("quiet_until", hour(rules.quiet_until)),
            ("digest_hour", hour(rules.digest_hour)),
        ]),
    ];

    let (part, form) = refused.unwrap_or((Part::Setup, forms[0].clone()));
    forms[part as usize] = form;

    page.render_form(
        &forms[part as usize],
        &BotPage {
            page,
            bot: bot::get(&app.db).await?,
            forms: &forms,
        },
    )
}

pub async fn show(As(page, operator): As<Operator>) -> PageResult {
    editor(&page, &operator, None).await
}

/// An empty token means the stored one, which is never shown.
pub async fn save(As(page, operator): As<Operator>, mut form: Form) -> PageResult {
    let stored = bot::setup(&page.app, &operator).await?.secrets;
    let token = stored.token.filter(|_| !form.is_filled("telegram_token"));
    let token = token.or_else(|| form.field("telegram_token", BotToken::parse));
    let api_url = form.optional("telegram_api_url", Address::parse);
    let proxy = form.optional("telegram_proxy", Proxy::parse);
    if let (Some(_), Some(api_url), Some(proxy)) = (&token, api_url, proxy) {
        let setup = Setup {
            secrets: Secrets {
                token,
                proxy: proxy.map(|proxy| proxy.or_stored(stored.proxy)),
            },
            api_url,
        };
        if form
            .accept(bot::set(&page.app, &operator, &setup).await)?
            .is_some()
        {
            return page.done(HERE, "saved").await;
        }
    }

    editor(&page, &operator, Some((Part::Setup, form))).await
}

pub async fn remove(As(page, operator): As<Operator>) -> PageResult {
    let mut setup = bot::setup(&page.app, &operator).await?;
    setup.secrets.token = None;

    page.report(
        bot::set(&page.app, &operator, &setup).await,
        HERE,
        "bot-removed",
    )
    .await
}

pub async fn test(As(page, operator): As<Operator>, mut form: Form) -> PageResult {
    if let Some(TelegramId(chat)) = form.field("chat_id", TelegramId::parse)
        && form
            .accept(bot::send_test(&page.app, &operator, chat, &page.locale).await)?
            .is_some()
    {
        return page.done(HERE, "bot-test-sent").await;
    }

    editor(&page, &operator, Some((Part::Test, form))).await
}

pub async fn save_rules(As(page, operator): As<Operator>, mut form: Form) -> PageResult {
    if let Some(rules) = read_rules(&mut form)
        && form
            .accept(rules::set(&page.app, &operator, &rules).await)?
            .is_some()
    {
        return page.done(HERE, "saved").await;
    }

    editor(&page, &operator, Some((Part::Rules, form))).await
}

fn read_rules(form: &mut Form) -> Option<Rules> {
    let days = form.field("remind_days", Rules::parse_days);
    let percents = form.field("remind_percents", Rules::parse_percents);
    let [from, until, digest] = ["quiet_from", "quiet_until", "digest_hour"]
        .map(|name| form.optional(name, Rules::parse_hour));

    Some(Rules {
        days: days?,
        percents: percents?,
        quiet_from: from?,
        quiet_until: until?,
        digest_hour: digest?,
    })
}

impl Page {
    pub fn hour(&self, hour: i32) -> String {
        self.locale.digits(format!("{hour:02}:00"))
    }
}
