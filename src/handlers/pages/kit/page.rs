//! One visit to a page: what a handler needs to know, and what its template may call.

use std::fmt::Display;
use std::net::IpAddr;
use std::str::FromStr;

use askama::Template;
use askama::filters::Safe;
use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use axum::http::{HeaderMap, Uri};
use axum::response::{Html, IntoResponse, Redirect, Response};
use serde::{Deserialize, Serialize};
use tower_sessions::Session;

use super::{Form, icons};
use crate::app::App;
use crate::base::error::{Error, Result};
use crate::base::i18n::{Language, Locale, Message, ToArg};
use crate::base::units::{Money, Time};
use crate::domain::access::{Member, Role, SessionStore, Side, second_factor};
use crate::domain::ledger::Funds;
use crate::domain::settings::{self, TwoFactor};
use crate::features::billing::Standing;
use crate::handlers::route_permissions;
use crate::handlers::route_permissions::Access;

pub(super) const NOTICE_KEY: &str = "notice";

pub type PageResult = Result<Response>;

#[derive(Clone)]
pub struct Page {
    pub app: App,
    pub locale: Locale,
    pub member: Option<Member>,
    /// A reseller sees their balance on every page.
    pub funds: Option<Funds>,
    pub standing: Standing,
    /// What a used GB costs a reseller that is metered.
    pub metered_per_gb: Option<Money>,
    pub params: Params,
    pub address: IpAddr,
    pub now: Time,
    pub csrf: String,
    pub notice: Option<Notice>,
    /// Notices that the member has not seen.
    pub unread: i64,
    pub simulated: bool,
    /// Who must have a second factor.
    pub two_factor: TwoFactor,
    pub browser: String,
    pub session: Session,
    pub(super) uri: Uri,
    pub(super) is_get: bool,
}

/// What the last action came to. It is shown once, on the next page.
#[derive(Clone, Serialize, Deserialize)]
pub struct Notice {
    pub good: bool,
    pub text: String,
}

/// A visit by a member on the side `R`, whom `rules` has let through. Anyone else is led to log in.
pub struct As<R>(pub Page, pub R);

/// The query of the address.
#[derive(Clone, Default)]
pub struct Params(Vec<(String, String)>);

impl Params {
    pub fn get(&self, name: &str) -> Option<&str> {
        self.0
            .iter()
            .find(|(key, value)| key == name && !value.is_empty())
            .map(|(_, value)| value.as_str())
    }

    pub fn parsed<T: FromStr>(&self, name: &str) -> Option<T> {
        self.get(name)?.parse().ok()
    }

    pub fn pairs(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0
            .iter()
            .map(|(name, value)| (name.as_str(), value.as_str()))
            .filter(|(_, value)| !value.is_empty())
    }
}

/// For handlers.
impl Page {
    pub(super) fn new(app: App, session: Session, uri: Uri, is_get: bool, address: IpAddr) -> Self {
        let params = Params(
            form_urlencoded::parse(uri.query().unwrap_or_default().as_bytes())
                .into_owned()
                .collect(),
        );

        let (locale, member, funds, csrf, notice, simulated) = Default::default();

        Self {
            standing: Standing::Good,
            metered_per_gb: None,
            unread: 0,
            two_factor: TwoFactor::Optional,
            browser: String::new(),
            now: app.now(),
            app,
            locale,
            member,
            funds,
            params,
            address,
            csrf,
            notice,
            simulated,
            session,
            uri,
            is_get,
        }
    }

    /// For someone with a link and no login. Its session is never loaded or stored.
    pub fn of_customer(app: &App, uri: Uri, address: IpAddr) -> Self {
        let store = SessionStore {
            db: app.db.clone(),
            clock: app.clock.clone(),
        };
        Self::new(
            app.clone(),
            Session::new(None, std::sync::Arc::new(store), None),
            uri,
            true,
            address,
        )
    }

    /// The member's choice or the address's, then a Persian browser, then `usual` or the
    /// installation's.
    pub async fn choose_language(
        &mut self,
        headers: &HeaderMap,
        usual: Option<Language>,
    ) -> Result<()> {
        let chosen = self
            .member
            .as_ref()
            .map_or(self.params.parsed("lang"), |member| member.language);

        // Many who read Persian keep their phone in English, so only a Persian browser says
        // anything.
        let browser = headers
            .get("accept-language")
            .is_some_and(|wanted| wanted.as_bytes().starts_with(b"fa"));
        let settings = settings::get(&self.app.db).await?;
        self.locale = settings.locale(chosen.or(browser.then_some(Language::Fa)).or(usual));
        self.two_factor = settings.rules.two_factor;

        Ok(())
    }

    pub fn render(&self, template: &impl Template) -> PageResult {
        Ok(Html(template.render().map_err(anyhow::Error::from)?).into_response())
    }

    /// A refused form is answered with the status of its refusal.
    pub fn render_form(&self, form: &Form, template: &impl Template) -> PageResult {
        Ok((form.status(), self.render(template)?).into_response())
    }

    pub fn go(&self, to: &str) -> PageResult {
        Ok(Redirect::to(to).into_response())
    }

    /// Goes on to a page that says what was done.
    pub async fn done(&self, to: &str, message: impl Into<Message>) -> PageResult {
        self.go_with(to, true, message.into()).await
    }

    /// For an action with no form to show again: the next page says why it was refused.
    pub async fn refused(&self, to: &str, error: Error) -> PageResult {
        match error {
            Error::Refused(refusal) => self.go_with(to, false, refusal.message).await,
            other => Err(other),
        }
    }

    pub async fn report<T>(&self, result: Result<T>, to: &str, key: &'static str) -> PageResult {
        match result {
            Ok(_) => self.done(to, key).await,
            Err(error) => self.refused(to, error).await,
        }
    }

    async fn go_with(&self, to: &str, good: bool, message: Message) -> PageResult {
        self.session
            .insert(
                NOTICE_KEY,
                Notice {
                    good,
                    text: self.show(message),
                },
            )
            .await
            .map_err(anyhow::Error::from)?;

        self.go(to)
    }

    /// A path of this panel that a visitor asked to return to. Never another site.
    pub fn local_path(asked: &str) -> &str {
        let local = asked.starts_with('/')
            && !asked.starts_with("//")
            && asked
                .bytes()
                .all(|byte| byte.is_ascii_graphic() && byte != b'\\');
        if local { asked } else { "/" }
    }
}

/// For templates.
impl Page {
    pub fn t(&self, key: impl Display) -> String {
        self.show(Message::new(key.to_string()))
    }

    /// A text with one argument, which it calls `$value`.
    pub fn t1(&self, key: impl Display, value: impl ToArg) -> String {
        self.show(Message::new(key.to_string()).with("value", value))
    }

    /// A text with the arguments `$value` and `$other`.
    pub fn t2(&self, key: impl Display, value: impl ToArg, other: impl ToArg) -> String {
        self.show(
            Message::new(key.to_string())
                .with("value", value)
                .with("other", other),
        )
    }

    /// The text for one word of a family, such as a status.
    pub fn word(&self, family: impl AsRef<str>, word: impl Display) -> String {
        self.show(Message::word(family.as_ref(), word))
    }

    pub fn show(&self, value: impl ToArg) -> String {
        self.locale.show(value)
    }

    pub fn date(&self, time: &Time) -> String {
        self.locale.date(*time)
    }

    pub fn ago(&self, time: &Time) -> String {
        self.locale.ago(*time, self.now)
    }

    pub fn icon(&self, name: impl AsRef<str>) -> askama::Result<Safe<String>> {
        icons::svg(name.as_ref()).map(Safe)
    }

    pub fn qr(&self, text: &str) -> Option<Safe<String>> {
        crate::formats::qr::svg(text).map(Safe)
    }

    /// A visitor who has not logged in is told no more than a reseller.
    pub fn side(&self) -> Side {
        self.member.as_ref().map_or(Side::Reseller, Member::side)
    }

    pub fn is_operator(&self) -> bool {
        self.side() == Side::Operator
    }

    /// Whether to offer a link to this path.
    pub fn may_open(&self, link: impl AsRef<str>) -> bool {
        self.may(link.as_ref(), Access::Read)
    }

    pub fn may_post(&self, action: impl AsRef<str>) -> bool {
        self.may(action.as_ref(), Access::Write)
    }

    fn may(&self, link: &str, access: Access) -> bool {
        self.member
            .as_ref()
            .zip(route_permissions::route_of(link))
            .is_none_or(|(member, route)| route_permissions::allows(member, route, access))
    }

    pub fn lacks_second_factor(&self) -> bool {
        self.member.as_ref().is_some_and(|member| {
            !member.has_second_factor && second_factor::is_required(member, self.two_factor)
        })
    }

    pub fn may_have_quota(&self) -> bool {
        self.funds
            .is_none_or(|funds| !funds.quota_left().is_unlimited())
    }

    pub fn pays_in_advance(&self) -> bool {
        self.metered_per_gb.is_none()
    }

    /// For texts that differ by who reads them.
    pub fn role(&self) -> &'static str {
        if self.is_operator() {
            "operator"
        } else {
            "reseller"
        }
    }

    pub fn path(&self) -> &str {
        self.uri.path()
    }

    /// Where to come back to. The answer to a post has no address of its own.
    pub fn here(&self) -> &str {
        self.uri
            .path_and_query()
            .filter(|_| self.is_get)
            .map_or("/", |here| here.as_str())
    }

    /// This page with one parameter set or, if empty, removed. A list starts again at its top.
    pub fn with(&self, name: impl AsRef<str>, value: impl Display) -> String {
        let name = name.as_ref();
        let value = value.to_string();
        let mut query = form_urlencoded::Serializer::new(String::new());
        query.extend_pairs(
            self.params
                .pairs()
                .filter(|(key, _)| ![name, "after", "before"].contains(key)),
        );

        query.extend_pairs((!value.is_empty()).then_some((name, &value)));

        format!("{}?{}", Self::local_path(self.path()), query.finish())
            .trim_end_matches('?')
            .to_owned()
    }
}

impl FromRequestParts<App> for Page {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, _: &App) -> Result<Self> {
        parts.extensions.remove().ok_or(Error::Forbidden)
    }
}

impl<R: Role> FromRequestParts<App> for As<R> {
    type Rejection = Response;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Result<Self, Response> {
        let page = Page::from_request_parts(parts, app)
            .await
            .map_err(IntoResponse::into_response)?;
        let Some(member) = page.member.clone() else {
            let next = form_urlencoded::byte_serialize(page.here().as_bytes()).collect::<String>();

            let login = if page.here() == "/" {
                "/login".to_owned()
            } else {
                format!("/login?next={next}")
            };
            return Err(Redirect::to(&login).into_response());
        };

        if page.lacks_second_factor()
            && !["/account/two-factor", "/account/language"].contains(&page.path())
        {
            return Err(Redirect::to("/account/two-factor").into_response());
        }

        Ok(Self(
            page,
            R::admit(member).map_err(IntoResponse::into_response)?,
        ))
    }
}
