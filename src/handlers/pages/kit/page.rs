//! One visit to a page: what a handler needs to know, and what its template may call.

use std::fmt::Display;
use std::net::IpAddr;
use std::str::FromStr;
use std::sync::Arc;

use askama::Template;
use askama::filters::Safe;
use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use axum::http::{HeaderMap, Method, Uri};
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
use crate::formats::qr;
use crate::handlers::http::requested_language;
use crate::handlers::route_permissions::{self, Access};

pub(super) const NOTICE_KEY: &str = "notice";

/// A member who must still set up a second factor can reach only these pages.
const OPEN_WITHOUT_SECOND_FACTOR: [&str; 2] = ["/account/two-factor", "/account/language"];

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
    /// The number of notices that the member has not seen.
    pub unread: i64,
    pub simulated: bool,
    /// Who must have a second factor.
    pub two_factor: TwoFactor,
    pub browser: String,
    pub session: Session,
    pub(super) uri: Uri,
    pub(super) is_get: bool,
}

/// The outcome of the last action. It is shown once, on the next page.
#[derive(Clone, Serialize, Deserialize)]
pub struct Notice {
    pub good: bool,
    pub text: String,
}

/// A visit by a member in the role `R`, whom `route_permissions` has let through. A visitor who has
/// not logged in is sent to the login page.
pub struct As<R>(pub Page, pub R);

/// The query parameters of the address. An empty one counts as absent.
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

/// These methods are for handlers.
impl Page {
    pub(super) fn new(
        app: App,
        session: Session,
        uri: Uri,
        method: &Method,
        address: IpAddr,
    ) -> Self {
        let query = uri.query().unwrap_or_default();
        let pairs = form_urlencoded::parse(query.as_bytes()).into_owned();
        let params = Params(pairs.collect());
        let now = app.now();

        Self {
            app,
            locale: Locale::default(),
            member: None,
            funds: None,
            standing: Standing::Good,
            metered_per_gb: None,
            params,
            address,
            now,
            csrf: String::new(),
            notice: None,
            unread: 0,
            simulated: false,
            two_factor: TwoFactor::Optional,
            browser: String::new(),
            session,
            uri,
            is_get: method.is_safe(),
        }
    }

    /// Makes the page for someone with a link and no login. Its session is never loaded or stored.
    pub fn of_customer(app: &App, uri: Uri, address: IpAddr) -> Self {
        let store = SessionStore {
            db: app.db.clone(),
            clock: app.clock.clone(),
        };
        let session = Session::new(None, Arc::new(store), None);

        Self::new(app.clone(), session, uri, &Method::GET, address)
    }

    /// Sets the page's language to the first of these that is known: the member's choice (or the
    /// `lang` parameter, for a visitor), Persian if the browser asks for it, `fallback`, and the
    /// installation's language. It also notes who must have a second factor.
    pub async fn choose_language(
        &mut self,
        headers: &HeaderMap,
        fallback: Option<Language>,
    ) -> Result<()> {
        let chosen = match &self.member {
            Some(member) => member.language,
            None => self.params.parsed("lang"),
        };

        let from_browser = requested_language(headers);

        let settings = settings::get(&self.app.db).await?;
        self.locale = settings.locale(chosen.or(from_browser).or(fallback));
        self.two_factor = settings.rules.two_factor;

        Ok(())
    }

    pub fn render(&self, template: &impl Template) -> PageResult {
        let html = template.render().map_err(anyhow::Error::from)?;
        Ok(Html(html).into_response())
    }

    /// A refused form is answered with the status of its refusal.
    pub fn render_form(&self, form: &Form, template: &impl Template) -> PageResult {
        Ok((form.status(), self.render(template)?).into_response())
    }

    pub fn go(&self, to: &str) -> PageResult {
        Ok(Redirect::to(to).into_response())
    }

    /// Redirects to a page, which then says what was done.
    pub async fn done(&self, to: &str, message: impl Into<Message>) -> PageResult {
        let message: Message = message.into();
        let notice = Notice {
            good: true,
            text: self.show(message),
        };

        self.go_with(to, notice).await
    }

    /// Redirects to a page, which then says why the action was refused. This is for an action that
    /// has no form to show again. An error that is not a refusal is passed on.
    pub async fn refused(&self, to: &str, error: Error) -> PageResult {
        let Error::Refused(refusal) = error else {
            return Err(error);
        };
        let notice = Notice {
            good: false,
            text: self.show(refusal.message),
        };

        self.go_with(to, notice).await
    }

    /// Redirects to a page, which then shows the text `key` on success, or else the refusal.
    pub async fn report<T>(&self, result: Result<T>, to: &str, key: &'static str) -> PageResult {
        match result {
            Ok(_) => self.done(to, key).await,
            Err(error) => self.refused(to, error).await,
        }
    }

    async fn go_with(&self, to: &str, notice: Notice) -> PageResult {
        self.session
            .insert(NOTICE_KEY, notice)
            .await
            .map_err(anyhow::Error::from)?;

        self.go(to)
    }

    /// Returns the path that a visitor asked to return to, or `/` if it could lead to another site.
    pub fn local_path(asked: &str) -> &str {
        let is_plain = asked
            .bytes()
            .all(|byte| byte.is_ascii_graphic() && byte != b'\\');
        let is_local = asked.starts_with('/') && !asked.starts_with("//") && is_plain;

        if is_local { asked } else { "/" }
    }
}

/// These methods are for templates.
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
        let message = Message::new(key.to_string())
            .with("value", value)
            .with("other", other);
        self.show(message)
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
        qr::svg(text).map(Safe)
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
        let Some(member) = &self.member else {
            return true;
        };

        route_permissions::route_of(link)
            .is_none_or(|route| route_permissions::allows(member, route, access))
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

    /// Names the reader's side, to choose between texts that differ by who reads them.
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

    /// Returns the address to come back to. The answer to a post has none of its own, so it is `/`.
    pub fn here(&self) -> &str {
        if !self.is_get {
            return "/";
        }

        self.uri.path_and_query().map_or("/", |here| here.as_str())
    }

    /// Returns this page's address with one parameter set, or removed if the value is empty. The
    /// paging parameters are dropped, so that a list starts again at its top.
    pub fn with(&self, name: impl AsRef<str>, value: impl Display) -> String {
        let name = name.as_ref();
        let value = value.to_string();
        let kept = self
            .params
            .pairs()
            .filter(|(key, _)| ![name, "after", "before"].contains(key));

        let mut query = form_urlencoded::Serializer::new(String::new());
        query.extend_pairs(kept);
        if !value.is_empty() {
            query.append_pair(name, &value);
        }

        let address = format!("{}?{}", Self::local_path(self.path()), query.finish());
        address.trim_end_matches('?').to_owned()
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
            return Err(Redirect::to(&login_path(page.here())).into_response());
        };

        if page.lacks_second_factor() && !OPEN_WITHOUT_SECOND_FACTOR.contains(&page.path()) {
            return Err(Redirect::to("/account/two-factor").into_response());
        }

        let role = R::admit(member).map_err(IntoResponse::into_response)?;
        Ok(Self(page, role))
    }
}

/// Returns the address of the login page that leads on to `next`.
fn login_path(next: &str) -> String {
    if next == "/" {
        return "/login".to_owned();
    }

    let encoded: String = form_urlencoded::byte_serialize(next.as_bytes()).collect();
    format!("/login?next={encoded}")
}
