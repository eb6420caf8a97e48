//! Putting a queued message into words, from how things stand now.
//!
//! A result of `None` means that the message should no longer be sent.

use super::answers::{Answer, Press};
use super::messages::Delivery;
use super::notices::{Kind, Notice};
use super::wording::{self, Facts};
use super::{attention, chats, receipts, remind};
use crate::app::App;
use crate::base::db::ListQuery;
use crate::base::error::Result;
use crate::base::i18n::{Language, Locale, Message};
use crate::base::ids::{ResellerId, SubscriberId};
use crate::domain::access::{self, Member, Operator, Permission, Role, Scope};
use crate::domain::ledger::{self, Funds};
use crate::domain::settings::Settings;
use crate::domain::subscribers::{self, Subscriber};
use crate::features::subscription::brand::{self, Brand};
use crate::formats::qr;
use crate::services::telegram::{Button, Html, Outgoing};

pub(super) const RUNNING_OUT: &str = "/subscribers?filter=running_out";
/// The most subscribers or concerns that a member's message lists.
const MOST_ROWS: usize = 15;
/// The most subscribers that a customer is offered, as buttons in rows of two.
const MOST_CHOICES: usize = 2 * MOST_ROWS;
/// With a longer link, a subscriber's card would not fit under a picture.
const LONGEST_IN_CAPTION: usize = 400;

/// Whom a message is for.
pub(super) struct Reader<'a> {
    pub app: &'a App,
    pub settings: &'a Settings,
    pub chat: i64,
    /// The language that the chat has chosen, if any.
    pub language: Option<Language>,
}

fn button(locale: &Locale, key: &'static str, press: Press) -> Button {
    Button {
        text: locale.plain(Message::new(key)),
        data: press.data(),
    }
}

/// Adds a reseller's balance, what it can spend if that differs, and its quota if it has one.
fn with_funds(mut html: Html, funds: &Funds, locale: &Locale) -> Html {
    let balance = Message::new("bot-balance").with("value", funds.balance());
    html = html.line().text(&locale.show(balance));

    if funds.spendable() != funds.balance() {
        let spendable = Message::new("bot-spendable").with("value", funds.spendable());
        html = html.line().text(&locale.show(spendable));
    }

    if let Some(left) = funds.quota_left().finite() {
        let quota = Message::new("bot-quota").with("value", left);
        html = html.line().text(&locale.show(quota));
    }

    html
}

impl Reader<'_> {
    pub async fn notice(&self, delivery: &Delivery) -> Result<Option<Outgoing>> {
        let db = &self.app.db;
        let Some(id) = delivery.member_id else {
            return self.reminder(&delivery.notice).await;
        };

        // The member may have unlinked this chat since the message was queued.
        if chats::of_member(db, id).await? != Some(self.chat) {
            return Ok(None);
        }

        match access::member(db, id).await? {
            Some(member) => self.member_notice(&delivery.notice, &member).await,
            None => Ok(None),
        }
    }

    async fn member_notice(&self, notice: &Notice, member: &Member) -> Result<Option<Outgoing>> {
        let locale = &self.settings.locale(member.language.or(self.language));
        let mut html = Html::default().bold(&notice.title(locale));
        if let Some(detail) = notice.detail(locale) {
            html = html.line().text(detail);
        }

        let path = notice.path();
        if notice.kind == Kind::PaymentToReview
            && let Some(last_segment) = path.rsplit('/').next()
            && let Ok(payment) = last_segment.parse()
            && member.may(Permission::Money)
        {
            let operator = Operator::admit(member.clone())?;
            return receipts::ask(self.app, &operator, payment, locale, html).await;
        }

        if notice.kind == Kind::Digest
            && let Some(reseller) = member.reseller_id
        {
            html = self.with_running_out(html.line(), reseller, locale).await?;
        } else {
            let label = locale.plain(Message::new("bot-open-panel"));
            html = self.panel_link(html.paragraph(), &label, &path);
        }

        Ok(Some(html.into()))
    }

    async fn reminder(&self, notice: &Notice) -> Result<Option<Outgoing>> {
        let db = &self.app.db;
        let now = self.app.now();
        let Some((id, reminder)) = notice.subscriber_id.zip(notice.kind.reminder()) else {
            return Ok(None);
        };

        let follows = sqlx::query!(
            "SELECT chat_id FROM followers WHERE subscriber_id = $1 AND chat_id = $2",
            id.0,
            self.chat
        );
        let is_following = follows.fetch_optional(db).await?.is_some();
        if !is_following || remind::is_stale(db, notice, reminder, now).await? {
            return Ok(None);
        }

        let (subscriber, brand, locale) = self.customer(id).await?;
        let template = wording::get(db, reminder, locale.language).await?;
        let facts = Facts::of(&subscriber, &brand, now);
        let text = wording::fill(&template, &facts, &locale);

        Ok(Some(Outgoing {
            html: Html::default().text(&text),
            buttons: vec![vec![
                button(&locale, "bot-status", Press::Show(id)),
                button(&locale, "bot-stop", Press::Stop(id)),
            ]],
            photo: None,
        }))
    }

    pub async fn answer(&self, answer: &Answer) -> Result<Option<Outgoing>> {
        let db = &self.app.db;

        let message = match *answer {
            Answer::Say { ref key } => {
                let text = self.locale().await?.plain(Message::new(key.clone()));
                Html::default().text(&text).into()
            }
            Answer::Languages => self.language_choices().await?,
            Answer::Subscriber { user, id } => {
                if !chats::followed(db, self.chat, user).await?.contains(&id) {
                    return Ok(None);
                }

                self.card(id).await?
            }
            Answer::Subscribers { user } => {
                let followed = chats::followed(db, self.chat, user).await?;
                self.subscriber_choices(followed).await?
            }
            Answer::Account { user, member: id } => {
                if !chats::members(db, self.chat, user).await?.contains(&id) {
                    return Ok(None);
                }
                let Some(member) = access::member(db, id).await? else {
                    return Ok(None);
                };

                self.account(member).await?
            }
        };

        Ok(Some(message))
    }

    async fn language_choices(&self) -> Result<Outgoing> {
        let locale = self.locale().await?;
        let html = Html::default().text(&locale.plain(Message::new("bot-choose-language")));
        let choice = |&language: &Language| Button {
            text: language.own_name().to_owned(),
            data: Press::Speak(language).data(),
        };

        Ok(Outgoing {
            buttons: vec![Language::ALL.iter().map(choice).collect()],
            ..html.into()
        })
    }

    /// The chat's own language, or else that of a member or a brand that it belongs to.
    async fn locale(&self) -> Result<Locale> {
        let known = sqlx::query_scalar!(
            r#"SELECT language AS "language: Language"
               FROM (
                   SELECT m.language
                   FROM member_chats
                   JOIN members m ON m.id = member_id
                   WHERE user_id = $1
                   UNION ALL
                   SELECT b.language
                   FROM followers
                   JOIN subscribers s ON s.id = subscriber_id
                   JOIN brands b USING (reseller_id)
                   WHERE user_id = $1
               ) known
               WHERE language IS NOT NULL
               LIMIT 1"#,
            self.chat,
        );
        let known = known.fetch_optional(&self.app.db).await?.flatten();

        Ok(self.settings.locale(self.language.or(known)))
    }

    async fn customer(&self, id: SubscriberId) -> Result<(Subscriber, Brand, Locale)> {
        let subscriber = subscribers::get(&self.app.db, Scope::All, id).await?;
        let brand = brand::get(&self.app.db, Scope::All, subscriber.reseller_id).await?;
        let locale = self.settings.locale(self.language.or(brand.language));
        Ok((subscriber, brand, locale))
    }

    fn left(&self, subscriber: &Subscriber) -> Message {
        Message::new("bot-left")
            .with("data", subscriber.data_left())
            .with("time", subscriber.time_left(self.app.now()))
    }

    /// Shows a subscriber's status, link and QR code.
    async fn card(&self, id: SubscriberId) -> Result<Outgoing> {
        let (subscriber, brand, locale) = self.customer(id).await?;
        let link = subscriber.subscription_url(self.app)?;
        let heading = Message::new("bot-card")
            .with("name", subscriber.username.as_str())
            .with("status", Message::word("status", subscriber.status));

        let mut html = Html::default()
            .bold(&locale.show(heading))
            .line()
            .text(&locale.show(self.left(&subscriber)))
            .paragraph()
            .code(&link)
            .paragraph()
            .text(&locale.show(&brand.name));
        if let Some(support) = &brand.support {
            let support = Message::new("reminder-support").with("value", support.as_str());
            html = html.line().text(&locale.show(support));
        }

        let photo = if link.len() <= LONGEST_IN_CAPTION {
            qr::png(&link)
        } else {
            None
        };
        let buttons = vec![vec![
            button(&locale, "bot-refresh", Press::Show(id)),
            button(&locale, "bot-stop", Press::Stop(id)),
        ]];

        Ok(Outgoing {
            html,
            photo,
            buttons,
        })
    }

    /// Lists several subscribers, each with a button that shows its card.
    async fn subscriber_choices(&self, mut ids: Vec<SubscriberId>) -> Result<Outgoing> {
        let locale = self.locale().await?;
        let more = ids.len().saturating_sub(MOST_CHOICES);
        ids.truncate(MOST_CHOICES);

        let mut followed: Vec<Subscriber> =
            subscribers::LIST.these(&self.app.db, None, ids).await?;
        followed.sort_by_key(|subscriber| subscriber.username.to_string());

        let mut html = Html::default()
            .bold(&locale.plain(Message::new("bot-yours")))
            .line();
        for subscriber in &followed {
            html = html.line().text(&self.row(subscriber, &locale));
        }

        if more > 0 {
            html = html
                .paragraph()
                .text(&locale.plain(Message::new("bot-and-more").with("count", more)));
        }

        let choice = |subscriber: &Subscriber| Button {
            text: subscriber.username.to_string(),
            data: Press::Show(subscriber.id).data(),
        };

        Ok(Outgoing {
            buttons: followed
                .chunks(2)
                .map(|row| row.iter().map(choice).collect())
                .collect(),
            ..html.into()
        })
    }

    fn row(&self, subscriber: &Subscriber, locale: &Locale) -> String {
        let row = Message::new("bot-row")
            .with("name", subscriber.username.as_str())
            .with("left", self.left(subscriber));
        locale.show(row)
    }

    /// Shows a reseller's funds and who runs out soon, or what needs an operator's attention.
    async fn account(&self, member: Member) -> Result<Outgoing> {
        let locale = &self.settings.locale(member.language.or(self.language));
        let title = Message::new("bot-account").with("value", &member.username);
        let mut html = Html::default().bold(&locale.show(title));

        if let Some(reseller) = member.reseller_id {
            let funds = ledger::funds(&self.app.db, reseller).await?;
            html = with_funds(html, &funds, locale);

            let heading = locale.plain(Message::new("bot-running-out"));
            html = html.paragraph().bold(&heading);
            html = self.with_running_out(html, reseller, locale).await?;
        } else {
            let operator = Operator::admit(member)?;
            html = self.with_concerns(html, &operator, locale).await?;
        }

        Ok(Outgoing {
            buttons: vec![vec![button(locale, "bot-refresh", Press::Home)]],
            ..html.into()
        })
    }

    async fn with_concerns(
        &self,
        mut html: Html,
        operator: &Operator,
        locale: &Locale,
    ) -> Result<Html> {
        let concerns = attention::concerns(self.app, operator).await?;
        let heading = if concerns.is_empty() {
            Message::new("attention-none")
        } else {
            Message::new("attention")
        };
        html = html.paragraph().bold(&locale.plain(heading));

        for concern in concerns.iter().take(MOST_ROWS) {
            html = self.panel_link(html.line(), &locale.show(&concern.title), &concern.path);
        }

        Ok(html)
    }

    /// Adds the reseller's subscribers that run out soon, each with a link to renew it.
    async fn with_running_out(
        &self,
        mut html: Html,
        reseller: ResellerId,
        locale: &Locale,
    ) -> Result<Html> {
        let query = ListQuery::first(MOST_ROWS, Some("running_out"), "ending_first");
        let listing = subscribers::list(self.app, Scope::Reseller(reseller), &query).await?;
        if listing.items.is_empty() {
            let nobody = locale.plain(Message::new("bot-nobody-runs-out"));
            return Ok(html.line().text(&nobody));
        }

        let renew = locale.plain(Message::new("bot-renew"));
        for subscriber in &listing.items {
            let path = format!("/subscribers/{}/orders/renew", subscriber.id);
            html = html.line().text(&self.row(subscriber, locale)).text(" | ");
            html = self.panel_link(html, &renew, &path);
        }

        if listing.next.is_some() {
            let see_all = locale.plain(Message::new("see-all"));
            html = self.panel_link(html.paragraph(), &see_all, RUNNING_OUT);
        }

        Ok(html)
    }

    fn panel_link(&self, html: Html, text: &str, path: &str) -> Html {
        html.link(text, &format!("{}{path}", self.app.config.public_url))
    }
}
