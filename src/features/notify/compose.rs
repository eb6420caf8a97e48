//! Putting a queued message into words, from how things stand now. `None`: it should no longer be
//! sent.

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
use crate::domain::access::{self, Member, Operator, Role, Scope};
use crate::domain::ledger;
use crate::domain::settings::Settings;
use crate::domain::subscribers::{self, Subscriber};
use crate::features::subscription::brand::{self, Brand};
use crate::formats::qr;
use crate::services::telegram::{Button, Html, Outgoing};

pub(super) const RUNNING_OUT: &str = "/subscribers?filter=running_out";
/// In one message.
const MOST_ROWS: usize = 15;
/// With a longer link, a subscriber's card would not fit under a picture.
const LONGEST_IN_CAPTION: usize = 400;

/// Whom a message is for.
pub(super) struct Reader<'a> {
    pub app: &'a App,
    pub settings: &'a Settings,
    pub chat: i64,
    /// If the chat has chosen one.
    pub language: Option<Language>,
}

fn button(locale: &Locale, key: &'static str, press: Press) -> Button {
    Button {
        text: locale.plain(Message::new(key)),
        data: press.data(),
    }
}

impl Reader<'_> {
    pub async fn notice(
        &self,
        Delivery {
            notice, member_id, ..
        }: &Delivery,
    ) -> Result<Option<Outgoing>> {
        let db = &self.app.db;
        match *member_id {
            Some(id) if chats::of_member(db, id).await? == Some(self.chat) => {
                match access::member(db, id).await? {
                    Some(member) => self.to_member(notice, &member).await,
                    None => Ok(None),
                }
            }
            Some(_) => Ok(None),
            None => self.reminder(notice).await,
        }
    }

    async fn to_member(&self, notice: &Notice, member: &Member) -> Result<Option<Outgoing>> {
        let locale = &self.settings.locale(member.language.or(self.language));
        let mut html = Html::default().bold(&notice.title(locale));
        if let Some(detail) = notice.detail(locale) {
            html = html.line().text(detail);
        }

        if let (Kind::PaymentToReview, Some(Ok(id))) = (
            notice.kind,
            notice.path().rsplit('/').next().map(str::parse),
        ) && member.may(access::Permission::Money)
        {
            return receipts::ask(
                self.app,
                &Operator::admit(member.clone())?,
                id,
                locale,
                html,
            )
            .await;
        }

        Ok(Some(match (notice.kind, member.reseller_id) {
            (Kind::Digest, Some(reseller)) => self
                .running_out(html.line(), reseller, locale)
                .await?
                .into(),
            _ => self
                .panel_link(
                    html.paragraph(),
                    &locale.plain(Message::new("bot-open-panel")),
                    &notice.path(),
                )
                .into(),
        }))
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
        if follows.fetch_optional(db).await?.is_none()
            || remind::is_stale(db, notice, reminder, now).await?
        {
            return Ok(None);
        }

        let (subscriber, brand, locale) = self.customer(id).await?;
        let text = wording::get(db, reminder, locale.language).await?;
        Ok(Some(Outgoing {
            html: Html::default().text(&wording::fill(
                &text,
                &Facts::of(&subscriber, &brand, now),
                &locale,
            )),
            buttons: vec![vec![
                button(&locale, "bot-status", Press::Show(id)),
                button(&locale, "bot-stop", Press::Stop(id)),
            ]],
            photo: None,
        }))
    }

    pub async fn answer(&self, answer: &Answer) -> Result<Option<Outgoing>> {
        let db = &self.app.db;
        Ok(Some(match *answer {
            Answer::Say { ref key } => Html::default()
                .text(&self.locale().await?.plain(Message::new(key.clone())))
                .into(),
            Answer::Languages => {
                let choice = |&each: &Language| Button {
                    text: each.own_name().to_owned(),
                    data: Press::Speak(each).data(),
                };

                let html = Html::default().text(
                    &self
                        .locale()
                        .await?
                        .plain(Message::new("bot-choose-language")),
                );

                Outgoing {
                    buttons: vec![Language::ALL.iter().map(choice).collect()],
                    ..html.into()
                }
            }
            Answer::Subscriber { user, id }
                if chats::followed(db, self.chat, user).await?.contains(&id) =>
            {
                self.card(id).await?
            }
            Answer::Subscribers { user } => {
                self.cards(chats::followed(db, self.chat, user).await?)
                    .await?
            }
            Answer::Account { user, member }
                if chats::members(db, self.chat, user).await?.contains(&member) =>
            {
                let Some(member) = access::member(db, member).await? else {
                    return Ok(None);
                };

                self.account(member).await?
            }
            Answer::Subscriber { .. } | Answer::Account { .. } => return Ok(None),
        }))
    }

    /// The chat's own language, or else that of a member or a brand that it belongs to.
    async fn locale(&self) -> Result<Locale> {
        let known = sqlx::query_scalar!(
            r#"SELECT language AS "language: Language" FROM (
                   SELECT m.language FROM member_chats JOIN members m ON m.id = member_id
                   WHERE user_id = $1 UNION ALL
                   SELECT b.language FROM followers JOIN subscribers s ON s.id = subscriber_id
                   JOIN brands b USING (reseller_id)
                    WHERE user_id = $1
               ) known WHERE language IS NOT NULL LIMIT 1"#,
            self.chat,
        );
        Ok(self.settings.locale(
            self.language
                .or(known.fetch_optional(&self.app.db).await?.flatten()),
        ))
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

    /// Status, link and QR code.
    async fn card(&self, id: SubscriberId) -> Result<Outgoing> {
        let (subscriber, brand, locale) = self.customer(id).await?;
        let link = subscriber.subscription_url(self.app)?;
        let heading = Message::new("bot-card")
            .with("name", subscriber.username.as_str())
            .with("status", Message::word("status", subscriber.status));
        let mut html = Html::default()
            .bold(&locale.show(heading))
            .line()
            .text(&locale.show(self.left(&subscriber)));
        html = html
            .paragraph()
            .code(&link)
            .paragraph()
            .text(&locale.show(&brand.name));

        if let Some(support) = &brand.support {
            html = html.line().text(
                &locale.show(Message::new("reminder-support").with("value", support.as_str())),
            );
        }

        let buttons = vec![vec![
            button(&locale, "bot-refresh", Press::Show(id)),
            button(&locale, "bot-stop", Press::Stop(id)),
        ]];

        Ok(Outgoing {
            html,
            photo: qr::png(&link).filter(|_| link.len() <= LONGEST_IN_CAPTION),
            buttons,
        })
    }

    async fn cards(&self, mut ids: Vec<SubscriberId>) -> Result<Outgoing> {
        let locale = self.locale().await?;
        let more = ids.len().saturating_sub(2 * MOST_ROWS);
        ids.truncate(2 * MOST_ROWS);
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

        let choice = |each: &Subscriber| Button {
            text: each.username.to_string(),
            data: Press::Show(each.id).data(),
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
        locale.show(
            Message::new("bot-row")
                .with("name", subscriber.username.as_str())
                .with("left", self.left(subscriber)),
        )
    }

    /// A reseller's funds and who runs out soon, or what needs an operator's attention.
    async fn account(&self, member: Member) -> Result<Outgoing> {
        let locale = &self.settings.locale(member.language.or(self.language));
        let said = |key: &'static str| locale.plain(Message::new(key));
        let mut html = Html::default()
            .bold(&locale.show(Message::new("bot-account").with("value", &member.username)));
        if let Some(reseller) = member.reseller_id {
            let funds = ledger::funds(&self.app.db, reseller).await?;
            html = html
                .line()
                .text(&locale.show(Message::new("bot-balance").with("value", funds.balance())));

            if funds.spendable() != funds.balance() {
                html = html.line().text(
                    &locale.show(Message::new("bot-spendable").with("value", funds.spendable())),
                );
            }

            if let Some(left) = funds.quota_left().finite() {
                html = html
                    .line()
                    .text(&locale.show(Message::new("bot-quota").with("value", left)));
            }

            html = self
                .running_out(
                    html.paragraph().bold(&said("bot-running-out")),
                    reseller,
                    locale,
                )
                .await?;
        } else {
            let concerns = attention::concerns(self.app, &Operator::admit(member)?).await?;
            html = html.paragraph().bold(&said(if concerns.is_empty() {
                "attention-none"
            } else {
                "attention"
            }));

            for concern in concerns.iter().take(MOST_ROWS) {
                html = self.panel_link(html.line(), &locale.show(&concern.title), &concern.path);
            }
        }

        Ok(Outgoing {
            buttons: vec![vec![button(locale, "bot-refresh", Press::Home)]],
            ..html.into()
        })
    }

    async fn running_out(
        &self,
        mut html: Html,
        reseller: ResellerId,
        locale: &Locale,
    ) -> Result<Html> {
        let query = ListQuery::first(MOST_ROWS, Some("running_out"), "ending_first");
        let listing = subscribers::list(self.app, Scope::Reseller(reseller), &query).await?;
        let said = |key: &'static str| locale.plain(Message::new(key));
        if listing.items.is_empty() {
            return Ok(html.line().text(&said("bot-nobody-runs-out")));
        }

        for subscriber in &listing.items {
            html = html.line().text(&self.row(subscriber, locale)).text(" | ");
            html = self.panel_link(
                html,
                &said("bot-renew"),
                &format!("/subscribers/{}/orders/renew", subscriber.id),
            );
        }

        Ok(if listing.next.is_some() {
            self.panel_link(html.paragraph(), &said("see-all"), RUNNING_OUT)
        } else {
            html
        })
    }

    fn panel_link(&self, html: Html, text: &str, path: &str) -> Html {
        html.link(text, &format!("{}{path}", self.app.config.public_url))
    }
}
