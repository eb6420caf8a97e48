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
    setup_form: &'a Form,
    test_form: &'a Form,
    rules_form: &'a Form,
}

/// One of the page's three forms.
enum Part {
    Setup,
    Test,
    Rules,
}

/// Renders the page from what is stored. A form that was refused is shown as it was typed instead.
async fn editor(page: &Page, operator: &Operator, refused: Option<(Part, Form)>) -> PageResult {
    let app = &page.app;
    let setup = bot::setup(app, operator).await?;
    let rules = rules::get(&app.db).await?;
    let own_chat = chats::of_member(&app.db, operator.id).await?;

    let mut setup_form = fill_setup(setup);
    let mut test_form = fill_test(own_chat);
    let mut rules_form = fill_rules(&rules);

    let posted_form = match refused {
        Some((part, form)) => {
            match part {
                Part::Setup => setup_form = form.clone(),
                Part::Test => test_form = form.clone(),
                Part::Rules => rules_form = form.clone(),
            }
            form
        }
        None => Form::default(),
    };

    let template = BotPage {
        page,
        bot: bot::get(&app.db).await?,
        setup_form: &setup_form,
        test_form: &test_form,
        rules_form: &rules_form,
    };
    page.render_form(&posted_form, &template)
}

fn fill_setup(setup: Setup) -> Form {
    let api_url = setup.api_url.as_ref().map(Address::as_str);
    let proxy = setup.secrets.proxy.as_ref().map(Proxy::without_password);

    let mut form = Form::default();
    form.add_optional("telegram_api_url", api_url);
    form.add_optional("telegram_proxy", proxy);

    form
}

/// Suggests the operator's own chat for the test, unless it is a group, whose id is negative.
fn fill_test(own_chat: Option<i64>) -> Form {
    let private_chat = own_chat.filter(|&chat| chat > 0);
    Form::of(private_chat.map(|chat| ("chat_id", chat)))
}

fn fill_rules(rules: &Rules) -> Form {
    let with_commas = |numbers: &[i32]| {
        let texts: Vec<String> = numbers.iter().map(i32::to_string).collect();
        texts.join(", ")
    };

    let mut form = Form::default();
    form.add("remind_days", with_commas(&rules.days));
    form.add("remind_percents", with_commas(&rules.percents));
    form.add_optional("quiet_from", rules.quiet_from);
    form.add_optional("quiet_until", rules.quiet_until);
    form.add_optional("digest_hour", rules.digest_hour);

    form
}

pub async fn show(As(page, operator): As<Operator>) -> PageResult {
    editor(&page, &operator, None).await
}

/// An empty token means the stored one, which is never shown.
pub async fn save(As(page, operator): As<Operator>, mut form: Form) -> PageResult {
    let stored = bot::setup(&page.app, &operator).await?.secrets;

    let keeps_token = stored.token.is_some() && !form.is_filled("telegram_token");
    let token = if keeps_token {
        stored.token
    } else {
        form.field("telegram_token", BotToken::parse)
    };
    let api_url = form.optional("telegram_api_url", Address::parse);
    let proxy = form.optional("telegram_proxy", Proxy::parse);

    if token.is_some()
        && let Some(api_url) = api_url
        && let Some(proxy) = proxy
    {
        let setup = Setup {
            secrets: Secrets {
                token,
                proxy: proxy.map(|proxy| proxy.or_stored(stored.proxy)),
            },
            api_url,
        };
        if form.succeeded(bot::set(&page.app, &operator, &setup).await)? {
            return page.done(HERE, "saved").await;
        }
    }

    editor(&page, &operator, Some((Part::Setup, form))).await
}

pub async fn remove(As(page, operator): As<Operator>) -> PageResult {
    let mut setup = bot::setup(&page.app, &operator).await?;
    setup.secrets.token = None;

    let result = bot::set(&page.app, &operator, &setup).await;
    page.report(result, HERE, "bot-removed").await
}

pub async fn test(As(page, operator): As<Operator>, mut form: Form) -> PageResult {
    if let Some(TelegramId(chat)) = form.field("chat_id", TelegramId::parse)
        && form.succeeded(bot::send_test(&page.app, &operator, chat, &page.locale).await)?
    {
        return page.done(HERE, "bot-test-sent").await;
    }

    editor(&page, &operator, Some((Part::Test, form))).await
}

pub async fn save_rules(As(page, operator): As<Operator>, mut form: Form) -> PageResult {
    if let Some(rules) = read_rules(&mut form)
        && form.succeeded(rules::set(&page.app, &operator, &rules).await)?
    {
        return page.done(HERE, "saved").await;
    }

    editor(&page, &operator, Some((Part::Rules, form))).await
}

fn read_rules(form: &mut Form) -> Option<Rules> {
    let days = form.field("remind_days", Rules::parse_days);
    let percents = form.field("remind_percents", Rules::parse_percents);
    let from = form.optional("quiet_from", Rules::parse_hour);
    let until = form.optional("quiet_until", Rules::parse_hour);
    let digest = form.optional("digest_hour", Rules::parse_hour);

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
